package cli

// How egk connect tries its settings, and finds this desk's terminal.

import (
	"context"
	"errors"
	"fmt"

	"egk/internal/console"
	"egk/internal/failure"
	"egk/internal/format"
	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/source"
	"egk/internal/source/remote"
)

func (k *connect) open(reader string) source.Source {
	settings := func() (konnektor.Settings, error) { return k.settings, nil }
	config := remote.Config{Settings: settings, Reader: reader, Now: k.app.system.Now, File: k.console.Situation.SettingsFile}
	config.Flags = k.console.Situation.SourceArguments
	src := remote.New(config, k.app.commonOptions(k.timeouts))
	k.app.traceSource(src)
	return src
}

func (k *connect) try(ctx context.Context) error {
	if k.existing != nil && k.existing.unsetVariable != nil && !k.hasNewLogin() {
		if k.reader != "" { // only the Konnektor knows its ID
			return k.existing.unsetVariable
		}
		k.app.warn(lang.Textf("the login was not tried: %v", k.existing.unsetVariable))
		return nil
	}
	if err := k.check(ctx); err != nil {
		return err
	}
	return k.chooseDesk(ctx)
}

// check makes doctor's checks. What is wrong only for now, such as a locked SMC-B, is
// shown, but is no reason against the settings.
func (k *connect) check(ctx context.Context) error {
	src := k.open(k.reader)
	defer src.Close()
	report := k.app.diagnose(ctx, src, source.Request{})
	for i, check := range report.Checks {
		isOfTerminal := errors.Is(check.Err, remote.ErrOffline) || errors.Is(check.Err, remote.ErrDeskGone)
		switch {
		case check.Err == nil:
		case check.Name == remote.LinkSMCB, isOfTerminal:
			report.Checks[i].Verdict = source.Warning
		default:
			return check.Err
		}
	}
	k.console.SayRaw(checksText(report, k.console.Language.Stderr, format.Table{Width: console.WidthOf(k.console.Stderr)}))
	return nil
}

// terminals returns those that a selector names, and all of them for an empty one.
func (k *connect) terminals(ctx context.Context, selector string) ([]source.Slot, error) {
	src := k.open(selector)
	defer src.Close()
	return src.Slots(ctx, false)
}

// chooseDesk has to ask, as nothing that a Konnektor says tells which terminal stands here.
func (k *connect) chooseDesk(ctx context.Context) error {
	if k.reader != "" {
		return k.setDesk(ctx, k.reader)
	}
	if k.settings.Desk.ID != "" {
		return nil
	}
	all, err := k.terminals(ctx, "")
	if err != nil || len(all) == 1 {
		return err
	}
	if k.asked && k.existing == nil {
		err = k.askForDesk(ctx, all)
	}
	if err == nil && k.settings.Desk.ID == "" {
		k.console.Say("note: this workplace has several terminals, and egk takes a card from any of them: %s",
			source.NamesOf(all))
		k.console.Say("hint: %s", k.console.Situation.ChooseDesk())
	}
	return err
}

// askForDesk asks until it gets one terminal, or no answer.
func (k *connect) askForDesk(ctx context.Context, all []source.Slot) error {
	k.console.Say("This workplace has several card terminals:")
	for _, terminal := range all {
		k.console.SayLine(fmt.Sprintf("  %d  %s", terminal.Index, terminal.Name))
	}
	for {
		answer, err := k.console.Ask(ctx, lang.Textf("Which terminal is this desk's? (index or name; Enter for all)"))
		if err != nil || answer == "" {
			return err
		}
		err = k.setDesk(ctx, answer)
		isAmbiguous := failure.IsUsage(err)
		if !isAmbiguous && !errors.Is(err, source.ErrNoSuchReader) {
			return err
		}
		k.console.Say("warning: %s", err)
	}
}

func (k *connect) setDesk(ctx context.Context, selector string) error {
	matches, err := k.terminals(ctx, selector)
	if err != nil {
		return err
	}
	if len(matches) > 1 {
		return failure.WithHint(failure.Usagef("%q fits several terminals: %s", selector, source.NamesOf(matches)),
			"give its whole name, or its index")

	}
	k.settings.Desk = matches[0].Desk
	k.console.Say("%s", remote.OnlyFrom(k.settings.Desk))
	return nil
}
