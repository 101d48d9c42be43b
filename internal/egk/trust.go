package egk

// What makes a card's bytes trustworthy. Every job's commands go through send, and
// its files through fetch, so no job needs a guard of its own:
//
//   - An answer is never longer than was asked for.
//   - An odd answer counts only if it comes twice. So does the denial of a file or
//     folder that every such card has.
//   - A file gets into the image only once it is known to come from the folder
//     that was meant.

import (
	"errors"
	"slices"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/lang"
)

// send sends a command that changes nothing, and so may be sent again. Some Alcor
// readers answer 6986 in mid-file now and then, and an ACR122U 6300 to a lost frame.
func (c *Card) send(command apdu.Command) (apdu.Response, error) {
	first, err := c.sendOnce(command)
	if err != nil || usual(command, first) {
		return first, err
	}
	second, err := c.sendOnce(command)
	if err == nil && usual(command, second) {
		c.noteStray(first.Status)
	}
	return second, err
}

func (c *Card) noteStray(status apdu.Status) {
	c.strays = append(c.strays, lang.Errorf("a command had to be sent again after the answer %04X", uint16(status)))
}

// Strays returns the odd and the lost answers that egk got past by asking again.
func (c *Card) Strays() []error { return c.strays }

func (c *Card) sendOnce(command apdu.Command) (apdu.Response, error) {
	r, err := c.Send(command.Bytes())
	switch {
	case command.Ne == 0, len(r.Data) <= command.Ne:
	case command.Ins != apdu.InsReadBinary:
		return apdu.Response{}, lang.Errorf("%w: an answer is longer than was asked for", apdu.ErrTransmission)
	default: // ACS readers put the chip's protection bits behind each piece of a KVK
		r.Data = r.Data[:command.Ne]
		if r.Status == apdu.EndOfFile {
			r.Status = apdu.OK
		}
	}
	c.longestAnswer = max(c.longestAnswer, len(r.Data))
	return r, err
}

// ask is send with the card's refusal as an error.
func (c *Card) ask(command apdu.Command) (apdu.Response, error) {
	r, err := c.send(command)
	if err == nil {
		err = r.Err()
	}
	return r, err
}

// usual reports whether an answer is one that sound cards and readers give.
func usual(command apdu.Command, r apdu.Response) bool {
	switch {
	case r.Status.Lacking(), r.Status == apdu.NoAnswer: // the latter has its own remedies
		return true
	case command.Ins == apdu.InsVerify:
		return PINStatus(r.Status).Known()
	case command.Ins == apdu.InsSelect:
		return r.Status == apdu.OK || r.Status == apdu.Deactivated
	case r.Status == apdu.OK:
		return len(r.Data) > 0
	default:
		return slices.Contains([]apdu.Status{apdu.EndOfFile, apdu.RecordHidden, apdu.Denied, apdu.WrongLength}, r.Status)
	}
}

// reply is what a card has given for a file.
type reply struct {
	file    *File
	content cardimage.File
	status  apdu.Status // apdu.OK, or the refusal
}

