package deliver

// Which field each name in a sheet's header stands for. A path always means its field. A German heading may be
// the owner's own column, which must not be filled.

import (
	"slices"
	"strings"

	"egk/internal/record"
	"egk/internal/sys/input"
)

// columnsOf returns the paths in each cell of a row, with "" for a column of the owner's. It also counts the
// card's values that are named by their path. With nested, a cell may have several names between commas.
func columnsOf(row []string, nested bool, chosen []record.Field) (cells [][]string, byPath int) {
	// Such a cell shows that the row has another separator, and was cut at a comma within some heading.
	isMiscut := slices.ContainsFunc(row, func(cell string) bool { return strings.ContainsAny(strings.TrimSpace(cell), ";\t") })
	fields := make([][]record.Field, len(row))
	for i, cell := range row {
		fields[i] = fieldsIn(cell, nested)
	}
	all := slices.Concat(fields...)
	for _, inCell := range fields {
		paths := make([]string, len(inCell))
		for i, f := range inCell {
			isPath := f.Typed == ""
			if isPath || (!isMiscut && headingCounts(f, all, chosen)) {
				paths[i] = f.Path
			}
			if isPath && f.Path != "" && !slices.Contains(aboutTheRead, f.Path) {
				byPath++
			}
		}
		cells = append(cells, paths)
	}
	return cells, byPath
}

// fieldsIn returns the field of each name in a cell, and the zero one for any other name.
func fieldsIn(cell string, nested bool) (fields []record.Field) {
	names := []string{cell}
	if nested {
		names = strings.Split(cell, ",")
	}
	for _, name := range names {
		name = strings.Trim(string(input.Legacy([]byte(name))), " \t\u00A0\"")
		f, _ := record.FieldByName(strings.ToLower(name))
		fields = append(fields, f)
	}
	// "Nachname, Vorname" is one column of the owner's, and no header that egk has written.
	isOwners := strings.Contains(cell, ", ") || slices.ContainsFunc(fields, func(f record.Field) bool { return f.Path == "" })
	for i, f := range fields {
		if len(fields) > 1 && isOwners && f.Typed != "" {
			fields[i] = record.Field{}
		}
	}
	return fields
}

// headingCounts reports whether a heading stands for its field, in a row that names all these fields.
func headingCounts(heading record.Field, all, chosen []record.Field) bool {
	isItsField := func(f record.Field) bool { return f.Path == heading.Path }
	hasPathToo := slices.ContainsFunc(all, func(f record.Field) bool { return isItsField(f) && f.Typed == "" })
	isLeftOut := chosen != nil && !slices.ContainsFunc(chosen, isItsField)
	if hasPathToo || isLeftOut {
		return false
	}
	isWardOrCity := func(f record.Field) bool { return strings.EqualFold(f.Typed, record.WardOrCity) }
	hasPostcode := slices.ContainsFunc(all, func(f record.Field) bool { return f.Path == record.PostcodePath })
	// A sheet that --field has started with that very word has the city there.
	return !isWardOrCity(heading) || hasPostcode || slices.ContainsFunc(chosen, isWardOrCity)
}
