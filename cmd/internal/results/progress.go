package results

import (
	"fmt"
	"io/fs"
	"os"
	"time"

	"go.uber.org/zap"
)

// Progress shows work in hand: on a terminal as one line that changes, otherwise in the log.
type Progress struct {
	log      *zap.Logger
	terminal bool
	shown    time.Time
}

// NewProgress returns a Progress on standard error.
func NewProgress(log *zap.Logger) *Progress {
	info, err := os.Stderr.Stat()
	terminal := err == nil && info.Mode()&fs.ModeCharDevice != 0 && log.Core().Enabled(zap.InfoLevel)
	return &Progress{log: log, terminal: terminal, shown: time.Now()}
}

// Update shows the line, or logs the message and fields, unless one was shown a moment ago.
func (p *Progress) Update(line, message string, fields ...zap.Field) {
	switch since := time.Since(p.shown); {
	case p.terminal && since > 200*time.Millisecond:
		fmt.Fprintf(os.Stderr, "\r%s\x1b[K", line)
	case since > 10*time.Second:
		p.log.Info(message, fields...)
	default:
		return
	}
	p.shown = time.Now()
}

// Erase makes way for a line of the log, which counts as a sign of progress.
func (p *Progress) Erase() {
	if p.terminal {
		fmt.Fprint(os.Stderr, "\r\x1b[K")
	}
	p.shown = time.Now()
}
