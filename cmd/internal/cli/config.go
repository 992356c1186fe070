package cli

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"
	"github.com/alecthomas/kong"

	"tandem/internal/textfile"
)

const maxConfigBytes = 64 << 10

// sections name the tables that one file may hold for the different daemons. A subcommand's
// table has the subcommand's name.
var sections = []string{"source", "relay", "destination"}

// configFlag is the path of a TOML file whose keys are flag names.
type configFlag string

// BeforeResolve is kong's hook for supplying the flags that the command line left out.
func (configFlag) BeforeResolve(parsed *kong.Context, step *kong.Path) error {
	path := string(parsed.FlagValue(step.Flag).(configFlag))
	text, err := textfile.ReadFile(path, maxConfigBytes)
	if err != nil {
		return fmt.Errorf("--config: %w", err)
	}
	var table map[string]any
	if _, err := toml.Decode(text, &table); err != nil {
		if syntax, ok := errors.AsType[toml.ParseError](err); ok {
			return fmt.Errorf("%s, line %d: %s (text and values with a unit need straight quotes: rate = \"2M\")",
				path, syntax.Position.Line, syntax.Message)
		}
		return fmt.Errorf("%s: %w", path, err)
	}
	c := config{command: parsed.Selected(), values: map[*kong.Flag]string{}}
	if c.command == nil {
		c.command = parsed.Model.Node
	}
	relays, err := takeRelayTables(table)
	if err == nil {
		err = c.read(table, parsed.Model.Node)
	}
	if err == nil && parsed.Model.Name == "tandem-relay" {
		err = c.readOwnRelay(relays, parsed)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	parsed.AddResolver(kong.ResolverFunc(func(_ *kong.Context, _ *kong.Path, flag *kong.Flag) (any, error) {
		if value, ok := c.values[flag]; ok {
			return value, nil
		}
		return nil, nil
	}))
	return nil
}

// config holds the settings for the command being run, as they would have been typed.
type config struct {
	command *kong.Node
	values  map[*kong.Flag]string
}

// read takes the settings in the table of one level of command, and then those of the table
// below it that leads to the command being run, which therefore win.
func (c config) read(table map[string]any, level *kong.Node) error {
	var ours map[string]any
	oursLevel := level
	seen := map[string]bool{}
	for _, key := range slices.Sorted(maps.Keys(table)) {
		name := FlagName(key)
		if seen[name] {
			return fmt.Errorf("%s is set twice, in different spellings: keep one", name)
		}
		seen[name] = true
		inner, isTable := table[key].(map[string]any)
		child := subcommand(level, name)
		switch {
		case isTable && child != nil:
			if c.leadsToCommand(child) {
				ours, oursLevel = inner, child
			}
		case isTable && level.Parent == nil && slices.Contains(sections, name):
			if level.Name == "tandem-"+name {
				ours = inner
			}
		default:
			if err := c.set(name, table[key]); err != nil {
				return err
			}
		}
	}
	if ours == nil {
		return nil
	}
	return c.read(ours, oursLevel)
}

// FlagName returns the flag that a key stands for: frame-bytes for Frame_Bytes.
func FlagName(key string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimSpace(key)), "_", "-")
}

func (c config) leadsToCommand(level *kong.Node) bool {
	for command := c.command; command != nil; command = command.Parent {
		if command == level {
			return true
		}
	}
	return false
}

func (c config) set(name string, value any) error {
	flag := findFlag(c.command, name)
	if flag == nil {
		return fmt.Errorf("%q is not a setting of %s: keys are the flags that --help lists, without the dashes, "+
			"and another daemon's go in its own table, such as [source]",
			name, c.command.FullPath())
	}
	if name == "config" || name == "help" || name == "version" || name == "completion" {
		return fmt.Errorf("--%s works only on the command line", name)
	}
	text, err := FlagText(value)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	// Parsed here as well, so that the error names the file.
	if err := flag.Parse(kong.Scan().PushTyped(text, kong.FlagValueToken), reflect.New(flag.Target.Type()).Elem()); err != nil {
		return err
	}
	c.values[flag] = text
	return nil
}

// FlagText writes a TOML value as it would be typed: [5, 15] as 5,15 and {VGA = 20} as VGA=20.
func FlagText(value any) (string, error) {
	var parts []string
	switch value := value.(type) {
	case string, bool, int64:
		return fmt.Sprint(value), nil
	case float64:
		return strconv.FormatFloat(value, 'f', -1, 64), nil
	case []any:
		for _, item := range value {
			text, err := FlagText(item)
			if err != nil {
				return "", err
			}
			parts = append(parts, text)
		}
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(value)) {
			text, err := FlagText(value[key])
			if err != nil {
				return "", err
			}
			parts = append(parts, key+"="+text)
		}
	default:
		return "", errors.New("give a number, true, false, or text in quotes")
	}
	return strings.Join(parts, ","), nil
}
