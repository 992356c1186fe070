package daemon

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"strings"
	"syscall"

	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/payload"
	"tandem/node"
)

// Report is the content of the --report file.
type Report struct {
	Role    Role    `json:"role"`
	RelayID int     `json:"relay_id,omitempty"`
	Version string  `json:"version"`
	RateHz  float64 `json:"rate_hz"`
	FreqHz  float64 `json:"freq_hz"`
	node.Totals
	// PatternBitErrorRate is absent unless frames of the test pattern came.
	PatternBitErrorRate *float64 `json:"pattern_bit_error_rate,omitempty"`
	// Refused is absent unless the input is UDP.
	*payload.Refused
	// FilesReceived and FilesIncomplete are absent without --receive.
	FilesReceived   *int64 `json:"files_received,omitempty"`
	FilesIncomplete *int64 `json:"files_incomplete,omitempty"`

	OutDropped    int64  `json:"out_dropped"` // of FramesOK, those that --out could not take
	EventsDropped int64  `json:"events_dropped"`
	Diagnosis     string `json:"diagnosis,omitempty"`
	Error         string `json:"error,omitempty"`
}

func (r *run) report() Report {
	report := Report{Role: r.Role, RelayID: r.RelayID, Version: cli.Version(), Totals: r.totals(), Diagnosis: r.diagnosis()}
	if r.radio != nil {
		info := r.radio.Info()
		report.RateHz, report.FreqHz = info.RateHz, info.FreqHz
	}
	if report.PatternBits > 0 {
		report.PatternBitErrorRate = new(float64(report.PatternBitErrors) / float64(report.PatternBits))
	}
	if r.out != nil {
		report.OutDropped = r.out.Dropped()
	}
	if r.events != nil {
		report.EventsDropped = r.events.out.Dropped()
	}
	return report
}

// log gives the diagnosis, and the totals that are not zero, under the keys of the report file.
func (r *Report) log(log *zap.Logger) {
	if r.Diagnosis != "" {
		log.Warn("no frame was decoded: " + r.Diagnosis)
	}
	if r.Diagnosis == "" && len(r.Interferers.List()) > 0 {
		logInterferers(log, r.Interferers)
	}
	always := "frames_ok"
	if r.Role == Source {
		always = "frames_sent"
	}
	var fields []zap.Field
	if r.Link != nil {
		log.Info("link totals", zap.Reflect("link", r.Link))
	}
	flat := *r
	flat.Link, flat.Interferers = nil, node.Interferers{}
	text, _ := json.Marshal(flat) // numbers and strings cannot fail
	tokens := json.NewDecoder(strings.NewReader(string(text)))
	tokens.UseNumber()
	for _, err := tokens.Token(); err == nil && tokens.More(); {
		key, _ := tokens.Token()
		var value json.Token
		value, err = tokens.Token()
		if number, ok := value.(json.Number); ok && (number != "0" || key == always || key == "pattern_bit_error_rate") {
			fields = append(fields, zap.Reflect(key.(string), number))
		}
	}
	log.Info("totals", fields...)
}

func (r *Report) write(path string) error {
	text, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	err = replaceFile(path, append(text, '\n'))
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		return cause.Err // without the temporary name
	}
	return err
}

// replaceFile leaves path holding either what it held or all of data. Only a plain file can be
// replaced like that; anything else is simply written to.
func replaceFile(path string, data []byte) error {
	switch path {
	case "-", "/dev/stdout":
		_, err := os.Stdout.Write(data)
		return err
	case "/dev/stderr":
		_, err := os.Stderr.Write(data)
		return err
	}
	old, err := os.Stat(path)
	if err == nil && (!old.Mode().IsRegular() || strings.HasPrefix(path, "/dev/fd/")) {
		// O_NONBLOCK makes a FIFO that nobody reads an error, not a hang.
		return writeFile(path, syscall.O_NONBLOCK|os.O_TRUNC, data)
	}
	path = followLinks(path)
	temporary := folderOf(path) + ".tandem-" + rand.Text()
	defer os.Remove(temporary)
	if err := writeFile(temporary, os.O_CREATE|os.O_EXCL, data); errors.Is(err, fs.ErrPermission) {
		return writeFile(path, os.O_TRUNC, data) // our file, in someone else's folder
	} else if err != nil {
		return err
	}
	if old != nil {
		if err := os.Chmod(temporary, old.Mode().Perm()); err != nil {
			return err
		}
	}
	return os.Rename(temporary, path)
}

func writeFile(path string, flags int, data []byte) error {
	f, err := os.OpenFile(path, os.O_WRONLY|flags, 0o666)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	return first(err, f.Close())
}
