package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/alecthomas/kong"
)

// completionFlag prints a completion script for the shell that it names, and exits.
type completionFlag string

// BeforeReset is kong's earliest hook, which comes before it asks for a subcommand.
func (completionFlag) BeforeReset(parsed *kong.Context, step *kong.Path, vars kong.Vars) error {
	if shell := parsed.FlagValue(step.Flag).(completionFlag); shell != "bash" {
		return fmt.Errorf("--completion %q is not known: only bash is", shell)
	}
	if _, err := io.WriteString(parsed.Stdout, bashCompletion(parsed.Model.Node, vars)); err != nil {
		return err
	}
	parsed.Exit(0)
	return nil
}

// bashScript finds the subcommand typed so far, and offers the values of the flag before the
// cursor, or flags, or subcommands. With nothing to offer, bash falls back on file names, also
// after "file:", since it breaks words at a colon.
const bashScript = `# shellcheck shell=bash
# Completion for %[1]s, written by: %[1]s --completion bash
%[2]s() {
	local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD-1]}
	local command=%[1]s word flags='' offers=''
	if [[ $current == [=:] ]]; then
		[[ $current == = ]] || previous=:
		current=
	elif [[ $previous == = ]]; then
		previous=${COMP_WORDS[COMP_CWORD-2]}
	fi
	for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
		case "$command $word" in
		%[3]s) command+=" $word" ;;
		esac
	done
	case $command in
%[4]s	esac
	[[ $current == -* ]] && offers=$flags
	mapfile -t COMPREPLY < <(compgen -W "$offers" -- "$current")
	[[ ${COMPREPLY[0]-} == *: ]] && compopt -o nospace 2>/dev/null
	return 0
}
complete -o default -F %[2]s %[1]s
`

func bashCompletion(root *kong.Node, vars kong.Vars) string {
	var paths []string
	var cases strings.Builder
	var visit func(command *kong.Node, path string)
	visit = func(command *kong.Node, path string) {
		paths = append(paths, "'"+path+"'")
		var flags, children []string
		var values strings.Builder
		for _, group := range command.AllFlags(true) {
			for _, flag := range group {
				flags = append(flags, "--"+flag.Name)
				if !flag.IsBool() {
					fmt.Fprintf(&values, "\t\t--%s) offers='%s' ;;\n", flag.Name, strings.Join(offers(flag, vars), " "))
				}
			}
		}
		for _, child := range command.Children {
			if !child.Hidden {
				children = append(children, child.Name)
				visit(child, path+" "+child.Name)
			}
		}
		fmt.Fprintf(&cases, "\t'%s')\n\t\tflags='%s'\n\t\tcase $previous in\n%s\t\t*) offers='%s' ;;\n\t\tesac\n\t\t;;\n",
			path, strings.Join(flags, " "), values.String(), strings.Join(children, " "))
	}
	visit(root, root.Name)
	return fmt.Sprintf(bashScript, root.Name, "_"+strings.ReplaceAll(root.Name, "-", "_"), strings.Join(paths, " | "), cases.String())
}

func offers(flag *kong.Flag, vars kong.Vars) []string {
	switch flag.PlaceHolder {
	case "SPEC":
		return []string{"soapy:", "air:", "file:"}
	case "SHELL":
		return []string{"bash"}
	}
	return choices(flag, vars)
}
