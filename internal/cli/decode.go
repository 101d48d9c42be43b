package cli

import (
	"github.com/spf13/cobra"

	"egk/internal/egk"
)

func (a *app) decodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "decode NAME FILE",
		Short: "Decode the bytes of a card's file",
		Long: `Decode the bytes of a card's file; egk show lists the names. FILE, or stdin for
"-", may hold binary, hex, a hex dump, a byte array or base64, and for a document
also bare gzip or XML. From a Konnektor's ReadVSDResponse it takes pd, vd, gvd or
pn, the Prüfungsnachweis.`,
		Example: `  echo 5A0A80276999990000004711 | egk decode gdo -
  egk decode pd readvsd-pd.b64 -f json
  egk decode pn response.xml
  egk decode logging log.hex --generation g1`,
		Args:              cobra.ExactArgs(2),
		ValidArgsFunction: a.completeFileName(egk.Proof),
	}
	v := addViewFlag(cmd, "xml")
	generation := addChoice(cmd, "generation", "", string(egk.G2), "card generation, for EF.Logging", egk.Generations...)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		f, err := lookupFile(args[0], egk.Proof)
		if err != nil {
			return err
		}
		if err := checkView(v.value, f); err != nil {
			return err
		}
		data, err := a.readFile(cmd.Context(), args[1])
		if err != nil {
			return err
		}
		content, err := decodeInput(f, data, egk.Generation(generation.value))
		if err != nil {
			return err
		}
		return a.printContent(cmd.Context(), v.value, f, content)
	}
	return cmd
}
