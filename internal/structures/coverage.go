package structures

import "egk/internal/structures/xmldoc"

// The kinds of coverage.
const (
	Statutory  = "GKV"
	Private    = "PKV"
	OtherPayer = "SKT" // a Sonstiger Kostenträger, such as the Heilfürsorge
)

// Coverage is all of the VD document but the insurers.
type Coverage struct {
	Kind          string        `json:"kind,omitempty" doc:"PKV private, SKT the KVK of a Sonstiger Kostenträger, otherwise GKV"`
	Start         Date          `json:"start,omitempty" de:"Beginn" heading:"Versicherungsbeginn" doc:"First day of coverage"`
	End           Date          `json:"end,omitempty" de:"Ende" heading:"Versicherungsende" doc:"Last day of coverage"`
	MemberType    string        `json:"member_type,omitempty" de:"Versichertenart" doc:"1 member, 3 family member, 5 pensioner"`
	WOP           string        `json:"wop,omitempty" de:"WOP" doc:"Region of residence, for billing"`
	LegalRegion   string        `json:"legal_region,omitempty" de:"Rechtskreis" doc:"Schema 5.1 only"`
	RSAStatus     string        `json:"rsa_status,omitempty" de:"Versichertenstatus_RSA" doc:"Status in the risk adjustment; schema 5.1 only"`
	Reimbursement Reimbursement `json:"reimbursement,omitzero"`

	PayerType         string      `json:"payer_type,omitempty" de:"KTR_TYP" doc:"1 private insurer"`
	Tariff            string      `json:"tariff,omitempty" de:"Tarifart" doc:"01 individual, 02 standard, 03 basic, 04 emergency"`
	AssociationTariff string      `json:"association_tariff,omitempty" de:"PKV_Verbandstarif" doc:"Private tariff in schema 5.1"`
	Aid               string      `json:"aid,omitempty" de:"Beihilfeberechtigung" doc:"01 entitled to Beihilfe"`
	AidKind           string      `json:"aid_kind,omitempty" de:"Kennzeichnung" doc:"In schema 5.1: 01 Beihilfe, 02 PBeaKK, 03 KVB"`
	CivilServiceFund  string      `json:"civil_service_fund,omitempty" de:"KVB_PBeaK" doc:"01 PBeaKK, 02 KVB"`
	Inpatient         []Inpatient `json:"inpatient,omitempty" de:"StationaereLeistungen" doc:"List of private hospital benefits"`

	Status           string `json:"status,omitempty" de:"Versichertenstatus" doc:"The whole status of a KVK"`
	StatusSupplement string `json:"status_supplement,omitempty" de:"Statusergänzung" doc:"KVK only"`
	PersonNumber     string `json:"person_number,omitempty" de:"Personennummer" doc:"Private insurers' KVK only"`
}

// Reimbursement says where the insured has chosen Kostenerstattung.
type Reimbursement struct {
	Medical    *bool `json:"medical,omitempty" de:"AerztlicheVersorgung" doc:"Reimbursement chosen for medical care"`
	Dental     *bool `json:"dental,omitempty" de:"ZahnaerztlicheVersorgung" doc:"Reimbursement chosen for dental care"`
	Outpatient *bool `json:"outpatient,omitempty" de:"Kostenerstattung_ambulant" doc:"Reimbursement chosen for outpatient care; schema 5.1 only"`
	Inpatient  *bool `json:"inpatient,omitempty" de:"StationaererBereich, Kostenerstattung_stationaer" doc:"Reimbursement chosen for hospital care"`
	Prescribed *bool `json:"prescribed,omitempty" de:"VeranlassteLeistungen" doc:"Reimbursement chosen for prescribed services"`
}

// Inpatient is one hospital benefit of a private insurance.
type Inpatient struct {
	Service   string `json:"service"`
	Code      string `json:"code,omitempty"`
	Percent   string `json:"percent,omitempty"`
	MaxAmount string `json:"max_amount,omitempty"` // euros a day
}

// The services of Inpatient.
const (
	ServiceRoom       = "room"
	ServiceTreatment  = "treatment"
	ServiceGeneral    = "general"
	ServiceClinicCard = "clinic_card"
)

