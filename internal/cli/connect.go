package cli

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"egk/internal/doctor"
	"egk/internal/format"
	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/source"
	"egk/internal/sys/input"
	"egk/internal/sys/safefile"
)

// connect is one run of egk connect.
type connect struct {
	*console
	settings                       konnektor.Settings
	path, certificate, fingerprint string
	timeout                        duration
	trace                          bool
}

func (c *console) connectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "connect URL -o FILE",
		Short: "Set up reading through a Konnektor",
		Long: `Try a Konnektor, pin its certificate and write its settings, which --konnektor
then takes. Its administrator knows the URL, the three IDs and the login. The
workplace must be the one that the practice software uses at this desk.

egk shows the server's fingerprint and asks whether it is the right one. It sends
nothing before that. The password is asked for, or is one line of stdin. It is
saved in the file. No patient's card is read.`,
		Example: `  egk connect https://konnektor.example --mandant M1 --client-system egk \
    --workplace Empfang --certificate egk.p12 -o praxis.kon
  egk read --konnektor praxis.kon`,
		Args: cobra.ExactArgs(1),
	}
	k, f := connect{console: c, timeout: defaultTimeout}, cmd.Flags()
	f.StringVarP(&k.path, "output", "o", "", "write the settings to this `file`")
	f.StringVar(&k.settings.MandantID, "mandant", "", "the practice's `ID` in the Konnektor")
	f.StringVar(&k.settings.ClientSystemID, "client-system", "", "the `ID` that the administrator has given egk")
	f.StringVar(&k.settings.WorkplaceID, "workplace", "", "the `ID` of this desk, as in the practice software")
	f.StringVar(&k.certificate, "certificate", "", "log in with the client certificate in this .p12 `file`")
	f.StringVar(&k.settings.Credentials.Username, "user", "", "log in with this `name` and a password")
	f.StringVar(&k.fingerprint, "fingerprint", "", "trust the server with this SHA-256 `fingerprint`, and do not ask")
	f.Var(&k.timeout, "timeout", "give up on a Konnektor that does not answer")
	f.BoolVarP(&k.trace, "trace", "v", false, "trace the requests on stderr")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		for _, name := range []string{"mandant", "client-system", "workplace", "output"} {
			if strings.TrimSpace(f.Lookup(name).Value.String()) == "" {
				return usagef("connect needs --%s", name)
			}
		}
		return k.run(cmd.Context(), args[0])
	}
	return cmd
}

func (k *connect) run(ctx context.Context, url string) error {
	address, err := konnektor.ParseAddress(url)
	if err != nil {
		return hinted{err, ""}
	}
	k.settings.URL = address.String()
	if err := k.checkFlags(address); err != nil {
		return err
	}
	if err := k.loadCertificate(ctx); err != nil {
		return err
	}
	if address.Secure() {
		if err := k.pin(ctx, address); err != nil {
			return err
		}
	}
	if err := k.askPassword(ctx); err != nil {
		return err
	}
	if err := k.try(ctx); err != nil {
		return err
	}
	data, err := k.settings.Marshal()
	if err == nil {
		err = k.writeFile(ctx, k.path, data)
	}
	if err == nil {
		k.say("saved %s; read a card with egk read --konnektor %[1]s", k.path)
	}
	return err
}

// digitsOf takes a fingerprint as Konnektors, browsers and openssl show it.
func digitsOf(fingerprint string) string {
	return strings.ToUpper(strings.Join(strings.FieldsFunc(fingerprint, func(r rune) bool { return r == ':' || r == '-' || unicode.IsSpace(r) }), ""))
}

