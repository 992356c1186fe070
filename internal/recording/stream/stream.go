// Package stream reads and writes the bytes of files, pipes and devices, in calls that end with their context.
package stream

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"
)

// Pipe is the path that stands for standard input or standard output.
const Pipe = "-"

// pollMillis bounds how long a read from an idle pipe takes to notice that its context has ended.
const pollMillis = 50

// Stream is a file, pipe or device whose blocking calls end with their context.
type Stream struct {
	Name    string
	File    *os.File    // nil until a FIFO's other end appears
	opening chan opened // delivers that FIFO
	Regular bool        // a file on disk, which never blocks

	// A write to a pipe or a device runs on a goroutine, so that it can be abandoned. Its function is
	// made once: a closure for each write would be garbage for each frame.
	unwritten []byte
	write     func()
	written   chan error
}

type opened struct {
	file *os.File
	err  error
}

// Open returns at once even for a FIFO, so that programs joined by several of them may open
// them in any order.
func Open(path string, flag int) (*Stream, error) {
	s := &Stream{Name: path}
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

// OpenIn opens a file in dir for reading. Not even a link may lead out of dir.
func OpenIn(dir, name string) (*Stream, error) {
	s := &Stream{Name: filepath.Join(dir, name)}
	return s, s.adopt(os.OpenInRoot(dir, name))
}

// openStandard duplicates the descriptor, because the runtime answers a broken pipe on descriptor
// 1 by killing the process without a word.
func (s *Stream) openStandard(flag int) (*os.File, error) {
	fd := syscall.Stdin
	s.Name = "standard input"
	if flag&os.O_WRONLY != 0 {
		fd, s.Name = syscall.Stdout, "standard output"
	}
	fd, err := unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 3)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), s.Name), nil
}

func (s *Stream) adopt(file *os.File, err error) error {
	if err != nil {
		return FileError("open", s.Name, err)
	}
	s.File = file
	info, err := file.Stat()
	s.Regular = err == nil && info.Mode().IsRegular()
	if !s.Regular {
		s.control(growPipe)
	}
	return nil
}

func (s *Stream) control(f func(fd uintptr)) {
	if raw, err := s.File.SyscallConn(); err == nil {
		_ = raw.Control(f) // a closed file fails in the call that follows
	}
}

// Ready waits until a FIFO's other end is open.
func (s *Stream) Ready(ctx context.Context) error {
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

// Read returns what is there, and waits only if that is nothing.
func (s *Stream) Read(ctx context.Context, p []byte) (int, error) {
	for {
		if err := s.Ready(ctx); err != nil {
			return 0, err
		}
		if s.Regular || s.readable() {
			break
		}
	}
	n, err := s.File.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = FileError("read", s.Name, err)
	}
	return n, err
}

func (s *Stream) readable() bool {
	ready := true
	s.control(func(fd uintptr) {
		n, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, pollMillis)
		ready = n != 0 && !errors.Is(err, unix.EINTR)
	})
	return ready
}

// Write writes all of p. If it returns the context's error, p may still be in use, and the stream
// is fit only to be closed.
func (s *Stream) Write(ctx context.Context, p []byte) error {
	if s.Regular {
		_, err := s.File.Write(p)
		return FileError("write", s.Name, err)
	}
	if err := s.Ready(ctx); err != nil {
		return err
	}
	if s.write == nil {
		s.written = make(chan error, 1)
		s.write = func() {
			_, err := s.File.Write(s.unwritten)
			s.written <- err
		}
	}
	s.unwritten = p
	go s.write()
	select {
	case err := <-s.written:
		return FileError("write", s.Name, err)
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Close releases the file, or a FIFO that is still opening.
func (s *Stream) Close() error {
	if s.opening != nil {
		go func(opening chan opened) {
			if o := <-opening; o.err == nil {
				_ = o.file.Close()
			}
		}(s.opening)
		s.opening = nil
	}
	if s.File == nil {
		return nil
	}
	return FileError("close", s.Name, s.File.Close())
}

// FileError names the file once, and adds the remedy for the common causes.
func FileError(verb, name string, err error) error {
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

// Section returns the rest of a file on disk for random access, and nil for anything else.
func (s *Stream) Section() *io.SectionReader {
	if !s.Regular {
		return nil
	}
	info, statErr := s.File.Stat()
	at, seekErr := s.File.Seek(0, io.SeekCurrent) // standard input need not be at its start
	if statErr != nil || seekErr != nil {
		return nil
	}
	return io.NewSectionReader(s.File, at, max(0, info.Size()-at))
}
