package remote

// A random practice, in fake time, against the three promises of a watchState.

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/konnektor"
	"egk/internal/source"
)

// modelCard is a card's stay in a terminal, as it really is.
type modelCard struct {
	patient   int // the odd ones have a KVK
	handle    string
	delivered int
	refused   bool // for the SMC-B, in a run that does not wait for that
	readable  int  // for how many seconds in a row
	owed      bool // it has been readable for long enough
	// excused is set if it cannot be told from the one before, or was there at an unattended start.
	excused    bool
	mayBe      []int // the patients whose card egk may think to be still there
	lastListed time.Time
	nearBreak  bool
}

// modelDesk is a device.
type modelDesk struct {
	konnektor.Terminal
	unpaired  bool
	silent    bool // it is listed without its cards
	card      *modelCard
	previous  *modelCard // the last that was listed
	firstSeen time.Time
	lastBreak time.Time
}

// modelRead is an order under way.
type modelRead struct {
	readRequest
	of   *modelCard
	left int // seconds
	lost bool
}

type modelPractice struct {
	*rapid.T
	state watchState
	now   time.Time

	desks    [2]*modelDesk
	wanted   []*modelDesk
	down     bool
	locked   bool
	reserved bool
	smcb     string // its handle
	handles  int
	serial   int // for what is never used twice
	reads    []*modelRead
}

func (m *modelPractice) draw(name string, least, most int) int {
	return rapid.IntRange(least, most).Draw(m.T, name)
}
func (m *modelPractice) may(name string) bool { return rapid.Bool().Draw(m.T, name) }
func (m *modelPractice) anyDesk() *modelDesk  { return m.desks[m.draw("desk", 0, 1)] }

func (m *modelPractice) newHandle() string {
	m.handles++
	return fmt.Sprint("handle ", m.handles)
}

func (m *modelPractice) unique(prefix string) string {
	m.serial++
	return fmt.Sprint(prefix, m.serial)
}

func newModelPractice(t *rapid.T) *modelPractice {
	m := &modelPractice{T: t, now: time.Unix(1e9, 0)}
	for i, name := range []string{"Empfang", rapid.SampledFrom([]string{"Labor", "Empfang 2"}).Draw(t, "next door")} {
		m.desks[i] = &modelDesk{
			Terminal: konnektor.Terminal{ID: m.unique("CT"), Name: name, MAC: m.unique("02-"), Connected: true},
		}
	}
	m.smcb = m.newHandle()
	m.state = watchState{choice: &choice{}, unattended: m.may("unattended"), busyTimeout: 10 * time.Second}
	m.wanted = m.desks[:1]
	switch rapid.SampledFrom([]string{"--reader", "saved", "all"}).Draw(t, "choice") {
	case "--reader":
		m.state.choice.selector = "Empfang"
	case "saved":
		m.state.choice.save(m.desks[0].Desk())
	default:
		m.wanted = m.desks[:]
	}
	if m.may("a card at the start") {
		m.insert(m.desks[0])
	}
	m.pass(1)
	return m
}

func (m *modelPractice) isWatched(d *modelDesk) bool {
	return !m.down && !d.unpaired && d.Connected && slices.Contains(m.wanted, d)
}

func (m *modelPractice) look() (l snapshot) {
	if m.down {
		return snapshot{err: konnektor.ErrLost}
	}
	if m.smcb != "" {
		l.cards = append(l.cards, konnektor.Card{Type: konnektor.SMCB, Handle: m.smcb, Terminal: "cellar"})
	}
	terminals := []konnektor.Terminal{{ID: "cellar", Name: "Keller", MAC: "02-FF", Connected: true}}
	for _, d := range m.desks {
		if !d.unpaired {
			terminals = append(terminals, d.Terminal)
		}
		if d.card != nil && !d.unpaired && d.Connected && !d.silent {
			l.cards = append(l.cards, d.listing())
		}
	}
	if known, maySpare := m.state.cachedCards(m.now); maySpare && slices.Equal(known, l.cards) {
		return l
	}
	l.terminals = terminals
	if m.state.unattended && (m.locked || m.smcb == "") {
		l.smcbErr = konnektor.ErrSMCBLocked
	}
	return l
}

func (d *modelDesk) listing() konnektor.Card {
	card := konnektor.Card{Type: konnektor.KVK, Handle: d.card.handle, Terminal: d.ID, Slot: "1"}
	if d.card.patient%2 == 0 {
		card.Type = konnektor.EGK
		card.ICCSN = fmt.Sprintf("8027699999%010d", d.card.patient+1)
	}
	return card
}