// takeCoverage knows the element names of all schemas at once; they do not clash.
func (v *VSD) takeCoverage(root *xmldoc.Node) Coverage {
	period := root.Find("Versicherter", "Versicherungsschutz")
	gkv := root.Find("Versicherter", "Zusatzinfos", "ZusatzinfosGKV")
	pkv := root.Find("Versicherter", "Zusatzinfos", "ZusatzinfosPKV")
	billing := gkv.Find("Zusatzinfos_Abrechnung_GKV")
	c := Coverage{
		Kind:              Statutory,
		Start:             v.date(period, "Beginn"),
		End:               v.date(period, "Ende"),
		MemberType:        gkv.Take("Versichertenart"),
		WOP:               billing.Take("WOP"),
		LegalRegion:       gkv.Take("Rechtskreis"),
		RSAStatus:         gkv.Take("Versichertenstatus_RSA"),
		Reimbursement:     v.takeReimbursement(billing),
		PayerType:         root.Attr("KTR_TYP"),
		Tariff:            twoDigits(pkv.Take("Tarifart")),
		AssociationTariff: twoDigits(pkv.Take("PKV_Verbandstarif")),
		Aid:               twoDigits(pkv.Take("Beihilfeberechtigung")),
		AidKind:           twoDigits(pkv.Take("Beihilfeberechtigung", "Kennzeichnung")),
		CivilServiceFund:  twoDigits(pkv.Take("KVB_PBeaK")),
	}
	for _, benefits := range pkv.All("StationaereLeistungen") {
		c.Inpatient = append(c.Inpatient, takeInpatient(benefits)...)
	}
	if pkv != nil || c.PayerType == "1" {
		c.Kind = Private
	}
	return c
}

func (v *VSD) takeReimbursement(billing *xmldoc.Node) Reimbursement {
	group := billing.Find("Kostenerstattung")
	if group == nil { // schema 5.1
		return Reimbursement{
			Outpatient: v.flag(billing, "Kostenerstattung_ambulant"),
			Inpatient:  v.flag(billing, "Kostenerstattung_stationaer"),
		}
	}
	return Reimbursement{
		Medical:    v.flag(group, "AerztlicheVersorgung"),
		Dental:     v.flag(group, "ZahnaerztlicheVersorgung"),
		Inpatient:  v.flag(group, "StationaererBereich"),
		Prescribed: v.flag(group, "VeranlassteLeistungen"),
	}
}

func takeInpatient(n *xmldoc.Node) (list []Inpatient) {
	add := func(service, code, percent, maxAmount string) {
		if code+percent+maxAmount != "" {
			list = append(list, Inpatient{service, code, percent, maxAmount})
		}
	}
	// PKV 1.0
	for _, room := range n.All("WahlleistungUnterkunft") {
		add(ServiceRoom, twoDigits(room.Take("ArtWahlleistungUnterkunft")),
			room.Take("ProzentwertWahlleistungUnterkunft"), room.Take("HoechstbetragWahlleistungUnterkunft"))
	}
	doctor := n.Find("WahlleistungAerztlicheBehandlung")
	add(ServiceTreatment, twoDigits(doctor.Take("ArtWahlleistungAerztlicheBehandlung")),
		doctor.Take("ProzentwertWahlleistungAerztlicheBehandlung"), "")
	add(ServiceGeneral, "", n.Take("AllgemeineKrankenhausleistungen"), "")
	add(ServiceClinicCard, n.Take("TeilnahmeClinicCardVerfahren"), "", "")
	// 5.1
	add(ServiceRoom, twoDigits(n.Take("Stationaere_Wahlleistung_Unterkunft")),
		n.Take("Prozentwert_Wahlleistung_Unterkunft"), n.Take("HoechstsatzWahlleistungUnterkunft"))
	add(ServiceTreatment, twoDigits(n.Take("Stationaere_Wahlleistung_aerztliche_Behandlung")),
		n.Take("Prozentwert_Wahlleistung_aerztliche_Behandlung"), "")
	add(ServiceClinicCard, n.Take("Teilnahme_ClinicCard_Verfahren"), "", "")
	return list
}
