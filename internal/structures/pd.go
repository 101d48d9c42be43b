package structures

import "egk/internal/structures/xmldoc"

// PD is EF.PD, the personal data.
type PD struct {
	Person  Person  `json:"person"`
	Address Address `json:"address,omitzero"`
	POBox   POBox   `json:"po_box,omitzero"`
	VSD
}

// Person is the insured person.
type Person struct {
	InsuranceNumber string `json:"insurance_number,omitempty" de:"Versicherten_ID" heading:"Versichertennummer" doc:"KVNR; on a KVK, the insurer's own number"`
	Title           string `json:"title,omitempty" de:"Titel" doc:"Academic title"`
	FirstName       string `json:"first_name,omitempty" de:"Vorname" heading:"Vorname" doc:"All first names"`
	NameAffix       string `json:"name_affix,omitempty" de:"Namenszusatz" doc:"Such as Gräfin"`
	NamePrefix      string `json:"name_prefix,omitempty" de:"Vorsatzwort" doc:"Such as von"`
	LastName        string `json:"last_name,omitempty" de:"Nachname" heading:"Nachname" doc:"Last name"`
	BirthDate       Date   `json:"birth_date,omitempty" de:"Geburtsdatum" heading:"Geburtsdatum" doc:"Date of birth"`
	Sex             string `json:"sex,omitempty" de:"Geschlecht" heading:"Geschlecht" doc:"M male, W female, D diverse, X undetermined"`
}

// Address is a street address.
type Address struct {
	Street      string `json:"street,omitempty" de:"Strasse" heading:"Straße,Strasse" doc:"Street"`
	HouseNumber string `json:"house_number,omitempty" de:"Hausnummer" heading:"Hausnummer" doc:"House number"`
	Addition    string `json:"addition,omitempty" de:"Anschriftenzusatz" doc:"Such as Hinterhaus"`
	Place
}

// POBox is a post office box.
type POBox struct {
	Number string `json:"number,omitempty" de:"Postfach" doc:"Number of the PO box"`
	Place
}

// Place is the part that both kinds of address have.
type Place struct {
	Postcode string `json:"postcode,omitempty" de:"Postleitzahl" heading:"PLZ,Postleitzahl" doc:"Postcode"`
	City     string `json:"city,omitempty" de:"Ort" heading:"Ort,Wohnort" doc:"City"`
	Country  string `json:"country,omitempty" de:"Wohnsitzlaendercode" doc:"Country by DEÜV Anlage 8, not ISO: D is Germany"`
}

// ParsePD decodes EF.PD (gemLF_Impl_eGK 4.2.3).
func ParsePD(data []byte) (pd PD, err error) {
	doc, err := parseSized(data)
	if err == nil {
		err = pd.read(doc, "UC_PersoenlicheVersichertendatenXML", pd.take)
	}
	return pd, err
}

func (pd *PD) take(root *xmldoc.Node) {
	person := root.Find("Versicherter", "Person")
	pd.Person = Person{
		InsuranceNumber: root.Take("Versicherter", "Versicherten_ID"),
		Title:           person.Take("Titel"),
		FirstName:       person.Take("Vorname"),
		NameAffix:       person.Take("Namenszusatz"),
		NamePrefix:      person.Take("Vorsatzwort"),
		LastName:        person.Take("Nachname"),
		BirthDate:       pd.date(person, "Geburtsdatum"),
		Sex:             person.Take("Geschlecht"),
	}
	street := person.Find("StrassenAdresse")
	box := person.Find("PostfachAdresse")
	pd.Address = Address{
		Street:      street.Take("Strasse"),
		HouseNumber: street.Take("Hausnummer"),
		Addition:    street.Take("Anschriftenzusatz"),
		Place:       takePlace(street),
	}
	pd.POBox = POBox{Number: box.Take("Postfach"), Place: takePlace(box)}
}

func takePlace(address *xmldoc.Node) Place {
	return Place{
		Postcode: address.Take("Postleitzahl"),
		City:     address.Take("Ort"),
		Country:  address.Take("Land", "Wohnsitzlaendercode"),
	}
}
