package record

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"
)

// Field is one value of the record, as the flat formats and the manual see it.
type Field struct {
	Path   string // the JSON keys, joined by dots
	German string // the name in the specifications
	Doc    string
	// Headings are the usual German names of its column. They stand for the path in a sheet and in --field.
	Headings []string
	// Typed is the heading by which the user has named the field, or "".
	Typed string
	since string
	index []int
}

// Fields lists the record's fields in order. They are derived from the struct
// tags, so JSON, --field, csv, env, completion and the manual cannot disagree.
var Fields = sync.OnceValue(func() []Field {
	fields := fieldsOf(reflect.TypeFor[Record](), "", nil)
	// A heading means the first field that has it: the address and not the PO box, whose types are shared.
	var taken []string
	for i := range fields {
		fields[i].Headings = slices.DeleteFunc(fields[i].Headings, func(h string) bool { return slices.Contains(taken, h) })
		taken = append(taken, fields[i].Headings...)
	}
	// A column that a later release has added comes last, wherever JSON has it.
	slices.SortStableFunc(fields, func(a, b Field) int { return strings.Compare(a.since, b.since) })
	return fields
})

func fieldsOf(t reflect.Type, prefix string, index []int) (fields []Field) {
	for i := range t.NumField() {
		f := t.Field(i)
		at := append(slices.Clone(index), i)
		key, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		switch doc, isLeaf := f.Tag.Lookup("doc"); {
		case key == "-":
		case isLeaf:
			fields = append(fields, Field{
				Path: prefix + key, German: f.Tag.Get("de"), Doc: doc, since: f.Tag.Get("since"), index: at,
				Headings: strings.FieldsFunc(f.Tag.Get("heading"), func(r rune) bool { return r == ',' }),
			})
		case f.Anonymous:
			fields = append(fields, fieldsOf(f.Type, prefix, at)...)
		default:
			fields = append(fields, fieldsOf(f.Type, prefix+key+".", at)...)
		}
	}
	return fields
}

// FieldByPath finds a field.
func FieldByPath(path string) (Field, bool) {
	i := slices.IndexFunc(Fields(), func(f Field) bool { return f.Path == path })
	if i < 0 {
		return Field{}, false
	}
	return Fields()[i], true
}

// fieldByHeading finds the field that a German heading stands for, in any letter case.
func fieldByHeading(heading string) (Field, bool) {
	for _, f := range Fields() {
		if slices.ContainsFunc(f.Headings, func(h string) bool { return strings.EqualFold(h, heading) }) {
			f.Typed = heading
			return f, true
		}
	}
	return Field{}, false
}

// FieldByName finds a field by its path or its heading.
func FieldByName(name string) (Field, bool) {
	if f, found := FieldByPath(name); found {
		return f, true
	}
	return fieldByHeading(name)
}

// Variable is the field's name in the environment.
func (f Field) Variable() string {
	return "EGK_" + strings.ToUpper(strings.ReplaceAll(f.Path, ".", "_"))
}

// Value returns the field as text, empty if it has no value.
func (f Field) Value(r *Record) string {
	v := reflect.ValueOf(r).Elem().FieldByIndex(f.index)
	if v.IsZero() && v.Kind() != reflect.Bool {
		return ""
	}
	switch value := reflect.Indirect(v).Interface().(type) {
	case time.Time:
		return value.Format(time.RFC3339)
	case fmt.Stringer:
		return value.String()
	default:
		if v.Kind() == reflect.Slice {
			list, _ := json.Marshal(value) // structs of strings always marshal
			return string(list)
		}
		return fmt.Sprint(value)
	}
}

// The paths that a sheet has rules for.
const (
	// ExpiryPath is that of the field which a reader gives only with the card's certificate.
	ExpiryPath   = "card.valid_until"
	LastNamePath = "person.last_name"
	PostcodePath = "address.postcode"
)

// WardOrCity is the heading that may also mean a place within a care home.
const WardOrCity = "Ort"
