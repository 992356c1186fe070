package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"tandem/cmd/internal/cli"
	"tandem/cmd/internal/payload"
	"tandem/cmd/internal/spool"
	"tandem/node"
	"tandem/radio"
)

// Node is a source, a relay or a destination.
type Node interface {
	Run(ctx context.Context) error
	Totals() node.Totals
}

// Job is the part of a run that depends on the role. Run calls its functions in this order.
type Job struct {
	Role    Role
	RelayID int
	RX, TX  string // a relay's --rx and --tx, in place of --radio
	// BothWays is for an end of the two-way link, whose radio sends and receives whatever its role.
	BothWays bool
	// Reads and Writes list the role's own files.
	Reads, Writes []File

	// Check, if set, finds fault with the role's own flags, once the common ones have passed.
	Check func() error
	// OpenInput, if set, runs before anything is written. Run closes what it returns.
	OpenInput func() (io.Closer, error)
	// NewNode makes the node on the open radio.
	NewNode func(r radio.Radio, observer node.Observer) (Node, error)
	// CreateOutput, if set, runs when nothing else can refuse to start. Run closes what it returns.
	CreateOutput func(ctx context.Context, options spool.Options) (payload.Output, error)
	// OutputFlag is what messages call that output, if not --out.
	OutputFlag string
	// Finish, if set, adds to the report, and may find fault with a run that was sound.
	Finish func(report *Report) error
}

// run is one daemon's life.
type run struct {
	env
	inv         cli.Invocation
	job         Job
	radios      []choice
	attachments []attachment // those that prepare has accepted
	closers     []func() error

	radio  radio.Radio
	node   atomic.Pointer[Node]
	advice atomic.Pointer[string] // on how to read a file; it is surer than the node's diagnosis
	frames *frameLog
	events *eventFile
	out    payload.Output
}

