package cli

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// choices returns the values that a flag allows, or nil for any. They come from kong's enum tag,
// or from our choices tag, which forgives letter case and allows the flag to be left out.
func choices(flag *kong.Flag, vars kong.Vars) []string {
	list := flag.Enum
	if flag.Tag.Has("choices") {
		list = os.Expand(flag.Tag.Get("choices"), func(name string) string { return vars[name] })
	}
	return strings.FieldsFunc(list, func(r rune) bool { return r == ',' || r == ' ' })
}

// settleChoices checks each string flag with a choices tag, and puts it in the listed spelling.
func settleChoices(parsed *kong.Context, vars kong.Vars) error {
	// 16-QAM and TR_OFDM are how people write 16qam and tr-ofdm.
	plain := strings.NewReplacer("-", "", "_", "", " ", "")
	for _, flag := range parsed.Flags() {
		if !flag.Tag.Has("choices") || flag.Target.String() == "" && !flag.HasDefault {
			continue
		}
		value, allowed := flag.Target.String(), choices(flag, vars)
		i := slices.IndexFunc(allowed, func(choice string) bool {
			return strings.EqualFold(plain.Replace(choice), plain.Replace(value))
		})
		if i < 0 {
			return fmt.Errorf("--%s %q is not known: choose from %s", flag.Name, value, strings.Join(allowed, ", "))
		}
		flag.Target.SetString(allowed[i])
	}
	return nil
}
