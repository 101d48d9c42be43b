package remote_test

// A random practice, in fake time, against the three promises of the manual. The model knows egk only as
// its user does: it runs the real Watch, and takes every time from the manual.

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"egk/internal/dev/rig"
	"egk/internal/konnektor"
	"egk/internal/source"
	"egk/internal/source/remote"
)

// The manual's limits, in seconds.
const (
	mayLeave          = 3  // before or after a break shows, or while other software has it
	mustBeBack        = 15 // after its terminal
	listedAtStart     = 2  // to count as resting at an unattended start
	askedForTerminals = 3  // while --reader is only a part of a name
)

// seconds allows for one poll on either side, as the model acts between two.
func seconds(limit int) time.Duration { return time.Duration(limit+2) * time.Second }

type model struct {
	*rapid.T
	practice   *practice
	unattended bool
	choice     string
	oneAddress bool // both terminals report the same
	events     chan source.Event
	notices    string
	cards      map[string]*insertion
	handles    int
	serial     int // for what is never used twice

	hasHadTrouble bool // egk has told of one
	failsOnePoll  bool // the Konnektor is down only for this second

	settings atomic.Pointer[konnektor.Settings]
	stall    atomic.Pointer[chan struct{}] // nil while the settings file answers
}

func (m *model) draw(name string, least, most int) int {
	return rapid.IntRange(least, most).Draw(m.T, name)
}
func (m *model) may(name string) bool { return rapid.Bool().Draw(m.T, name) }
func (m *model) anyDesk() *desk       { return m.practice.desks[m.draw("desk", 0, 1)] }

func (m *model) newHandle() string {
	m.handles++
	return fmt.Sprint("handle ", m.handles)
}

func (m *model) unique(prefix string) string {
	m.serial++
	return fmt.Sprint(prefix, m.serial)
}

func newModel(t *rapid.T) *model {
	p := &practice{lastAnswer: map[string]*insertion{}, readTime: time.Second / 4}
	m := &model{T: t, practice: p, events: make(chan source.Event, 1000), cards: map[string]*insertion{}}
	m.unattended = m.may("unattended")
	m.oneAddress = m.draw("one address", 0, 4) == 4
	m.choice = rapid.SampledFrom([]string{"--reader", "saved", "all"}).Draw(t, "choice")
	listsSMCKT := m.may("SMC-KTs are listed")
	for i, name := range []string{"Empfang", rapid.SampledFrom([]string{"Labor", "Empfang 2"}).Draw(t, "next door")} {
		d := &desk{Terminal: konnektor.Terminal{ID: m.unique("CT"), Name: name, MAC: m.unique("02-"), Connected: true}}
		if m.oneAddress {
			d.MAC = "00-00"
		}
		if listsSMCKT {
			d.smckt = m.newHandle()
		}
		p.desks[i] = d
	}
	p.smcb = m.newHandle()
	settings := rig.NewKonnektor().Settings(konnektor.LoginNone)
	p.wanted = p.desks[:1]
	switch m.choice {
	case "saved":
		settings.Desk = p.desks[0].Desk()
	case "all":
		p.wanted = p.desks[:]
	}
	m.settings.Store(&settings)
	return m
}

// start runs the watch until the test ends.
func (m *model) start() {
	p := m.practice
	config := remote.Config{Settings: m.loadSettings, ReadTimeout: time.Minute, Now: time.Now}
	if m.choice == "--reader" {
		config.Reader = "Empfang"
	}
	comesLate := config.Reader != "" && p.desks[1].Name == "Empfang 2" && m.may("this desk's terminal comes late")
	if comesLate {
		p.desks[0].unpaired = true
		p.wanted = p.desks[1:]
	}
	if m.may("a card at the start") {
		m.insert(p.desks[0])
		if m.unattended {
			p.desks[0].card.deliveries++ // the run before has delivered it
		}
		p.desks[0].silent = m.may("it is listed late")
	}
	ctx, cancel := context.WithCancel(m.Context())
	ended := make(chan error, 1)
	options := source.Options{Timeout: 10 * time.Second, Devices: source.Devices{Konnektor: p}}
	go func() {
		ended <- remote.New(config, options).Watch(ctx, source.Request{Unattended: m.unattended}, m.events)
	}()
	time.Sleep(time.Second / 2)
	p.mu.Lock()
	m.Cleanup(func() {
		m.setStalled(false)
		p.mu.Unlock()
		cancel()
		if err := <-ended; err != nil {
			m.Errorf("the watch has not started: %v", err)
		}
	})
	m.observe()
	if comesLate {
		m.turnUpLate()
	}
	m.pass(listedAtStart - 1)
	p.desks[0].silent = false
	m.pass(2)
}

