package cli

import (
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
)

func TestTheListIsSavedWhereStderrIsRedirected(t *testing.T) {
	atEachReader(t, func(t *testing.T, start func(*rig.Rig, ...string) *sitting) {
		list := filepath.Join(t.TempDir(), "liste.txt")
		s := start(rig.New(), "watch", "--count", "2", "--list", list, "-f", "json")
		s.feed(rig.NewCard(testcard.Resident(1)), rig.NewCard(testcard.Resident(2, doublyDoubtful...)))
		s.wantStatus(t, 0)
		rig.WantTold(t, contentOf(list), "egk watch, 2026-03-01 12:00\n", "- card 2, Dr. Käthe Nummer2x: ", "Done: 2 read", "not: Nummer1x")
		rig.WantTold(t, s.stderr.String(), "not: Nummer")
	})
}

func TestTheListIsSavedHoweverTheRunEnds(t *testing.T) {
	list := filepath.Join(t.TempDir(), "liste.txt")
	synctest.Test(t, func(t *testing.T) {
		unplugged := rig.New()
		unplugged.With(func(s *rig.State) { s.Unplugged = true })
		sitAt(t, unplugged, []string{"watch", "--list", list}).wantStatus(t, 3)
		rig.WantTold(t, contentOf(list), "\negk: ", "\nhint: ")

		interruptedAfter(t, 5*time.Second, rig.New(rig.Named("ended")).Devices(), "watch --lang de --list "+list)
		rig.WantTold(t, contentOf(list), "\nhint: ", "- Karte 1, Dr. Käthe", "Fertig: 1 gelesen")
	})
}

func TestAListThatCannotBeSavedIsAFailure(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := filepath.Join(t.TempDir(), "lists")
		args := []string{"watch", "--count", "1", "--list", filepath.Join(dir, "liste.txt")}
		s := sitAt(t, rig.New(patient(1)), args)
		s.wantStatus(t, 1)
		if sent := len(s.State().Log); sent > 0 {
			t.Errorf("%d commands were sent, want none", sent)
		}

		must(t, os.Mkdir(dir, 0o700))
		sitAt(t, rig.New(), append(args, "--unattended")).wantStatus(t, 2)
		s = sitAt(t, rig.New(), args)
		time.Sleep(time.Second)
		must(t, os.RemoveAll(dir))
		s.feed(patient(1))
		s.wantStatus(t, 1)
		rig.WantTold(t, s.stderr.String(), "the closing words were not saved")
	})
}

func TestATransferThatFailsStillEndsWithItsList(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		r := rig.New()
		r.With(func(s *rig.State) {
			s.Mobile, s.LockFile = true, filepath.Join(dir, "lock")
			s.Records = append(s.Records,
				testcard.StoredApart(testcard.Resident(1, doublyDoubtful...), "19022026"),
				testcard.StoredApart(testcard.Resident(2), "20022026"),
				testcard.StoredApart(testcard.Get("cut-short"), "20022026"))
		})
		list := filepath.Join(dir, "liste.txt")
		s := sitAt(t, r, []string{"transfer", "--ctapi", "rig", "--out-dir", filepath.Join(dir, "out"), "--list", list})
		if status := <-s.status; status == 0 {
			t.Errorf("status 0, want a failure: %s", &s.stderr)
		}
		rig.WantTold(t, contentOf(list), "- record 1, Dr. Käthe Nummer1x: ", "- record 3, after Dr. Käthe Nummer2x: ", "\nhint: ")
		rig.WantTold(t, s.stderr.String(), "record 2: saved ", "warning: record 1: the coverage has ended", "not: Nummer")
	})
}
