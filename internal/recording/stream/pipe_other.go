//go:build !linux

package stream

func growPipe(uintptr) {}
