package cli

import (
	"cmp"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"egk/internal/failure"
)

const (
	defaultTimeout = 10 * time.Second
	// readVSDTime is the worst that a Konnektor is said to take for a card.
	readVSDTime = time.Minute
	// driveTime is for a drive without --timeout. A stick may take long for a sync, and a share to wake up.
	driveTime = time.Minute
	// leastDriveTime keeps a short --timeout, which is meant for a reader, from failing a sound disk.
	leastDriveTime = 3 * time.Second
)

// timeouts holds each limit that --timeout sets, as docs/timeouts.md lists them. A limit of 0 is none.
type timeouts struct {
	device        time.Duration // for an answer of a reader or a Konnektor, and for a card that another program holds
	konnektorRead time.Duration // for a Konnektor to read a card
	// file is for one call to a file that a command needs at once, and drive for one to a destination of records.
	file, drive time.Duration
	busy        time.Duration // for a GDT receiver or Excel to let go
	// attendedSheet takes its place for Excel where a person is there, who can close the file.
	attendedSheet time.Duration
	// streamWrite is for a write to a pipe, a device or stdout, and pipeReader for a reader of a named pipe to come.
	// That reader may be a person who takes their time, so they have no limit but one that the user has set.
	streamWrite, pipeReader time.Duration
	// afterSignal and afterEnd are for the last deliveries of a watch: after Ctrl-C, and where it has come to its own end.
	afterSignal, afterEnd time.Duration
}

// timeoutsOf returns the limits for a value of --timeout, which is 0 without that flag.
func timeoutsOf(given time.Duration) timeouts {
	general := cmp.Or(given, defaultTimeout)
	drive := max(cmp.Or(given, driveTime), leastDriveTime)
	return timeouts{
		device: general, konnektorRead: cmp.Or(given, readVSDTime),
		file: drive, drive: drive, busy: general, attendedSheet: given,
		streamWrite: given, pipeReader: given,
		afterSignal: general, afterEnd: given,
	}
}

// forWatch returns the limits of a run whose queue holds the cards for a slow reader. A service
// waits for its destinations as long as it runs, and no longer than usual when it ends.
func (t timeouts) forWatch(unattended bool) timeouts {
	t.streamWrite = 0
	if unattended {
		t.drive = 0
		t.busy = 0
		t.attendedSheet = 0
		t.pipeReader = 0
		t.afterEnd = t.afterSignal
	}
	return t
}

// timeoutFlag is --timeout.
type timeoutFlag struct {
	flags *pflag.FlagSet
	value duration
}

func addTimeoutFlag(cmd *cobra.Command) *timeoutFlag {
	f := &timeoutFlag{flags: cmd.Flags()}
	f.flags.Var(&f.value, "timeout", "give up waiting after this long; "+
		"without this flag, a device gets 10s and some other waits get more: see docs/timeouts.md")
	return f
}

func (f *timeoutFlag) timeouts() (timeouts, error) {
	switch {
	case !f.flags.Changed("timeout"):
		return timeoutsOf(0), nil
	case f.value == 0:
		return timeouts{}, failure.Usagef("--timeout must be more than 0")
	default:
		return timeoutsOf(time.Duration(f.value)), nil
	}
}
