package recording

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// Pipe is the path that stands for standard input or standard output.
const Pipe = "-"

// pollMillis bounds how long a read from an idle pipe takes to notice that its context has ended.
const pollMillis = 50

// stream is a file, pipe or device whose blocking calls end with their context.
type stream struct {
	name    string
	file    *os.File    // nil until a FIFO's other end appears
	opening chan opened // delivers that FIFO
	regular bool        // a file on disk, which never blocks
	written chan error
}

type opened struct {
	file *os.File
	err  error
}

// openStream returns at once even for a FIFO, so that programs joined by several of them may open
// them in any order.
func openStream(path string, flag int) (*stream, error) {
	s := &stream{name: path}
	if path == Pipe {
		return s, s.adopt(s.openStandard(flag))
	}
	info, err := os.Stat(path)
	if err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s is a directory: name a file", path)
	}
	if err == nil && info.Mode()&fs.ModeNamedPipe != 0 {
		opening := make(chan opened, 1)
		s.opening = opening
		go func() {
			file, err := os.OpenFile(path, flag&(os.O_RDONLY|os.O_WRONLY), 0)
			opening <- opened{file, err}
		}()
		return s, nil
	}
	return s, s.adopt(os.OpenFile(path, flag, 0o666))
}

// openStandard duplicates the descriptor, because the runtime answers a broken pipe on descriptor
// 1 by killing the process without a word.
func (s *stream) openStandard(flag int) (*os.File, error) {
	fd := syscall.Stdin
	s.name = "standard input"
	if flag&os.O_WRONLY != 0 {
		fd, s.name = syscall.Stdout, "standard output"
	}
	fd, err := unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 3)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), s.name), nil
}

func (s *stream) adopt(file *os.File, err error) error {
	if err != nil {
		return fileError("open", s.name, err)
	}
	s.file = file
	info, err := file.Stat()
	s.regular = err == nil && info.Mode().IsRegular()
	if !s.regular {
		s.control(growPipe)
	}
	return nil
}

func (s *stream) control(f func(fd uintptr)) {
	if raw, err := s.file.SyscallConn(); err == nil {
		_ = raw.Control(f) // a closed file fails in the call that follows
	}
}

func (s *stream) ready(ctx context.Context) error {
	if err := ctx.Err(); err != nil || s.opening == nil {
		return err
	}
	select {
	case o := <-s.opening:
		s.opening = nil
		return s.adopt(o.file, o.err)
	case <-ctx.Done():
		return ctx.Err()
	}
}

// read returns what is there, and waits only if that is nothing.
func (s *stream) read(ctx context.Context, p []byte) (int, error) {
	for {
		if err := s.ready(ctx); err != nil {
			return 0, err
		}
		if s.regular || s.readable() {
			break
		}
	}
	n, err := s.file.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fileError("read", s.name, err)
	}
	return n, err
}

func (s *stream) readable() bool {
	ready := true
	s.control(func(fd uintptr) {
		n, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, pollMillis)
		ready = n != 0 && !errors.Is(err, unix.EINTR)
	})
	return ready
}

// write writes all of p. If it returns the context's error, p may still be in use, and the stream
// is fit only to be closed.
func (s *stream) write(ctx context.Context, p []byte) error {
	if s.regular {
		_, err := s.file.Write(p)
		return fileError("write", s.name, err)
	}
	if err := s.ready(ctx); err != nil {
		return err
	}
	if s.written == nil {
		s.written = make(chan error, 1)
	}
	go func() {
		_, err := s.file.Write(p)
		s.written <- err
	}()
	select {
	case err := <-s.written:
		return fileError("write", s.name, err)
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *stream) Close() error {
	if s.opening != nil {
		go func(opening chan opened) {
			if o := <-opening; o.err == nil {
				_ = o.file.Close()
			}
		}(s.opening)
		s.opening = nil
	}
	if s.file == nil {
		return nil
	}
	return fileError("close", s.name, s.file.Close())
}

// fileError names the file once, and adds the remedy for the common causes.
func fileError(verb, name string, err error) error {
	if err == nil {
		return nil
	}
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	remedy := ""
	switch {
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		remedy = " (the disk is full: free some space or write elsewhere)"
	case errors.Is(err, syscall.EPIPE):
		remedy = " (the program reading it has closed the pipe)"
	}
	return fmt.Errorf("cannot %s %s: %w%s", verb, name, err, remedy)
}

// section returns the rest of a file on disk for random access, and nil for anything else.
func (s *stream) section() *io.SectionReader {
	if !s.regular {
		return nil
	}
	info, statErr := s.file.Stat()
	at, seekErr := s.file.Seek(0, io.SeekCurrent) // standard input need not be at its start
	if statErr != nil || seekErr != nil {
		return nil
	}
	return io.NewSectionReader(s.file, at, max(0, info.Size()-at))
}
