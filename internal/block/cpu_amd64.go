//go:build !noasm

package block

import "golang.org/x/sys/cpu"

// useAVX2 is a variable so that tests can compare each kernel with its twin.
var useAVX2 = cpu.X86.HasAVX2
