package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
)

// duration is a flag like 30s, where a bare number is seconds.
type duration time.Duration

func (d *duration) Set(s string) error {
	parsed, err := time.ParseDuration(s)
	if err != nil && strings.Trim(s, "0123456789.") == "" {
		parsed, err = time.ParseDuration(s + "s")
	}
	if err != nil || parsed < 0 {
		return errors.New("want a time such as 30s or 2m")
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
}

func addChoice(cmd *cobra.Command, name, shorthand, value, usage string, values ...string) *choice {
	c := &choice{value, values}
	cmd.Flags().VarP(c, name, shorthand, usage+": "+strings.Join(values, ", "))
	completeFlag(cmd, name, values...)
	return c
}

func (c *choice) Set(s string) error {
	i := slices.IndexFunc(c.values, func(value string) bool { return strings.EqualFold(value, s) })
	if i < 0 {
		return fmt.Errorf("want one of %s", strings.Join(c.values, ", "))
	}
	c.value = c.values[i]
	return nil
}

func (c *choice) String() string { return c.value }

func (*choice) Type() string { return "name" }
