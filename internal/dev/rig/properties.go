package rig

import (
	"flag"
	"strconv"
	"testing"
)

// SeedProperties makes a package's properties the same in every run, unless the
// command line chooses -rapid.seed or -rapid.checks. It must follow flag.Parse.
func SeedProperties(seed string, checks int) {
	if testing.Short() {
		checks /= 10
	}
	values := map[string]string{"rapid.seed": seed, "rapid.checks": strconv.Itoa(checks)}
	flag.Visit(func(given *flag.Flag) { delete(values, given.Name) })
	for name, value := range values {
		_ = flag.Set(name, value) // rapid defines both
	}
}
