package cli

import (
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/alecthomas/kong"
)

// ParseWhole reads a whole number written as 1000, 1e3 or 01000. A leading zero is padding, as
// in a job array's index, and never means octal.
func ParseWhole(text string) (n int64, ok bool) {
	text = strings.TrimSpace(text)
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return n, true
	}
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || x != math.Trunc(x) || math.Abs(x) >= 1<<53 {
		return 0, false
	}
	return int64(x), true
}

// textMapper decodes a flag from the text that was typed.
func textMapper(set func(text string, target reflect.Value) error) kong.MapperFunc {
	return func(ctx *kong.DecodeContext, target reflect.Value) error {
		token, err := ctx.Scan.PopValue("number")
		if err != nil {
			return err
		}
		return set(token.String(), target)
	}
}

func setInt(text string, target reflect.Value) error {
	n, ok := ParseWhole(text)
	if !ok || target.OverflowInt(n) {
		return fmt.Errorf("%q is not a whole number, or is too large", text)
	}
	target.SetInt(n)
	return nil
}

func setUint(text string, target reflect.Value) error {
	n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 64)
	if err != nil {
		return fmt.Errorf("%q is not a whole number from 0 to %d", text, uint64(math.MaxUint64))
	}
	target.SetUint(n)
	return nil
}

func setDuration(text string, target reflect.Value) error {
	d, err := time.ParseDuration(strings.Join(strings.Fields(text), ""))
	if err != nil {
		return fmt.Errorf("%q is not a time: give a number and its unit, such as 500us, 20ms, 3s or 5m", text)
	}
	target.SetInt(int64(d))
	return nil
}