// Run checks everything, opens the radio, runs the node to its end and reports. No output is
// created or truncated until the flags have been checked and the inputs are open.
func Run(ctx context.Context, log *zap.Logger, inv cli.Invocation, f *Flags, job Job) error {
	r := &run{env: env{Role: job.Role, RelayID: job.RelayID, Flags: f, Log: log}, inv: inv, job: job}
	err := r.check(inv)
	if err == nil && !f.DryRun && job.OpenInput != nil {
		var in io.Closer
		if in, err = job.OpenInput(); err == nil {
			r.closers = append(r.closers, in.Close)
		}
	}
	if err != nil || f.DryRun {
		if err = first(err, r.close()); err == nil {
			log.Info("the settings are in order; no radio was opened")
		}
		return err
	}

	// The heap is nearly all sample buffers, which cost nothing to scan. Collecting early keeps
	// the little garbage from doubling it over a long run; a short one need not pay for that.
	if os.Getenv("GOGC") == "" {
		defer time.AfterFunc(time.Second, func() { debug.SetGCPercent(25) }).Stop()
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	endWait := r.limitWait(stop)
	r.radio, err = openRadio(ctx, r.radios)
	endWait()
	if err != nil && ctx.Err() == nil {
		return first(err, r.close())
	}
	if err == nil {
		err = r.work(ctx, stop)
		r.adviseOnFile(ctx)
		// The radio goes first, so that no transmitter waits for a slow disk or reader.
		err = first(unlessStopped(ctx, err), unlessStopped(ctx, r.radio.Close()))
	} else {
		err = nil // stopped while waiting for the radio
	}
	return r.finish(first(err, r.close()))
}

// check finds every fault that can be found without opening the radio.
func (r *run) check(inv cli.Invocation) (err error) {
	if err := r.Flags.check(inv); err != nil {
		return err
	}
	if r.radios, err = r.chooseRadios(); err != nil {
		return err
	}
	for _, c := range r.radios {
		if b, ok := c.backend.(checksFlags); ok {
			if err := b.check(c.request); err != nil {
				return cli.WithExitCode(cli.ExitUsage, err)
			}
		}
	}
	if r.job.Check != nil {
		if err := r.job.Check(); err != nil {
			return cli.WithExitCode(cli.ExitUsage, err)
		}
	}
	reads := append([]File{{"--config", inv.ConfigFile}, {"--control-token-file", r.Flags.Live.ControlTokenFile}}, r.job.Reads...)
	writes := append([]File{{"--report", r.Flags.Report}, {"--events", r.Flags.Events},
		{"--cpu-profile", inv.CPUProfile}}, r.job.Writes...)
	for _, c := range r.radios {
		if b, ok := c.backend.(usesFiles); ok {
			in, out := b.files(c.request)
			reads, writes = append(reads, files(c.flag, in)...), append(writes, files(c.flag, out)...)
		}
	}
	for _, plugin := range r.Flags.Plugins {
		if a, ok := plugin.(attachment); ok {
			out, err := a.prepare(r.env)
			if err != nil {
				return err
			}
			r.attachments = append(r.attachments, a)
			writes = append(writes, files("--record", out)...) // the one attachment that writes
		}
	}
	if err := checkFiles(reads, writes); err != nil {
		return err
	}
	r.warnOfIgnoredFlags()
	return nil
}

// work makes the node and its outputs, and runs it. An output that fails calls stop, and gives
// its error when it is closed.
func (r *run) work(ctx context.Context, stop func()) error {
	defer func() {
		if fault := recover(); fault != nil { // a HackRF transmits until it is told to stop
			stop()
			_ = r.radio.Close()
			panic(fault)
		}
	}()
	info := r.radio.Info()
	r.frames = newFrameLog(r.Log, info.Live)
	if err := r.Flags.checkGainLimit(r.radio); err != nil {
		return err
	}
	deadline, panel := r.newDeadline(stop), r.newPanel()
	detail := r.Flags.EventsDetail && info.RxChannels > 0
	if r.Flags.EventsDetail && !detail {
		r.Log.Warn("--events-detail is ignored: this radio does not receive")
	}
	observers := []node.Observer{{Frame: r.observe, Symbols: detail, Channels: detail}, deadline.observer()}
	if panel != nil {
		observers = append(observers, panel.Observer())
	}
	for _, a := range r.attachments {
		observer, err := a.attach(ctx, watched{env: r.env, Radio: r.radio, Totals: r.totals, Diagnosis: r.diagnosis, Panel: panel})
		if err != nil {
			return err
		}
		observers = append(observers, observer)
	}
	n, err := r.job.NewNode(r.radio, Combine(observers...))
	if err != nil {
		return err
	}

	options := spool.Options{Lossy: info.Live, OnError: func(error) { stop() }}
	if r.Flags.Events != "" {
		eventOptions := options
		eventOptions.Append = r.Flags.Append
		if r.events, err = createEventFile(ctx, r.Flags.Events, eventOptions); err != nil {
			return err
		}
		r.events.detail = detail
		r.closers = append(r.closers, r.events.close)
	}
	if r.job.CreateOutput != nil {
		flag := cmp.Or(r.job.OutputFlag, "--out")
		if r.out, err = r.job.CreateOutput(ctx, options); err != nil {
			return cli.About(flag, err)
		}
		r.closers = append(r.closers, func() error { return cli.About(flag, r.out.Close()) })
	}

	if panel != nil {
		if err := panel.Steer(n); err != nil {
			return err
		}
	}
	r.node.Store(&n)
	cancelDeadline := deadline.start()
	defer cancelDeadline()
	if info.Live { // a file run is over in a moment, and its totals say enough
		r.Log.Info("running", zap.String("role", string(r.Role)), zap.String("radio", info.Name),
			zap.Stringer("rate", cli.Hertz(info.RateHz)), zap.Stringer("freq", cli.Hertz(info.FreqHz)))
		watching, stopWatching := context.WithCancel(ctx)
		defer stopWatching()
		go r.watchHealth(watching)
	}
	return n.Run(ctx)
}

func (r *run) observe(e *node.Event) {
	if in := r.replayed(); in != nil && (e.Result == node.OK || e.Result == node.Forwarded) {
		in.Decoding()
	}
	r.frames.add(e)
	if r.events != nil {
		r.events.add(e)
	}
}

func (r *run) totals() node.Totals {
	if n := r.node.Load(); n != nil {
		return (*n).Totals()
	}
	return node.Totals{}
}

func (r *run) diagnosis() string {
	if advice := r.advice.Load(); advice != nil && *advice != "" {
		return *advice
	}
	if n := r.node.Load(); n != nil {
		if receiver, ok := (*n).(interface{ Diagnosis() string }); ok {
			return receiver.Diagnosis()
		}
	}
	return ""
}

func (r *run) close() (err error) {
	for _, closeOne := range r.closers {
		err = first(err, closeOne())
	}
	for _, a := range r.attachments {
		err = first(err, a.detach())
	}
	return err
}

// finish writes the report, and then the last lines of the log, which may be a pipe that is full.
func (r *run) finish(failure error) error {
	report := r.report()
	err := failure
	if r.job.Finish != nil {
		err = first(failure, r.job.Finish(&report))
	}
	if err != nil {
		report.Error = err.Error()
	}
	if r.Flags.Report != "" {
		if writeErr := report.write(r.Flags.Report); writeErr != nil {
			failure = first(failure, fmt.Errorf("--report %s: %w", r.Flags.Report, writeErr))
		}
	}
	if r.frames != nil {
		r.frames.close()
	}
	if failure != nil {
		return failure
	}
	report.log(r.Log)
	return err
}

// first returns the earlier error, since a later one is usually its echo.
func first(earlier, later error) error {
	if earlier != nil {
		return earlier
	}
	return later
}

// unlessStopped drops an error that says only that the daemon was asked to stop.
func unlessStopped(ctx context.Context, err error) error {
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}

// Combine makes one observer of several, which are called in order. A function that none of them has stays nil.
func Combine(observers ...node.Observer) (all node.Observer) {
	for _, next := range observers {
		before := all
		all.Symbols = all.Symbols || next.Symbols
		all.Channels = all.Channels || next.Channels
		if next.Frame != nil {
			all.Frame = next.Frame
			if before.Frame != nil {
				all.Frame = func(e *node.Event) { before.Frame(e); next.Frame(e) }
			}
		}
		if next.Samples != nil {
			all.Samples = next.Samples
			if before.Samples != nil {
				all.Samples = func(at int64, samples [][]complex64, overflow bool) {
					before.Samples(at, samples, overflow)
					next.Samples(at, samples, overflow)
				}
			}
		}
		if next.Sending != nil {
			all.Sending = next.Sending
			if before.Sending != nil {
				all.Sending = func(at int64, samples [][]complex64) {
					before.Sending(at, samples)
					next.Sending(at, samples)
				}
			}
		}
	}
	return all
}
