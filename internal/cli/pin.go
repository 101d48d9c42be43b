package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/source"
)

// pinOptions are --pin and --force.
type pinOptions struct{ wanted, allowLastTry bool }

func addPINFlags(cmd *cobra.Command) *pinOptions {
	var p pinOptions
	cmd.Flags().BoolVar(&p.wanted, "pin", false, "ask for the cardholder's PIN, or take it from one line of stdin")
	cmd.Flags().BoolVar(&p.allowLastTry, "force", false, "with --pin, spend even the last try")
	return &p
}

func (a *app) pinRequest(ctx context.Context, p pinOptions) source.PINRequest {
	return source.PINRequest{AllowLastTry: p.allowLastTry, Ask: func(status egk.PINStatus) (egk.PIN, error) {
		line, err := a.console.AskHidden(ctx, lang.Textf("Cardholder's PIN (%v):", status))
		if err != nil {
			return egk.PIN{}, err
		}
		return egk.ParsePIN(strings.TrimSpace(line))
	}}
}
