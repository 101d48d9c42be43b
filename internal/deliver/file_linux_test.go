package deliver

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"egk/internal/format"
	"egk/internal/lang"
)

// /dev/full takes no write, and cannot be cut back to its old size either.
func TestAWriteThatCannotBeTakenBackMayBeADouble(t *testing.T) {
	var told []string
	disk := quietDisk()
	disk.Say = func(line lang.Notice) { told = append(told, line.String()) }
	sheet := disk.File(filepath.Join(t.TempDir(), "all.gdt"), format.GDT, format.Options{})
	must(t, os.Symlink("/dev/full", sheet.Path))
	if _, err := sheet.Deliver(t.Context(), visit); !MayHaveArrived(err) {
		t.Errorf("got %v, want a failure that is in doubt", err)
	}

	must(t, os.Remove(sheet.Path))
	_, err := sheet.Deliver(t.Context(), visit)
	must(t, errors.Join(err, os.Remove(sheet.Path)))
	_, err = sheet.Deliver(t.Context(), visit)
	if err != nil || len(told) != 1 || !strings.Contains(told[0], "twice") {
		t.Errorf("told %q, %v; want one warning of a double", told, err)
	}
}
