package format

// The part of FHIR R4 that a Patient and a Coverage need.

type fhirBundle struct {
	ResourceType string      `json:"resourceType"`
	Type         string      `json:"type"`
	Timestamp    string      `json:"timestamp"`
	Entry        []fhirEntry `json:"entry"`
}

type fhirEntry struct {
	FullURL  string       `json:"fullUrl"`
	Resource fhirResource `json:"resource"`
}

// fhirResource has a Patient or a Coverage set.
type fhirResource struct {
	ResourceType string           `json:"resourceType"`
	ID           string           `json:"id"`
	Extension    []fhirExtension  `json:"extension,omitempty"`
	Identifier   []fhirIdentifier `json:"identifier,omitempty"`
	*fhirPatient
	*fhirCoverage
}

type fhirPatient struct {
	Name         []fhirName    `json:"name,omitempty"`
	Gender       string        `json:"gender,omitempty"`
	GenderDetail fhirElement   `json:"_gender,omitzero"`
	BirthDate    string        `json:"birthDate,omitempty"`
	Address      []fhirAddress `json:"address,omitempty"`
}

type fhirCoverage struct {
	Status      string          `json:"status"`
	Type        fhirConcept     `json:"type"`
	Beneficiary fhirReference   `json:"beneficiary"`
	Period      fhirPeriod      `json:"period,omitzero"`
	Payor       []fhirReference `json:"payor"`
}

type fhirName struct {
	Use          string        `json:"use"`
	Family       string        `json:"family,omitempty"`
	FamilyDetail fhirElement   `json:"_family,omitzero"`
	Given        []string      `json:"given,omitempty"`
	Prefix       []string      `json:"prefix,omitempty"`
	PrefixDetail []fhirElement `json:"_prefix,omitempty"`
}

type fhirAddress struct {
	Type       string        `json:"type"`
	Line       []string      `json:"line,omitempty"`
	LineDetail []fhirElement `json:"_line,omitempty"`
	City       string        `json:"city,omitempty"`
	PostalCode string        `json:"postalCode,omitempty"`
	Country    string        `json:"country,omitempty"`
}

type fhirElement struct {
	Extension []fhirExtension `json:"extension,omitempty"`
}

type fhirExtension struct {
	URL      string     `json:"url"`
	String   string     `json:"valueString,omitempty"`
	Code     string     `json:"valueCode,omitempty"`
	DateTime string     `json:"valueDateTime,omitempty"`
	Coding   fhirCoding `json:"valueCoding,omitzero"`
}

type fhirCoding struct {
	System string `json:"system"`
	Code   string `json:"code"`
}

type fhirConcept struct {
	Coding []fhirCoding `json:"coding"`
}

type fhirIdentifier struct {
	Use      string         `json:"use,omitempty"`
	Type     fhirConcept    `json:"type,omitzero"`
	System   string         `json:"system,omitempty"`
	Value    string         `json:"value"`
	Assigner *fhirReference `json:"assigner,omitempty"`
}

type fhirReference struct {
	Reference  string         `json:"reference,omitempty"`
	Identifier fhirIdentifier `json:"identifier,omitzero"`
	Display    string         `json:"display,omitempty"`
}

type fhirPeriod struct {
	Start string `json:"start,omitempty"`
	End   string `json:"end,omitempty"`
}
