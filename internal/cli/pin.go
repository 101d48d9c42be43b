package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/source"
)

type pinFlags struct {
	*console
	wanted, allowLastTry bool
}

func (c *console) addPINFlags(cmd *cobra.Command) *pinFlags {
	p := pinFlags{console: c}
	cmd.Flags().BoolVar(&p.wanted, "pin", false, "ask for the cardholder's PIN, or take it from one line of stdin")
	cmd.Flags().BoolVar(&p.allowLastTry, "force", false, "with --pin, spend even the last try")
	return &p
}

func (p *pinFlags) request(ctx context.Context) source.PINRequest {
	return source.PINRequest{AllowLastTry: p.allowLastTry, Ask: func(status egk.PINStatus) (egk.PIN, error) {
		line, err := p.askHidden(ctx, lang.Textf("Cardholder's PIN (%v):", status))
		if err != nil {
			return egk.PIN{}, err
		}
		return egk.ParsePIN(strings.TrimSpace(line))
	}}
}
