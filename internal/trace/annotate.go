// Package trace names the commands of a conversation with a card, and prints
// them without the patient's data.
package trace

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"time"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/lang"
)

// Exchange is a command and what came of it.
type Exchange struct {
	Terminal  bool // addressed to the terminal, not the card
	InChannel bool // the plain form of what was sent with secure messaging
	Command   []byte
	Answer    []byte // with its status word; nil if there is a Failure
	Failure   string // why there is no answer
	Elapsed   time.Duration
	// Withheld counts the bytes of data that a redacted log has left out.
	CommandWithheld, AnswerWithheld int
}

// Response splits the answer. It reports false if there is none.
func (e Exchange) Response() (apdu.Response, bool) {
	r, err := apdu.ParseResponse(e.Answer)
	return r, err == nil
}

// Note is what an exchange means.
type Note struct {
	Command  apdu.Command
	Name     lang.Text   // of the command and what it addresses
	Meaning  lang.Text   // of the answer
	Folder   *egk.Folder // that a SELECT names
	File     *egk.File   // that a SELECT or READ addresses
	Position int         // offset or record number of a READ

	// Whether the data of command and answer is on the allow-list.
	publicCommand, publicAnswer bool
	secret                      bool // neither is shown, even on request
}

// Annotator follows the selections of one card, which tell what file a command
// reads. Where it is unsure it names none, and so nothing is shown.
type Annotator struct {
	kind     egk.Kind
	folder   *egk.Folder
	file     *egk.File
	previous Note // for GET RESPONSE, which continues it
}

// Annotate explains the next exchange.
func (a *Annotator) Annotate(e Exchange) Note {
	command, err := apdu.Parse(e.Command)
	r, answered := e.Response()
	var n Note
	switch {
	case e.Terminal:
		n = a.terminal(command, r.Status)
	case command.Protected():
		n = a.protected(command)
	case command.Ins == apdu.InsAuthenticate && command.Class&^apdu.ClassChained == apdu.ClassISO:
		n = authentication(e.Command, r.Status)
	case command.Class != apdu.ClassISO && command.Class != apdu.ClassReader && command.Ins != apdu.InsVerify:
		n = a.unknown(command)
	default:
		n = a.card(command, r)
	}
	if err != nil && e.CommandWithheld == 0 {
		n.Name = lang.Textf("%s (malformed)", n.Name)
		n.publicCommand = false
	}
	if e.InChannel {
		n.Name = lang.Textf("%s (protected by secure messaging)", n.Name)
	}
	n.Command, n.Meaning = command, n.Meaning.Or(r.Status.Meaning())
	if !answered {
		a.file = nil
		n.Meaning = lang.Textf("%s", lang.Recorded(e.Failure)).Or(lang.Textf("no answer"))
		if command.Ins == apdu.InsSelect { // it may have been carried out
			a.folder = nil
		}
	}
	a.previous = n
	switch command.Ins {
	case apdu.InsReadBinary, apdu.InsReadOn, apdu.InsGetResponse:
		a.previous.Position += len(r.Data) + e.AnswerWithheld
	case apdu.InsSelect: // what follows describes the file, and is not its content
		a.previous.File = nil
	}
	return n
}

func (a *Annotator) card(command apdu.Command, r apdu.Response) Note {
	switch command.Ins {
	case apdu.InsSelect:
		return a.selection(command, Succeeded(r.Status) || r.Status == apdu.Deactivated)
	case apdu.InsReadBinary, apdu.InsReadRecord:
		return a.read(command, r)
	case apdu.InsGetResponse:
		return Note{
			Name: lang.Textf("GET RESPONSE"), File: a.previous.File, Position: a.previous.Position,
			publicAnswer: a.previous.publicAnswer, secret: a.previous.secret,
		}
	case apdu.InsReadOn:
		name := lang.Textf("READ BINARY %s, continued", fileName(a.previous.File))
		return Note{Name: name, File: a.previous.File, Position: a.previous.Position}
	case apdu.InsSetSecurity:
		return securityEnvironment(command)
	case apdu.InsEraseBinary:
		return Note{Name: lang.Textf("ERASE BINARY")}
	case apdu.InsVerify:
		if command.Class == apdu.ClassGematik {
			return Note{Name: lang.Textf("GET PIN STATUS")}
		}
		return Note{Name: lang.Textf("VERIFY")}
	default:
		return a.unknown(command)
	}
}