func (k *connect) checkFlags(address konnektor.Address) error {
	const digits = 64
	switch given := digitsOf(k.fingerprint); {
	case k.certificate != "" && k.settings.Credentials.Username != "":
		return usagef("%s and %s exclude each other", "--certificate", "--user")
	case k.fingerprint != "" && (len(given) != digits || !input.IsHex(given)):
		return usagef("--fingerprint needs the %d hex digits of a SHA-256", digits)
	case !address.Secure() && k.certificate+k.fingerprint != "":
		return usagef("--certificate and --fingerprint need a URL with https")
	case k.certificate != "" && sameFile(k.certificate, k.path):
		return usagef("-o would overwrite the client certificate")
	case k.path == "-" || safefile.IsStream(k.path):
		return k.timeout.checkPositive()
	default: // before anyone has typed a password
		return cmp.Or(k.timeout.checkPositive(), k.disk().CheckNew(k.path))
	}
}

func (k *connect) loadCertificate(ctx context.Context) error {
	login := &k.settings.Credentials
	switch {
	case login.Username != "":
		login.Type = konnektor.LoginPassword
	case k.certificate == "":
		login.Type = konnektor.LoginNone
	default:
		data, err := k.readFile(ctx, k.certificate)
		if err != nil {
			return lang.Errorf("reading the client certificate: %w", err)
		}
		if err := konnektor.CheckCertificateFile(data); err != nil {
			return err
		}
		login.Type, login.Data = konnektor.LoginCertificate, base64.StdEncoding.EncodeToString(data)
	}
	return nil
}

// pin trusts the server's certificate once the user has vouched for it.
func (k *connect) pin(ctx context.Context, address konnektor.Address) error {
	server, err := konnektor.Look(ctx, address, time.Duration(k.timeout))
	if err != nil {
		return err
	}
	k.settings.TrustStore = []string{server.Pin()}
	if digitsOf(k.fingerprint) == digitsOf(server.Fingerprint()) {
		return nil
	}
	k.say("The server's certificate has this SHA-256 fingerprint:")
	k.sayRaw(server.Fingerprint() + "\n")
	const compare lang.Phrase = "ask the administrator for the fingerprint that the Konnektor's management page shows"
	switch {
	case k.fingerprint != "":
		return hinted{lang.Wrap(konnektor.ErrUntrusted, "that is not the fingerprint that was given"), compare}
	case terminalOf(k.Stdin) == nil:
		return hinted{usagef("the server is not yet trusted"), "if the Konnektor's management page shows the same fingerprint, give it with --fingerprint"}
	}
	answer, err := k.askAloud(ctx, lang.Textf("Does the Konnektor's management page show the same? (yes/no)"))
	if err == nil && !slices.Contains([]string{"y", "yes", "j", "ja"}, strings.ToLower(answer)) {
		return hinted{lang.Wrap(konnektor.ErrUntrusted, "the server is not yet trusted"), compare}
	}
	return err
}

func (k *connect) askPassword(ctx context.Context) (err error) {
	login := &k.settings.Credentials
	switch login.Type {
	case konnektor.LoginCertificate:
		login.Password, err = k.askHidden(ctx, lang.Textf("Password of the client certificate:"))
	case konnektor.LoginPassword:
		login.Password, err = k.askHidden(ctx, lang.Textf("Password of %s:", login.Username))
	}
	return err
}

// try makes doctor's checks. What is wrong only for now, such as a locked SMC-B, is
// shown, but is no reason against the settings.
func (k *connect) try(ctx context.Context) error {
	config := source.KonnektorConfig{Settings: func() (konnektor.Settings, error) { return k.settings, nil }}
	src := source.Konnektor(config, k.sourceOptions(k.timeout, k.trace, false))
	defer src.Close()
	report := k.diagnose(ctx, src, source.Request{})
	for i, check := range report.Checks {
		if check.Err == nil {
			continue
		}
		if check.Name != source.LinkSMCB && !errors.Is(check.Err, source.ErrOffline) {
			return check.Err
		}
		report.Checks[i].Verdict = doctor.Warning
	}
	k.sayRaw(checksText(report, k.language.stderr, format.Table{Width: widthOf(k.Stderr)}))
	return nil
}