// pass lets seconds go by, with a look in each.
func (m *modelPractice) pass(seconds int) {
	for range seconds {
		m.now = m.now.Add(time.Second)
		m.finishReads()
		p := m.state.applySnapshot(m.look(), m.now)
		m.count(p, nil)
		for _, d := range m.desks {
			m.observe(d)
		}
		for _, o := range p.reads {
			m.begin(o)
		}
	}
}

// observe notes what egk could have seen of a desk.
func (m *modelPractice) observe(d *modelDesk) {
	if !m.isWatched(d) {
		m.breaks(d)
		return
	}
	if d.firstSeen.IsZero() {
		d.firstSeen = m.now
	}
	card := d.card
	if card == nil || d.silent {
		return
	}
	if d.previous != card {
		m.excuse(card, d)
	}
	d.previous = card
	card.lastListed = m.now
	card.nearBreak = false
	card.readable++
	if m.reserved || (card.patient%2 == 0 && (m.locked || m.smcb == "")) {
		card.readable = 0
	}
	card.owed = card.owed || card.readable > 8
	if card.owed && card.delivered == 0 && !card.excused && !card.refused {
		m.Fatalf("promise 2: the card of patient %d in %s is never delivered", card.patient, d.Name)
	}
}

// excuse judges a card when it is first listed.
func (m *modelPractice) excuse(card *modelCard, d *modelDesk) {
	before := d.previous
	if before != nil && before.nearBreak && m.now.Sub(d.lastBreak) <= returnWindow+time.Second {
		card.mayBe = []int{before.patient}
		if before.patient%2 == 1 && before.delivered == 0 { // a KVK shows who it is only when it is read
			card.mayBe = append(card.mayBe, before.mayBe...)
		}
	}
	atStart := m.state.unattended && before == nil && m.now.Sub(d.firstSeen) < startWindow
	card.excused = atStart || slices.Contains(card.mayBe, card.patient)
}

func (m *modelPractice) breaks(d *modelDesk) {
	if last := d.previous; last != nil {
		last.readable = 0
		last.nearBreak = last.nearBreak || m.now.Sub(last.lastListed) <= absenceWindow+2*time.Second
	}
	d.lastBreak = m.now
}

func (m *modelPractice) begin(o readRequest) {
	i := slices.IndexFunc(m.desks[:], func(d *modelDesk) bool { return d.card != nil && d.card.handle == o.card.Handle })
	if i < 0 || !slices.Contains(m.wanted, m.desks[i]) {
		m.Fatalf("promise 1: %+v is read, and is no card of this desk", o.card)
	}
	card := m.desks[i].card
	if card.delivered > 0 && o.card.Type == konnektor.EGK {
		m.Fatalf("the eGK of patient %d is read again, which is logged on it", card.patient)
	}
	m.reads = append(m.reads, &modelRead{readRequest: o, of: card, left: m.draw("seconds to read", 1, 3)})
}

func (m *modelPractice) finishReads() {
	var going []*modelRead
	for _, r := range m.reads {
		r.left--
		if r.left > 0 && !r.lost {
			going = append(going, r)
			continue
		}
		reading := source.Reading{Image: &cardimage.Image{Memory: []byte{byte(r.of.patient)}}}
		var err error
		switch {
		case r.lost:
			err = konnektor.ErrLost
		case m.reserved:
			err = apdu.ErrBusy
		case r.card.Type == konnektor.EGK && (m.locked || m.smcb == ""):
			err = konnektor.ErrSMCBLocked
			r.of.refused = !m.state.unattended
		}
		m.count(m.state.applyResult(r.readRequest, reading, err, m.now), r.of)
	}
	m.reads = going
}

func (m *modelPractice) count(p actions, read *modelCard) {
	for _, e := range p.events {
		if e.Kind != source.CardRead || e.Err != nil {
			continue
		}
		read.delivered++
		if read.delivered > 1 {
			m.Fatalf("promise 3: the card of patient %d comes twice", read.patient)
		}
	}
}

func (m *modelPractice) insert(d *modelDesk) {
	d.card = &modelCard{patient: m.draw("patient", 0, 3), handle: m.newHandle()}
}

