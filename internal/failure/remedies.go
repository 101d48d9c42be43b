package failure

import (
	"runtime"

	"egk/internal/doctor"
	"egk/internal/lang"
)

// remedy says what to do about a failure. It is a function, as some remedies name a file or
// an account of the run, or depend on what has been tried.
type remedy func(Situation) lang.Text

// advice returns a remedy that is the same in every run.
func advice(words lang.Phrase) remedy {
	return func(Situation) lang.Text { return words.Text() }
}

func bySystem(linux, windows, other lang.Phrase) remedy {
	switch runtime.GOOS {
	case "linux":
		return advice(linux)
	case "windows":
		return advice(windows)
	default:
		return advice(other)
	}
}

// The remedies that are also given outside the table of causes.
const (
	AddCAN lang.Phrase = "add --can with the six digits printed at the top right of the card's front, " +
		"or insert the card into the contact slot"
	OnlyTheMissed lang.Phrase = "read such a card again with only the destinations that it has not reached, " +
		"or the others get it twice"
)

// The remedies for a reader that is not listed.
const (
	plugIn        lang.Phrase = "plug in a reader and check its driver; a terminal with a vendor's library needs --ctapi"
	plugInOnLinux lang.Phrase = "plug in a reader and check its driver: most need the package libccid " +
		"(on Fedora, pcsc-lite-ccid), and a cyberJack libifd-cyberjack6; a terminal with a vendor's library needs --ctapi"
)

// The remedies for a failure on the wire. Only where the card itself is the likely
// cause does one speak of its contacts.

var cleanCard = advice("take the card out, clean its contacts and insert it again; " +
	"if that does not help, " + doctor.AskInsurer)

func checkReader(s Situation) lang.Text {
	if s.IsDiagnosis {
		return lang.Textf("insert the card again; if other cards fail too, check the reader, its cable and its driver")
	}
	return lang.Textf("insert the card again; "+
		"if other cards fail too, check the reader, its cable and its driver; egk doctor%s tells more",
		s.SourceArguments)
}

func tryShortReads(s Situation) lang.Text {
	if s.ShortReads {
		return lang.Textf("replug the reader; if it is just slow, raise --timeout")
	}
	return lang.Textf("replug the reader; if it is just slow raise --timeout, " +
		"and if it hangs on long reads add --short-reads")
}

func chooseReader(s Situation) lang.Text {
	if s.Reader {
		return lang.Textf("give --reader an index or a whole name, as egk readers lists them; or take the other card out")
	}
	return doctor.ChooseReader.Text()
}

func changeAccount(s Situation) lang.Text {
	return lang.Textf("the account %s may not use the readers: "+
		"run a task or service as SYSTEM, as docs/unattended.md says", s.Account)
}

// The remedies for a card that refuses.

const saveAgain lang.Phrase = "the card refused it when the image was saved: save it again"

func giveCAN(s Situation) lang.Text {
	if s.Image {
		return saveAgain.Text()
	}
	return AddCAN.Text()
}

func mayNeedCAN(s Situation) lang.Text {
	switch {
	case s.Image:
		return saveAgain.Text()
	case s.CAN:
		return lang.Textf("try the card in the contact slot; egk doctor%s tells more", s.SourceArguments)
	default:
		return ("if the card lies on a contactless field, " + AddCAN).Text()
	}
}

func givePIN(s Situation) lang.Text {
	switch {
	case s.Image:
		return lang.Textf("an image has this file only if it was saved with egk dump --pin")
	case s.PIN:
		return lang.Textf("this card wants another of its PINs for that file, which egk cannot send")
	default:
		return lang.Textf("add --pin, and let the cardholder enter it")
	}
}

// The remedies for a Konnektor.

var checkURL = advice("check the URL's port and path: " +
	"egk needs the Konnektor's address for practice software, not its management page")

var awaitKonnektor = advice("try again in a few minutes, as it takes that long to start; " +
	"if that does not help, tell the administrator of the Konnektor or its gateway")

func pinCertificate(s Situation) lang.Text {
	return lang.Textf("run egk connect -o %s, which pins the Konnektor's certificate", s.SettingsFile)
}

func pinAnew(s Situation) lang.Text {
	return lang.Textf("if the administrator confirms this fingerprint, run egk connect -o %s", s.SettingsFile)
}

func chooseDeskAnew(s Situation) lang.Text {
	return lang.Textf("choose this desk's terminal anew: egk connect -o %s --reader NAME", s.SettingsFile)
}

// ChooseDesk is the remedy for a run that takes the cards of every terminal.
func (s Situation) ChooseDesk() lang.Text {
	return lang.Textf("save this desk's terminal with egk connect -o %s --reader NAME", s.SettingsFile)
}

// The remedies for a destination that is busy.

func startImport(s Situation) lang.Text {
	if s.CouldWaitLonger {
		return lang.Textf("start the practice software's GDT import; if it is just slow, raise --timeout, " +
			"add --unattended to wait without limit, or give --gdt-file the ending .001, which counts up")
	}
	return lang.Textf("start the practice software's GDT import, or delete the old file; then read this card again")
}

func closeSheet(s Situation) lang.Text {
	if s.CouldWaitLonger {
		return lang.Textf("close the file in Excel or the other program; " +
			"to wait longer for that, raise --timeout or add --unattended")
	}
	return lang.Textf("close the file in Excel or the other program, then read this card again")
}

// The remedies for a transfer that has stopped, and so has left its record on the terminal.

const eraseAnyway lang.Phrase = "the terminal offers no further record until this one is erased: " +
	"check the saved image, then run transfer again with --force"

// orInTransfer returns a remedy that has other words for such a transfer.
func orInTransfer(usual remedy, words lang.Phrase) remedy {
	return func(s Situation) lang.Text {
		if s.stoppedTransfer {
			return words.Text()
		}
		return usual(s)
	}
}

func completeRecord(s Situation) lang.Text {
	if s.stoppedTransfer && s.Force {
		return lang.Textf("egk never erases a record that it does not have: try another cable or library; " +
			"to give the record up, delete it on the terminal itself")
	}
	return lang.Textf("the record is still on the terminal: check the cable and the vendor's library, then try again")
}
