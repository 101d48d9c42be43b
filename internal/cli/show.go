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

func (c *console) showCommand() *cobra.Command {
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
		ValidArgsFunction: c.completeFileName(),
	}
	from := c.addSourceFlags(cmd).directOnly()
	v := c.addViewFlag(cmd, "xml")
	pin := c.addPINFlags(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if len(args) == 0 {
			return listFiles(cmd.Context(), v)
		}
		f, err := lookupFile(args[0])
		if err != nil {
			return err
		}
		if err := v.checkFormat(f); err != nil {
			return err
		}
		return from.direct(func(ctx context.Context, src source.Direct) error {
			session := source.NewSession(src, from.anyCard())
			result, err := source.Run(ctx, session, fetchFile(f))
			// A try is risked only for a file that the PIN is known to open.
			if errors.Is(err, egk.ErrNeedsPIN) && pin.wanted && from.live {
				result, err = source.RunUnlocked(ctx, session, pin.request(ctx), fetchFile(f))
			}
			if err != nil {
				return err
			}
			c.warnOfUnchecked(result.Unchecked)
			return result.Value.print(ctx, v)
		})
	}
	return cmd
}

type shownFile struct {
	*egk.File
	content    cardimage.File
	generation egk.Generation
}

func fetchFile(f *egk.File) source.Job[shownFile] {
	files := []*egk.File{f}
	if f.DependsOnGeneration() {
		files = []*egk.File{egk.FileVersion2, egk.FileVersion, f}
	}
	return func(card *source.Connection) (shownFile, error) {
		img, err := card.Fetch(files...)
		if err != nil {
			return shownFile{}, err
		}
		generation, _ := egk.GenerationOf(img) // an unknown one gets the current layout
		content, err := f.Content(img)
		if card.NeedsCAN && errors.Is(err, egk.ErrNeedsPIN) { // that comes first
			err = egk.ErrNeedsCAN
		}
		return shownFile{f, content, generation}, err
	}
}

func (s *shownFile) print(ctx context.Context, v view) error {
	content, err := s.Decode(s.content.Bytes(), s.generation)
	if err != nil {
		return err
	}
	if n := s.content.Hidden(); n > 0 {
		v.warn(lang.Textf("records hidden by the cardholder: %d", n))
	}
	return v.printContent(ctx, s.File, content)
}

func listFiles(ctx context.Context, v view) error {
	if v.value == "xml" {
		return failure.Usagef("-f xml needs the name of a file")
	}
	type entry struct {
		Name   string      `json:"name"`
		Path   string      `json:"path"`
		Access lang.Phrase `json:"access"`
		About  lang.Phrase `json:"about"`
	}
	var list []entry
	l := v.language.stdout
	rows := [][]string{{l.Sprintf("FILE"), l.Sprintf("WHO MAY READ"), l.Sprintf("CONTENT")}}
	for _, f := range egk.Files {
		list = append(list, entry{shortName(f), f.Path(), f.Access.Who(), f.About})
		rows = append(rows, []string{f.Name, f.Access.Who().In(l), f.About.In(l)})
	}
	return v.print(ctx, list, format.Columns(rows))
}
