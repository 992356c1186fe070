//go:build !linux

package recording

func growPipe(uintptr) {}
