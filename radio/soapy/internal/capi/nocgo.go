//go:build !cgo || !unix

package capi

import "fmt"

var errNoCgo = fmt.Errorf("%w: this program was built without cgo; install a C compiler and build it again with CGO_ENABLED=1",
	ErrUnavailable)

// Drivers fails in this build.
func Drivers() ([]string, error) { return nil, errNoCgo }

// Enumerate fails in this build.
func Enumerate(string) ([]map[string]string, error) { return nil, errNoCgo }

// Open fails in this build.
func Open(string) (Device, error) { return nil, errNoCgo }
