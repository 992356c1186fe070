package daemon

import (
	"context"

	"github.com/alecthomas/kong"
	"go.uber.org/zap"

	"tandem/cmd/internal/control"
	"tandem/node"
	"tandem/radio"
)

// plugins lists the backends and attachments. Each is a struct of kong flags, with a group tag on
// every flag and its state in unexported fields, in a file of its own.
func plugins() kong.Plugins {
	return kong.Plugins{
		// Recordings.
		new(fileBackend), new(recordAttachment),

		// The virtual air.
		new(airBackend),

		// Hardware.
		new(soapyBackend),

		// The dashboard.
		new(httpServer),
	}
}

// Role is what a daemon does in the network.
type Role string

// The three roles.
const (
	Source      Role = "source"
	Relay       Role = "relay"
	Destination Role = "destination"
)

// env is what every plugin may know of its daemon.
type env struct {
	Role    Role
	RelayID int // 0 unless Role is Relay
	Flags   *Flags
	Log     *zap.Logger
}

// request asks a backend for one radio. A relay with --rx and --tx makes two, the receiver first,
// and the second has the first one's rate, carrier and antennas in its Config.
type request struct {
	env
	Address string // the spec after its colon
	Config  radio.Config
}

// A backend opens one kind of --radio.
type backend interface {
	kind() string // the spec before its colon: "file"
	open(ctx context.Context, req request) (radio.Radio, error)
}

// checksFlags is a backend that can refuse its flags before anything is opened.
type checksFlags interface {
	check(req request) error
}

// usesFiles is a backend that lists its files before anything is opened, so that
// the daemon can refuse to write over its input. "-" is standard input or output.
type usesFiles interface {
	files(req request) (reads, writes []string)
}

// An attachment watches a node, as the recorder and the dashboard do. Its methods are called in
// this order whether or not its flags were given, and do nothing if they were not.
type attachment interface {
	// prepare checks the flags, takes what may be refused (a port), and lists the files that
	// attach will write. No radio is open yet, and it must not create or change a file.
	prepare(e env) (writes []string, err error)
	// attach is called when the radio is open, before the node is made.
	attach(ctx context.Context, w watched) (node.Observer, error)
	// detach is called once the node has stopped, or failed to start, if prepare succeeded.
	// Its error fails the daemon.
	detach() error
}

// watched is the node that an attachment watches. Its functions are safe from any goroutine at
// any time, and return zero values until the node exists.
type watched struct {
	env
	Radio     radio.Radio // for Info and Stats only
	Totals    func() node.Totals
	Diagnosis func() string
	Panel     *control.Node // nil without --control
}
