//go:build linux

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"egk/internal/sys/input"
)

// Each input is as large as one may be, and shaped to cost one of the readers most.
func TestInputsAtTheLimit(t *testing.T) {
	t.Parallel()
	need(t, slow(), programs("time"))
	const (
		image     = `{"format":"egk-image","version":1,"root_aid":"D2760001448000",`
		selectHCA = "> 00 A4 04 0C 06 D2 76 00 00 01 02\n< 90 00\n"
		euro      = "\xAC\x20" // in UTF-16
	)
	wide := func(ascii string) string {
		text := []byte("\xFF\xFE")
		for _, b := range []byte(ascii) {
			text = append(text, b, 0)
		}
		return string(text)
	}
	path := filepath.Join(t.TempDir(), "input")
	for _, shape := range [][3]string{ // start, what repeats, end; %d counts
		{image + `"atr":"`, "0 ", `"}`},
		{image + `"files":{`, `"%d":0,`, `"":0}}`},
		{image + `"refused":{`, `"%d":"1",`, `"":"1"}}`},
		{image + `"deactivated":[`, `"",`, `""]}`},
		{image + `"other":[`, `[],`, `0]}`},
		{"", "z ", ""}, {"", "00\n", ""}, {"", "QUJD", ""}, {"[", "1,", "]"}, {"b'", `\x00`, "'"}, {"", "\x1B[m0", ""},
		// UTF-16 grows by half on its way to UTF-8.
		{wide(""), euro, ""}, {wide("<"), euro, ""}, {wide("\x1B[m"), euro, ""},
		{wide("\x1B[mFault&gt;&lt;PersoenlicheVersichertendaten&gt;&lt;"), euro, ""},
		{"0000: 00\n", "*\n", "FFFFFF: 00\n"},
		{"<PersoenlicheVersichertendaten>", "&lt;", "PersoenlicheVersichertendaten&gt;"}, {"", "<a:PersoenlicheVersichertendaten ", ""},
		{"", "> > > \u00A0\x00\r", ""}, {"", "APDU: ", ""}, {"", "CT_data(ctn=", ""}, {"", `"tx":"",`, ""}, {"SW: ", "00 ", ""},
		{"", "00A4040C 9000\n", ""}, {"", selectHCA + "> 00 B0 81 FF 00\n< %08d 9000\n", ""},
		{selectHCA, "> 00 B0 81 00 00\n< 01 61 01\n", ""},
	} {
		var text strings.Builder
		text.WriteString(shape[0])
		for n := 0; text.Len() < input.MaxSize-200; n++ {
			if strings.Contains(shape[1], "%") {
				fmt.Fprintf(&text, shape[1], n)
			} else {
				text.WriteString(shape[1])
			}
		}
		must(t, os.WriteFile(path, []byte(text.String()+shape[2]), 0o600))
		for _, args := range []string{"read --image", "decode pd", "explain"} {
			// A child of this process would inherit its peak; one of GNU time does not.
			cmd := exec.Command(
				"sh",
				"-c",
				`command time -q -f "%M %U" "$0" `+args+` "$1" 2>&1 >/dev/null | tail -n 1`,
				filepath.Join(work, "bin", "egk"),
				path,
			)
			out, err := cmd.Output()
			must(t, err)
			kib, seconds, _ := strings.Cut(strings.TrimSpace(string(out)), " ")
			peak, errPeak := strconv.Atoi(kib)
			cpu, errCPU := strconv.ParseFloat(seconds, 64)
			t.Logf("%s, %q: %s", args, shape[1], out)
			if errPeak != nil || errCPU != nil || peak*1024 > 160e6 || cpu > 30 {
				t.Errorf("%s, %q: got %s\nwant at most 160 MB and 30 s", args, shape[1], out)
			}
		}
	}
}
