package failure

import (
	"io/fs"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/ctapi"
	"egk/internal/deliver"
	"egk/internal/doctor"
	"egk/internal/egk"
	"egk/internal/format"
	"egk/internal/konnektor"
	"egk/internal/pace"
	"egk/internal/pcsc"
	"egk/internal/source"
	"egk/internal/source/remote"
	"egk/internal/structures"
	"egk/internal/sys/input"
	"egk/internal/sys/mounts"
	"egk/internal/sys/safefile"
	"egk/internal/sys/worker"
	"egk/internal/trace/apdulog"
	"egk/internal/transfer"
)

// row gives a cause its exit status and remedy.
type row struct {
	cause  error
	status int
	remedy remedy
}

// causes is the table of all failures. The first match counts, so a special case stands before its general one.
var causes = []row{
	// A Konnektor's fault brings its own remedy.
	{konnektor.ErrWrongIDs, StatusUsage, nil},
	{konnektor.ErrOutOfOrder, StatusNoReader, nil},
	{konnektor.ErrOldCard, StatusNotInsurance, nil},
	{konnektor.ErrRefused, StatusRefused, nil},
	{konnektor.ErrBadData, StatusBadData, nil},
	{konnektor.ErrReadFailed, StatusCommunication, nil},

	{source.ErrSeveralCards, StatusUsage, chooseReader},
	{remote.ErrSeveralSMCBs, StatusUsage, advice("choose one with --smcb, by part of its holder's name or its ICCSN")},
	{remote.ErrNoSuchSMCB, StatusUsage, advice("check --smcb and $EGK_SMCB, and that the terminal with that SMC-B is on")},
	{source.ErrNoCommands, StatusUsage,
		advice("through a Konnektor, use read, watch, readers or doctor; " +
			"for this command, use a reader at this computer, without --konnektor and $EGK_KONNEKTOR")},
	{konnektor.ErrNoTrust, StatusUsage, pinCertificate},
	{konnektor.ErrUnsetVariable, StatusUsage,
		advice("set that variable; for a service, put it into /etc/default/egk, and protect that file with chmod 600")},
	{konnektor.ErrSettings, StatusUsage, advice("egk connect writes settings that work; see egk connect --help")},
	{konnektor.ErrOwnBrainpool, StatusUsage,
		advice("ask the administrator for a client certificate with P-256 or RSA, or for a user name and password")},
	{konnektor.ErrNoPKCS12, StatusUsage, advice("export the client certificate from the Konnektor again, as a .p12 file")},
	{konnektor.ErrUnsupported, StatusUsage, advice("ask the administrator to export one key with its certificate")},
	{konnektor.ErrZIP, StatusUsage,
		advice("unpack it, and give --certificate the .p12 file that is in it; " +
			"the password is often in a text file beside that")},
	{konnektor.ErrPEM, StatusUsage,
		advice("ask the administrator for a .p12 file, or make one: " +
			"openssl pkcs12 -export -in CERTIFICATE -inkey KEY -out egk.p12")},
	{source.ErrMobile, StatusUsage, advice("use egk transfer --out-dir DIR")},
	{transfer.ErrNotMobile, StatusUsage,
		advice("transfer is for a mobile terminal behind --ctapi; for a card in a reader, use egk read")},
	{format.ErrSecondPerson, StatusUsage,
		advice("nothing of this person was written or erased: " +
			"run the command again without --gdt-patient, or with this person's own number")},
	{deliver.ErrOtherEncoding, StatusUsage, advice("in Excel, save the file as \"CSV UTF-8\", or give -o a new file")},
	{deliver.ErrOtherContent, StatusUsage, advice("use the flags with which the file was begun, or give -o a new file")},
	{deliver.ErrPercentSigns, StatusUsage, advice("write !EGK_...! instead")},
	{deliver.ErrParsedTwice, StatusUsage, advice("let the program take the record from stdin, or read the variables itself")},
	{pace.ErrCANForm, StatusUsage, advice("the CAN is printed at the top right of the card's front")},
	{input.ErrNoAnswer, StatusUsage, advice("run the command again; in a script, give the answer as a line of stdin")},
	{egk.ErrPINForm, StatusUsage, advice("the PIN was not sent to the card, so no try was spent")},

	{pcsc.ErrNoLibrary, StatusNoReader, bySystem(
		"install the packages pcscd and libpcsclite1 (on Fedora, pcsc-lite and pcsc-lite-libs), or use --ctapi",
		"repair Windows' smart card support, or use --ctapi", "use --ctapi")},
	{pcsc.ErrOtherVersion, StatusNoReader,
		advice("restart pcscd if it has just been updated; " +
			"in a container or Flatpak, libpcsclite must match the version of pcscd")},
	{pcsc.ErrNoService, StatusNoReader, bySystem(
		"install pcscd (on Fedora, pcsc-lite) and start it: sudo systemctl start pcscd.socket",
		"plug in a reader, which starts the Smart Card service (SCardSvr); "+
			"in a remote desktop session, turn on smart card redirection in the client", "plug in a reader")},
	{pcsc.ErrAccountDenied, StatusNoReader, changeAccount},
	{pcsc.ErrService, StatusNoReader,
		bySystem("restart it: sudo systemctl restart pcscd",
			"a remote desktop sees only the readers that its client redirects: "+
				"turn on smart card redirection, or run egk at the machine itself", "replug the reader")},
	{pcsc.ErrForbidden, StatusNoReader,
		advice("polkit allows only local sessions: " +
			"log in at the machine, or allow org.debian.pcsc-lite.access_pcsc and access_card for this user")},
	{pcsc.ErrNoReader, StatusNoReader, bySystem(plugInOnLinux, plugIn, plugIn)},
	{remote.ErrDeskGone, StatusNoReader, chooseDeskAnew},
	{source.ErrNoSuchReader, StatusNoReader, advice("check --reader and $EGK_READER against egk readers")},
	{konnektor.ErrDown, StatusNoReader, awaitKonnektor},
	{konnektor.ErrUnreachable, StatusNoReader,
		advice("check the URL and the network, and whether the Konnektor is on; it takes minutes to start")},
	{konnektor.ErrUntrusted, StatusNoReader, pinAnew},
	{konnektor.ErrBrainpool, StatusNoReader,
		advice("ask the administrator for a server certificate with P-256 or RSA, or use stunnel as docs/konnektor.md says")},
	{konnektor.ErrHandshake, StatusNoReader, checkURL},
	{konnektor.ErrNotKonnektor, StatusNoReader, checkURL},
	{konnektor.ErrNoService, StatusNoReader, advice("ask the Konnektor's administrator whether that service can be turned on")},
	{remote.ErrNoTerminals, StatusNoReader, advice("ask the Konnektor's administrator to assign a terminal to this workplace")},
	{remote.ErrOffline, StatusNoReader, advice(konnektor.CheckTerminal)},
	{ctapi.ErrNoCgo, StatusNoReader, advice("build egk with a C compiler and CGO_ENABLED=1, or use a released package")},
	{ctapi.ErrWrongWidth, StatusNoReader,
		advice("a program loads only libraries of its own width: use the other build of egk")},
	{ctapi.ErrNoDependency, StatusNoReader,
		advice("install the vendor's whole driver package, or put the missing library into the folder of the first")},
	{ctapi.ErrNoLibrary, StatusNoReader,
		advice("check that the vendor's driver is installed, and that --ctapi has the full path of its CT-API library")},
	{ctapi.ErrNoTerminal, StatusNoReader,
		advice("check the cable and --port (often the COM number), and close other programs that use the terminal")},

	{source.ErrNoRecord, StatusNoCard,
		advice("there is nothing to read or transfer; if there should be, unlock the terminal with its PIN")},
	{source.ErrOtherSlot, StatusNoCard,
		advice("insert the patient's card into the first slot, or add --slot 2 if it is the one in the second")},
	{remote.ErrMayBeOffline, StatusNoCard,
		advice("if the card is in that terminal, " + konnektor.CheckTerminal + "; otherwise insert it")},
	{source.ErrTimeUp, StatusNoCard, advice("insert the patient's card sooner, or give it more time")},
	{apdu.ErrNoCard, StatusNoCard, advice("insert the patient's card, or wait for it with --wait 30s")},
	{ctapi.ErrCancelled, StatusNoCard, advice("run the command again and insert the card")},

	{egk.ErrNoMemoryCards, StatusNotInsurance,
		advice("many readers cannot: use one that supports synchronous cards, or its vendor's library with --ctapi")},
	{egk.ErrPracticeCard, StatusNotInsurance, advice("insert the patient's eGK or KVK; egk info tells more of this card")},
	{egk.ErrNotInsurance, StatusNotInsurance,
		advice("insert the patient's eGK or KVK; if this card is printed as one, " + doctor.AskInsurer)},
	{egk.ErrUnknownVersion, StatusNotInsurance, advice("update egk; egk read --force prints what it can decode")},
	{egk.ErrNoFile, StatusNotInsurance,
		advice("not every kind and generation of card has every file; egk dump shows which this one has")},
	{format.ErrNoSuchPart, StatusNotInsurance, advice("leave out --part to get all that the card has")},
	{cardimage.ErrNewer, StatusNotInsurance, advice("update egk")},

	{konnektor.ErrCertificateWanted, StatusRefused,
		advice("ask the administrator for this client system's .p12 file, and give it to egk connect with --certificate")},
	{konnektor.ErrLogin, StatusRefused,
		advice("run egk connect again, with the login that the administrator has made for this client system")},
	{konnektor.ErrBarred, StatusRefused,
		advice("ask the administrator of the Konnektor or its gateway to allow that operation for this client system")},
	{konnektor.ErrWrongPassword, StatusRefused,
		advice("the Konnektor gives the password with the .p12 file, often in a text file beside it")},
	{remote.ErrNoSMCB, StatusRefused,
		advice("check that the terminal with the SMC-B is on, and that the SMC-B is assigned to this mandant")},
	{konnektor.ErrSMCBLocked, StatusRefused, advice(konnektor.UnlockSMCB)},
	{remote.ErrSMCBUnusable, StatusRefused,
		advice("set or unblock the SMC-B's PIN in the practice software, with the letter from its issuer")},
	{egk.ErrBlocked, StatusRefused, advice("the insurer has declared this card invalid: ask the patient for a newer one")},
	{egk.ErrNeedsCAN, StatusRefused, giveCAN},
	{pace.ErrWrongCAN, StatusRefused,
		advice("check the six digits printed at the top right of the card's front; a wrong CAN blocks nothing")},
	{pace.ErrRefused, StatusRefused, advice("lay the card on the reader again, or insert it into the contact slot")},
	{egk.ErrOtherChannel, StatusRefused, advice("insert the card into the reader's contact slot")},
	{egk.ErrLocked, StatusRefused, advice("unlock the terminal with its PIN, then try again")},
	{egk.ErrNeedsPIN, StatusRefused, givePIN},
	{egk.ErrNeedsPracticeCard, StatusRefused, advice("egk cannot do that: use the practice software and its Konnektor")},
	{egk.ErrDenied, StatusRefused, mayNeedCAN},
	{egk.ErrPINWrong, StatusRefused, advice("do not guess: after the last try, only the insurer can unblock the PIN")},
	{egk.ErrPINLastTry, StatusRefused, advice("if the cardholder is sure of the PIN, add --force")},
	{egk.ErrNoPIN, StatusRefused, advice("leave out --pin")},
	{egk.ErrPINRefused, StatusRefused,
		advice("a reader with a PIN pad may take no PIN from the computer: try a reader without one")},
	{egk.ErrPINUseless, StatusRefused, advice("the cardholder should ask the insurer about the PIN")},

	{egk.ErrUpdateInterrupted, StatusBadData,
		advice("update the card online with the practice software; egk read --force prints the data as it is")},
	{structures.ErrFixedFormat, StatusBadData,
		advice("switch the terminal's format for KVK data to ASN.1 in its menu, then try again")},
	{transfer.ErrNoProtectedData, StatusBadData,
		advice("try again, with the terminal unlocked; --force erases the record all the same, " +
			"and gives up its person group, DMP and co-payment status for good")},
	{remote.ErrSMCBExpired, StatusBadData, advice(remote.OrderSMCB)},
	{doctor.ErrExpired, StatusBadData, advice(doctor.AskInsurer)},
	{structures.ErrMobileChecksum, StatusBadData,
		advice("the terminal's own note is damaged, not the card; --force takes the record as it is")},
	{egk.ErrCorruptKVK, StatusBadData, cleanCard},
	{structures.ErrChecksum, StatusBadData, cleanCard}, // a KVK's bytes travel unchecked
	{structures.ErrDamaged, StatusBadData, advice("try once more; if the card gives the same, " + doctor.AskInsurer)},
	{egk.ErrSkipped, StatusBadData,
		advice("egk explain shows what the log holds; record it again, from the start of the read to its end")},
	{cardimage.ErrInvalid, StatusBadData,
		advice("--image takes a file that egk dump has saved, or a Konnektor's saved answer")},
	{input.ErrOtherKind, StatusBadData, advice("check that this is the right file")},
	{structures.ErrSeveralResponses, StatusBadData, advice("save each answer in a file of its own")},
	{input.ErrInvalid, StatusBadData, advice("check that this is the right file, and that it is whole")},
	{apdulog.ErrRedacted, StatusBadData, advice("record the log with --trace-data")},
	{apdulog.ErrUnknownForm, StatusBadData,
		advice("record one with egk read -v --trace-file trace.txt; " +
			"egk explain --help lists the other forms that egk knows")},
	{apdulog.ErrNoData, StatusBadData, advice("leave out -o to see what the log holds")},

	{konnektor.ErrLost, StatusCommunication, advice("try again; if that does not help, check the network, or raise --timeout")},
	{konnektor.ErrWentDown, StatusCommunication, awaitKonnektor},
	{konnektor.ErrBadAnswer, StatusCommunication,
		advice("a proxy or firewall may be answering in the Konnektor's place: tell its administrator")},
	{egk.ErrIncomplete, StatusCommunication, completeRecord},
	{ctapi.ErrCannotOpen, StatusCommunication,
		advice("check --port, which some libraries count from 0, and --ctn; close other programs that use the terminal")},
	{source.ErrClaimed, StatusCommunication, advice("wait until it is done, then try again")},
	{transfer.ErrVanished, StatusCommunication,
		advice("it may have locked itself: unlock it with its PIN, then run transfer again")},
	{source.ErrBusyOrSlow, StatusCommunication,
		advice("close the other program, or wait until it is done; if the reader is just slow, raise --timeout")},
	{apdu.ErrBusy, StatusCommunication,
		advice("close the other program, or wait until it is done; if there is none, replug the reader")},
	{worker.ErrTimeout, StatusCommunication, tryShortReads},
	{source.ErrNoProtocol, StatusCommunication,
		advice("take the card out and insert it again; if that does not help, try another reader")},
	{apdu.ErrMute, StatusCommunication,
		advice("it may be upside down or dirty; if it is a KVK, this reader may be unable to read memory cards")},
	{remote.ErrUnrecognised, StatusCommunication, advice(remote.CheckUnrecognised)},
	{source.ErrNotBack, StatusCommunication, advice("put the card back on the same reader, then try again")},
	{apdu.ErrRemoved, StatusCommunication, advice("leave the card in the reader until egk is done")},
	{apdu.ErrReset, StatusCommunication, advice("another program keeps using the card: close it and try again")},
	{pcsc.ErrReaderGone, StatusCommunication, advice("check the reader's cable")},
	{transfer.ErrNotErased, StatusCommunication,
		advice("the record is saved: delete it on the terminal itself, then run transfer again")},
	{pace.ErrBroken, StatusCommunication,
		advice("lay the card flat on the reader and keep it still, or insert it into the contact slot")},
	{doctor.ErrUnsteady, StatusCommunication,
		advice("clean the card's contacts and insert it again; if that does not help, try another reader")},
	{source.ErrOldAlcorDriver, StatusCommunication,
		advice("an Alcor reader needs libccid (on Fedora, pcsc-lite-ccid) 1.5.2 or later for most eGKs; " +
			"if that is installed, insert the card again, and check the reader")},
	{apdu.ErrTransmission, StatusCommunication, checkReader},
	{apdu.MemoryFailure, StatusCommunication, cleanCard},

	{deliver.ErrUncertain, StatusOther,
		advice("the record is still on the terminal: bring that folder back, or delete that file to deliver the visit anew")},
	{mounts.ErrNotMounted, StatusOther, orInTransfer(
		advice("mount the share or drive; if it is no longer in use, take it out of /etc/fstab"),
		"the record is still on the terminal: mount the share or drive (see /etc/fstab), then run transfer again")},
	{mounts.ErrHidden, StatusOther, advice("enter the folder again with cd, or give the whole path")},
	{deliver.ErrNotTaken, StatusOther, orInTransfer(startImport,
		"the record is still on the terminal: start the practice software's GDT import, then run transfer again")},
	{safefile.ErrHeld, StatusOther, closeSheet},
	{deliver.ErrNotEncodable, StatusOther, advice("in Excel, save the file as \"CSV UTF-8\"; then read this card again")},
	{deliver.ErrNoReader, StatusOther, advice("start the program that reads the pipe")},
	{deliver.ErrStalled, StatusOther, orInTransfer(
		advice("check the drive, the share or the pipe's reader; if it is just slow, raise --timeout"),
		"the record is still on the terminal: check the drive or share, then run transfer again")},
	{deliver.ErrOutput, StatusOther, orInTransfer(advice("check the path, its permissions and the free space"),
		"the record is still on the terminal: make room in the folder, then run transfer again")},
	{deliver.ErrUndelivered, StatusOther, advice("read these cards again")},
	{deliver.ErrUnconfirmed, StatusOther,
		advice("such a card may have arrived: look for it there first, as a second read would then deliver it twice")},
	{fs.ErrNotExist, StatusOther, advice("check the file's name")},
}
