package failure

import (
	"context"
	"errors"
	"io/fs"
	"runtime"
	"testing"
	"testing/synctest"

	"egk/internal/apdu"
	"egk/internal/deliver"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/egk"
	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/pcsc"
	"egk/internal/record"
	"egk/internal/source"
	"egk/internal/source/remote"
	"egk/internal/structures"
	"egk/internal/sys/mounts"
	"egk/internal/sys/safefile"
	"egk/internal/sys/worker"
	"egk/internal/transfer"
)

// both returns an error that is each of these, in the words of the first.
func both(errs ...error) error { return lang.Wrap(errors.Join(errs...), "%v", errs[0]) }

func TestEachKindOfFailureHasTheStatusOfTheManual(t *testing.T) {
	for want, errs := range [][]error{
		0: {nil},
		1: {
			errors.New("unknown"), deliver.ErrOutput, ErrInterrupted,
			both(deliver.ErrUndelivered, apdu.ErrBusy), Interrupted(worker.Interruption{Cause: apdu.ErrBusy}),
		},
		2: {Usagef("%s", "wrong"), source.ErrSeveralCards, deliver.ErrOtherContent},
		3: {pcsc.ErrNoReader, konnektor.ErrUnreachable, konnektor.ErrDown},
		4: {apdu.ErrNoCard, source.ErrNoRecord, Reported(WithHint(apdu.ErrNoCard, ""))},
		5: {egk.ErrNotInsurance, egk.ErrUnknownVersion},
		6: {egk.ErrBlocked, konnektor.ErrSMCBLocked, konnektor.ErrLogin},
		7: {egk.ErrUpdateInterrupted, structures.ErrDamaged},
		8: {apdu.ErrMute, source.ErrBusyOrSlow, worker.ErrTimeout, konnektor.ErrWentDown, apdu.Status(0x6F01)},
	} {
		for _, err := range errs {
			if got := Status(err); got != want {
				t.Errorf("%v: status %d, want %d", err, got, want)
			}
		}
	}
	rig.WantTold(t, StatusList(lang.English), "  0  done", "  8  communication failed\n")
}

