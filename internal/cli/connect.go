package cli

import (
	"context"
	"errors"
	"io/fs"
	"strings"

	"github.com/spf13/cobra"

	"egk/internal/console"
	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/sys/safefile"
)

// connect is one run of egk connect.
type connect struct {
	app                                    *app
	console                                *console.Console // the app's
	settingsFile                           string
	settings                               konnektor.Settings
	certificate, user, fingerprint, reader string
	timeouts                               timeouts

	existing *existingSettings // nil if the file is written anew
	asked    bool              // someone at the terminal has confirmed the fingerprint
}

// existingSettings is a file that connect amends.
type existingSettings struct {
	file     []byte
	settings konnektor.Settings
	// unsetVariable keeps its login from being tried. That may be known only to a service.
	unsetVariable error
}

func (a *app) connectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "connect [URL] -o FILE",
		Short: "Set up reading through a Konnektor",
		Long: `Try a Konnektor, pin its certificate and write its settings, which --konnektor
or $EGK_KONNEKTOR then names. Its administrator knows the URL, the three IDs and
the login. The workplace must be the one of the practice software at this desk.

egk shows the server's fingerprint and asks whether it is the right one. It sends
nothing before that. The password is asked for, or is one line of stdin. It is
saved in the file. Among several card terminals, egk asks for this desk's. No
patient's card is read.

Without the URL and the IDs, egk pins the server of an existing file anew, as
after a renewed certificate. The rest of the file stays as it is, unless you give
a new login or --reader.`,
		Example: `  egk connect https://konnektor.example --mandant M1 --client-system egk \
    --workplace Empfang --certificate egk.p12 -o praxis.kon
  egk read --konnektor praxis.kon
  egk connect -o praxis.kon`,
		Args: cobra.MaximumNArgs(1),
	}
	k := connect{app: a, console: a.console}
	f := cmd.Flags()
	f.StringVarP(&k.settingsFile, "output", "o", "", "write the settings to this `file`")
	f.StringVar(&k.settings.MandantID, "mandant", "", "the mandant's `ID` in the Konnektor")
	f.StringVar(&k.settings.ClientSystemID, "client-system", "", "the client system's `ID` in the Konnektor")
	f.StringVar(&k.settings.WorkplaceID, "workplace", "", "the workplace's `ID`, as in the practice software")
	f.StringVar(&k.certificate, "certificate", "", "log in with the client certificate in this .p12 `file`")
	f.StringVar(&k.user, "user", "", "log in with this `name` and a password")
	f.StringVar(&k.fingerprint, "fingerprint", "", "trust the server with this SHA-256 `fingerprint`, and do not ask")
	f.StringVar(&k.reader, "reader", "", "save this desk's card terminal, by index or part of its `name`")
	timeout := addTimeoutFlag(cmd)
	f.BoolVarP(&a.trace.wanted, "trace", "v", false, "trace the requests on stderr")
	a.trace.addVerboseAndFile(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) (err error) {
		if len(args) > 0 {
			k.settings.URL = args[0]
		}
		settingsFile := lang.Path(asArgument(k.settingsFile))
		a.console.Situation.SettingsFile = settingsFile
		a.console.Situation.SourceArguments = lang.Textf(" --%s %s", "konnektor", settingsFile)
		k.timeouts, err = timeout.timeouts()
		if err != nil {
			return err
		}
		return k.run(cmd.Context())
	}
	return cmd
}

func (k *connect) run(ctx context.Context) error {
	if err := k.start(ctx); err != nil {
		return err
	}
	address, err := konnektor.ParseAddress(k.settings.URL)
	if err != nil {
		return failure.WithHint(err, "")
	}
	k.settings.URL = address.String()
	if err := k.drive().Do(ctx, func() error { return k.checkFlags(address) }); err != nil {
		return err
	}
	if err := k.chooseLogin(ctx); err != nil {
		return err
	}
	if err := k.pin(ctx, address); err != nil {
		return err
	}
	if err := k.askPassword(ctx); err != nil {
		return err
	}
	if err := k.try(ctx); err != nil {
		return err
	}
	if err := k.save(ctx); err != nil {
		return err
	}
	k.console.Say("saved %s; read a card with egk read --konnektor %s, or put the file's path into $EGK_KONNEKTOR",
		k.settingsFile, k.console.Situation.SettingsFile)
	return nil
}

// start takes the settings from the file if the command line has none of them. Otherwise
// it names all that the command line lacks.
func (k *connect) start(ctx context.Context) error {
	s := k.settings
	hasNone := s.URL+s.MandantID+s.ClientSystemID+s.WorkplaceID == ""
	isStream, err := deliver.Within(ctx, k.drive(), func() (bool, error) { return k.writesToStream(), nil })
	if err != nil {
		return err
	}
	if hasNone && k.settingsFile != "" && !isStream {
		err := k.loadExisting(ctx)
		if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	var missing []string
	for _, required := range []struct{ name, value string }{
		{"URL", s.URL}, {"--mandant", s.MandantID}, {"--client-system", s.ClientSystemID},
		{"--workplace", s.WorkplaceID}, {"-o", k.settingsFile},
	} {
		if strings.TrimSpace(required.value) == "" {
			missing = append(missing, required.name)
		}
	}
	if missing != nil {
		return failure.Usagef("for new settings, connect still needs %s", strings.Join(missing, ", "))
	}
	return nil
}

func (k *connect) drive() deliver.Timeout { return k.app.timeout(k.settingsFile, k.timeouts.file) }

func (k *connect) writesToStream() bool {
	return k.settingsFile == "-" || safefile.IsStream(k.settingsFile)
}

func (k *connect) loadExisting(ctx context.Context) error {
	file, err := k.app.readFile(ctx, k.settingsFile)
	if err != nil {
		return lang.Errorf("reading the Konnektor's settings: %w", err)
	}
	k.settings, err = konnektor.ParseSettings(file, k.app.system.Getenv)
	if err != nil && !errors.Is(err, konnektor.ErrUnsetVariable) {
		return err
	}
	k.existing = &existingSettings{file, k.settings, err}
	k.settings.InsecureSkipVerify = false // the pin takes its place
	return k.settings.CheckRequired()
}

func (k *connect) checkFlags(address konnektor.Address) error {
	switch {
	case k.certificate != "" && k.user != "":
		return failure.Usagef("%s and %s exclude each other", "--certificate", "--user")
	case k.fingerprint != "" && !isFingerprint(k.fingerprint):
		return failure.Usagef("--fingerprint needs the %d hex digits of a SHA-256", fingerprintDigits)
	case !address.Secure() && k.certificate+k.fingerprint != "":
		return failure.Usagef("--certificate and --fingerprint need a URL with https")
	case k.certificate != "" && !k.writesToStream() && safefile.Same(k.certificate, k.settingsFile):
		return failure.Usagef("-o would overwrite the client certificate")
	}
	if k.writesToStream() {
		return nil
	}
	return k.app.disk.CheckNew(k.settingsFile) // before anyone has typed a password
}

func (k *connect) save(ctx context.Context) error {
	if k.existing == nil {
		return k.app.writeFile(ctx, k.settingsFile, k.settings.Marshal(), k.timeouts)
	}
	data, err := konnektor.Amend(k.existing.file, k.existing.settings, k.settings)
	if err != nil {
		return err
	}
	// Under sudo, the file must stay readable for the service.
	return k.app.replaceFile(ctx, k.settingsFile, data, k.timeouts, true)
}
