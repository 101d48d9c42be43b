package transfer

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/deliver"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/egk"
	"egk/internal/emulator/demo"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/record"
	"egk/internal/source"
	"egk/internal/structures"
	"egk/internal/sys/mounts"
)

var (
	readPD  = testcard.Hex("00B081")
	readGVD = testcard.Hex("00B083")
	erase   = testcard.Hex("000E")
)

func apart(card string) *cardimage.Image { return testcard.StoredApart(testcard.Get(card), "19022026") }

func answer(digits string) rig.Fault {
	return func(rig.Attempt) ([]byte, error) { return testcard.Hex(digits), nil }
}

// practice is a terminal, a folder, and what the user has been told.
type practice struct {
	*rig.Rig
	dir     string
	format  string
	options format.Options
	told    []Visit
	// secondRunAfter is when an audited transfer gets a rival, if at all.
	secondRunAfter time.Duration
	beforeAudit    func()
	gdtFile        string
	mounts         func() mounts.Table
}

func newPractice(dir string, records ...*cardimage.Image) *practice {
	p := &practice{Rig: rig.New(), dir: dir, format: "json", mounts: func() mounts.Table { return mounts.Table{} }}
	p.With(func(s *rig.State) { s.Mobile, s.Records, s.LockFile = true, records, lockFile })
	return p
}

func (p *practice) transfer(ctx context.Context, fault rig.Fault, force bool) error {
	p.With(func(s *rig.State) { s.Fault, s.Log = fault, nil })
	return p.run(ctx, force)
}

func (p *practice) run(ctx context.Context, force bool) error {
	terminal := p.Terminal(source.Options{})
	defer terminal.Close()
	disk := deliver.Disk{Mounts: &mounts.Guard{Table: p.mounts}, Say: func(lang.Notice) {}}
	job := Job{
		Terminal:    terminal,
		Dir:         disk.Dir(p.dir),
		Printer:     deliver.Printer{Options: p.options},
		BusyTimeout: 10 * time.Second,
		EraseAnyway: force,
		Now:         time.Now,
	}
	if p.gdtFile != "" {
		job.Receiver = disk.Receiver(p.gdtFile)
	}
	job.Printer.Format, _ = format.ByName(p.format)
	job.Progress = func(v Visit) { p.told = append(p.told, v) }
	return job.Run(ctx)
}

func (p *practice) left() int { return len(p.State().Records) }

// onDisk returns what the folder holds.
func (p *practice) onDisk() (records []record.Record, images []*cardimage.Image) {
	paths, _ := filepath.Glob(filepath.Join(p.dir, "*.json"))
	for _, path := range paths {
		data, _ := os.ReadFile(path)
		var r record.Record
		if img, err := cardimage.Parse(data, egk.IsPath); err == nil {
			images = append(images, img)
		} else if json.Unmarshal(data, &r) == nil {
			records = append(records, r)
		}
	}
	return records, images
}

