package daemon

import (
	"fmt"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"tandem/node"
)

// Above debug level, each kind of line may come in a burst, and then at a rate that can be read.
const (
	burstLines   = 10
	lineInterval = time.Second
)

// frameLog logs a line for each frame, or for as many as its limits allow.
type frameLog struct {
	log             *zap.Logger
	all             bool
	infos, warnings limiter
	// queue keeps a slow terminal from making a live node late. It is nil for any other node.
	queue chan frameLine
	done  chan struct{}
}

type frameLine struct {
	level    zapcore.Level
	event    node.Event
	unlogged int64 // frames of this level since the line before
}

func newFrameLog(log *zap.Logger, live bool) *frameLog {
	l := &frameLog{log: log, all: log.Core().Enabled(zap.DebugLevel)}
	if live {
		l.queue, l.done = make(chan frameLine, 1024), make(chan struct{})
		go func() {
			defer close(l.done)
			for line := range l.queue {
				l.write(line)
			}
		}()
	}
	return l
}

func (l *frameLog) add(e *node.Event) {
	level, limit := zap.InfoLevel, &l.infos
	switch {
	case e.Result == node.Late || e.Result == node.Skipped || e.Result == node.Dropped:
		level, limit = zap.WarnLevel, &l.warnings
	case e.Result == node.Sent && l.queue == nil: // a sign of life on a radio, but no news about a file
		level = zap.DebugLevel
	}
	if !l.log.Core().Enabled(level) {
		return
	}
	if l.queue != nil && len(l.queue) == cap(l.queue) || !l.all && !limit.allow(time.Now()) {
		limit.refused++
		return
	}
	line := frameLine{level, forPrint(e, nil), limit.refused}
	limit.refused = 0
	if l.queue != nil {
		l.queue <- line
	} else {
		l.write(line)
	}
}

func (l *frameLog) write(line frameLine) {
	e := &line.event
	var fields []zap.Field
	if e.Result != node.BadHeader {
		fields = append(fields, zap.Int64("seq", e.Seq))
	}
	if e.Result == node.Missed {
		fields = append(fields, zap.Int64("count", e.Count))
	}
	if e.Reason != "" {
		fields = append(fields, zap.String("reason", e.Reason))
	}
	if e.Scheme != "" {
		fields = append(fields, zap.String("scheme", e.Scheme), zap.Int("bytes", e.Bytes))
	}
	if e.BitErrors > 0 {
		fields = append(fields, zap.Int("bit_errors", e.BitErrors))
	}
	for _, a := range e.Heard {
		name := "source"
		if a.ID > 0 {
			name = fmt.Sprint("relay", a.ID)
		}
		fields = append(fields, zap.Dict(name, zap.Float64("snr_db", a.SNRdB),
			zap.Float64("delay_samples", a.DelaySamples), zap.Float64("cfo_hz", a.CFOHz)))
	}
	if line.unlogged > 0 {
		fields = append(fields, zap.Int64("unlogged", line.unlogged))
	}
	l.log.Log(line.level, "frame "+string(e.Result), fields...)
}

func (l *frameLog) close() {
	if l.queue != nil {
		close(l.queue)
		<-l.done
	}
}

// limiter is a token bucket, kept as the time at which it will be full again.
type limiter struct {
	full    time.Time
	refused int64
}

func (l *limiter) allow(now time.Time) bool {
	if l.full.Before(now) {
		l.full = now
	}
	if l.full.Sub(now) > (burstLines-1)*lineInterval {
		return false
	}
	l.full = l.full.Add(lineInterval)
	return true
}
