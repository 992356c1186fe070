package payload

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

// Comparer checks the frames written to it against the bytes that were expected, in fixed memory.
type Comparer struct {
	want       *bufio.Reader
	scratch    []byte
	frames     int64
	gotBytes   int64
	wantBytes  int64 // read so far
	difference string
}

// NewComparer reads the expected bytes from want, and fails at once if they cannot be read.
func NewComparer(want io.Reader) (*Comparer, error) {
	c := &Comparer{want: bufio.NewReaderSize(want, readBytes)}
	if _, err := c.want.Peek(1); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	return c, nil
}

// Write takes one frame. It fails only if the expected bytes cannot be read.
func (c *Comparer) Write(frame []byte) (int, error) {
	c.frames++
	if c.difference == "" {
		c.scratch = append(c.scratch[:0], frame...)
		n, err := io.ReadFull(c.want, c.scratch)
		if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
			return 0, err
		}
		c.wantBytes += int64(n)
		if !bytes.Equal(frame[:n], c.scratch[:n]) {
			i := 0
			for frame[i] == c.scratch[i] {
				i++
			}
			c.difference = fmt.Sprintf("the first difference is at offset %d, in decoded frame %d (0x%02x, expected 0x%02x)",
				c.gotBytes+int64(i), c.frames, frame[i], c.scratch[i])
		}
	}
	c.gotBytes += int64(len(frame))
	return len(frame), nil
}

// Difference describes how the frames differed from what was expected, or returns "".
func (c *Comparer) Difference() (string, error) {
	rest, err := io.Copy(io.Discard, c.want)
	if err != nil {
		return "", err
	}
	c.wantBytes += rest
	sizes := fmt.Sprintf("%d bytes decoded and %d expected", c.gotBytes, c.wantBytes)
	switch {
	case c.difference != "":
		return sizes + "; " + c.difference, nil
	case c.gotBytes != c.wantBytes:
		return sizes + "; they agree until the shorter ends", nil
	}
	return "", nil
}