func TestTheRuleForErasing(t *testing.T) {
	type outcome struct {
		err             error
		records, images int
		erased          bool
		warning         string
	}
	sound := outcome{nil, 1, 1, true, ""}
	doubted := outcome{nil, 1, 1, true, "no protected data"}
	kept := func(err error) outcome { return outcome{err: err, images: 1} }
	untouched := outcome{err: egk.ErrIncomplete}
	fixedFormat := &cardimage.Image{Mobile: true, Memory: []byte(strings.Repeat("Musterkasse ", 19))}
	faults := rig.Faults()
	for name, test := range map[string]struct {
		record        *cardimage.Image
		fault         rig.Fault
		plain, forced outcome
	}{
		"sound":            {apart("g21"), nil, sound, sound},
		"only the copy":    {testcard.Stored(testcard.Get("g21"), "19022026"), faults["broken"].On(readGVD), sound, sound},
		"needs no GVD":     {apart("reduced"), faults["not-found"].On(readGVD), doubted, doubted},
		"open transaction": {apart("open"), nil, kept(egk.ErrUpdateInterrupted), outcome{nil, 1, 1, true, "interrupted"}},
		"damaged":          {apart("bomb"), nil, kept(structures.ErrDamaged), outcome{nil, 0, 1, true, "only the raw image"}},
		"wrong checksum": {
			testcard.Stored(testcard.Get("kvk-damaged"), "19022026"), nil, kept(structures.ErrChecksum),
			outcome{nil, 0, 1, true, "checksum"},
		},
		"fixed format": {fixedFormat, nil, kept(structures.ErrFixedFormat), outcome{nil, 0, 1, true, "own format"}},
		"GVD refused":  {apart("g21"), faults["not-found"].On(readGVD), kept(ErrNoProtectedData), outcome{nil, 1, 1, true, "GVD"}},
		"5.3, GVD fails": {
			apart("schema-5.3"), faults["6F00"].On(readGVD), kept(ErrNoProtectedData), outcome{nil, 1, 1, true, "GVD"},
		},
		"5.3, GVD unknown": {
			apart("schema-5.3"), answer("6D00").On(readGVD), kept(ErrNoProtectedData), outcome{nil, 1, 1, true, "GVD"},
		},
		"GVD fails":  {apart("g21"), faults["broken"].On(readGVD), kept(ErrNoProtectedData), outcome{nil, 1, 1, true, "GVD"}},
		"PD refused": {apart("g21"), faults["6700"].On(readPD), untouched, untouched},
		"PD fails":   {apart("g21"), faults["broken"].On(readPD), untouched, untouched},
		"PD marked":  {apart("g21"), faults["corrupt"].On(readPD), untouched, untouched},
		"cut":        {apart("g21"), faults["cut"], untouched, untouched},
		"KVK cut":    {testcard.Stored(testcard.Get("kvk"), "19022026"), faults["cut-unmarked"], untouched, untouched},
		"locked":     {apart("g21"), faults["locked"].On(readPD), outcome{err: egk.ErrLocked}, outcome{err: egk.ErrLocked}},
	} {
		for force, want := range map[bool]outcome{false: test.plain, true: test.forced} {
			synctest.Test(t, func(t *testing.T) {
				p := newPractice(t.TempDir(), test.record)
				err := p.transfer(t.Context(), test.fault, force)
				records, images := p.onDisk()
				var warnings string
				for _, saved := range p.told {
					warnings += lang.Join(saved.Warnings, ";").String()
				}
				if !errors.Is(err, want.err) || len(records) != want.records || len(images) != want.images ||
					(p.left() == 0) != want.erased ||
					!strings.Contains(warnings, want.warning) {
					t.Errorf("%s, force %v: %v; %d records, %d images, %d left; %s",
						name, force, err, len(records), len(images), p.left(), warnings)
				}
			})
		}
	}
}

func TestAPrivateCardHasNoProtectedDataToLose(t *testing.T) {
	for _, card := range []string{"schema-pkv", "schema-5.1-pkv"} {
		for _, refusal := range []string{"6A82", "6B00", "6982", "6D00", "6F00", "9000", "01 02 03 90 00"} {
			synctest.Test(t, func(t *testing.T) {
				p := newPractice(t.TempDir(), apart(card))
				err := p.transfer(t.Context(), answer(refusal).On(readGVD), false)
				if err != nil || p.left() != 0 || strings.Contains(lang.Join(p.told[0].Warnings, ";").String(), "GVD") {
					t.Errorf("%s, %s: got %v; %v\nwant an empty terminal, and no warning of GVD", card, refusal, err, p.told)
				}
			})
		}
	}
}

func TestMissingProtectedDataIsDoubtedOnce(t *testing.T) {
	p := newPractice(t.TempDir(), apart("g21"), apart("reduced"), testcard.StoredApart(testcard.Get("reduced"), "20022026"))
	err := p.transfer(t.Context(), rig.Faults()["not-found"].On(readGVD).At(6, 99), false)
	if err != nil || len(p.told) != 3 || len(p.told[0].Warnings) != 0 || len(p.told[1].Warnings) != 1 ||
		len(p.told[2].Warnings) != 0 {
		t.Errorf("got %v, %v\nwant three records, and a warning only of the second", err, p.told)
	}
}

