// Package client reaches the controls of a daemon, or of an air, that runs with --control.
package client

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"tandem/cmd/internal/control"
	"tandem/cmd/internal/dashboard"
)

const (
	timeout        = 5 * time.Second
	maxAnswerBytes = 1 << 20
)

// Refusal is an answer that asking again will not change. Any other error may pass.
type Refusal struct{ Reason string }

func (r Refusal) Error() string { return r.Reason }

// IsRefusal reports whether err is or wraps a Refusal.
func IsRefusal(err error) bool {
	_, refused := errors.AsType[Refusal](err)
	return refused
}

// Client is safe from any goroutine.
type Client struct {
	address, token string
	http           http.Client
}

// New returns a client for HOST:PORT. The token may be empty.
func New(address, token string) *Client {
	return &Client{address: address, token: token, http: http.Client{
		Timeout: timeout,
		// The token goes to the address given and nowhere else: through no proxy, and after no redirect.
		Transport:     &http.Transport{IdleConnTimeout: 30 * time.Second},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// Status returns the node's account of itself.
func (c *Client) Status(ctx context.Context) (status control.Status, err error) {
	err = c.call(ctx, http.MethodGet, "/api/status", nil, &status)
	return status, err
}

// Page returns what the node's own page shows.
func (c *Client) Page(ctx context.Context) (page dashboard.Remote, err error) {
	err = c.call(ctx, http.MethodGet, "/api/state", nil, &page)
	return page, err
}

// Change applies all the changes or none, and returns every setting. With dryRun it applies none,
// and returns the settings as they would be.
func (c *Client) Change(ctx context.Context, changes control.Settings, dryRun bool) (after control.Settings, err error) {
	method, path := http.MethodPost, "/api/controls"
	var body []byte
	if len(changes) == 0 {
		method = http.MethodGet
	} else if body, err = json.Marshal(changes); err != nil {
		return nil, Refusal{err.Error()}
	}
	if dryRun {
		path += "?dry-run"
	}
	err = c.call(ctx, method, path, body, &after)
	return after, err
}

func (c *Client) call(ctx context.Context, method, path string, body []byte, answer any) error {
	request, err := http.NewRequestWithContext(ctx, method, "http://"+c.address+path, bytes.NewReader(body))
	if err != nil {
		return Refusal{err.Error()}
	}
	request.Header.Set("Content-Type", "application/json")
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	response, err := c.http.Do(request)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return failure.Err // without the method and the URL
	} else if err != nil {
		return err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes))
	if err != nil {
		return err
	}
	switch code := response.StatusCode; {
	case code == http.StatusOK && json.Unmarshal(text, answer) == nil:
		return nil
	case code >= http.StatusInternalServerError:
		return errors.New(firstLine(text))
	case code < http.StatusBadRequest, code == http.StatusNotFound, code == http.StatusMethodNotAllowed:
		return Refusal{fmt.Sprintf("%s has no controls: start a daemon of this release there, with --http and --control", c.address)}
	}
	return Refusal{firstLine(text)}
}

// firstLine makes another program's answer fit to print.
func firstLine(text []byte) string {
	const mostBytes = 500
	line, _, _ := strings.Cut(string(text[:min(len(text), mostBytes)]), "\n")
	return strings.Map(func(r rune) rune { return max(r, ' ') }, strings.ToValidUTF8(line, ""))
}
