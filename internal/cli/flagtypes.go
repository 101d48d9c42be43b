package cli

import (
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"egk/internal/lang"
)

// duration is a flag like 30s, where a bare number is seconds.
type duration time.Duration

func (d *duration) Set(s string) error {
	parsed, err := time.ParseDuration(s)
	if err != nil && strings.Trim(s, "0123456789.") == "" {
		parsed, err = time.ParseDuration(s + "s")
	}
	if err != nil || parsed < 0 {
		return lang.New("want a time such as 30s or 2m")
	}
	*d = duration(parsed)
	return nil
}

func (d *duration) String() string {
	if *d == 0 {
		return "0"
	}
	return time.Duration(*d).String()
}

func (*duration) Type() string { return "time" }

// choice is a flag with a few possible values, in any letter case.
type choice struct {
	value  string
	values []string
	about  lang.Phrase
}

func addChoice(cmd *cobra.Command, name, shorthand, value string, about lang.Phrase, values ...string) *choice {
	c := &choice{value, values, about}
	cmd.Flags().VarP(c, name, shorthand, c.describe(lang.English))
	completeFlag(cmd, name, values...)
	return c
}

func (c *choice) describe(l lang.Language) string {
	return c.about.In(l) + ": " + strings.Join(c.values, ", ")
}

func (c *choice) Set(s string) error {
	i := slices.IndexFunc(c.values, func(value string) bool { return strings.EqualFold(value, s) })
	if i < 0 {
		return lang.Errorf("want one of %s", strings.Join(c.values, ", "))
	}
	c.value = c.values[i]
	return nil
}

func (c *choice) String() string { return c.value }

func (*choice) Type() string { return "name" }
