package payload

import "time"

func (*file) Ready() bool { return true }

func (s *stream) Ready() bool {
	for len(s.frame)+len(s.unread) < cap(s.frame) {
		s.frame, s.unread = append(s.frame, s.unread...), nil
		select {
		case chunk, more := <-s.chunks:
			if !more {
				return true
			}
			s.unread, s.lastData = chunk, time.Now()
		default:
			return false
		}
	}
	return true
}

// Ready reports whether a datagram is waiting.
func (l *Listener) Ready() bool { return len(l.queue) > 0 }
