package trace

import (
	"egk/internal/apdu"
	"egk/internal/lang"
)

func securityEnvironment(command apdu.Command) Note {
	if command.P1 == 0xC1 && command.P2 == 0xA4 {
		return Note{Name: lang.Textf("MANAGE SECURITY ENVIRONMENT, start of PACE"), publicCommand: true}
	}
	return Note{Name: lang.Textf("MANAGE SECURITY ENVIRONMENT")}
}

// paceSteps names the steps of PACE by the tag of what the terminal sends. The first step has none, so the
// length of the answer stands in for it.
var paceSteps = map[byte]lang.Phrase{
	0x00: "PACE step 1, the card's nonce",
	0x81: "PACE step 2, mapping",
	0x83: "PACE step 3, key agreement",
	0x85: "PACE step 4, tokens",
}

// paceHeader is the start of a step's data: 7C, a length and the tag. No trace shows more.
const paceHeader = 3

func authentication(raw []byte, status apdu.Status) Note {
	n := Note{Name: lang.Textf("GENERAL AUTHENTICATE"), secret: true}
	data := raw[min(header, len(raw)):]
	if len(data) < paceHeader || data[0] != 0x7C {
		return n
	}
	if step, known := paceSteps[data[2]]; known {
		n.Name = lang.Textf("%s, %s", n.Name, step)
	}
	if status == apdu.AuthenticationFailed {
		n.Meaning = lang.Textf("wrong CAN")
	}
	return n
}

// protected names a command of another program's secure channel. Only its header
// is in the clear, so after a SELECT nothing is known of the files.
func (a *Annotator) protected(command apdu.Command) Note {
	a.folder = nil
	a.file = nil
	name := map[byte]string{
		apdu.InsSelect: "SELECT", apdu.InsReadBinary: "READ BINARY",
		apdu.InsReadRecord: "READ RECORD", apdu.InsVerify: "VERIFY",
	}[command.Ins]
	if command.Ins == apdu.InsVerify && command.Class&apdu.ClassGematik != 0 {
		name = "GET PIN STATUS"
	}
	plain := lang.Textf("%s", name).Or(a.unknown(command).Name)
	return Note{Name: lang.Textf("%s (protected by secure messaging, encrypted)", plain)}
}