func TestASignalKeepsOnlyWhatIsNotItsOwnConsequence(t *testing.T) {
	lost := lang.Wrap(deliver.ErrUnconfirmed, "%s", "card 1")
	for want, err := range map[string]error{
		"card 1":      lost,
		"interrupted": both(apdu.ErrTransmission, context.Canceled),
		"interrupted while waiting: the card does not answer": worker.Interruption{Cause: apdu.ErrMute},
	} {
		if got := Interrupted(err).Error(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestNoRemedySendsTheUserToWhatTheyHaveJustTried(t *testing.T) {
	for _, test := range []struct {
		err       error
		situation Situation
		advice    string
	}{
		{apdu.ErrTransmission, Situation{IsDiagnosis: true}, "egk doctor"},
		{worker.ErrTimeout, Situation{ShortReads: true}, "--short-reads"},
		{source.ErrSeveralCards, Situation{Reader: true}, "choose one with --reader"},
		{egk.ErrNeedsCAN, Situation{Image: true}, "--can"},
		{egk.ErrDenied, Situation{Image: true}, "--can"},
		{egk.ErrDenied, Situation{CAN: true}, "--can"},
		{egk.ErrNeedsPIN, Situation{PIN: true}, "add --pin"},
		{egk.ErrNeedsPIN, Situation{Image: true}, "add --pin"},
		{deliver.ErrNotTaken, Situation{CouldWaitLonger: true}, "read this card again"},
		{safefile.ErrHeld, Situation{CouldWaitLonger: true}, "read this card again"},
	} {
		rig.WantTold(t, Situation{}.Hint(test.err).String(), test.advice)
		if hint := test.situation.Hint(test.err).String(); hint == "" {
			t.Errorf("%v has no hint in %+v", test.err, test.situation)
		} else {
			rig.WantTold(t, hint, "not: "+test.advice)
		}
	}
}

func TestAnErrorsOwnRemedyOutranksTheTables(t *testing.T) {
	s := Situation{Command: "egk read"}
	unknown := konnektor.FaultIn([]byte("<Fault><Code>99999</Code></Fault>"))
	rig.WantTold(t, s.Hint(unknown).String(), "administrator")
	rig.WantTold(t, s.Hint(apdu.Status(0x6F01)).String(), "insert the card again")
	locked := konnektor.FaultIn([]byte("<Fault><Code>3041</Code></Fault>"))
	for err, want := range map[error]string{
		WithHint(apdu.ErrNoCard, "own"): "own", WithHint(apdu.ErrNoCard, ""): "", Usagef("%s", "wrong"): "see egk read --help",
		locked: string(konnektor.UnlockSMCB), both(locked, remote.ErrNotTriedAgain): string(konnektor.UnlockSMCB) + "; then insert the card again",
	} {
		if got := s.Hint(err).String(); got != want {
			t.Errorf("%v: got %q, want %q", err, got, want)
		}
	}
	if !HasHint(Reported(WithHint(apdu.ErrNoCard, ""))) || HasHint(apdu.ErrNoCard) || IsReported(apdu.ErrNoCard) {
		t.Error("a mark is lost, or found where there is none")
	}
}

func TestATransferSuggestsForceOnlyForARecordThatIsWholeOnTheDisk(t *testing.T) {
	stopped := func(causes ...error) error { return both(append(causes, transfer.ErrUnfinished)...) }
	for _, test := range []struct {
		err    error
		forced bool
		want   []string
	}{
		{stopped(transfer.ErrKept, structures.ErrDamaged), false, []string{"run transfer again with --force"}},
		{stopped(transfer.ErrKept, transfer.ErrNoProtectedData), false, []string{"gives up its person group"}},
		{stopped(transfer.ErrKept, structures.ErrFixedFormat), false, []string{"ASN.1", "not: --force"}},
		{stopped(egk.ErrIncomplete), false, []string{"check the cable", "not: --force", "not: delete it"}},
		{stopped(egk.ErrIncomplete), true, []string{"delete it on the terminal itself"}},
		{egk.ErrIncomplete, true, []string{"not: delete it"}},
	} {
		rig.WantTold(t, Situation{Force: test.forced}.Hint(test.err).String(), test.want...)
	}
	for _, cause := range []error{deliver.ErrNotTaken, mounts.ErrNotMounted, deliver.ErrStalled, deliver.ErrOutput} {
		rig.WantTold(t, Situation{}.Hint(stopped(cause)).String(), "still on the terminal", "run transfer again")
		rig.WantTold(t, Situation{}.Hint(cause).String(), "not: transfer")
	}
}

func TestAnOutcomeHasNoNameOfAFile(t *testing.T) {
	s := Situation{SettingsFile: "Probst.kon", SourceArguments: lang.Textf(" --image %s", lang.Path("Probst.json"))}
	for _, err := range []error{
		deliver.OutputError(&fs.PathError{Op: "mkdir", Path: "Probst", Err: fs.ErrExist}),
		apdu.ErrTransmission, konnektor.ErrNoTrust, konnektor.ErrUntrusted, remote.ErrDeskGone,
	} {
		o := s.Outcome(err)
		rig.WantTold(t, o.Cause+o.Remedy, "FILE", "not: Probst")
		rig.WantTold(t, err.Error()+s.Hint(err).String(), "Probst")
	}
	rig.WantTold(t, s.ReadAgain().WithoutPaths()+s.ChooseDesk().WithoutPaths(), "--image FILE", "-o FILE", "not: Probst")
}

func TestAnOutcomeNamesTheDamagedFileOfTheCard(t *testing.T) {
	_, err := record.Decode(testcard.Get("bomb"), record.Options{})
	if o := (Situation{}).Outcome(err); o.Status != 7 || o.File == "" || o.Remedy == "" {
		t.Errorf("got %+v, want status 7 with the file and a remedy", o)
	}
	synctest.Test(t, func(t *testing.T) {
		refusing := rig.WithFault(rig.Named("g21"), rig.Faults()["broken"].On(testcard.Hex("00B081")))
		_, err := refusing.Readers("", source.Options{}).Read(t.Context(), source.Request{})
		if o := (Situation{}).Outcome(err); o.FailedAt != "EF.PD" {
			t.Errorf("got %+v, want the file that did not come", o)
		}
	})
	if o := (Situation{}).Outcome(nil); o.Status != 0 || o.Cause != "" {
		t.Errorf("got %+v of no error", o)
	}
}

func TestTheHintsNameThePackagesOfDebianAndFedora(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the packages are Linux's")
	}
	for err, want := range map[error][]string{
		pcsc.ErrNoReader:         {"libifd-cyberjack6", "libccid", "pcsc-lite-ccid"},
		pcsc.ErrNoLibrary:        {"libpcsclite1", "pcsc-lite-libs"},
		pcsc.ErrNoService:        {"pcscd", "pcsc-lite"},
		source.ErrOldAlcorDriver: {"libccid", "pcsc-lite-ccid", "1.5.2"},
	} {
		rig.WantTold(t, Situation{}.Hint(err).String(), want...)
	}
}
