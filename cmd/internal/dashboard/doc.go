// Package dashboard serves the live page, /metrics and /healthz for one node or for the demo.
//
// A Monitor copies a little of what passes on the node's goroutine and never waits. A sampler
// turns that into spectra and history, and browsers poll the result, so nothing that a browser
// does or fails to do reaches the radio.
package dashboard
