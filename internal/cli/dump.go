package cli

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/source"
	"egk/internal/structures"
)

func (a *app) dumpCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "dump",
		Short: "Save every readable file as a card image",
		Long: `Save every readable file as a card image, and note those that the card refuses.
With --image, every command gives the same results from it as from the card.

The image holds the patient's data.`,
		Example: `  egk dump --demo -o card.json
  egk dump --pin -o card.json`,
		Args: cobra.NoArgs,
	}
	from := a.addSourceFlags(cmd).directOnly()
	pin := addPINFlags(cmd)
	path := cmd.Flags().StringP("output", "o", "-", "write to this `file`")
	cmd.RunE = func(*cobra.Command, []string) error {
		o, err := from.options(&a.console.Situation)
		if err != nil {
			return err
		}
		a.console.Situation.PIN = pin.wanted
		return a.dump(cmd.Context(), o, *pin, *path)
	}
	return cmd
}

func (a *app) dump(ctx context.Context, from sourceOptions, pin pinOptions, path string) error {
	return a.withDirect(ctx, from, func(src source.Direct, request source.Request) (err error) {
		var result source.Result[*cardimage.Image]
		if pin.wanted && from.isLive() {
			session := source.NewSession(src, request)
			result, err = source.RunUnlocked(ctx, session, a.pinRequest(ctx, pin), (*source.Connection).Dump)
		} else {
			result, err = source.Use(ctx, src, anyCard(request), (*source.Connection).Dump)
		}
		if err != nil {
			return err
		}
		a.traceNoRead(masterDataUnchecked)
		warnOf(a, result)
		return a.saveImage(ctx, path, result.Value, from.timeouts)
	})
}

func (a *app) saveImage(ctx context.Context, path string, img *cardimage.Image, t timeouts) error {
	data, err := img.Marshal()
	if err == nil {
		err = a.writeFile(ctx, path, data, t)
	}
	if err != nil {
		return err
	}
	a.tellOfGaps(img)
	return nil
}

// tellOfGaps says why files are not in an image. Every sound card keeps some to itself.
func (a *app) tellOfGaps(img *cardimage.Image) {
	var protected, refused, lacking []string
	required := egk.RequiredFiles(egk.KindOf(img.RootAID))
	for _, f := range egk.Files {
		status, isRefused := img.Refused[f.Path()]
		_, err := f.Content(img)
		switch {
		case status == apdu.Denied && f.Access != egk.Free && !img.Mobile:
			protected = append(protected, f.Name)
		case isRefused:
			refused = append(refused, f.Name)
		case slices.Contains(required, f) && errors.Is(err, structures.ErrDamaged):
			lacking = append(lacking, f.Name)
		}
	}
	refused = append(refused, img.Deactivated...)
	if protected != nil {
		a.console.Say("note: not in the image, as they need a PIN or an HBA: %s", strings.Join(protected, ", "))
	}
	if refused != nil {
		a.console.Say("note: the card refused %s", strings.Join(refused, ", "))
	}
	if lacking != nil {
		a.warn(lang.Textf("the image lacks master data that every eGK has: %s", strings.Join(lacking, ", ")))
	}
}
