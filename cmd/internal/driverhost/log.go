package driverhost

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"strings"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

const (
	maxLineBytes = 1 << 20
	// lastLines is how much of what a child printed is given as the reason for its death.
	lastLines = 2
	// repeatAfter is how long a driver's message is not said again.
	repeatAfter  = 10 * time.Second
	driverPrefix = "driver: "
)

func newChildLog(out io.Writer, level zapcore.Level) *zap.Logger {
	encoder := zapcore.NewJSONEncoder(zapcore.EncoderConfig{
		LevelKey: "level", MessageKey: "message",
		EncodeLevel: zapcore.LowercaseLevelEncoder, EncodeDuration: zapcore.StringDurationEncoder,
	})
	return zap.New(zapcore.NewCore(encoder, zapcore.AddSync(out), level), zap.ErrorOutput(zapcore.AddSync(io.Discard)))
}

// withoutRepeats leaves out what a driver has said lately. A child does that for itself, but
// during an outage there is a new one every second, and UHD greets each.
func withoutRepeats(log *zap.Logger) *zap.Logger {
	return log.WithOptions(zap.WrapCore(func(all zapcore.Core) zapcore.Core {
		return repeatFilter{all, zapcore.NewSamplerWithOptions(all, repeatAfter, 1, 0)}
	}))
}

type repeatFilter struct {
	zapcore.Core
	once zapcore.Core
}

func (f repeatFilter) Check(e zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if e.Level > zap.DebugLevel && strings.HasPrefix(e.Message, driverPrefix) { // a crash's dump stays whole
		return f.once.Check(e, checked)
	}
	return f.Core.Check(e, checked)
}

// eachLine reads to the end, so that the child never waits on a full pipe.
func eachLine(in io.Reader, take func(line []byte)) {
	lines := bufio.NewScanner(in)
	lines.Buffer(nil, maxLineBytes)
	for lines.Scan() {
		take(lines.Bytes())
	}
	_, _ = io.Copy(io.Discard, in)
}

// relog writes a line of a child's log to ours, with its fields in their order.
func relog(log *zap.Logger, line []byte) {
	var (
		level   zapcore.Level
		message string
		fields  []zap.Field
	)
	in := json.NewDecoder(bytes.NewReader(line))
	for _, err := in.Token(); err == nil && in.More(); {
		token, _ := in.Token() // the value's decoding fails too
		switch key, _ := token.(string); key {
		case "level":
			err = in.Decode(&level)
		case "message":
			err = in.Decode(&message)
		default:
			var value any
			err = in.Decode(&value)
			fields = append(fields, zap.Any(key, value))
		}
	}
	log.Log(level, message, fields...)
}

// logPrinted logs what a child prints, and returns its last words. Go's dump of a crash is long,
// and says little about a driver, so only its first line is more than a detail.
func logPrinted(log *zap.Logger, in io.Reader) (lastWords string) {
	var last []string
	dumping := false
	eachLine(in, func(raw []byte) {
		line := strings.TrimSpace(string(raw))
		switch {
		case line == "":
			return
		case dumping:
			log.Debug(driverPrefix + line)
			return
		}
		log.Info(driverPrefix + line)
		last = append(last[max(len(last)+1-lastLines, 0):], line)
		for _, start := range []string{"SIG", "panic: ", "fatal error: "} {
			dumping = dumping || strings.HasPrefix(line, start)
		}
	})
	return strings.Join(last, "; ")
}
