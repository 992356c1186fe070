// Package cli is the outer shell of all four programs: flags, config files, logs, signals and
// exit codes.
//
// A command is a kong struct with a Run method, which may ask for a context.Context that ends on
// SIGINT or SIGTERM, a *zap.Logger and an Invocation. A Help method supplies its examples, as
// indented lines.
package cli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"reflect"
	"runtime/debug"
	"runtime/pprof"
	"slices"
	"strings"
	"time"

	"github.com/alecthomas/kong"
	"go.uber.org/zap"

	"tandem/cmd/internal/driverhost"
)

// Exit codes, besides 0 for success and 128 plus the number of a second signal.
const (
	ExitFailure     = 1
	ExitUsage       = 2 // the flags or the config file are wrong
	ExitCheckFailed = 3 // the run was sound, but its result was not the one expected
)

// Program describes one executable.
type Program struct {
	Name, Description string
	// Commands points to the kong struct of flags and subcommands.
	Commands any
	// Vars fills the ${name} in its tags.
	Vars kong.Vars
}

// globalFlags are accepted by every program and subcommand.
type globalFlags struct {
	Config     configFlag       `group:"General" placeholder:"FILE" help:"Take any flag from this TOML file. The command line wins."`
	LogLevel   string           `group:"General" choices:"debug, info, warn, error" default:"info" placeholder:"LEVEL" help:"Log debug, info (the default), warn or error, to standard error."`
	LogFormat  string           `group:"General" choices:"text, json" default:"text" placeholder:"FORMAT" help:"Log as text (the default) or json."`
	CPUProfile string           `group:"General" name:"cpu-profile" placeholder:"FILE" help:"Write a profile for 'go tool pprof' to this new file."`
	Completion completionFlag   `group:"General" placeholder:"SHELL" help:"Print the completion script for bash."`
	Version    kong.VersionFlag `group:"General" help:"Print the version."`
}

// Main runs the program on os.Args, and exits. A failure is one line on standard error.
func Main(p Program) {
	driverhost.ServeIfChild()
	// Go would exit from a crash with 2, which a service manager takes for wrong flags. This makes it SIGABRT.
	debug.SetTraceback("crash")
	err := p.run(os.Args[1:])
	if err == nil {
		os.Exit(0)
	}
	fmt.Fprintf(os.Stderr, "%s: %s\n", p.Name, strings.ReplaceAll(strings.TrimSpace(err.Error()), "\n", "; "))
	if coded, ok := errors.AsType[exitError](err); ok {
		os.Exit(coded.code)
	}
	os.Exit(ExitFailure)
}

type exitError struct {
	error
	code int
}

func (e exitError) Unwrap() error { return e.error }

// WithExitCode returns an error that makes Main exit with the given code.
func WithExitCode(code int, err error) error { return exitError{err, code} }

// Usagef returns an error about the flags, for which Main exits with ExitUsage.
func Usagef(format string, args ...any) error {
	return WithExitCode(ExitUsage, fmt.Errorf(format, args...))
}

// About puts the flag that an error concerns in front of it. It returns nil for nil.
func About(flag string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", flag, err)
}

func (p Program) run(args []string) (err error) {
	ctx := signalContext()
	var global globalFlags
	parsed, err := p.parse(args, &global)
	if err != nil {
		return WithExitCode(ExitUsage, err)
	}
	if global.CPUProfile != "" {
		stop, profileErr := startProfile(global.CPUProfile)
		if profileErr != nil {
			return About("--cpu-profile", profileErr)
		}
		defer func() { err = errors.Join(err, stop()) }()
	}
	parsed.BindTo(ctx, (*context.Context)(nil))
	return parsed.Run(newLogger(global.LogLevel, global.LogFormat), newInvocation(parsed, &global))
}

// Parse fills p.Commands from args, as Main would, and runs nothing.
func (p Program) Parse(args []string) (Invocation, error) {
	var global globalFlags
	parsed, err := p.parse(args, &global)
	if err != nil {
		return Invocation{}, err
	}
	return newInvocation(parsed, &global), nil
}

