package format

import (
	"cmp"
	"slices"
	"strings"

	"egk/internal/record"
	"egk/internal/structures"
)

// maybeDefault marks the fields of gemLF_Impl_eGK Tabelle 3.
const maybeDefault = "*"

func printText(r *record.Record, o Options, out *Output) error {
	p, c, protected := r.Person, r.Coverage, r.Protected
	t := Table{Colour: o.Colour}
	t.Styled(Bold, "Name", join(" ", p.Title, p.FirstName, p.NameAffix, p.NamePrefix, p.LastName))
	t.Add("Born", join(", ", string(p.BirthDate), sexes.name(p.Sex)))
	t.Add("Insurance no.", p.InsuranceNumber)
	t.Add("Address", join(", ", join(" ", r.Address.Street, r.Address.HouseNumber), r.Address.Addition, placeText(r.Address.Place)))
	t.Add("PO box", join(", ", r.POBox.Number, placeText(r.POBox.Place)))
	t.Add("Insurer", insurerText(r.Insurer))
	if billing := insurerText(r.BillingInsurer); billing != insurerText(r.Insurer) {
		t.Add("Billed to", billing)
	}
	t.Add("Coverage", join(", ", kinds.both(c.Kind), memberTypes.name(c.MemberType), periodText(c.Start, c.End)))
	t.Add("Region (WOP)", regions.both(c.WOP))
	t.Add("Tariff", join(", ", tariffs.name(c.Tariff), associationTariffs.name(c.AssociationTariff),
		aids.name(c.Aid), aidKinds.name(c.AidKind), funds.name(c.CivilServiceFund)))
	t.Add("In hospital", inpatientText(c.Inpatient))
	t.Add("Person group", personGroups.both(protected.PersonGroup))
	t.Add("Programme (DMP)", programmes.both(protected.DMP))

	sure := len(t.rows)
	t.Add("Co-payment"+maybeDefault, copaymentText(protected))
	t.Add("Reimbursement"+maybeDefault, reimbursementText(c.Reimbursement))
	t.Add("Contracts"+maybeDefault, contractsText(protected.SelectiveContracts))
	t.Add("Suspended"+maybeDefault, join(", ", suspensions.name(protected.Suspension.Kind), periodText(protected.Suspension.Start, protected.Suspension.End)))
	footnote := len(t.rows) > sure

	t.Add("Card", cardText(r))
	t.Add("Master data", statusText(r.Status))
	t.Add("Stored", join(", ", labelled("on", string(r.Mobile.ReadOn)), labelled("by terminal", r.Mobile.ApprovalNumber)))
	for _, w := range r.Warnings {
		t.Styled(Yellow, "Warning", w.Message)
	}
	out.Data = t.Bytes()
	if footnote {
		out.Data = append(out.Data, maybeDefault+" May be a mere default of the card's issuer: do not rely on it.\n"...)
	}
	return nil
}

func labelled(label, value string) string {
	if value == "" {
		return ""
	}
	return label + " " + value
}

func placeText(p structures.Place) string {
	return join(", ", join(" ", p.Postcode, p.City), countryOf(p.Country).name)
}

func insurerText(i structures.Insurer) string {
	return join(", ", i.Name, labelled("IK", i.IK), labelled("VKNR", i.VKNR))
}

func periodText(start, end structures.Date) string {
	return join(" ", labelled("from", string(start)), labelled("until", string(end)))
}

func inpatientText(list []structures.Inpatient) string {
	var parts []string
	for _, benefit := range list {
		name := "general services"
		switch benefit.Service {
		case structures.ServiceRoom:
			name = cmp.Or(rooms.name(benefit.Code), "room")
		case structures.ServiceTreatment:
			name = cmp.Or(treatments.name(benefit.Code), "treatment")
		case structures.ServiceClinicCard:
			name = "ClinicCard " + contracts.name(benefit.Code)
		}
		if benefit.Percent != "" {
			name += " " + cmp.Or(strings.TrimLeft(benefit.Percent, "0"), "0") + "%"
		}
		parts = append(parts, join(" ", name, labelled("up to €", benefit.MaxAmount)))
	}
	return join(", ", parts...)
}

func copaymentText(p structures.Protected) string {
	switch {
	case p.CopaymentExempt == nil:
		return ""
	case *p.CopaymentExempt:
		return join(" ", "exempt", periodText("", p.CopaymentExemptUntil))
	default:
		return "not exempt"
	}
}

func reimbursementText(r structures.Reimbursement) string {
	if r == (structures.Reimbursement{}) {
		return ""
	}
	names := []string{"medical", "dental", "outpatient", "hospital", "prescribed services"}
	for i, chosen := range []*bool{r.Medical, r.Dental, r.Outpatient, r.Inpatient, r.Prescribed} {
		if chosen == nil || !*chosen {
			names[i] = ""
		}
	}
	return cmp.Or(join(", ", names...), "not chosen")
}

func contractsText(c structures.SelectiveContracts) string {
	parts := []string{labelled("medical:", contracts.name(c.Medical)), labelled("dental:", contracts.name(c.Dental))}
	for i, law := range []string{"§ 73b", "", "§ 137f", "§ 140a"} {
		if i < len(c.Kinds) && c.Kinds[i] == '1' {
			parts = append(parts, law)
		}
	}
	return join(", ", parts...)
}

func cardText(r *record.Record) string {
	parts := []string{join(" ", string(r.Card.Type), string(r.Card.Generation)), labelled("ICCSN", r.Card.ICCSN)}
	if r.Card.TestCard {
		parts = slices.Insert(parts, 1, "TEST CARD")
	}
	return join(", ", parts...)
}

func statusText(s record.Status) string {
	updated := ""
	if !s.UpdatedAt.IsZero() {
		updated = s.UpdatedAt.Format("updated 2006-01-02 15:04 UTC")
	}
	return join(", ", updated, labelled("schema", s.SchemaVersion))
}
