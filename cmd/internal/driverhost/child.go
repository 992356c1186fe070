package driverhost

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"os/signal"
	"slices"
	"sync"
	"syscall"
	"time"

	"tandem/radio"
	"tandem/radio/soapy"
)

const (
	// childFlag is a child's only argument.
	childFlag = "--serve-radio-driver-to-parent"
	heartbeat = 100 * time.Millisecond
	// partingLimit is how long a child that has lost its parent may take to close the radio.
	partingLimit = 3 * time.Second
)

// controlled is what package soapy opens.
type controlled interface {
	radio.Radio
	radio.GainControl
}

// opener does an opening's job. Only jobRun gives a radio.
type opener func(context.Context, opening) (controlled, findings, error)

// ServeIfChild does a child's work and exits, if this process is one. Call it first thing in main.
func ServeIfChild() { serveIfChild(openDevice) }

func openDevice(ctx context.Context, o opening) (device controlled, found findings, err error) {
	switch o.Job {
	case jobRun:
		var r radio.Radio
		r, err = soapy.Open(ctx, o.Config, o.Options)
		device, _ = r.(controlled)
	case jobFind:
		found.Selectors, found.Asked, err = soapy.Find(o.Options.Log)
	case jobProbe:
		found.Device = soapy.Probe(o.Options.Args, o.Options.Log)
		err, found.Device.Err = found.Device.Err, nil
	}
	return device, found, err
}

func serveIfChild(open opener) {
	if len(os.Args) != 2 || os.Args[1] != childFlag {
		return
	}
	// A service manager signals every process. The parent decides when the radio closes.
	signal.Ignore(syscall.SIGINT, syscall.SIGTERM, syscall.SIGQUIT, syscall.SIGHUP, syscall.SIGPIPE)
	exit(serve(open))
}

