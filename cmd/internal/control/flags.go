package control

import (
	"fmt"
	"strings"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/dashboard"
	"tandem/internal/textfile"
)

const minTokenBytes, maxTokenBytes = 16, 1024

// Flags turn the controls on.
type Flags struct {
	Control          bool   `group:"Control" help:"With --http: take new settings while running, at POST /api/controls."`
	ControlTokenFile string `group:"Control" placeholder:"FILE" help:"A secret that requests to the controls must bear. Needed if --http reaches beyond this host."`
}

// Token checks the flags against the listener of --http, which may be nil. It returns "" if
// requests need no token.
func (f Flags) Token(l *dashboard.Listener) (string, error) {
	switch {
	case !f.Control && f.ControlTokenFile != "":
		return "", cli.Usagef("--control-token-file guards the controls, which are off: add --control, or leave it out")
	case !f.Control:
		return "", nil
	case l == nil:
		return "", cli.Usagef("--control needs an address to listen on: add --http 8080")
	case f.ControlTokenFile == "" && !l.Loopback():
		return "", cli.Usagef("--control beyond loopback would let anyone steer this program: " +
			"add --control-token-file FILE, or give --http a bare port")
	case f.ControlTokenFile == "":
		return "", nil
	}
	token, err := ReadToken(f.ControlTokenFile)
	if err != nil {
		return "", cli.Usagef("--control-token-file: %w", err)
	}
	return token, nil
}

// ReadToken returns the secret in a file. Its errors never show the content.
func ReadToken(path string) (string, error) {
	text, err := textfile.ReadFile(path, 8*maxTokenBytes)
	if err != nil {
		return "", err
	}
	token := strings.TrimSpace(text)
	unfit := strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' })
	if unfit || len(token) < minTokenBytes || len(token) > maxTokenBytes {
		return "", fmt.Errorf("%s must hold one word of %d to %d ASCII characters: make one with `head -c 24 /dev/urandom | base64`",
			path, minTokenBytes, maxTokenBytes)
	}
	return token, nil
}