func (m *model) turnUpLate() {
	p := m.practice
	m.pass(m.draw("seconds without it", 1, 5))
	if !strings.Contains(m.notices, `"Empfang 2"`) {
		m.Fatalf("a part of a name has chosen the next desk in silence: %q", m.notices)
	}
	p.desks[0].unpaired = false
	if m.may("a card that changes the list comes with it") {
		p.hasHBA = true
	} else { // nothing else shows the terminal, so the next desk counts until egk has asked
		p.wanted = p.desks[:]
		p.desks[0].silent = false
		m.pass(askedForTerminals)
	}
	p.wanted = p.desks[:1]
}

func (m *model) loadSettings() (konnektor.Settings, error) {
	if stall := m.stall.Load(); stall != nil {
		<-*stall
	}
	return *m.settings.Load(), nil
}

func (m *model) setStalled(stalled bool) {
	if old := m.stall.Swap(nil); old != nil {
		close(*old)
	}
	if stalled {
		stall := make(chan struct{})
		m.stall.Store(&stall)
	}
}

// pass lets seconds go by, with a poll in each.
func (m *model) pass(count int) {
	for range count {
		m.practice.mu.Unlock()
		time.Sleep(time.Second)
		synctest.Wait()
		m.practice.mu.Lock()
		for len(m.events) > 0 {
			m.take(<-m.events)
		}
		m.observe()
		if m.practice.breach != "" {
			m.Fatal(m.practice.breach)
		}
	}
}

func (m *model) take(e source.Event) {
	m.notices += e.Notice.Text.String()
	m.checkAllClear(e)
	m.checkStall(e)
	if e.Kind != source.CardRead {
		return
	}
	if e.Err == nil {
		_, terminal, _ := strings.Cut(e.Reading.Origin.Name, ", ")
		card := m.practice.lastAnswer[terminal]
		card.deliveries++
		if card.deliveries > 1 {
			m.Fatalf("promise 3: %s comes twice", card.id)
		}
		return
	}
	card := m.cards[e.Reading.Holder]
	lacksSMCB := errors.Is(e.Err, konnektor.ErrSMCBLocked) || errors.Is(e.Err, remote.ErrNoSMCB)
	card.refused = card.refused || (lacksSMCB && !m.unattended)
	at := slices.IndexFunc(m.practice.desks[:], func(d *desk) bool { return d.card == card })
	isInItsSlot := at >= 0
	if isInItsSlot && m.practice.desks[at].previous != card { // the read of the card before may fail in its first second
		m.excuse(card, m.practice.desks[at])
	}
	if isInItsSlot && card.isEGK() && !card.refused && !card.disturbed && !card.excused {
		m.Fatalf("%s fails although nothing has happened to it: %v", card.id, e.Err)
	}
}

// checkAllClear fails if egk says that it can read cards again while its SMC-B is locked.
func (m *model) checkAllClear(e source.Event) {
	if e.Kind == source.Ready && m.hasHadTrouble && m.practice.locked {
		m.Fatalf("the all-clear comes while the SMC-B is locked")
	}
	m.hasHadTrouble = m.hasHadTrouble || e.Kind == source.Trouble
}

// checkStall fails if a card stops holding up --wait without a cause that lasts.
func (m *model) checkStall(e source.Event) {
	p := m.practice
	lacksSMCB := m.unattended && (p.locked || p.smcb == "")
	if e.Kind == source.Stalled && !lacksSMCB && (!p.down || m.failsOnePoll) {
		m.Fatalf("the card in %s is given up for stalled, although it is about to be read", e.Slot)
	}
}

// failOnePoll lets the network stumble, perhaps while a card is read or reserved. No handle changes.
func (m *model) failOnePoll() {
	p := m.practice
	p.reserved = m.may("the cards are reserved")
	m.insert(m.anyDesk())
	m.pass(2)
	m.failsOnePoll = true
	m.breaks(p.desks[:]...)
	p.down = true
	m.pass(1)
	m.failsOnePoll = false
	p.down = false
	m.pass(1)
	p.reserved = false
}

// observe notes what egk could have seen of each desk at the last poll.
func (m *model) observe() {
	p := m.practice
	for _, d := range p.desks {
		if p.down || d.unpaired || !d.Connected || !slices.Contains(p.wanted, d) {
			m.breaks(d)
			continue
		}
		if d.firstSeen.IsZero() {
			d.firstSeen = time.Now()
		}
		if d.card != nil && !d.silent && !d.ejected {
			m.observeCard(d, d.card)
		}
	}
}