func exit(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

// server is the child's side.
type server struct {
	radio                    controlled
	control, samples, bursts net.Conn

	counting sync.Mutex
	serial   uint64

	turns     sync.Mutex
	turn      int64
	endedTurn int64
	endTurn   context.CancelFunc
}

func serve(open opener) (err error) {
	s := &server{endTurn: func() {}}
	for fd, conn := range map[uintptr]*net.Conn{controlFD: &s.control, samplesFD: &s.samples, burstsFD: &s.bursts} {
		if *conn, err = adopt(os.NewFile(fd, "socket")); err != nil {
			return fmt.Errorf("%s is for the program's own use: %w", childFlag, err)
		}
	}
	in := json.NewDecoder(s.control)
	var first order
	if err := in.Decode(&first); err != nil || first.Open == nil {
		return err
	}
	o := *first.Open
	o.Options.Log = newChildLog(os.NewFile(logFD, "log"), o.LogLevel)

	// ctx ends when the parent has gone, or wants the radio stopped at once.
	ctx, abort := context.WithCancel(context.Background())
	defer abort()
	orders := make(chan order, 1)
	go func() {
		s.listen(in, orders)
		abort()
		s.end(math.MaxInt64)
		close(orders)
		time.Sleep(partingLimit)
		exit(fmt.Errorf("the driver did not close within %v", partingLimit))
	}()
	if !o.Options.Synchronous { // there a call waits for other nodes
		go func() { exit(soapy.AwaitHang(context.Background())) }()
	}

	device, found, err := open(ctx, o)
	if err != nil || device == nil {
		s.report(report{Closed: true, Failure: failureOf(err), Found: found})
		return nil
	}
	s.radio = device
	s.run(ctx, orders)
	return nil
}

func (s *server) listen(in *json.Decoder, orders chan<- order) {
	for {
		var o order
		if in.Decode(&o) != nil {
			return
		}
		if o.EndTurn > 0 {
			s.end(o.EndTurn)
		} else {
			orders <- o
		}
	}
}

// end ends the contexts of all turns up to the given one.
func (s *server) end(turn int64) {
	s.turns.Lock()
	defer s.turns.Unlock()
	s.endedTurn = max(s.endedTurn, turn)
	if s.turn <= turn {
		s.endTurn()
	}
}

func (s *server) run(ctx context.Context, orders <-chan order) {
	info := s.radio.Info()
	opened := s.gainsReport(nil)
	opened.Info = info
	if info.TxChannels > 0 {
		opened.Earliest = s.radio.Earliest()
		go s.serveBursts(ctx)
	}
	s.report(opened)
	if info.RxChannels > 0 {
		go s.serveSamples(ctx, info)
	}
	go func() {
		for range time.Tick(heartbeat) {
			s.report(report{Heartbeat: true})
		}
	}()

	for o := range orders {
		if o.Close {
			break
		}
		if o.SetGains != nil {
			s.report(s.gainsReport(s.radio.SetGains(ctx, *o.SetGains)))
			continue
		}
		txDB, err := s.radio.CheckGains(*o.CheckGains)
		s.report(report{TxDB: txDB, Failure: failureOf(err)})
	}
	s.report(report{Closed: true, Failure: failureOf(s.radio.Close())})
}

func (s *server) gainsReport(err error) report {
	txDB, _ := s.radio.CheckGains(radio.Gains{}) // no change is always possible
	return report{Gains: s.radio.Gains(), TxDB: txDB, Failure: failureOf(err)}
}

func (s *server) status() status {
	s.counting.Lock()
	defer s.counting.Unlock()
	s.serial++
	if s.radio == nil {
		return status{}
	}
	return status{s.serial, s.radio.Stats()}
}

func (s *server) report(r report) {
	r.Status = s.status()
	_ = send(s.control, r) // listen finds out if the parent has gone
}

func (s *server) serveSamples(ctx context.Context, info radio.Info) {
	buffer := make([][]complex64, info.RxChannels)
	for a := range buffer {
		buffer[a] = make([]complex64, blockSamples)
	}
	var (
		head    blockHead
		message []byte
		request [1]byte
		err     error
	)
	for {
		if !info.Live {
			if _, err := s.samples.Read(request[:]); err != nil {
				return
			}
		}
		// Only closing fails a read.
		if head.Block, err = s.radio.Read(ctx, buffer); err != nil {
			return
		}
		head.Status = s.status()
		message = append(message[:0], bytesOf(&head)...)
		for _, x := range buffer {
			message = append(message, sampleBytes(x[:head.Block.N])...)
		}
		if _, err := s.samples.Write(message); err != nil {
			return
		}
	}
}

func (s *server) serveBursts(ctx context.Context) {
	var (
		in      = bufio.NewReader(s.bursts)
		c       call
		a       answer
		samples [2][]complex64
		message []byte
		turn    = ctx
	)
	for {
		if _, err := io.ReadFull(in, bytesOf(&c)); err != nil {
			return
		}
		for i := range c.Antennas {
			samples[i] = slices.Grow(samples[i][:0], c.N)[:c.N]
			if _, err := io.ReadFull(in, sampleBytes(samples[i])); err != nil {
				return
			}
		}
		if c.Turn != s.turn {
			turn = s.beginTurn(ctx, c.Turn)
		}

		var err error
		switch c.Verb {
		case verbSend:
			err = s.radio.Send(turn, radio.Burst{At: c.At, Samples: samples[:c.Antennas]})
		case verbSilence:
			err = s.radio.Silence(turn, c.At)
		case verbEarliest:
			c.At = s.radio.Earliest()
		}
		f := failureOf(err)
		a = answer{Status: s.status(), At: c.At, Kind: f.Kind, TextBytes: len(f.Text)}
		message = append(append(message[:0], bytesOf(&a)...), f.Text...)
		if _, err := s.bursts.Write(message); err != nil {
			return
		}
	}
}

// beginTurn returns the context that stands for a new one of the parent's.
func (s *server) beginTurn(ctx context.Context, turn int64) context.Context {
	s.turns.Lock()
	defer s.turns.Unlock()
	s.turn = turn
	// The last turn's is left as it is: to end it would tell the radio to drop its bursts on closing.
	ctx, s.endTurn = context.WithCancel(context.WithoutCancel(ctx)) //nolint:gosec // it has no parent to be released from
	if turn <= s.endedTurn {
		s.endTurn()
	}
	return ctx
}