func (p Program) parser(global *globalFlags) (*kong.Kong, error) {
	parser, err := kong.New(p.Commands,
		kong.Name(p.Name), kong.Description(p.Description), kong.Embed(global),
		kong.Vars{"version": p.Name + " " + Version()}, p.Vars,
		kong.KindMapper(reflect.Int, textMapper(setInt)), kong.KindMapper(reflect.Int64, textMapper(setInt)),
		kong.KindMapper(reflect.Uint64, textMapper(setUint)), kong.KindMapper(reflect.String, kong.MapperFunc(decodeString)),
		kong.TypeMapper(reflect.TypeFor[time.Duration](), textMapper(setDuration)),
		kong.Help(printHelp),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true, WrapUpperBound: 110}))
	if err != nil {
		return nil, err
	}
	if helper, ok := p.Commands.(kong.HelpProvider); ok {
		parser.Model.Detail = helper.Help()
	}
	return parser, nil
}

// decodeString keeps every byte. Kong's own mapper replaces those of a file's name that are not UTF-8.
func decodeString(ctx *kong.DecodeContext, target reflect.Value) error {
	text, isText := ctx.Scan.Peek().Value.(string)
	if err := ctx.Scan.PopValueInto("string", target.Addr().Interface()); err != nil {
		return err
	}
	if isText {
		target.SetString(text)
	}
	return nil
}

func (p Program) parse(args []string, global *globalFlags) (*kong.Context, error) {
	parser, err := p.parser(global)
	if err != nil {
		return nil, err
	}
	if args, err = prepareArgs(parser.Model.Node, args); err != nil {
		return nil, err
	}
	parsed, err := parser.Parse(args)
	if err != nil {
		return nil, err
	}
	return parsed, settleChoices(parsed, p.Vars)
}

// Invocation tells a command where its settings came from.
type Invocation struct {
	// ConfigFile and CPUProfile are the files that the shell itself reads and writes, or "".
	ConfigFile, CPUProfile string

	typed      map[string]bool
	configured map[string]bool
	values     map[string]string
	groups     map[string]string
}

func newInvocation(parsed *kong.Context, global *globalFlags) Invocation {
	inv := Invocation{ConfigFile: string(global.Config), CPUProfile: global.CPUProfile,
		typed: map[string]bool{}, configured: map[string]bool{}, values: map[string]string{}, groups: map[string]string{}}
	for _, step := range parsed.Path {
		if step.Flag != nil && step.Resolved {
			inv.configured[step.Flag.Name] = true
		} else if step.Flag != nil {
			inv.typed[step.Flag.Name] = true
		}
		if step.Flag != nil {
			inv.values[step.Flag.Name] = fmt.Sprint(reflect.Indirect(step.Flag.Target))
			inv.groups[step.Flag.Name] = step.Flag.Tag.Group
		}
	}
	return inv
}

// Typed reports whether a flag, named without its dashes, was on the command line.
func (i Invocation) Typed(flag string) bool { return i.typed[flag] }

// Given reports whether a flag was on the command line or in the config file.
func (i Invocation) Given(flag string) bool { return i.typed[flag] || i.configured[flag] }

// WarnIgnored warns, of each of the flags that was given, that it has no effect.
func (i Invocation) WarnIgnored(log *zap.Logger, why string, flags ...string) {
	for _, flag := range flags {
		if i.Given(flag) {
			log.Warn("--" + flag + " is ignored: " + why)
		}
	}
}

// Values returns the flags that were given, by name.
func (i Invocation) Values() map[string]string { return maps.Clone(i.values) }

// GivenIn lists the flags that were given of one group of the help, such as "Hardware".
func (i Invocation) GivenIn(group string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(i.groups)), func(flag string) bool { return i.groups[flag] != group })
}

// startProfile never replaces a file, since it runs before a command has named its inputs.
func startProfile(path string) (stop func() error, err error) {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, err
	}
	if err := pprof.StartCPUProfile(f); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return func() error {
		pprof.StopCPUProfile()
		return f.Close()
	}, nil
}
