package egk

import s "egk/internal/structures"

// The folders: the root (master file), the health care application, emergency
// data, personal declarations and certificates. The root's AID depends on the kind of card.
var (
	MF    = &Folder{Name: "MF"}
	HCA   = &Folder{Name: "DF.HCA", AID: aid("D27600000102")}
	NFD   = &Folder{Name: "DF.NFD", AID: aid("D27600014407")}
	DPE   = &Folder{Name: "DF.DPE", AID: aid("D27600014408")}
	ESIGN = &Folder{Name: "DF.ESIGN", AID: aid("A000000167455349474E")}

	Folders = []*Folder{MF, HCA, NFD, DPE, ESIGN}
)

// Files is the file table. It drives reading, show, decode, dump, the emulator
// and the trace: a new layout is one file in structures and one row here.
//
// SFIDs are from gemLF_Impl_eGK Tabelle 15 and gematik's G2 cards, sizes from
// gemeGK_Fach Anhang A. The files of G1 alone have no confirmed SFID.
var Files = []*File{
	{Folder: MF, Name: "EF.ATR", ID: ID{0x2F01, 0x1D}, SafeToTrace: true,
		About: "buffer sizes and product identifiers", layout: layout(s.ParseATR), extent: s.ObjectExtent},
	{Folder: MF, Name: "EF.DIR", ID: ID{0x2F00, 0x1E}, SafeToTrace: true, Records: true,
		About: "applications on the card", layout: layout(s.ParseDIR)},
	{Folder: MF, Name: "EF.GDO", ID: ID{0x2F02, 0x02},
		About: "serial number (ICCSN)", layout: layout(s.ParseGDO), extent: s.ObjectExtent},
	{Folder: MF, Name: "EF.Version", ID: ID{0x2F10, 0x10}, SafeToTrace: true, Records: true,
		About: "versions, G1 form", layout: layout(s.ParseVersions)},
	{Folder: MF, Name: "EF.Version2", ID: ID{0x2F11, 0x11}, SafeToTrace: true,
		About: "versions, from G2", layout: layout(s.ParseVersion2), extent: s.ObjectExtent},
	{Folder: MF, Name: "EF.CardAccess", ID: ID{0x011C, 0x1C}, SafeToTrace: true,
		About: "parameters for contactless use, as hex", layout: layout(s.ParseOpaque)},
	{Folder: MF, Name: "EF.EnvironmentSettings", ID: ID{0x2F13, 0x13}, SafeToTrace: true,
		About: "test or production (gSMC-K)", layout: layout(s.ParseEnvironment)},

	{Folder: HCA, Name: "EF.StatusVD", ID: ID{0xD00C, 0x0C}, SafeToTrace: true, Required: true,
		About:  "state of the master data",
		layout: layout(s.ParseStatusVD), extent: s.StatusVDExtent, size: s.StatusSize},
	{Folder: HCA, Name: "EF.PD", ID: ID{0xD001, 0x01}, Required: true,
		About: "personal data", layout: layout(s.ParsePD), extent: s.SizedExtent, size: 850},
	{Folder: HCA, Name: "EF.VD", ID: ID{0xD002, 0x02}, Required: true,
		About: "insurance data, with a copy of EF.GVD", layout: layout(s.ParseVD), extent: s.VDExtent, size: 1250},
	{Folder: HCA, Name: "EF.GVD", ID: ID{0xD003, 0x03}, Access: WithPIN,
		About: "protected insurance data", layout: layout(s.ParseGVD), extent: s.SizedExtent},
	{Folder: HCA, Name: "EF.Einwilligung", ID: ID{0xD005, 0x05}, Access: WithPIN, Records: true,
		About: "consents", layout: layout(s.ParseConsents)},
	{Folder: HCA, Name: "EF.Logging", ID: ID{0xD006, 0x06}, Access: WithPIN, Records: true,
		About: "access log", layout: layout(s.ParseLogging), layoutG1: layout(s.ParseLoggingG1)},
	{Folder: HCA, Name: "EF.Verweis", ID: ID{0xD009, 0x09}, Access: WithPIN, Records: true,
		About: "references to services", layout: layout(s.ParseReferences)},
	{Folder: HCA, Name: "EF.TTN", ID: ID{0xD00F, 0x0F}, Access: WithPIN, Records: true,
		About: "field tests taken part in", layout: layout(s.ParseTrials)},
	{Folder: HCA, Name: "EF.eVerordnungsTickets", ID: ID{FID: 0xD007}, Access: WithPIN, Records: true, HoldsKeys: true,
		About: "prescription tickets (G1)", layout: layout(s.ParseTickets)},
	{Folder: HCA, Name: "EF.eVerordnungsContainer", ID: ID{FID: 0xD008}, Access: WithPIN,
		About: "encrypted prescriptions (G1)", layout: layout(s.ParsePrescriptions)},
	{Folder: HCA, Name: "EF.StatusVerordnungen", ID: ID{FID: 0xD00D}, Access: WithPIN,
		About: "state of the prescriptions (G1)", layout: layout(s.ParsePrescriptionStatus)},
	{Folder: HCA, Name: "EF.eNotfalldaten", ID: ID{FID: 0xD00B}, Access: WithPracticeCard,
		About: "emergency data (G1)", layout: layout(s.ParseEmergency), extent: s.SizedExtent},
	{Folder: HCA, Name: "EF.StatusNotfalldaten", ID: ID{FID: 0xD00E}, Access: WithPracticeCard,
		About: "state of the emergency data (G1)", layout: layout(s.ParseStatus)},

	{Folder: NFD, Name: "EF.NFD", ID: ID{0xD010, 0x10}, Access: WithPracticeCard,
		About: "emergency data", layout: layout(s.ParseEmergency), extent: s.SizedExtent},
	{Folder: NFD, Name: "EF.StatusNFD", ID: ID{0xD00E, 0x0E}, Access: WithPracticeCard,
		About: "state of the emergency data", layout: layout(s.ParseStatus)},
	{Folder: DPE, Name: "EF.DPE", ID: ID{0xD01B, 0x1B}, Access: WithPIN,
		About: "personal declarations", layout: layout(s.ParseEmergency), extent: s.SizedExtent},
	{Folder: DPE, Name: "EF.StatusDPE", ID: ID{0xD018, 0x18}, Access: WithPIN,
		About: "state of the declarations", layout: layout(s.ParseStatus)},

	{Folder: ESIGN, Name: "EF.C.AUT.R2048", ID: ID{0xC500, 0x01},
		About: "authentication certificate, RSA", layout: layout(s.ParseCertificate), extent: s.ObjectExtent, size: 1900},
	{Folder: ESIGN, Name: "EF.C.AUT.E256", ID: ID{0xC504, 0x04}, PracticeID: ID{0xC506, 0x06},
		About: "authentication certificate, brainpool", layout: layout(s.ParseCertificate),
		extent: s.ObjectExtent, size: 1900},

	{Name: "KVK", Required: true, About: "all the data of a KVK", layout: layout(s.ParseKVK), extent: s.KVKExtent},
}

// The files that sequences and checks refer to.
var (
	FileATR         = Lookup("ATR")
	FileDIR         = Lookup("DIR")
	FileGDO         = Lookup("GDO")
	FileVersion     = Lookup("Version")
	FileVersion2    = Lookup("Version2")
	FileCardAccess  = Lookup("CardAccess")
	FileEnvironment = Lookup("EnvironmentSettings")
	FileStatusVD    = Lookup("StatusVD")
	FilePD          = Lookup("PD")
	FileVD          = Lookup("VD")
	FileGVD         = Lookup("GVD")
	FileKVK         = Lookup("KVK")
)
