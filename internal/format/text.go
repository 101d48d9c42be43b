package format

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"egk/internal/lang"
	"egk/internal/record"
	"egk/internal/structures"
)

// textWriter words a record for people.
type textWriter struct{ language lang.Language }

func printText(r *record.Record, o Options, out *Output) error {
	p := r.Person
	c := r.Coverage
	protected := r.Protected
	w := textWriter{o.Language}
	t := Table{Colour: o.Colour}
	add := func(label lang.Phrase, parts ...string) { t.Add(label.In(w.language), join(", ", parts...)) }
	t.Styled(Bold, w.language.Sprintf("Name"), FullName(r))
	add("Born", lang.Date(p.BirthDate).In(w.language), w.name(sexes, p.Sex))
	add("Insurance no.", p.InsuranceNumber)
	add("Address", join(" ", r.Address.Street, r.Address.HouseNumber), r.Address.Addition, w.place(r.Address.Place))
	add("PO box", r.POBox.Number, w.place(r.POBox.Place))
	add("Insurer", w.insurer(r.Insurer))
	if billing := w.insurer(r.BillingInsurer); billing != w.insurer(r.Insurer) {
		add("Billed to", billing)
	}
	add("Coverage", w.both(kinds, c.Kind), w.name(memberTypes, c.MemberType), w.period(c.Start, c.End))
	add("Region (WOP)", w.both(regions, c.WOP))
	add("Tariff", w.name(tariffs, c.Tariff), w.name(associationTariffs, c.AssociationTariff),
		w.name(aids, c.Aid), w.name(aidKinds, c.AidKind), w.name(funds, c.CivilServiceFund))
	add("In hospital", w.inpatient(c.Inpatient))
	add("Person group", w.both(personGroups, protected.PersonGroup))
	add("Programme (DMP)", w.programme(protected.DMP))

	sure := len(t.rows) // the star marks the fields of gemLF_Impl_eGK Tabelle 3
	add("Co-payment*", w.copayment(protected))
	add("Reimbursement*", w.reimbursement(c.Reimbursement))
	add("Contracts*", w.contracts(protected.SelectiveContracts))
	suspension := protected.Suspension
	add("Suspended*", w.name(suspensions, suspension.Kind), w.period(suspension.Start, suspension.End))
	footnote := len(t.rows) > sure

	add("Card", w.card(r.Card))
	add("Master data", w.status(r.Status))
	add("Stored", w.given("on %s", lang.Date(r.Mobile.ReadOn)), w.given("by terminal %s", r.Mobile.ApprovalNumber))
	for _, warning := range r.Warnings {
		t.Styled(Yellow, w.language.Sprintf("Warning"), warning.Message.In(w.language))
	}
	out.Data = t.Bytes()
	if footnote {
		out.Data = append(out.Data, w.language.Sprintf("* May be a placeholder value: do not rely on it.")+"\n"...)
	}
	return nil
}

// given is Sprintf, but gives nothing for a value that is empty.
func (w textWriter) given(format string, value ...any) string {
	if fmt.Sprint(value...) == "" {
		return ""
	}
	return w.language.Sprintf(format, value...)
}

func (w textWriter) place(p structures.Place) string {
	return join(", ", join(" ", p.Postcode, p.City), countryOf(p.Country).name.In(w.language))
}

func (w textWriter) insurer(i structures.Insurer) string {
	return join(", ", i.Name, w.given("IK %s", i.IK), w.given("VKNR %s", i.VKNR))
}

func (w textWriter) period(start, end structures.Date) string {
	if start != "" && end != "" {
		return w.language.Sprintf("from %s until %s", lang.Date(start), lang.Date(end))
	}
	return join(" ", w.given("from %s", lang.Date(start)), w.given("until %s", lang.Date(end)))
}

func (w textWriter) inpatient(list []structures.Inpatient) string {
	var parts []string
	for _, benefit := range list {
		name := w.language.Sprintf("general services")
		switch benefit.Service {
		case structures.ServiceRoom:
			name = w.name(rooms, cmp.Or(benefit.Code, "00"))
		case structures.ServiceTreatment:
			name = w.name(treatments, cmp.Or(benefit.Code, "00"))
		case structures.ServiceClinicCard:
			name = "ClinicCard " + w.name(contracts, benefit.Code)
		}
		if benefit.Percent != "" {
			name += " " + cmp.Or(strings.TrimLeft(benefit.Percent, "0"), "0") + "%"
		}
		parts = append(parts, join(" ", name, w.given("up to € %s", w.language.Decimal(benefit.MaxAmount))))
	}
	return join(", ", parts...)
}

func (w textWriter) copayment(p structures.Protected) string {
	switch {
	case p.CopaymentExempt == nil:
		return ""
	case *p.CopaymentExempt:
		return join(" ", w.language.Sprintf("exempt"), w.period("", p.CopaymentExemptUntil))
	default:
		return w.language.Sprintf("not exempt")
	}
}

func (w textWriter) reimbursement(r structures.Reimbursement) string {
	if r == (structures.Reimbursement{}) {
		return ""
	}
	names := []lang.Phrase{"medical", "dental", "outpatient", "hospital", "prescribed services"}
	var chosen []lang.Phrase
	for i, set := range []*bool{r.Medical, r.Dental, r.Outpatient, r.Inpatient, r.Prescribed} {
		if set != nil && *set {
			chosen = append(chosen, names[i])
		}
	}
	return lang.Join(chosen, ", ").Or(lang.Textf("not chosen")).In(w.language)
}

func (w textWriter) contracts(c structures.SelectiveContracts) string {
	parts := []string{
		w.given("medical: %s", w.name(contracts, c.Medical)),
		w.given("dental: %s", w.name(contracts, c.Dental)),
	}
	for i, law := range []string{"§ 73b", "", "§ 137f", "§ 140a"} {
		if i < len(c.Kinds) && c.Kinds[i] == '1' {
			parts = append(parts, law)
		}
	}
	return join(", ", parts...)
}

func (w textWriter) card(c record.Card) string {
	parts := []string{
		join(" ", string(c.Type), string(c.Generation)),
		w.given("ICCSN %s", c.ICCSN),
		w.given("valid until %s", lang.Date(c.ValidUntil)),
	}
	if c.TestCard {
		parts = slices.Insert(parts, 1, w.language.Sprintf("TEST CARD"))
	}
	return join(", ", parts...)
}

func (w textWriter) status(s record.Status) string {
	updated := ""
	if !s.UpdatedAt.IsZero() {
		updated = w.language.Sprintf("updated %s", w.language.Time(s.UpdatedAt))
	}
	return join(", ", updated, w.given("schema %s", s.SchemaVersion))
}

// FullName returns the holder's name as it is printed on the card.
func FullName(r *record.Record) string {
	p := r.Person
	return join(" ", p.Title, p.FirstName, p.NameAffix, p.NamePrefix, p.LastName)
}

// isText reports whether a text has the first rows of a record, in either language.
func isText(text string) bool {
	return slices.ContainsFunc([]lang.Language{lang.English, lang.German}, func(l lang.Language) bool {
		row := func(label lang.Phrase) string { return regexp.QuoteMeta(label.In(l)) + `  +\S.*\n` }
		const wrappedLines = `(?: .*\n)*`
		nextRow := `(?:` + row("Born") + `|` + row("Insurance no.") + `)` // a card may have no date of birth
		return regexp.MustCompile(`(?m)^` + row("Name") + wrappedLines + nextRow).MatchString(text)
	})
}
