// Package failure gives each error its exit status and its remedy. The other packages say what
// has happened, and none of them what a script sees of that or what the user should do.
//
// It names the errors of the jobs, the sources and all below them. It prints nothing, and knows
// of a run only its Situation.
package failure

import (
	"errors"

	"egk/internal/apdu"
	"egk/internal/deliver"
	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/source/remote"
	"egk/internal/structures"
	"egk/internal/sys/worker"
	"egk/internal/transfer"
)

// ErrInterrupted is the failure of whatever a signal has ended.
var ErrInterrupted = lang.New("interrupted")

// Interrupted returns the failure of a run that a signal has ended while it failed with err. That keeps the cause
// of a wait, and a card that was not delivered. Any other error may be only a consequence of the signal.
func Interrupted(err error) error {
	if isUndelivered(err) {
		return err
	}
	if wait, hasCause := errors.AsType[worker.Interruption](err); hasCause {
		return lang.Wrap(ErrInterrupted, "interrupted while waiting: %w", wait.Cause)
	}
	return ErrInterrupted
}

func isUndelivered(err error) bool {
	return lang.IsAny(err, deliver.ErrUndelivered, deliver.ErrUnconfirmed, deliver.ErrGivenUp)
}

// errUsage marks a mistake on the command line.
var errUsage = errors.New("usage")

// Usagef returns the error for a mistake on the command line.
func Usagef(format string, args ...any) error {
	return lang.Wrap(errUsage, "%s", lang.Textf(format, args...))
}

// IsUsage reports whether an error is one of Usagef.
func IsUsage(err error) bool { return errors.Is(err, errUsage) }

// hinted is an error with a remedy of its own.
type hinted struct {
	error
	hint lang.Phrase
}

func (e hinted) Unwrap() error { return e.error }

// WithHint gives an error a remedy that fits better than the table's. An empty one takes the table's away.
func WithHint(err error, hint lang.Phrase) error { return hinted{err, hint} }

// HasHint reports whether an error has been through WithHint.
func HasHint(err error) bool {
	_, has := errors.AsType[hinted](err)
	return has
}

type reported struct{ error }

func (e reported) Unwrap() error { return e.error }

// Reported marks an error that the user has been told of. It then only sets the exit status.
func Reported(err error) error { return reported{err} }

// IsReported reports whether an error has been through Reported.
func IsReported(err error) bool {
	_, is := errors.AsType[reported](err)
	return is
}

// rowOf returns the row of the table that counts for an error.
func rowOf(err error) row {
	for _, r := range causes {
		if errors.Is(err, r.cause) {
			return r
		}
	}
	if _, isStatusWord := errors.AsType[apdu.Status](err); isStatusWord {
		return row{status: StatusCommunication, remedy: checkReader}
	}
	return row{status: StatusOther}
}

// Status returns an error's exit status, and StatusDone for nil.
func Status(err error) int {
	switch {
	case err == nil:
		return StatusDone
	case isUndelivered(err), errors.Is(err, ErrInterrupted): // whatever has caused that
		return StatusOther
	case IsUsage(err):
		return StatusUsage
	default:
		return rowOf(err).status
	}
}

// Situation is what the remedies have to know of a run.
type Situation struct {
	Command string // as it is typed, such as "egk read"
	// IsDiagnosis is set for the command that the remedies would otherwise send the user to.
	IsDiagnosis bool
	// CouldWaitLonger is set for a run that gives up on a busy destination, although --unattended would wait.
	CouldWaitLonger bool
	// These are set if the flag of that name was given. No remedy sends the user to what they have just tried.
	Reader, Image, ShortReads, CAN, PIN, Force bool
	// SettingsFile is the Konnektor's, as it is typed in a command.
	SettingsFile lang.Path
	// SourceArguments choose the run's source again. Each has a space before it.
	SourceArguments lang.Text
	// Account is the one that egk runs under.
	Account string

	// stoppedTransfer is set while a remedy is chosen for an error that has stopped a transfer.
	stoppedTransfer bool
}

// Remedy returns what to do about an error, or the zero text if there is nothing to say.
func (s Situation) Remedy(err error) lang.Text {
	if errors.Is(err, remote.ErrNotTriedAgain) {
		return lang.Textf("%s; then insert the card again", s.remedyOfCause(err))
	}
	return s.remedyOfCause(err)
}

func (s Situation) remedyOfCause(err error) lang.Text {
	s.stoppedTransfer = errors.Is(err, transfer.ErrUnfinished)
	// --force would erase a record that was kept, which is no remedy where the terminal has more to give.
	if errors.Is(err, transfer.ErrKept) && !lang.IsAny(err, transfer.ErrNoProtectedData, structures.ErrFixedFormat) {
		return eraseAnyway.Text()
	}
	if h, ok := errors.AsType[hinted](err); ok {
		return h.hint.Text()
	}
	if fault, ok := errors.AsType[*konnektor.Fault](err); ok {
		return fault.Remedy.Text()
	}
	if r := rowOf(err).remedy; r != nil {
		return r(s)
	}
	return lang.Text{}
}

// Hint is Remedy, but points to the help where wrong usage has none.
func (s Situation) Hint(err error) lang.Text {
	if Status(err) == StatusUsage {
		return s.Remedy(err).Or(lang.Textf("see %s --help", s.Command))
	}
	return s.Remedy(err)
}
