package remote_test

import (
	"flag"
	"os"
	"testing"

	"egk/internal/dev/rig"
)

func TestMain(m *testing.M) {
	flag.Parse()
	rig.SeedProperties("20261224", 2000)
	os.Exit(m.Run())
}