func TestASlowTerminalIsEmptied(t *testing.T) {
	for _, slowness := range rig.Slownesses() {
		synctest.Test(t, func(t *testing.T) {
			p := newPractice(t.TempDir(), apart("g21"), apart("other"))
			p.With(func(s *rig.State) { s.Slowness = slowness })
			if err := p.transfer(t.Context(), nil, false); err != nil || p.left() != 0 {
				t.Errorf("%+v: got %v with %d records left, want both transferred", slowness, err, p.left())
			}
		})
	}
}

func TestCommandsOfATransferWithoutFaults(t *testing.T) {
	p := newPractice(t.TempDir(), apart("g21"), testcard.Stored(testcard.Get("kvk"), "19022026"))
	if err := p.transfer(t.Context(), nil, false); err != nil || len(p.State().Log) != 6+3 {
		t.Errorf("%d commands, %v", len(p.State().Log), err)
	}
}

func TestRerunKeepsTheRicherRecord(t *testing.T) {
	noErase, noGVD := rig.Faults()["locked"].On(erase), rig.Faults()["not-found"].On(readGVD)
	for name, runs := range map[string][2]rig.Fault{
		"poor, then whole": {noErase.Then(noGVD), nil}, "whole, then poor": {noErase, noGVD},
	} {
		p := newPractice(t.TempDir(), apart("g21"))
		first, second := p.transfer(t.Context(), runs[0], true), p.transfer(t.Context(), runs[1], true)
		records, images := p.onDisk()
		if !errors.Is(first, egk.ErrLocked) || second != nil || len(records) != 1 || len(images) != 1 ||
			records[0].Protected.DMP != "05" || records[0].Warnings != nil || protectedData(images[0]) == nil {
			t.Errorf("%s: %v, then %v; %+v, %d images", name, first, second, records, len(images))
		}
	}
}

func TestRecordsThatShareAName(t *testing.T) {
	otherGVD := testcard.Set(apart("g21"), "GVD", structures.Sized(demo.Pack(strings.Replace(demo.GVD, ">5<", ">1<", 1))))
	p := newPractice(t.TempDir(), apart("g21"), otherGVD, apart("g21"))
	err := p.transfer(t.Context(), nil, false)
	records, images := p.onDisk()
	if err != nil || len(records) != 2 || len(images) != 2 || records[0].Protected.DMP == records[1].Protected.DMP {
		t.Errorf("%v; %+v, %d images", err, records, len(images))
	}
}

func TestForeignFileIsNotTakenForTheImage(t *testing.T) {
	foreign, _ := apart("other").Marshal()
	for _, content := range [][]byte{foreign, []byte("{")} {
		p := newPractice(t.TempDir(), apart("g21"))
		path := filepath.Join(p.dir, nameOf(apart("g21"))+ImageExtension)
		err := errors.Join(os.WriteFile(path, content, 0o600), p.transfer(t.Context(), nil, false))
		records, images := p.onDisk()
		after, _ := os.ReadFile(path)
		saved := slices.ContainsFunc(images, func(img *cardimage.Image) bool { return img.Digest() == apart("g21").Digest() })
		if err != nil || len(records) != 1 || !saved || string(after) != string(content) {
			t.Errorf("%v; %d records, image saved: %v, the file in the way: %.20q", err, len(records), saved, after)
		}
	}
}

func TestPaddingMakesNoSecondVisit(t *testing.T) {
	padded := func(n int) *cardimage.Image {
		img := apart("g21")
		return testcard.Set(img, "PD", slices.Concat(img.Files[egk.FilePD.Path()].Data, make([]byte, n)))
	}
	p := newPractice(t.TempDir(), padded(300), padded(20))
	err := p.transfer(t.Context(), nil, false)
	if records, images := p.onDisk(); err != nil || len(records) != 1 || len(images) != 1 {
		t.Errorf("%v; %d records, %d images", err, len(records), len(images))
	}

	// The name that egk 1.0.0 gave to a padded record.
	p = newPractice(t.TempDir(), padded(300))
	raw, _ := padded(300).Marshal()
	err = errors.Join(
		os.WriteFile(filepath.Join(p.dir, nameOf(padded(300))+ImageExtension), raw, 0o600),
		p.transfer(t.Context(), nil, false),
	)
	if _, images := p.onDisk(); err != nil || len(images) != 1 {
		t.Errorf("%v; %d images", err, len(images))
	}
}

