package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// prepareArgs catches the slips that kong would misread, and binds each flag to its value, without
// which kong takes the value in --delay -3 for a short flag.
func prepareArgs(command *kong.Node, args []string) ([]string, error) {
	if len(args) == 0 && len(command.Children) > 0 {
		return []string{"--help"}, nil
	}
	if len(args) > 0 && (args[0] == "help" || args[0] == "version") {
		args = append(slices.Clone(args[1:]), "--"+args[0])
	}
	var prepared []string
	for i := 0; i < len(args); i++ {
		arg := args[i]
		if arg == "--" {
			return append(prepared, args[i:]...), nil
		}
		if child := subcommand(command, arg); child != nil {
			command = child
		}
		bare := strings.TrimLeft(arg, "-")
		name, _, hasValue := strings.Cut(bare, "=")
		flag, dashes := findFlag(command, name), len(arg)-len(bare)
		switch {
		case flag != nil && dashes == 1:
			return nil, fmt.Errorf("-%s needs two dashes: --%[1]s", name)
		case flag == nil || dashes != 2 || hasValue || flag.IsBool() || flag.IsCounter():
		case i+1 == len(args) || strings.HasPrefix(args[i+1], "--"):
			// Else `--out --report r.json` would write a file named "--report".
			return nil, fmt.Errorf("%s needs a value: %s", arg, flag.Summary())
		default:
			i++
			arg += "=" + args[i]
		}
		prepared = append(prepared, arg)
	}
	return prepared, nil
}

func subcommand(command *kong.Node, name string) *kong.Node {
	for _, child := range command.Children {
		if child.Name == name {
			return child
		}
	}
	return nil
}

// findFlag looks among the command's flags and those that it inherits.
func findFlag(command *kong.Node, name string) *kong.Flag {
	for ; command != nil; command = command.Parent {
		for _, flag := range command.Flags {
			if flag.Name == name {
				return flag
			}
		}
	}
	return nil
}
