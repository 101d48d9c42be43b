package matrix

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"egk/internal/cli"
	"egk/internal/dev/rig"
	"egk/internal/konnektor"
)

func listed(cardType, expires string) rig.Plugged {
	card := rig.Plug("g21", "Empfang")
	if cardType == "SMC-B" {
		card = rig.Plug("smcb", "Empfang")
	}
	card.Type, card.Expires = cardType, expires
	return card
}

// remarksOn returns doctor's status, the checks that warn or fail, and its last line.
func remarksOn(t *testing.T, day time.Time, cards ...rig.Plugged) (remarks, verdict string) {
	k := startKonnektor(t, konnektor.LoginCertificate, cards...)
	var out bytes.Buffer
	system := cli.System{Stdout: &out, Stderr: &out, Getenv: noVariables, Now: func() time.Time { return day }}
	path := settingsFile(t, k.Settings(konnektor.LoginCertificate))
	remarks = fmt.Sprint(cli.Run(t.Context(), system, []string{"doctor", "-f", "json", "--konnektor", path}))
	var report struct {
		Checks  []struct{ Name, Verdict, Detail string }
		Verdict string
	}
	if err := json.Unmarshal(out.Bytes(), &report); err != nil || secrets.Match(out.Bytes()) || count(k, "ReadVSD") > 0 {
		t.Errorf("got %v: %s\nwant JSON without secrets, and no ReadVSD", err, &out)
	}
	for _, check := range report.Checks {
		if check.Verdict == "warning" || check.Verdict == "failed" {
			remarks += fmt.Sprintf("|%s %s: %s", check.Verdict, check.Name, check.Detail)
		}
		if check.Name == "card" && (check.Verdict != "skipped" || !strings.Contains(check.Detail, "egk read -v")) {
			t.Errorf("got %+v, want it skipped, with the command that reads the card", check)
		}
	}
	return remarks, report.Verdict
}

// Today is 2026-03-01, and the 90th day after it 2026-05-30.
func TestDoctorTellsWhatExpires(t *testing.T) {
	smcb := listed("SMC-B", "2026-05-31Z")
	for want, cards := range map[string][]rig.Plugged{
		"0": {smcb, listed("HBA", "2026-05-31"), listed("SMC-KT", ""), listed("EGK", "2026-03-01Z")},

		"0|warning SMC-B: Praxis Empfang, valid only until 2026-05-30, unlocked": {listed("SMC-B", "2026-05-30+02:00")},
		"0|warning SMC-B: Praxis Empfang, valid only until 2026-03-01, unlocked": {listed("SMC-B", "2026-03-01Z")},
		"7|failed SMC-B: the SMC-B expired on 2026-02-28":                        {listed("SMC-B", "2026-02-28Z")},
		"0|warning HBA: Empfang: valid only until 2026-04-01":                    {smcb, listed("HBA", "2026-04-01Z")},
		"0|warning SMC-KT: Empfang: expired on 2026-01-01":                       {smcb, listed("SMC-KT", "2026-01-01Z")},
		"0|warning card certificate: Empfang: expired on 2026-02-28":             {smcb, listed("EGK", "2026-02-28Z")},
	} {
		got, verdict := remarksOn(t, today(), cards...)
		if got != want || (want[0] == '0' && !strings.Contains(verdict, "No card was read")) {
			t.Errorf("want %s\n got %s\n%s", want, got, verdict)
		}
	}
	const want = "0|warning certificate: trusted, valid only until 2049-06-30|" +
		"warning client certificate: valid only until 2049-06-30"
	if got, _ := remarksOn(t, rig.IdentitiesEnd.AddDate(0, -1, 0), desk("g21")...); got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestAnExpiredSMCBYieldsToItsSuccessor(t *testing.T) {
	old, successor := listed("SMC-B", "2026-02-28Z"), listed("SMC-B", "2031-01-01Z")
	old.ICCSN = "80276999990000000814"
	k := startKonnektor(t, konnektor.LoginNone, old, successor, rig.Plug("g21", "Empfang"))
	for _, command := range []string{"read", "watch --count=1 --field=card.type"} {
		o := egk(t, "", append(strings.Fields(command), "--konnektor", settingsFile(t, k.Settings(konnektor.LoginNone)))...)
		requests := k.State().Requests
		if o.status != 0 || !strings.Contains(strings.Join(requests, ""), "HpcHandle>"+successor.Handle) {
			t.Errorf("%s: got %+v, want a read with the new SMC-B", command, o)
		}
	}
	got, _ := remarksOn(t, today(), old, successor)
	if !strings.HasPrefix(got, "0|warning SMC-B") || !strings.HasSuffix(got, old.ICCSN+" beside it has expired") {
		t.Errorf("got %q, want status 0 and a warning of the old SMC-B", got)
	}
}

func TestTheAdviceForATicketCanBeFollowed(t *testing.T) {
	k := startKonnektor(t, konnektor.LoginNone, append(desk("g21"), rig.Plug("other", "Labor"))...)
	path := settingsFile(t, k.Settings(konnektor.LoginNone))
	getenv := func(name string) string { return map[string]string{"EGK_KONNEKTOR": path}[name] }
	_, advice, _ := strings.Cut(egkWith(t, getenv, "", "doctor", "--reader", "Labor").stdout, "of:")
	advice, _, _ = strings.Cut(advice, "\n\n")
	t.Chdir(t.TempDir())
	o := egk(t, "", strings.Fields(advice)[1:]...)
	trace, _ := os.ReadFile("trace.txt") // without it, the check below fails
	if !strings.Contains(o.stdout, "Probst") || !strings.Contains(string(trace), "ReadVSD") {
		t.Errorf("%s: got %+v, want a record, and a trace with ReadVSD", advice, o)
	}
}

func TestConnectOnlyWarnsOfAnExpiredSMCB(t *testing.T) {
	k, path := startKonnektor(t, konnektor.LoginNone, listed("SMC-B", "2026-02-28Z")), filepath.Join(t.TempDir(), "praxis.kon")
	o := egk(t, "", connectArgs(k, path, "--fingerprint", fingerprint(k))...)
	if o.status != 0 || contentOf(path) == "" || !strings.Contains(o.stderr, "SMC-B expired") ||
		strings.Contains(o.stderr, "failed") {
		t.Errorf("got %+v, want the settings saved, and only a warning of the expired SMC-B", o)
	}
}
