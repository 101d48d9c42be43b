package trace

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"egk/internal/apdu"
	"egk/internal/lang"
)

// Tracer prints the exchanges of any number of readers. A nil Tracer prints nothing.
type Tracer struct {
	out      io.Writer
	withData bool

	mu          sync.Mutex
	reader      string // of the last line that had one
	cards       uint   // that have a result
	lastRemarks map[subjectKey]string
	polls       polls
}

// New returns a tracer that writes to out.
func New(out io.Writer, withData bool) *Tracer {
	return &Tracer{out: out, withData: withData, lastRemarks: map[subjectKey]string{}}
}

// Tap traces the commands to one card or terminal. A nil Tap traces nothing.
type Tap struct {
	tracer    *Tracer
	reader    string
	annotator Annotator
	inChannel bool     // a protected command is under way
	onWire    Exchange // its encrypted form
}

// Card announces a card. The ATR may be nil.
func (t *Tracer) Card(reader string, atr []byte) *Tap {
	if t == nil {
		return nil
	}
	t.print(reader, Announcement(atr))
	return &Tap{tracer: t, reader: reader}
}

// Terminal traces the commands to a terminal.
func (t *Tracer) Terminal(reader string, next apdu.Transmitter) apdu.Transmitter {
	if t == nil {
		return next
	}
	return (&Tap{tracer: t, reader: reader}).wrap(Exchange{Terminal: true}, next)
}

// Request is a request to a Konnektor, of which nothing but its name and its failure is ever shown.
type Request struct {
	Operation string
	Status    int // of HTTP; 0 if there was no answer
	Elapsed   time.Duration
	Failure   error
	// IsPoll is set unless it has reached a card, or may have. Answer then tells one answer from another.
	IsPoll bool
	Answer string
}

// Request traces one.
func (t *Tracer) Request(r Request) {
	if t == nil {
		return
	}
	outcome := "no answer"
	if r.Status != 0 {
		outcome = fmt.Sprint("HTTP ", r.Status)
	}
	line := fmt.Sprintf("* %s: %s, %d ms\n", r.Operation, outcome, r.Elapsed.Milliseconds())
	if r.IsPoll {
		t.printPoll(question{text: r.Operation}, fmt.Sprint(outcome, r.Failure, r.Answer), line)
	} else {
		t.print("", line)
	}
	t.Attempt("", lang.Phrase(r.Operation), r.Failure)
}

// Wire traces the commands as they reach the card.
func (t *Tap) Wire(next apdu.Transmitter) apdu.Transmitter { return t.wrap(Exchange{}, next) }

// Channel traces the plain commands that go into a secure channel. They stand in
// for their encrypted form, which would tell nothing.
func (t *Tap) Channel(next apdu.Transmitter) apdu.Transmitter {
	return t.wrap(Exchange{InChannel: true}, next)
}

func (t *Tap) wrap(kind Exchange, next apdu.Transmitter) apdu.Transmitter {
	if t == nil {
		return next
	}
	return apdu.TransmitFunc(func(command []byte) ([]byte, error) {
		if t.inChannel {
			answer, err := next.Transmit(command)
			t.onWire.Answer = answer
			if t.onWire.Command == nil { // not a GET RESPONSE that follows it
				t.onWire.Command = command
			}
			return answer, err
		}
		started := time.Now()
		e := kind
		t.inChannel = kind.InChannel
		t.onWire = Exchange{}
		answer, err := next.Transmit(command)
		t.inChannel = false
		// Even a coarse clock must leave a time to print.
		e.Command = command
		e.Answer = answer
		e.Elapsed = max(time.Since(started), 1)
		if err != nil {
			e.Failure = err.Error()
		}
		note := t.annotator.Annotate(e)
		if t.onWire.Command != nil {
			note = withWireForm(note, t.onWire, err != nil)
		}
		if lines := Format(e, note, t.tracer.withData); kind.Terminal {
			t.tracer.printPoll(question{t.reader, string(command)}, string(answer)+e.Failure, lines)
		} else {
			t.tracer.print(t.reader, lines)
		}
		return answer, err
	})
}

// withWireForm adds what readers and cards stumble over in a protected command, and
// what its plain form hides: its length, and the outer status of a failure.
func withWireForm(n Note, onWire Exchange, failed bool) Note {
	form := "short"
	if outer, _ := apdu.Parse(onWire.Command); outer.Extended() { // the channel has encoded it
		form = "extended"
	}
	n.Name = lang.Textf("%s%s", n.Name, ", in the "+form+" form")
	if r, answered := onWire.Response(); answered && failed {
		n.Meaning = lang.Textf("%s; outer status %s", n.Meaning, spaced(apdu.Response{Status: r.Status}.Bytes()))
	}
	return n
}

func (t *Tracer) print(reader, lines string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.polls.noteNews()
	t.write(reader, lines)
}

func (t *Tracer) printPoll(q question, answer, lines string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.polls.repeats(q, answer) {
		t.write(q.reader, lines)
	}
}

// write needs the lock.
func (t *Tracer) write(reader, lines string) {
	if reader != "" && reader != t.reader {
		t.reader = reader
		lines = fmt.Sprintf("%s%s\n%s", MarkReader, strings.ToValidUTF8(reader, "?"), lines)
	}
	lines = t.polls.takeLeftOut() + lines
	_, _ = io.WriteString(t.out, lines) // a read must not fail for its trace
}
