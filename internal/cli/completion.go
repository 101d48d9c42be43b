package cli

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"egk/internal/egk"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/record"
)

// translateForCompletion words the descriptions that cobra itself prints.
func (a *app) translateForCompletion(root *cobra.Command) {
	described := map[*pflag.Flag]bool{} // a flag may belong to several commands
	var walk func(*cobra.Command)
	walk = func(cmd *cobra.Command) {
		cmd.Short = lang.Phrase(cmd.Short).In(a.console.Language.Keyboard)
		cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
			if !described[f] {
				_, f.Usage = describeFlag(f, a.console.Language.Keyboard)
			}
			described[f] = true
		})
		for _, sub := range cmd.Commands() {
			walk(sub)
		}
	}
	walk(root)
}

// completeFlag offers fixed values for a flag.
func completeFlag(cmd *cobra.Command, flag string, values ...string) {
	// This fails only for a flag that does not exist, which the tests would show.
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
}

// completeFields completes the last path of a list.
func (a *app) completeFields(
	_ *cobra.Command, _ []string, typed string,
) (paths []string, _ cobra.ShellCompDirective) {
	before := typed[:strings.LastIndex(typed, ",")+1]
	for _, f := range record.Fields() {
		about := f.Doc
		if a.console.Language.Keyboard == lang.German {
			about = f.German
		}
		if strings.HasPrefix(before+f.Path, typed) {
			paths = append(paths, cobra.CompletionWithDesc(before+f.Path, about))
		}
	}
	return paths, cobra.ShellCompDirectiveNoFileComp
}

func (a *app) completeFileName(more ...*egk.File) cobra.CompletionFunc {
	return func(_ *cobra.Command, args []string, _ string) (names []string, _ cobra.ShellCompDirective) {
		if len(args) > 0 {
			return nil, cobra.ShellCompDirectiveDefault
		}
		for _, f := range slices.Concat(egk.Files, more) {
			names = append(names, cobra.CompletionWithDesc(shortName(f), f.About.In(a.console.Language.Keyboard)))
		}
		return names, cobra.ShellCompDirectiveNoFileComp
	}
}

// completionTime is as long as a key press may take.
const completionTime = 2 * time.Second

// completeReader returns the completion that lists the readers. It touches no card.
func (a *app) completeReader(s *sourceFlags) cobra.CompletionFunc {
	return func(cmd *cobra.Command, _ []string, _ string) (names []string, _ cobra.ShellCompDirective) {
		ctx, cancel := context.WithTimeout(cmd.Context(), completionTime)
		defer cancel()
		kind, _ := s.kind() // flags that do not fit are no reason to offer nothing
		if !kind.remote {
			kind = pcscSource
		}
		o := s.optionsFor(kind)
		o.reader = s.flagOrVariable("reader", "") // whatever $EGK_READER says
		o.timeouts = timeoutsOf(completionTime)
		src, err := kind.open(ctx, a, o)
		if err != nil {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		defer src.Close()
		slots, _ := src.Slots(ctx, false) // without readers there is nothing to offer
		for _, slot := range slots {
			names = append(names, format.Plain(slot.Name))
		}
		return names, cobra.ShellCompDirectiveNoFileComp
	}
}
