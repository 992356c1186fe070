package npy

import (
	"errors"
	"io"
)

// weaver interleaves planes that are stored one after another, a step from each in turn.
type weaver struct {
	stored            *io.SectionReader
	planes, stepBytes int
	done              int64 // bytes of each plane
	plane, woven      []byte
	unread            []byte
}

func newWeaver(stored *io.SectionReader, planes, stepBytes int) *weaver {
	const steps = 4096
	return &weaver{stored: stored, planes: planes, stepBytes: stepBytes,
		plane: make([]byte, steps*stepBytes), woven: make([]byte, steps*stepBytes*planes)}
}

func (w *weaver) Read(p []byte) (int, error) {
	if len(w.unread) == 0 {
		if err := w.weave(); err != nil {
			return 0, err
		}
	}
	n := copy(p, w.unread)
	w.unread = w.unread[n:]
	return n, nil
}

func (w *weaver) weave() error {
	planeBytes := w.stored.Size() / int64(w.planes)
	part := w.plane[:min(int64(len(w.plane)), planeBytes-w.done)]
	if len(part) == 0 {
		return io.EOF
	}
	for plane := range w.planes {
		if n, err := w.stored.ReadAt(part, int64(plane)*planeBytes+w.done); n < len(part) {
			return errors.New("the NumPy array cannot be read: " + err.Error()) // an EOF here is not the array's end
		}
		for at := 0; at < len(part); at += w.stepBytes {
			copy(w.woven[at*w.planes+plane*w.stepBytes:], part[at:at+w.stepBytes])
		}
	}
	w.done, w.unread = w.done+int64(len(part)), w.woven[:len(part)*w.planes]
	return nil
}
