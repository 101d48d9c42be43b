package egk

import (
	"bytes"
	"errors"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/lang"
	"egk/internal/structures"
)

// ErrIncomplete reports a stored record of which a file did not arrive whole.
// That says nothing against the record: the terminal may well hold all of it.
var ErrIncomplete = errors.New("incomplete")

// maxAsks is how often a stored file is asked for.
const maxAsks = 3

// Stored is the record that a mobile terminal offers: a card that it read on a
// home visit. The terminal imitates that card, but knows neither its root nor
// offsets (gemLF_Impl_eGK 3.2). Stored only gets the bytes across. Whether they
// pass the checks of a card is for package record to say.
type Stored struct {
	conversation
	kind    Kind // "" until it is selected
	fetched bool
	gap     error // the first file that did not arrive whole
}

// NewStored starts a conversation with a mobile terminal. It sends nothing yet.
func NewStored(link Link) *Stored {
	return &Stored{conversation: conversation{link: link, image: &cardimage.Image{Mobile: true, Skipped: link.Skipped}}}
}

func (s *Stored) send(command apdu.Command) (apdu.Response, error) { return s.Send(command.Bytes()) }

// Identify selects the record's application, starting with the one that the
// terminal has announced (gemLF_Impl_eGK 3.2.1).
func (s *Stored) Identify(Effort) (Identity, error) {
	if s.kind != "" {
		return Identity{Kind: s.kind}, nil
	}
	kinds := []Kind{EGK, KVK}
	if s.link.Memory {
		kinds = []Kind{KVK, EGK}
	}
	var refusal, failure error
	for _, kind := range kinds {
		r, err := s.send(selectStored(kind))
		switch {
		case err != nil:
			return Identity{}, incomplete(err)
		case r.Status == apdu.OK:
			s.kind = kind
			s.image.RootAID = kind.RootAID()
			return Identity{Kind: kind}, nil
		case r.Status == apdu.NotAllowed:
			return Identity{}, ErrLocked
		case r.Status == apdu.Deactivated:
			return Identity{}, ErrBlocked
		case r.Status.Lacking():
			refusal = r.Status
		default:
			failure = transientError{incomplete(r.Status)}
		}
	}
	return Identity{Kind: Unknown, failure: refusal}, failure // a terminal stores no other card
}

func incomplete(cause error) error {
	return lang.Wrap(ErrIncomplete, "the record did not arrive whole from the mobile terminal: %w", cause)
}

func selectStored(kind Kind) apdu.Command {
	if kind == KVK {
		return selectKVK(kvkAIDs[0])
	}
	return apdu.SelectAID(HCA.AID)
}

// NeedsReset is true only after a PIN: a stored record has no card to get stuck.
func (s *Stored) NeedsReset(error) bool { return s.pinSent }

// Leave has nothing to put back.
func (*Stored) Leave() {}

// Read returns the record if all of it arrived. It makes no other check, so
// that even a bad record can be saved.
func (s *Stored) Read(bool) (*cardimage.Image, error) {
	if _, err := s.Dump(); err != nil {
		return nil, err
	}
	if s.gap != nil {
		return nil, s.gap
	}
	return s.image, nil
}

// Fetch is Dump, as a record has only a few files.
func (s *Stored) Fetch(...*File) (*cardimage.Image, error) { return s.Dump() }

// Info has only the kind of card: a terminal stores no file of the root.
func (s *Stored) Info() (Info, error) {
	err := insuranceOnly(s.Identify(Glance))
	return Info{Kind: s.kind}, err
}

// Dump returns as much of the record as arrives.
func (s *Stored) Dump() (*cardimage.Image, error) {
	if err := insuranceOnly(s.Identify(Glance)); err != nil {
		return nil, err
	}
	if s.fetched {
		return s.image, nil
	}
	files := RequiredFiles(s.kind)
	if s.kind == EGK {
		files = append(files, FileGVD) // a terminal gives it without a PIN
	}
	for _, f := range files {
		if err := s.fetch(f); err != nil {
			return nil, err
		}
	}
	if s.kind == KVK && s.image.Memory == nil {
		return nil, s.gap // there is nothing to make an image of
	}
	s.fetched = true
	return s.image, nil
}

// fetch asks for a file until it has arrived, and keeps the last answer. Bytes
// that fail their checksum count as the file's own only if they come twice.
func (s *Stored) fetch(f *File) error {
	var (
		answer  storedFile
		arrived bool
	)
	for ask := 1; ask <= maxAsks && !arrived; ask++ {
		previous := answer
		var err error
		answer, err = s.request(f, ask > 1)
		switch {
		case errors.Is(err, apdu.ErrTransmission) && !f.Required && s.link.LastTry:
			s.image.Refuse(f.Path(), apdu.NoAnswer) // the rest of the record is good without it
			return nil
		case err != nil:
			return fileError{lang.Wrap(ErrIncomplete, "%s did not arrive whole from the mobile terminal: %w", f.Name, err), f}
		case answer.status == apdu.NotAllowed && f.Required:
			return ErrLocked
		}
		cameTwice := answer.complete() && bytes.Equal(answer.data, previous.data)
		isDispensable := f == FileGVD && s.goodWithoutGVD(answer.status)
		arrived = answer.sound() || cameTwice || isDispensable
	}
	answer.keepIn(s.image)
	if !arrived && f.Required && s.gap == nil {
		s.gap = lang.Wrap(ErrIncomplete,
			"%s did not arrive whole from the mobile terminal: %v", f.Name, answer.shortfall())
	}
	return nil
}

// goodWithoutGVD reports whether a refusal of EF.GVD loses nothing. Current
// terminals keep the protected data there, and older ones only the copy in EF.VD.
func (s *Stored) goodWithoutGVD(refusal apdu.Status) bool {
	vd, _ := Parse(s.image, FileVD, structures.ParseVD) // a damaged one has no copy
	if vd.GVD.Document != nil || vd.IsPrivate() {
		return refusal.Lacking() || refusal.Forbidding()
	}
	return refusal == apdu.NotFound && !vd.NeedsGVD()
}

// Erase deletes the record, upon which the terminal offers the next. Only a
// Stored has this command, so it cannot reach a real card.
func (s *Stored) Erase() error {
	r, err := s.send(apdu.Command{Ins: apdu.InsEraseBinary})
	switch {
	case err != nil:
	case r.Status == apdu.NotAllowed:
		return ErrLocked
	case r.Status != apdu.OK:
		err = r.Status
	default:
		return nil
	}
	return lang.Errorf("erasing the record: %w", err)
}
