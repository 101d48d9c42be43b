package remote_test

// A practice as it really is, and the Konnektor that shows it to egk. model_test.go lets things happen in it.

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"egk/internal/dev/rig"
	"egk/internal/konnektor"
	"egk/internal/sys/worker"
)

// insertion is a card's time in a terminal.
type insertion struct {
	id      string // the list gives it as the holder's name
	patient int    // the odd ones have a KVK
	handle  string
	// What egk has done with it.
	answers, deliveries int
	wasReserved         bool // a read has got 4093
	refused             bool // for the SMC-B, in a run that does not wait for that
	// What the promises make of it.
	readable  int  // for how many seconds in a row
	disturbed bool // by a break, or by its SMC-B
	// excused is set if it cannot be told from the one before, or was there at an unattended start.
	excused    bool
	mayBe      []int // the patients whose card egk may think to be still there
	lastListed time.Time
	nearBreak  bool
}

func (c *insertion) isEGK() bool { return c.patient%2 == 0 }

// desk is a card terminal.
type desk struct {
	konnektor.Terminal
	unpaired bool
	silent   bool   // it is listed without its cards
	ejected  bool   // other software has taken the patient's card off the list for a moment
	smckt    string // the handle of its own card; "" if that is not listed
	card     *insertion

	previous  *insertion // the last that was listed
	firstSeen time.Time
	lastBreak time.Time
}

func (d *desk) listsCards() bool { return !d.unpaired && d.Connected && !d.silent }

// practice is the Konnektor's transport. Its owner changes it only while egk's goroutines are blocked.
type practice struct {
	mu       sync.Mutex
	desks    [2]*desk
	wanted   []*desk
	down     bool
	locked   bool
	reserved bool
	smcb     string // its handle; "" if it is not listed
	hasHBA   bool   // in the cellar
	readTime time.Duration
	// lastAnswer has the card that each terminal, by its ID, has last given its data of.
	lastAnswer map[string]*insertion
	breach     string // of a promise
}

func (*practice) CloseIdleConnections() {}

var handleInRequest = regexp.MustCompile(`(?:Ehc|KVK)Handle>([^<]*)`)

func (p *practice) RoundTrip(r *http.Request) (*http.Response, error) {
	action := strings.Join(r.Header["SOAPAction"], "") //nolint:staticcheck // egk spells it as SOAP does
	_, operation, _ := strings.Cut(strings.Trim(action, `"`), "#")
	p.mu.Lock()
	defer p.mu.Unlock()
	var body string
	switch operation {
	case "":
		body = rig.Directory()
	case "GetCards":
		body = "<GetCardsResponse><Cards>" + p.cardList() + "</Cards></GetCardsResponse>"
	case "GetCardTerminals":
		body = "<GetCardTerminalsResponse><CardTerminals>" + p.terminalList() + "</CardTerminals></GetCardTerminalsResponse>"
	case "GetPinStatus":
		status := map[bool]string{false: "VERIFIED", true: "VERIFIABLE"}[p.locked]
		body = "<GetPinStatusResponse><PinStatus>" + status + "</PinStatus></GetPinStatusResponse>"
	default:
		request, _ := io.ReadAll(r.Body) // it is in memory
		body = p.read(r.Context(), string(handleInRequest.FindSubmatch(request)[1]))
	}
	if p.down {
		return nil, io.ErrUnexpectedEOF
	}
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(body))}, r.Context().Err()
}

func (p *practice) cardList() string {
	var list strings.Builder
	add := func(cardType, handle, terminal, slot, more string) {
		if handle != "" {
			fmt.Fprintf(&list, "<Card><CardHandle>%s</CardHandle><CardType>%s</CardType><CtId>%s</CtId><SlotId>%s</SlotId>%s</Card>",
				handle, cardType, terminal, slot, more)
		}
	}
	add("SMC-B", p.smcb, "cellar", "3", "")
	if p.hasHBA {
		add("HBA", "hba", "cellar", "2", "")
	}
	for _, d := range p.desks {
		if !d.listsCards() {
			continue
		}
		add("SMC-KT", d.smckt, d.ID, "4", "")
		switch c := d.card; {
		case c == nil, d.ejected:
		case c.isEGK():
			add("EGK", c.handle, d.ID, "1",
				fmt.Sprintf("<CardHolderName>%s</CardHolderName><Iccsn>8027699999%010d</Iccsn>", c.id, c.patient+1))
		default:
			add("KVK", c.handle, d.ID, "1", "<CardHolderName>"+c.id+"</CardHolderName>")
		}
	}
	return list.String()
}

func (p *practice) terminalList() string {
	const form = "<CardTerminal><CtId>%s</CtId><Name>%s</Name><MacAddress>%s</MacAddress><Connected>%t</Connected></CardTerminal>"
	list := fmt.Sprintf(form, "cellar", "Keller", "02-FF", true)
	for _, d := range p.desks {
		if !d.unpaired {
			list += fmt.Sprintf(form, d.ID, d.Name, d.MAC, d.Connected)
		}
	}
	return list
}

func fault(code int) string { return fmt.Sprintf("<Fault><Code>%d</Code></Fault>", code) }

// read answers ReadVSD or ReadKVK. That takes its time, in which the practice goes on.
func (p *practice) read(ctx context.Context, handle string) string {
	i := slices.IndexFunc(p.desks[:], func(d *desk) bool { return d.card != nil && d.card.handle == handle })
	if i < 0 {
		return fault(4008)
	}
	d, card, terminal := p.desks[i], p.desks[i].card, p.desks[i].ID
	if !slices.Contains(p.wanted, d) {
		p.breach = fmt.Sprintf("promise 1: %s in %s is read, and is no card of this desk", card.id, d.Name)
	}
	wasReserved, length := p.reserved, p.readTime
	card.wasReserved = card.wasReserved || wasReserved
	p.mu.Unlock()
	_ = worker.Pause(ctx, length) // RoundTrip notices the end
	p.mu.Lock()
	switch {
	case wasReserved:
		return fault(4093)
	case d.card != card || card.handle != handle || p.down:
		return fault(4008)
	case card.isEGK() && (p.locked || p.smcb == ""):
		return fault(3041)
	}
	card.answers++
	p.lastAnswer[terminal] = card
	if !card.isEGK() {
		return kvkAnswers()[card.patient/2]
	}
	if card.answers > 1 {
		p.breach = fmt.Sprintf("%s is read again, which is logged on it", card.id)
	}
	return egkAnswer()
}

var egkAnswer = sync.OnceValue(func() string {
	return "<ReadVSDResponse xmlns:x=\"urn:x\">" + rig.AnswerFor("g21") + "</ReadVSDResponse>"
})

var kvkAnswers = sync.OnceValue(func() (answers []string) {
	for _, name := range []string{"kvk", "kvk-private"} {
		answers = append(answers, "<ReadKVKResponse xmlns:x=\"urn:x\">"+rig.AnswerFor(name)+"</ReadKVKResponse>")
	}
	return answers
})