func TestPatientNumberStaysWithOnePerson(t *testing.T) {
	for _, force := range []bool{false, true} {
		p := newPractice(t.TempDir(), apart("g21"), testcard.Stored(testcard.Get("g21"), "20022026"), apart("other"))
		p.format, p.options.GDT.Patient = "gdt", &format.PatientNumber{Number: "4711"}
		err := p.transfer(t.Context(), nil, force)
		if files, _ := os.ReadDir(p.dir); !errors.Is(err, format.ErrSecondPerson) || p.left() != 1 || len(files) != 4 {
			t.Errorf("%v; %d left, %d files", err, p.left(), len(files))
		}
	}
}

func TestTerminalThatDoesNotErase(t *testing.T) {
	p := newPractice(t.TempDir(), apart("g21"), apart("other"))
	err := p.transfer(
		t.Context(),
		rig.Fault(func(rig.Attempt) ([]byte, error) { return apdu.Response{Status: apdu.OK}.Bytes(), nil }).On(erase),
		false,
	)
	if records, images := p.onDisk(); !errors.Is(err, ErrNotErased) || len(records) != 1 || len(images) != 1 {
		t.Errorf("%v; %d records, %d images", err, len(records), len(images))
	}
}

func TestNothingIsErasedUnsaved(t *testing.T) {
	p := newPractice(filepath.Join(os.DevNull, "no folder"), apart("g21"))
	if err := p.transfer(t.Context(), nil, true); !errors.Is(err, deliver.ErrOutput) || p.left() != 1 {
		t.Errorf("%v; %d left", err, p.left())
	}

	// The image can be written, but the record cannot.
	p = newPractice(t.TempDir(), apart("g21"))
	if err := os.MkdirAll(filepath.Join(p.dir, nameOf(apart("g21"))+".json", "full"), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := p.transfer(t.Context(), nil, true); err == nil || p.left() != 1 {
		t.Errorf("%v; %d left", err, p.left())
	}
}

func TestARecordThatVanishesIsAnError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPractice(t.TempDir(), apart("g21"))
		err := p.transfer(t.Context(), rig.Fault(func(a rig.Attempt) ([]byte, error) {
			a.State.RequestAnswer = 0x6200 // it has locked itself
			return nil, apdu.ErrTransmission
		}).On(readPD), false)
		if !errors.Is(err, ErrVanished) {
			t.Errorf("got %v, want %v", err, ErrVanished)
		}
	})
}

func TestOneAnswerOfNoRecordIsNotBelieved(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPractice(t.TempDir(), apart("g21"))
		p.With(func(s *rig.State) { s.RequestAnswer = 0x6200 })
		time.AfterFunc(time.Millisecond, func() { p.With(func(s *rig.State) { s.RequestAnswer = 0 }) })
		if err := p.transfer(t.Context(), nil, false); err != nil || p.left() != 0 {
			t.Errorf("%v; %d left", err, p.left())
		}
	})
}

func TestAReceiverGetsEachVisitOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, inbox := newPractice(t.TempDir(), apart("g21"), apart("other")), filepath.Join(t.TempDir(), "P.GDT")
		p.format, p.gdtFile = "gdt", inbox
		var taken string
		take := func() {
			data, _ := os.ReadFile(inbox)
			taken, _ = taken+string(data), os.Remove(inbox)
		}
		notErased := p.transfer(t.Context(), rig.Faults()["locked"].On(erase), false)
		take()
		_ = os.WriteFile(inbox, nil, 0o600) // one that the receiver has yet to take
		notTaken, left := p.transfer(t.Context(), nil, false), p.left()
		take()
		err := p.transfer(t.Context(), nil, false)
		take()
		_, images := p.onDisk()
		rest, _ := os.ReadDir(filepath.Dir(inbox))
		if !errors.Is(notErased, egk.ErrLocked) || !errors.Is(notTaken, deliver.ErrNotTaken) || left != 1 ||
			err != nil || len(images) != 2 || len(rest) != 0 ||
			strings.Count(taken, "3101Musterg") != 1 || strings.Count(taken, "3101Probst") != 1 {
			t.Errorf("%v; %v with %d left; %v; %d images, %v, %q", notErased, notTaken, left, err, len(images), rest, taken)
		}
	})
}
