package sample

import (
	"regexp"
	"strconv"
	"strings"
)

// Words for the messages that ask for a type.
const (
	CommonTypes = "cf32, cf64, cs16, cs8 or cu8"
	FormatHint  = "give --format " + CommonTypes
)

// typeNames serve as extensions and as values of --format, as do SigMF's names.
var typeNames = map[string]Type{
	"cf32": CF32, "fc32": CF32, "cfile": CF32, "complex": CF32, "f32": CF32,
	"cf64": CF64, "fc64": CF64,
	"cs32": CS32, "sc32": CS32, "ci32": CS32, "s32": CS32,
	"cs16": CS16, "sc16": CS16, "ci16": CS16, "c16": CS16, "s16": CS16, "complex32s": CS16,
	"cu16": CU16, "complex32u": CU16,
	"cs8": CS8, "sc8": CS8, "c8": CS8, "s8": CS8, "complex16s": CS8, // URH's number counts I and Q together
	"cu8": CU8, "uc8": CU8, "u8": CU8, "complex16u": CU8,
}

var sigmfType = regexp.MustCompile(`^c([fiu])(8|16|32|64)(_le|_be)?$`)

// TypeNamed returns the zero type for a name that it does not know.
func TypeNamed(name string) Type {
	name = strings.ToLower(strings.TrimSpace(name))
	part := sigmfType.FindStringSubmatch(name)
	if part == nil {
		return typeNames[name]
	}
	t := Type{Kind: part[1][0]}
	t.Bits, _ = strconv.Atoi(part[2])
	t.BigEndian = part[3] == "_be" && t.Bits > 8
	if t.Kind == 'f' && t.Bits < 32 || t.Kind != 'f' && t.Bits > 32 {
		return Type{}
	}
	return t
}