func (m *model) observeCard(d *desk, card *insertion) {
	p := m.practice
	if d.previous != card {
		m.excuse(card, d)
	}
	d.previous = card
	card.lastListed = time.Now()
	card.nearBreak = time.Since(d.lastBreak) <= seconds(mayLeave)
	card.readable++
	if p.reserved || (card.isEGK() && (p.locked || p.smcb == "")) {
		card.readable = 0
	}
	if card.readable > 8 && card.deliveries == 0 && !card.excused && !card.refused {
		m.Fatalf("promise 2: %s in %s is never delivered", card.id, d.Name)
	}
}

// excuse judges a card when it is first listed.
func (m *model) excuse(card *insertion, d *desk) {
	before := d.previous
	if before != nil && before.nearBreak && time.Since(d.lastBreak) <= seconds(mustBeBack) {
		card.mayBe = []int{before.patient}
		if !before.isEGK() && before.deliveries == 0 { // a KVK shows who it is only when it is read
			card.mayBe = append(card.mayBe, before.mayBe...)
		}
	}
	atStart := m.unattended && before == nil && time.Since(d.firstSeen) <= listedAtStart*time.Second
	card.excused = card.excused || atStart || slices.Contains(card.mayBe, card.patient)
}

// breaks notes a break at these desks.
func (m *model) breaks(desks ...*desk) {
	for _, d := range desks {
		if last := d.previous; last != nil {
			last.readable = 0
			last.nearBreak = last.nearBreak || time.Since(last.lastListed) <= seconds(mayLeave)
		}
		if d.card != nil {
			d.card.disturbed = true
		}
		d.lastBreak = time.Now()
	}
}

func (m *model) insert(d *desk) { m.insertOf(d, m.draw("patient", 0, 3)) }

// insertAgain pulls a card, lets something happen, and brings the same card back.
func (m *model) insertAgain() {
	d := m.anyDesk()
	if d.card == nil {
		m.insert(d)
		m.pass(5)
	}
	patient := d.card.patient
	d.card = nil
	switch rapid.SampledFrom([]string{"nothing", "a terminal restarts", "the Konnektor restarts"}).Draw(m.T, "meanwhile") {
	case "a terminal restarts":
		m.restartTerminal()
	case "the Konnektor restarts":
		m.restartKonnektor()
	}
	m.pass(rapid.SampledFrom([]int{1, 5, mustBeBack + 3}).Draw(m.T, "seconds until it is back"))
	m.insertOf(d, patient)
	m.pass(10)
}

func (m *model) insertOf(d *desk, patient int) {
	d.card = &insertion{id: m.unique(fmt.Sprintf("patient %d's card ", patient)), patient: patient, handle: m.newHandle()}
	m.cards[d.card.id] = d.card
}

// cutOff ends the reads at these desks, and gives their cards new handles.
func (m *model) cutOff(desks ...*desk) {
	m.breaks(desks...)
	for _, d := range desks {
		if d.card != nil {
			d.card.handle = m.newHandle()
		}
		if d.smckt != "" {
			d.smckt = m.newHandle()
		}
	}
}

// silence takes the cards of these desks off the list, or puts them back. An SMC-KT that leaves is a break.
func (m *model) silence(silent bool, desks ...*desk) {
	for _, d := range desks {
		d.silent = silent
		if d.card != nil {
			d.card.disturbed = true
		}
		if silent && d.smckt != "" {
			m.breaks(d)
		}
	}
}

// meanwhile is what people do while egk cannot see it.
func (m *model) meanwhile(d *desk) {
	m.pass(m.draw("seconds away", 4, 20))
	if m.may("another card") {
		m.insert(d)
	}
}

func (m *model) dealIDs() {
	a, b := m.practice.desks[0], m.practice.desks[1]
	switch rapid.SampledFrom([]string{"kept", "swapped", "new"}).Draw(m.T, "IDs") {
	case "swapped":
		a.ID, b.ID = b.ID, a.ID
	case "new":
		a.ID = m.unique("CT")
		b.ID = m.unique("CT")
	}
}

func (m *model) restartKonnektor() {
	p := m.practice
	m.silence(true, p.desks[:]...)
	m.pass(m.draw("cards go early", 0, mayLeave))
	for range m.draw("stumbles", 1, 3) {
		p.down = true
		p.smcb = ""
		if m.may("handles start over") {
			m.handles = 0
		}
		m.cutOff(p.desks[:]...)
		m.meanwhile(m.anyDesk())
		m.dealIDs()
		p.down = false
		m.pass(m.draw("cards come late", 0, mustBeBack-1))
	}
	p.smcb = m.newHandle()
	p.locked = m.may("locked")
	m.silence(false, p.desks[:]...)
}

