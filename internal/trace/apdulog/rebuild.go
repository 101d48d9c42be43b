package apdulog

import (
	"errors"
	"iter"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/ctapi"
	"egk/internal/egk"
)

// Why a log gives no image.
var (
	ErrRedacted = errors.New("the log is redacted, so it lacks the card's data")
	ErrNoData   = errors.New("the log holds no data of a known card")
)

// Rebuild makes an image of what a card gave in a log. Of several cards it takes
// the last that was read furthest. It also returns how many there were.
func Rebuild(entries iter.Seq[Entry]) (img *cardimage.Image, cards int, err error) {
	var all rebuilder
	readers := map[string]*builder{}
	for e := range entries {
		if readers[e.Reader] == nil {
			if len(readers) == maxReaders {
				continue
			}
			readers[e.Reader] = &builder{rebuilder: &all}
		}
		readers[e.Reader].add(e)
	}
	for _, b := range readers {
		b.endCard()
	}
	switch {
	case all.redacted && (all.best == nil || all.best.rank() < rankComplete):
		return nil, 0, ErrRedacted
	case all.best == nil:
		return nil, 0, ErrNoData
	default:
		return all.best.finish(), all.cards, nil
	}
}

type rebuilder struct {
	best     *draft
	cards    int
	redacted bool
}

// builder follows one reader. A log need not say when the card changed, so what
// is read after each SELECT of a folder joins the card only if it agrees with it.
type builder struct {
	*rebuilder
	card        *draft
	atr         []byte
	mobile      bool
	folderVisit []Entry // since the last SELECT of a folder
}

// maxFolderVisit is far above the commands that all of one folder takes.
const maxFolderVisit = 4096

func (b *builder) add(e Entry) {
	r, _ := e.Response()
	command := e.Note.Command
	if e.NewCard || e.Terminal && (command.Ins == ctapi.InsRequestICC || command.Ins == ctapi.InsReset) {
		b.endCard()
		b.atr = e.ATR
	}
	if e.Terminal {
		b.mobile = b.mobile || ctapi.IsMobile(r.Status)
		return
	}
	if command.Ins == apdu.InsSelect && command.P1 != 0x02 || len(b.folderVisit) == maxFolderVisit {
		b.endFolderVisit()
	}
	b.redacted = b.redacted || e.AnswerWithheld > 0
	b.folderVisit = append(b.folderVisit, e)
}

func (b *builder) endFolderVisit() {
	folderVisit := b.folderVisit
	b.folderVisit = nil
	for _, e := range folderVisit {
		if b.card != nil && b.card.contradicts(e) {
			b.endCard()
		}
	}
	if b.card == nil && len(folderVisit) > 0 {
		b.card = &draft{image: &cardimage.Image{ATR: b.atr, Mobile: b.mobile}, pieces: map[*egk.File]map[int][]byte{}}
	}
	for _, e := range folderVisit {
		b.card.take(e)
	}
}

func (b *builder) endCard() {
	b.endFolderVisit()
	card := b.card
	b.card = nil
	if card == nil || card.rank() == 0 {
		return
	}
	b.cards++
	if b.best == nil || card.rank() > b.best.rank() || card.rank() == b.best.rank() && card.line > b.best.line {
		b.best = card
	}
}