// unknown returns the note for a command that egk does not know. It forgets the current file, as the command
// may have changed it.
func (a *Annotator) unknown(command apdu.Command) Note {
	a.file = nil
	return Note{Name: lang.Textf("command %02X %02X", command.Class, command.Ins)}
}

// Succeeded reports whether a card has carried out a command.
func Succeeded(s apdu.Status) bool {
	_, waiting := s.Waiting()
	return s == apdu.OK || s == apdu.EndOfFile || waiting
}

func (a *Annotator) selection(command apdu.Command, succeeded bool) Note {
	name := command.Data
	kind := egk.KindOf(command.Data)
	n := Note{publicCommand: true, Folder: egk.FolderOf(name)}
	folder := a.folder
	switch {
	case command.Class == apdu.ClassReader:
		n.Name = lang.Textf("SELECT the reader's memory card type")
		n.File = egk.FileKVK
		folder = nil
	case kind == egk.KVK:
		n.Name = lang.Textf("SELECT the KVK application")
		n.File = egk.FileKVK
		folder = nil
	case n.Folder == egk.MF:
		n.Name = lang.Textf("SELECT MF of an %s", kind)
		folder = egk.MF
	case len(name) == 0 || bytes.Equal(name, []byte{0x3F, 0x00}):
		// On a memory card this is the one file there is.
		n.Name = lang.Textf("SELECT MF")
		n.Folder = egk.MF
		n.File = egk.FileKVK
		folder = egk.MF
	case n.Folder != nil:
		n.Name = lang.Textf("SELECT %s", n.Folder.Name)
		folder = n.Folder
	case len(name) == 2 && (command.P1 == 0x02 || (command.P1 == 0x00 && a.fileWithFID(name) != nil)):
		n.File = a.fileWithFID(name)
		n.Name = lang.Textf("SELECT %s", fileName(n.File))
	default:
		n.Name = lang.Textf("SELECT an unknown application")
		folder = nil
	}
	if succeeded {
		a.folder = folder
		a.file = n.File
		if kind != egk.Unknown {
			a.kind = kind
		}
	}
	return n
}

func (a *Annotator) read(command apdu.Command, r apdu.Response) Note {
	sfid, position := command.Target()
	n := Note{File: a.file, Position: position}
	if command.Class == apdu.ClassReader { // only a memory card is read so
		n.File = egk.FileKVK
		sfid = 0
	}
	if sfid != 0 {
		n.File = a.folder.Find(cmp.Or(a.kind, egk.EGK), egk.ID{SFID: sfid})
		a.file = n.File
		if !Succeeded(r.Status) && r.Status != apdu.Corrupt && len(r.Data) == 0 && n.File != nil && n.File.SafeToTrace {
			a.file = nil // the card may have kept the file before it
		}
	}
	switch {
	case command.Ins == apdu.InsReadRecord:
		n.Name = lang.Textf("READ RECORD %s, record %d", fileName(n.File), position)
	case position > 0:
		n.Name = lang.Textf("READ BINARY %s, from offset %d", fileName(n.File), position)
	default:
		n.Name = lang.Textf("READ BINARY %s", fileName(n.File))
	}
	// A log that mixes two readers can give a later piece the wrong file.
	first := command.Ins == apdu.InsReadRecord || position == 0
	n.publicAnswer = n.File != nil && n.File.SafeToTrace && first && n.File.Records == (command.Ins == apdu.InsReadRecord)
	return n
}

func fileName(f *egk.File) lang.Phrase {
	if f == nil {
		return "of an unknown file"
	}
	return lang.Phrase(f.Name)
}

// fileWithFID returns the file of the selected folder that has these two bytes as its identifier, or nil.
func (a *Annotator) fileWithFID(fid []byte) *egk.File {
	return a.folder.Find(cmp.Or(a.kind, egk.EGK), egk.ID{FID: binary.BigEndian.Uint16(fid)})
}
