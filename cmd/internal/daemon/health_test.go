package daemon

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"tandem/node"
)

// deafNode has had one overflow, and decodes nothing.
type deafNode struct{}

func (deafNode) Run(context.Context) error { return nil }
func (deafNode) Totals() node.Totals       { return node.Totals{Overflows: 1, HostOverflows: 1} }
func (deafNode) Diagnosis() string         { return "no energy" }

func TestHealthRepeatsADiagnosisButTellsAFaultOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		core, logs := observer.New(zap.InfoLevel)
		r := &run{env: env{Log: zap.New(core)}}
		r.node.Store(new(Node(deafNode{})))
		ctx, stop := context.WithTimeout(t.Context(), 70*time.Second)
		defer stop()
		r.watchHealth(ctx)
		diagnoses, faults := logs.FilterMessageSnippet("no energy").Len(), logs.FilterMessageSnippet("host fell behind").Len()
		if diagnoses != 3 || faults != 1 || logs.Len() != 4 {
			t.Errorf("got %v", logs.All())
		}
	})
}
