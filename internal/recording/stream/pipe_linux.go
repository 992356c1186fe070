package stream

import "golang.org/x/sys/unix"

// growPipe cuts the context switches per sample. Anything but a pipe refuses, harmlessly.
func growPipe(fd uintptr) { _, _ = unix.FcntlInt(fd, unix.F_SETPIPE_SZ, 1<<20) }
