package driverhost

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"go.uber.org/zap"

	"tandem/radio"
)

// missedBeats is how many heartbeats a child may miss before it is killed.
const missedBeats = 50

// process is the parent's side of one child, from its start to its death.
type process struct {
	cmd                      *exec.Cmd
	control, samples, bursts net.Conn
	blocks, answers          *bufio.Reader
	reports                  chan report
	quietBeats               atomic.Int64

	// offset is radio time less the child's own. It is set before the process is put to use.
	offset int64

	dead   chan struct{} // closed once it has been reaped; then the next two are set
	closed *report       // if it closed the radio first
	cause  error         // otherwise

	mu     sync.Mutex
	status status
}

// adopt turns a socket into a connection that has deadlines.
func adopt(f *os.File) (net.Conn, error) {
	defer f.Close()
	return net.FileConn(f)
}

func socketPair() (ours net.Conn, theirs *os.File, err error) {
	syscall.ForkLock.RLock()
	fds, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM, 0)
	if err == nil {
		syscall.CloseOnExec(fds[0])
		syscall.CloseOnExec(fds[1])
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return nil, nil, err
	}
	theirs = os.NewFile(uintptr(fds[1]), "socket")
	ours, err = adopt(os.NewFile(uintptr(fds[0]), "socket"))
	return ours, theirs, err
}

func send(conn net.Conn, message any) error {
	line, err := json.Marshal(message)
	if err == nil {
		_, err = conn.Write(append(line, '\n')) // one write, which no other can split
	}
	return err
}

func executable() (string, error) {
	if runtime.GOOS == "linux" {
		return "/proc/self/exe", nil // still this version, after an upgrade has replaced the file
	}
	return os.Executable()
}

func spawn(log *zap.Logger) (*process, error) {
	path, err := executable()
	if err != nil {
		return nil, err
	}
	p := &process{reports: make(chan report, 1), dead: make(chan struct{})}
	// In a group of its own it is there to stop the transmitter when the parent's group is killed.
	p.cmd = &exec.Cmd{Path: path, Args: []string{os.Args[0], childFlag}, SysProcAttr: &syscall.SysProcAttr{Setpgid: true}}

	var logged, printed net.Conn
	var theirs []*os.File
	for _, conn := range []*net.Conn{&p.control, &p.samples, &p.bursts, &logged, &printed} {
		ours, file, pairErr := socketPair()
		defer file.Close()
		*conn, theirs, err = ours, append(theirs, file), cmp.Or(err, pairErr)
	}
	closeOurs := func() {
		for _, conn := range []net.Conn{p.control, p.samples, p.bursts, logged, printed} {
			if conn != nil {
				_ = conn.Close()
			}
		}
	}
	if err == nil {
		p.cmd.ExtraFiles, p.cmd.Stdout, p.cmd.Stderr = theirs[:4], theirs[4], theirs[4]
		err = p.cmd.Start()
	}
	if err != nil {
		closeOurs()
		return nil, err
	}
	p.blocks, p.answers = bufio.NewReaderSize(p.samples, 4*8*blockSamples), bufio.NewReader(p.bursts)
	go func() {
		p.attend(log, logged, printed)
		closeOurs()
		close(p.dead)
	}()
	return p, nil
}

// attend passes on all that the child says, until it has died.
func (p *process) attend(log *zap.Logger, logged, printed net.Conn) {
	var lastWords string
	var readers sync.WaitGroup
	readers.Go(func() { eachLine(logged, func(line []byte) { relog(log, line) }) })
	readers.Go(func() { lastWords = logPrinted(log, printed) })
	readers.Go(p.listen)
	_ = p.cmd.Wait() // the state says more
	// A helper that the driver started may hold the sockets open.
	for _, conn := range []net.Conn{logged, printed, p.control} {
		_ = conn.SetReadDeadline(time.Now().Add(time.Second))
	}
	readers.Wait()
	if p.quietBeats.Load() > missedBeats {
		lastWords = "it stopped answering"
	}
	p.cause = fmt.Errorf("the driver's process ended: %s", cmp.Or(lastWords, p.cmd.ProcessState.String()))
}

func (p *process) listen() {
	for in := json.NewDecoder(p.control); ; {
		var r report
		if in.Decode(&r) != nil {
			return
		}
		p.quietBeats.Store(0)
		p.note(r.Status)
		switch {
		case r.Closed:
			p.closed = &r
		case !r.Heartbeat:
			p.reports <- r
		}
	}
}

// watch kills a child that has fallen silent. It counts beats, so a suspended host kills none.
func (p *process) watch() {
	beats := time.NewTicker(heartbeat)
	defer beats.Stop()
	for p.quietBeats.Add(1) <= missedBeats {
		select {
		case <-beats.C:
		case <-p.dead:
			return
		}
	}
	p.kill()
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have died already
	<-p.dead
}

func (p *process) note(s status) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if s.Serial > p.status.Serial {
		p.status = s
	}
}

func (p *process) stats() radio.Stats {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.status.Stats
}

// ask gives an order and returns its report. The caller gives one at a time.
func (p *process) ask(o order) (report, error) {
	if err := send(p.control, o); err != nil {
		p.kill()
	}
	select {
	case r := <-p.reports:
		return r, r.err()
	case <-p.dead:
		return report{}, p.outcome()
	}
}

// outcome is how a dead child's work ended.
func (p *process) outcome() error {
	if p.closed != nil {
		return p.closed.err()
	}
	return p.cause
}

// crashed reports whether a dead child, if there was one, ended without closing the radio.
func (p *process) crashed() bool { return p != nil && p.closed == nil }

// abort makes the child stop transmitting, close the radio and exit, as if its parent had died.
func (p *process) abort() {
	if conn, ok := p.control.(*net.UnixConn); ok {
		_ = conn.CloseWrite() // it may have died already
	}
	late := time.AfterFunc(2*partingLimit, p.kill)
	<-p.dead
	late.Stop()
}

// launch starts a child and has it open the radio. With an error, the child is dead or nil.
func launch(ctx context.Context, o opening, log *zap.Logger) (*process, report, error) {
	p, err := spawn(log)
	if err != nil {
		return nil, report{}, fmt.Errorf("cannot start a process for the radio's driver: %w", err)
	}
	o.LogLevel = min(log.Level(), zap.FatalLevel)
	keep := context.AfterFunc(ctx, p.abort)
	opened, err := p.ask(order{Open: &o})
	if !keep() {
		<-p.dead
		return p, report{}, ctx.Err()
	}
	if err == nil {
		go p.watch()
	}
	return p, opened, err
}
