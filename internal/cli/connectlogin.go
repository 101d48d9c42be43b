package cli

// How egk connect comes to trust the server, and how it logs in.

import (
	"context"
	"encoding/base64"
	"errors"
	"slices"
	"strings"
	"unicode"

	"egk/internal/failure"
	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/sys/input"
)

const fingerprintDigits = 64

// digitsOf takes a fingerprint as Konnektors, browsers and openssl show it.
func digitsOf(fingerprint string) string {
	isSeparator := func(r rune) bool { return r == ':' || r == '-' || unicode.IsSpace(r) }
	return strings.ToUpper(strings.Join(strings.FieldsFunc(fingerprint, isSeparator), ""))
}

func isFingerprint(text string) bool {
	digits := digitsOf(text)
	return len(digits) == fingerprintDigits && input.IsHex(digits)
}

// pin trusts the server's certificate once the user has vouched for it.
func (k *connect) pin(ctx context.Context, address konnektor.Address) error {
	if !address.Secure() {
		return nil
	}
	server, isTrusted, err := konnektor.Look(ctx, k.settings, address, k.timeouts.device)
	if err != nil {
		return err
	}
	isGiven := digitsOf(k.fingerprint) == digitsOf(server.Fingerprint())
	if isTrusted && (isGiven || k.fingerprint == "") {
		k.console.Say("note: the settings trust this server already")
		return nil
	}
	k.settings.TrustStore = []string{server.Pin()}
	if isGiven {
		return nil
	}
	return k.confirm(ctx, server)
}

func (k *connect) confirm(ctx context.Context, server konnektor.Certificate) error {
	const (
		compare lang.Phrase = "ask the administrator for the fingerprint that the Konnektor's management page shows"
		giveIt  lang.Phrase = "if the Konnektor's management page shows the same fingerprint, " +
			"give it with --fingerprint"
	)
	k.console.Say("The server's certificate has this SHA-256 fingerprint:")
	k.console.SayRaw(server.Fingerprint() + "\n")
	switch {
	case k.fingerprint != "":
		return failure.WithHint(lang.Wrap(konnektor.ErrUntrusted, "that is not the fingerprint that was given"), compare)
	case !k.console.StdinIsTerminal():
		return failure.WithHint(failure.Usagef("the fingerprint was not confirmed"), giveIt)
	}
	k.asked = true
	answer, err := k.console.Ask(ctx, lang.Textf("Does the Konnektor's management page show the same fingerprint? (yes/no)"))
	if err == nil && !slices.Contains([]string{"y", "yes", "j", "ja"}, strings.ToLower(answer)) {
		return failure.WithHint(lang.Wrap(konnektor.ErrUntrusted, "the fingerprint was not confirmed"), compare)
	}
	return err
}

func (k *connect) hasNewLogin() bool { return k.user != "" || k.certificate != "" }

// chooseLogin leaves the password for when the server is trusted.
func (k *connect) chooseLogin(ctx context.Context) error {
	switch {
	case k.user != "":
		k.settings.Credentials = konnektor.Credentials{Type: konnektor.LoginPassword, Username: k.user}
	case k.certificate != "":
		file, err := k.app.readFile(ctx, k.certificate)
		if err != nil {
			return lang.Errorf("reading the client certificate: %w", err)
		}
		data := base64.StdEncoding.EncodeToString(file)
		k.settings.Credentials = konnektor.Credentials{Type: konnektor.LoginCertificate, Data: data}
		return konnektor.CheckCertificateFile(file)
	case k.existing == nil:
		k.settings.Credentials.Type = konnektor.LoginNone
	}
	return nil
}

func (k *connect) askPassword(ctx context.Context) (err error) {
	login := &k.settings.Credentials
	switch {
	case k.certificate != "":
		login.Password, err = k.console.AskHidden(ctx, lang.Textf("Password of the client certificate:"))
		if errors.Is(err, input.ErrNoAnswer) && !k.console.StdinIsTerminal() { // a script's file may have no password
			return nil
		}
	case k.user != "":
		login.Password, err = k.console.AskHidden(ctx, lang.Textf("Password of %s:", k.user))
	}
	return err
}
