package cli

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/agnivade/levenshtein"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"egk/internal/failure"
	"egk/internal/lang"
	"egk/internal/record"
)

// refusal words what cobra or pflag has against a command line.
func refusal(cmd *cobra.Command, err error) error {
	if e, ok := errors.AsType[*pflag.NotExistError](err); ok {
		if e.GetSpecifiedShortnames() != "" {
			return failure.Usagef("unknown flag: %s", withoutPIN("-"+e.GetSpecifiedName()))
		}
		return failure.Usagef("unknown flag: %s", withoutPIN("--"+e.GetSpecifiedName()))
	}
	if e, ok := errors.AsType[*pflag.InvalidSyntaxError](err); ok {
		return failure.Usagef("unknown flag: %s", withoutPIN(e.GetSpecifiedFlag()))
	}
	if e, ok := errors.AsType[*pflag.ValueRequiredError](err); ok {
		return failure.Usagef("--%s needs a value", e.GetFlag().Name)
	}
	if e, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		return badValue(e)
	}
	return badArguments(cmd, err)
}

func badValue(e *pflag.InvalidValueError) error {
	flag := e.GetFlag()
	value := withoutPIN(e.GetValue())
	switch kind := flag.Value.Type(); {
	case flag.Name == "pin":
		return failure.Usagef("--pin takes no value: egk asks for the PIN")
	case kind == "bool": // its value is not repeated
		return failure.Usagef("--%s takes no value", flag.Name)
	case strings.HasPrefix(kind, "uint"):
		return failure.Usagef("invalid argument %q for --%s: want a whole number, and not too large a one", value, flag.Name)
	default:
		return failure.Usagef("invalid argument %q for --%s: %v", value, flag.Name, e.Unwrap())
	}
}

// badArguments goes by cobra's text, as these errors have no type.
func badArguments(cmd *cobra.Command, err error) error {
	var name string
	if _, other := fmt.Sscanf(err.Error(), "unknown command %q", &name); other != nil {
		if strings.Contains(err.Error(), "arg(s)") {
			return failure.Usagef("wrong number of arguments: the form is egk %s", lang.Phrase(cmd.Use))
		}
		return failure.Usagef("%s", withoutPIN(err.Error()))
	}
	if !cmd.HasSubCommands() {
		return failure.Usagef("%s takes no arguments", cmd.Name())
	}
	err = failure.Usagef("unknown command %q", withoutPIN(name))
	if similar := cmd.SuggestionsFor(name); len(similar) > 0 {
		return failure.Usagef("%v; did you mean %s?", err, strings.Join(similar, ", "))
	}
	return err
}

// unknownField suggests the path that is nearest to a mistyped one.
func unknownField(typed string) error {
	const maxSlips = 3
	slips := func(name string) int { return levenshtein.ComputeDistance(strings.ToLower(typed), name) }
	err := failure.Usagef("there is no field %q", typed)
	best := ""
	fewest := maxSlips + 1
	for _, f := range record.Fields() {
		member := f.Path[strings.LastIndexByte(f.Path, '.')+1:] // people leave out the group
		if n := min(slips(f.Path), 2*slips(member)+1); n < fewest {
			best = f.Path
			fewest = n
		}
	}
	if best != "" {
		err = failure.Usagef("%v; did you mean %s?", err, best)
	}
	return failure.WithHint(err, "the header of egk read --demo -f csv lists them all")
}

// withoutPIN hides the numbers in what the user has typed, as one may be a PIN.
func withoutPIN(typed string) string {
	return regexp.MustCompile(`[0-9]( ?[0-9]){2,}`).ReplaceAllString(typed, "…")
}
