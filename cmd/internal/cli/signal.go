package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// echoWindow is how long a repeat counts as the same request: timeout(1) signals a process and
// then its group, and make passes on a Ctrl-C that its children have had already.
const echoWindow = 200 * time.Millisecond

// signalContext returns a context that the first signal ends. The second exits at once.
func signalContext() context.Context {
	// A closed pipe then comes back from Write as an error, and does not kill the process.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)

	signals := make(chan os.Signal, 2)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM, syscall.SIGQUIT)
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		<-signals
		first := time.Now()
		cancel()
		for again := range signals {
			if time.Since(first) > echoWindow {
				os.Exit(128 + int(again.(syscall.Signal)))
			}
		}
	}()
	return ctx
}
