package cli

import (
	"cmp"

	"github.com/spf13/cobra"

	"egk/internal/egk"
	"egk/internal/sys/input"
)

func (c *console) decodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "decode NAME FILE",
		Short: "Decode the bytes of a card's file",
		Long: `Decode the bytes of a card's file; egk show lists the names. FILE, or stdin for
"-", may hold binary, hex or base64, and for a document also bare gzip or XML.`,
		Example: `  echo 5A0A80276999990000004711 | egk decode gdo -
  egk decode pd readvsd-pd.b64 -f json
  egk decode logging log.hex --generation g1`,
		Args:              cobra.ExactArgs(2),
		ValidArgsFunction: completeFileName,
	}
	var generations []string
	for _, g := range egk.Generations {
		generations = append(generations, string(g))
	}
	v := c.addViewFlag(cmd, "xml")
	generation := addChoice(cmd, "generation", "", string(egk.G2), "card generation, for EF.Logging", generations...)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		f, err := lookupFile(args[0])
		if err != nil {
			return err
		}
		if err := v.checkFormat(f); err != nil {
			return err
		}
		data, err := c.readFile(cmd.Context(), args[1])
		if err != nil {
			return err
		}
		content, err := decodeAny(f, data, egk.Generation(generation.value))
		if err != nil {
			return hinted{err, "give the whole content of " + f.Name + " as binary, hex or base64"}
		}
		return v.printContent(cmd.Context(), f, content)
	}
	return cmd
}

// decodeAny takes the first reading of the data that fits the layout.
func decodeAny(f *egk.File, data []byte, generation egk.Generation) (any, error) {
	readings, failure := input.Readings(data)
	if failure != nil {
		return nil, failure
	}
	for _, reading := range readings {
		content, err := f.Decode(reading, generation)
		if err == nil {
			return content, nil
		}
		failure = cmp.Or(failure, err)
	}
	return nil, failure
}