// restartQuietly fails no request. The SMC-B is the first to leave the list, or only gets a new handle.
func (m *model) restartQuietly() {
	p := m.practice
	p.smcb = ""
	m.breaks(p.desks[:]...)
	after := m.draw("cards go after it", 0, mayLeave)
	m.pass(after)
	m.silence(true, p.desks[:]...)
	m.pass(m.draw("cards come late", 0, mustBeBack-1-after))
	lastBreak := [2]time.Time{p.desks[0].lastBreak, p.desks[1].lastBreak}
	id := p.desks[0].ID
	m.cutOff(p.desks[:]...)
	m.dealIDs()
	if p.desks[0].ID == id && p.desks[0].smckt == "" { // their return is no further sign
		p.desks[0].lastBreak, p.desks[1].lastBreak = lastBreak[0], lastBreak[1]
	}
	p.smcb = m.newHandle()
	m.silence(false, p.desks[:]...)
}

func (m *model) restartTerminal() {
	d := m.anyDesk()
	if d.smckt != "" && m.may("only its SMC-KT shows that") {
		m.cutOff(d)
		return
	}
	m.silence(true, d)
	if d.card != nil { // without one, a quiet desk is not asked about its terminal
		m.pass(m.draw("cards go early", 0, mayLeave))
	}
	d.Connected = false
	d.unpaired = m.may("unpaired")
	m.cutOff(d)
	m.meanwhile(d)
	if !m.oneAddress && slices.Contains(m.practice.wanted, d) && m.may("replaced") {
		d.MAC = m.unique("02-")
	}
	d.Connected = true
	d.unpaired = false
	m.pass(m.draw("cards come late", 0, mustBeBack-1))
	m.silence(false, d)
	m.changeTheList()
}

// changeTheList lets a doctor insert or pull an HBA, so that egk sees what has become of the terminals. A device
// that changes its address and then its name or ID unseen cannot be known.
func (m *model) changeTheList() {
	m.practice.hasHBA = !m.practice.hasHBA
	m.pass(1)
}

// checkOnline is the practice software. It reserves the cards, and may then eject and request one.
func (m *model) checkOnline() {
	p := m.practice
	d := m.anyDesk()
	p.reserved = true
	if m.may("a card comes") {
		m.insert(d)
	}
	m.pass(rapid.SampledFrom([]int{1, 2, 5, 30}).Draw(m.T, "seconds reserved"))
	// Of any other card, egk cannot tell that from a new insertion.
	if c := d.card; c != nil && c.isEGK() && c.wasReserved && c.answers == 0 && !c.refused && c.readable == 0 && m.may("ejected") {
		d.ejected = true
		c.handle = m.newHandle()
		m.pass(m.draw("seconds ejected", 0, mayLeave-1))
		d.ejected = false
	}
	p.reserved = false
}

func (m *model) changeSettings() {
	m.setStalled(false)
	m.pass(2)
	settings := *m.settings.Load()
	settings.WorkplaceID = m.unique("workplace ")
	if m.choice == "saved" {
		d := m.anyDesk()
		m.practice.wanted = []*desk{d}
		settings.Desk = d.Desk()
	}
	m.settings.Store(&settings)
	m.breaks(m.practice.desks[:]...)
}

func (m *model) act() {
	p := m.practice
	switch rapid.SampledFrom([]string{
		"insert", "insert", "insert again", "pull", "wait", "Konnektor restarts", "it does so quietly", "terminal restarts",
		"rename", "lock or unlock", "online check", "settings change", "settings stall", "reads slow down", "one poll fails",
	}).Draw(m.T, "action") {
	case "insert":
		m.insert(m.anyDesk())
	case "insert again":
		m.insertAgain()
	case "pull":
		m.anyDesk().card = nil
	case "wait":
		m.pass(20)
	case "Konnektor restarts":
		m.restartKonnektor()
	case "it does so quietly":
		m.restartQuietly()
	case "terminal restarts":
		m.restartTerminal()
	case "rename":
		if !m.oneAddress { // its name is all that tells it from the other then
			m.anyDesk().Name = rapid.SampledFrom([]string{"Empfang", "Empfang 1", "Labor"}).Draw(m.T, "name")
			m.changeTheList()
		}
	case "lock or unlock":
		p.locked = !p.locked
	case "online check":
		m.checkOnline()
	case "settings change":
		m.changeSettings()
	case "one poll fails":
		m.failOnePoll()
	case "settings stall":
		m.setStalled(true)
	case "reads slow down":
		p.readTime = time.Duration(m.draw("seconds to read", 0, 2))*time.Second + time.Second/4
	}
	m.pass(m.draw("seconds after", 1, 10))
}

func TestAWatchKeepsItsThreePromises(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rapid.SyncTest(t, func(t *rapid.T) {
			m := newModel(t)
			m.start()
			for range m.draw("actions", 1, 20) {
				m.act()
			}
			m.practice.locked = false
			m.pass(15)
		})
	})
}
