package main

import (
	"slices"

	"go.uber.org/zap"

	"tandem/cmd/internal/daemon"
	"tandem/node"
	"tandem/radio"
	"tandem/scheme"
)

// watchingDetector has the job warn, once, of a scheme that lacks the --detector. Only a frame can
// tell which scheme the source uses.
func (c *command) watchingDetector(log *zap.Logger, job daemon.Job) daemon.Job {
	if c.Detector == "" {
		return job
	}
	warned, last := false, ""
	look := func(e *node.Event) {
		if warned || e.Scheme == "" || e.Scheme == last {
			return
		}
		last = e.Scheme
		if s, _, err := scheme.Lookup(last); err == nil && !slices.Contains(s.Detectors(), c.Detector) {
			warned = true
			log.Warn("--detector is ignored: " + last + " has no detector " + c.Detector)
		}
	}
	newNode := job.NewNode
	job.NewNode = func(r radio.Radio, observer node.Observer) (daemon.Node, error) {
		return newNode(r, daemon.Combine(node.Observer{Frame: look}, observer))
	}
	return job
}
