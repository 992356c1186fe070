package cli

// version is set by the Makefile, through the linker.
var version = "devel"

// Version returns the release or commit that this program was built from.
func Version() string { return version }