// fetch reads files into the image. A refusal goes there too, for File.Content to
// explain: only a failed connection is an error.
func (c *Card) fetch(scope scope, files ...*File) error {
	for _, folder := range Folders {
		wanted := filter(files, func(f *File) bool {
			had, fetched := c.fetched[f]
			return f.Folder == folder && (!fetched || had < scope)
		})
		if len(wanted) == 0 {
			continue
		}
		exists, err := c.enter(folder)
		if exists {
			err = c.fetchHere(scope, wanted)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// fetchHere reads files of the selected folder. A card that is reset falls back into
// its root, and not every reader says so. There, the same short identifier names
// another file or none (gemLF_Impl_eGK 5.3). So each reply is held back until it, or
// a later one, proves that the card is still in the folder.
func (c *Card) fetchHere(scope scope, files []*File) error {
	var held []reply
	for _, f := range files {
		if _, err := f.Content(c.image); errors.Is(err, ErrBlocked) || errors.Is(err, ErrSkipped) {
			continue
		}
		r, err := c.replyFor(f, scope)
		if err != nil {
			return fileError{lang.Errorf("reading %s: %w", f.Name, err), f}
		}
		held = append(held, r)
		if r.provesFolder() {
			c.keep(scope, held)
			held = nil
		}
	}
	if held == nil {
		return nil
	}
	if err := c.confirmFolder(); err != nil {
		return fileError{lang.Errorf("reading %s: %w", held[0].file.Name, err), held[0].file}
	}
	c.keep(scope, held)
	return nil
}

// replyFor reads a file, and doubts a refusal that a sound card would not give.
func (c *Card) replyFor(f *File, scope scope) (reply, error) {
	r, err := c.readFile(f, scope)
	refusal := r.status
	oddDenial := refusal == apdu.Denied && c.shouldBeOpen(f)
	oddAbsence := refusal == apdu.NotFound && c.shouldHave(f, scope)
	if err != nil || (!oddDenial && !oddAbsence) {
		return r, err
	}
	if oddDenial && f.Access == WithPIN {
		if err := c.confirmUnlocked(); err != nil {
			return r, err
		}
	}
	r, err = c.readFile(f, scope)
	if err == nil && r.status != refusal {
		c.noteStray(refusal)
	}
	return r, err
}

// shouldHave reports whether an eGK without this file would be a surprise.
func (c *Card) shouldHave(f *File, scope scope) bool {
	switch {
	case c.identity.Kind != EGK:
		return false
	case f == FileVersion2: // G1 lacks it, and a read looks at EF.Version before it asks again
		return scope == whole
	case f.Folder == ESIGN:
		return f == c.certificateFiles()[1]
	default:
		return f.Required || f == FileATR || f == FileDIR || f == FileGDO || f == FileGVD
	}
}

func (c *Card) shouldBeOpen(f *File) bool {
	mayLackChannel := !c.secured && (c.link.Contactless || c.probing)
	return (f.Access == Free && !mayLackChannel) || (f.Access == WithPIN && c.pinSent)
}

// rootTags start the root's files whose short identifiers recur in the folders:
// the serial number, and the certificates for card-to-card authentication.
var rootTags = []byte{0x5A, 0x7F}

// provesFolder reports whether only the file's own folder can have given the reply.
func (r reply) provesFolder() bool {
	switch data := r.content.Bytes(); {
	case r.status == apdu.Denied: // the root denies nothing that the folders would give
		return true
	case r.file.Folder == MF: // a reset changes nothing here, but the link may be failing
		return r.status == apdu.OK || r.status == apdu.NotFound
	default:
		return r.status == apdu.OK && len(data) > 0 && (r.file.Records || !slices.Contains(rootTags, data[0]))
	}
}

// confirmFolder selects a file of the root, which no other folder has.
func (c *Card) confirmFolder() error {
	witness := FileATR
	if _, read := c.image.Files[FileGDO.Path()]; read {
		witness = FileGDO
	}
	r, err := c.send(apdu.SelectFID(witness.ID.FID))
	switch {
	case err != nil, r.Status.Lacking():
		return err
	case r.Status != apdu.OK:
		return transientError{r.Status}
	case c.folder != MF:
		return apdu.ErrReset
	default:
		return nil
	}
}

// confirmUnlocked notices a reset between two folders, which only makes the card
// forget its PIN.
func (c *Card) confirmUnlocked() error {
	r, err := c.send(pinStatus(cardholderPIN))
	if err == nil && !PINStatus(r.Status).Open() {
		return apdu.ErrReset
	}
	return err
}

func (c *Card) keep(scope scope, replies []reply) {
	for _, r := range replies {
		if r.status == apdu.OK || r.status == apdu.Corrupt {
			c.image.Put(r.file.Path(), r.content)
		}
		if r.status == apdu.OK || r.status == apdu.NotFound {
			c.fetched[r.file] = scope
		} else {
			c.image.Refuse(r.file.Path(), r.status)
		}
	}
}
