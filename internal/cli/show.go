package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"egk/internal/cardimage"
	"egk/internal/egk"
	"egk/internal/failure"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/source"
)

func (a *app) showCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "show [NAME]",
		Short: "Read and decode one file of the card",
		Long: `Read and decode one file of the card. NAME is gematik's name in any letter case,
with or without "EF.". Without a name, list the files and who may read each.`,
		Example: `  egk show
  egk show statusvd --demo
  egk show logging --pin
  egk show dpe --pin -f xml`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: a.completeFileName(),
	}
	from := a.addSourceFlags(cmd).directOnly()
	v := addViewFlag(cmd, "xml")
	pin := addPINFlags(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if len(args) == 0 {
			return a.listFiles(cmd.Context(), v.value)
		}
		f, err := lookupFile(args[0])
		if err != nil {
			return err
		}
		if err := checkView(v.value, f); err != nil {
			return err
		}
		o, err := from.options(&a.console.Situation)
		if err != nil {
			return err
		}
		a.console.Situation.PIN = pin.wanted
		return a.show(cmd.Context(), o, *pin, f, v.value)
	}
	return cmd
}

func (a *app) show(ctx context.Context, from sourceOptions, pin pinOptions, f *egk.File, view string) error {
	return a.withDirect(ctx, from, func(src source.Direct, request source.Request) error {
		session := source.NewSession(src, anyCard(request))
		result, err := source.Run(ctx, session, fetchFile(f))
		// A try is risked only for a file that the PIN is known to open.
		if errors.Is(err, egk.ErrNeedsPIN) && pin.wanted && from.isLive() {
			result, err = source.RunUnlocked(ctx, session, a.pinRequest(ctx, pin), fetchFile(f))
		}
		if err != nil {
			return err
		}
		a.traceNoRead(masterDataUnchecked)
		a.warnOfUnchecked(result.Unchecked)
		return a.printFetched(ctx, view, f, result.Value)
	})
}

type fetchedFile struct {
	content    cardimage.File
	generation egk.Generation
}

func fetchFile(f *egk.File) source.Job[fetchedFile] {
	files := []*egk.File{f}
	if f.DependsOnGeneration() {
		files = []*egk.File{egk.FileVersion2, egk.FileVersion, f}
	}
	return func(card *source.Connection) (fetchedFile, error) {
		img, err := card.Fetch(files...)
		if err != nil {
			return fetchedFile{}, err
		}
		generation, _ := egk.GenerationOf(img) // an unknown one gets the current layout
		content, err := f.Content(img)
		if card.NeedsCAN && errors.Is(err, egk.ErrNeedsPIN) { // that comes first
			err = egk.ErrNeedsCAN
		}
		return fetchedFile{content, generation}, err
	}
}

func (a *app) printFetched(ctx context.Context, view string, f *egk.File, s fetchedFile) error {
	content, err := f.Decode(s.content.Bytes(), s.generation)
	if err != nil {
		return err
	}
	if n := s.content.Hidden(); n > 0 {
		a.warn(lang.Textf("records hidden by the cardholder: %d", n))
	}
	return a.printContent(ctx, view, f, content)
}

func (a *app) listFiles(ctx context.Context, view string) error {
	if view == "xml" {
		return failure.Usagef("-f xml needs the name of a file")
	}
	type entry struct {
		Name   string      `json:"name"`
		Path   string      `json:"path"`
		Access lang.Phrase `json:"access"`
		About  lang.Phrase `json:"about"`
	}
	var list []entry
	l := a.console.Language.Stdout
	rows := [][]string{{l.Sprintf("FILE"), l.Sprintf("WHO MAY READ"), l.Sprintf("CONTENT")}}
	for _, f := range egk.Files {
		list = append(list, entry{shortName(f), f.Path(), f.Access.Who(), f.About})
		rows = append(rows, []string{f.Name, f.Access.Who().In(l), f.About.In(l)})
	}
	return a.print(ctx, view, list, format.Columns(rows))
}
