package soapy

import (
	"sync"
	"time"

	"go.uber.org/zap"

	"tandem/radio/soapy/internal/capi"
)

const (
	// repeatAfter is how long a driver's message is not said again. An unplugged LimeSDR gives
	// one error for each of hundreds of registers.
	repeatAfter   = 10 * time.Second
	maxRemembered = 256
)

// recentMessages remembers when each message was last let through.
type recentMessages struct {
	mu   sync.Mutex
	said map[capi.Message]time.Time
}

func (r *recentMessages) isNews(m capi.Message, now time.Time) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if at, found := r.said[m]; found && now.Sub(at) < repeatAfter {
		return false
	}
	if r.said == nil || len(r.said) == maxRemembered {
		r.said = map[capi.Message]time.Time{}
	}
	r.said[m] = now
	return true
}

// forward moves the drivers' messages to our log. A LimeSDR's failed calibration, for one, shows
// nowhere else.
func (r *recentMessages) forward(log *zap.Logger) {
	for {
		select {
		case m := <-capi.Messages():
			if !r.isNews(m, time.Now()) {
				continue
			}
			level := zap.DebugLevel
			switch {
			case m.Level <= capi.LevelError:
				level = zap.ErrorLevel
			case m.Level == capi.LevelWarning:
				level = zap.WarnLevel
			case m.Level <= capi.LevelInfo:
				level = zap.InfoLevel
			}
			log.Log(level, "driver: "+m.Text)
		default:
			return
		}
	}
}

func (s *settings) forwardLog() { s.recent.forward(s.Log) }