// cutOff ends the reads at these desks, and gives their cards new handles.
func (m *modelPractice) cutOff(desks ...*modelDesk) {
	for _, d := range desks {
		m.breaks(d)
		for _, r := range m.reads {
			r.lost = r.lost || r.of == d.card || len(desks) > 1
		}
		if d.card != nil {
			d.card.handle = m.newHandle()
		}
	}
}

// meanwhile is what people do while egk cannot see it.
func (m *modelPractice) meanwhile(d *modelDesk) {
	m.pass(m.draw("seconds away", 1, 20))
	if m.may("another card") {
		m.insert(d)
	}
}

func (m *modelPractice) dealIDs() {
	switch a, b := m.desks[0], m.desks[1]; rapid.SampledFrom([]string{"kept", "swapped", "new"}).Draw(m.T, "IDs") {
	case "swapped":
		a.ID, b.ID = b.ID, a.ID
	case "new":
		a.ID = m.unique("CT")
		b.ID = m.unique("CT")
	}
}

func (m *modelPractice) silence(silent bool) {
	for _, d := range m.desks {
		d.silent = silent
	}
}

func (m *modelPractice) restartKonnektor() {
	m.silence(true)
	m.pass(m.draw("cards go early", 0, 3))
	for range m.draw("stumbles", 1, 3) {
		m.down = true
		m.smcb = ""
		if m.may("handles start over") {
			m.handles = 0
		}
		m.cutOff(m.desks[:]...)
		m.meanwhile(m.anyDesk())
		m.dealIDs()
		m.down = false
		m.pass(m.draw("cards come late", 0, 14))
	}
	m.smcb = m.newHandle()
	m.locked = m.may("locked")
	m.silence(false)
}

func (m *modelPractice) restartUnseen() {
	m.cutOff(m.desks[:]...)
	m.dealIDs()
	m.smcb = m.newHandle()
}

func (m *modelPractice) restartTerminal() {
	d := m.anyDesk()
	d.silent = true
	if d.card != nil { // without one, a quiet desk is not asked about its terminal
		m.pass(m.draw("cards go early", 0, 3))
	}
	d.Connected = false
	d.unpaired = m.may("unpaired")
	m.cutOff(d)
	m.meanwhile(d)
	if m.may("replaced") && slices.Contains(m.wanted, d) {
		d.MAC = m.unique("02-")
	}
	d.Connected = true
	d.unpaired = false
	m.pass(m.draw("cards come late", 0, 14))
	d.silent = false
	m.stir()
}

// stir changes the list of cards, so that egk sees what has become of the terminals. A device
// that changes its address and then its name or ID unseen cannot be known.
func (m *modelPractice) stir() {
	m.state.listTerminalsUntil = m.now.Add(time.Second)
	m.pass(1)
}

func (m *modelPractice) changeSettings() {
	if m.state.choice.saved.ID != "" {
		d := m.anyDesk()
		m.wanted = []*modelDesk{d}
		m.state.choice.save(d.Desk())
	}
	m.state.noteNewSettings(m.now)
	for _, d := range m.desks {
		m.breaks(d)
	}
}

func (m *modelPractice) act() {
	switch rapid.SampledFrom([]string{
		"insert", "insert", "pull", "wait", "Konnektor restarts", "it does so unseen", "terminal restarts",
		"rename", "lock or unlock", "reserve or free", "settings",
	}).Draw(m.T, "action") {
	case "insert":
		m.insert(m.anyDesk())
	case "pull":
		m.anyDesk().card = nil
	case "wait":
		m.pass(20)
	case "Konnektor restarts":
		m.restartKonnektor()
	case "it does so unseen":
		m.restartUnseen()
	case "terminal restarts":
		m.restartTerminal()
	case "rename":
		m.anyDesk().Name = rapid.SampledFrom([]string{"Empfang", "Empfang 1", "Labor"}).Draw(m.T, "name")
		m.stir()
	case "lock or unlock":
		m.locked = !m.locked
	case "reserve or free":
		m.reserved = !m.reserved
	case "settings":
		m.changeSettings()
	}
	m.pass(m.draw("seconds after", 1, 10))
}

func TestAWatchKeepsItsThreePromises(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := newModelPractice(t)
		t.Repeat(map[string]func(*rapid.T){"act": func(*rapid.T) { m.act() }})
		m.locked = false
		m.reserved = false
		m.pass(15)
		if !m.state.isIdle() {
			t.Fatal("a card that has arrived has no outcome")
		}
	})
}
