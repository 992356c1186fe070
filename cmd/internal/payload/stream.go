package payload

import (
	"context"
	"io"
	"time"
)

// stream reads a pipe, a terminal or a device. A read of those cannot always be interrupted, so a
// goroutine makes it.
type stream struct {
	chunks chan []byte // unbuffered; closed once err is set
	err    error
	stop   chan struct{}

	quiet    time.Duration
	idle     *time.Timer
	lastData time.Time
	unread   []byte
	frame    []byte // its capacity is the frame's size
}

func newStream(open func() (io.ReadCloser, error), frameBytes int, quiet time.Duration) *stream {
	s := &stream{chunks: make(chan []byte), stop: make(chan struct{}), quiet: quiet,
		idle: time.NewTimer(idleWait), frame: make([]byte, 0, frameBytes)}
	go func() {
		defer close(s.chunks)
		s.err = s.read(open)
	}()
	return s
}

func (s *stream) read(open func() (io.ReadCloser, error)) error {
	r, err := open()
	if err != nil {
		return err
	}
	defer r.Close()
	// Next takes a chunk only when it has finished with the one before, so two buffers are enough.
	buffer, spare := make([]byte, readBytes), make([]byte, readBytes)
	for {
		n, err := r.Read(buffer)
		if n > 0 {
			select {
			case s.chunks <- buffer[:n]:
				buffer, spare = spare, buffer
			case <-s.stop:
				return io.EOF
			}
		}
		if err != nil {
			return err
		}
	}
}

func (s *stream) Next(ctx context.Context) ([]byte, error) {
	for waiting := false; ; waiting = true {
		n := min(len(s.unread), cap(s.frame)-len(s.frame))
		s.frame, s.unread = append(s.frame, s.unread[:n]...), s.unread[n:]
		if len(s.frame) == cap(s.frame) {
			return s.take(), nil
		}
		if !waiting {
			s.idle.Reset(idleWait)
		}
		select {
		case chunk, more := <-s.chunks:
			if !more && len(s.frame) > 0 {
				return s.take(), nil
			} else if !more {
				return nil, s.err
			}
			s.unread, s.lastData = chunk, time.Now()
		case <-s.idle.C:
			if len(s.frame) > 0 && time.Since(s.lastData) >= s.quiet {
				return s.take(), nil
			}
			return nil, nil
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (s *stream) take() []byte {
	frame := s.frame
	s.frame = s.frame[:0]
	return frame
}

func (s *stream) Close() error {
	close(s.stop)
	return nil
}
