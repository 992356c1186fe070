package dashboard

// Testbed is a network of daemons elsewhere. Its methods are called from any goroutine.
type Testbed interface {
	// Destination returns the zero value while the destination is dead.
	Destination() Remote
	Nodes() []Node
}

// Remote takes the body of another program's /api/state.
type Remote struct{ state }

// Node is the health of one member of a testbed.
type Node struct {
	Name    string `json:"name"`
	Label   string `json:"label"`
	Address string `json:"address"`
	Up      bool   `json:"up"`
	// Says is a few words on its work or its trouble, and Reason is why it counts as dead.
	Says   string `json:"says"`
	Reason string `json:"reason,omitempty"`
}

// testbedState is what the destination sees, with the nodes' health.
func (b *board) testbedState() state {
	seen := b.Testbed.Destination().state
	s := state{
		view: seen.view, Role: Destination, Radio: seen.Radio, Totals: seen.Totals, Waterfall: seen.Waterfall, Trace: seen.Trace,
		Nodes: b.Testbed.Nodes(),
	}
	if seen.Role == "" { // it is dead, and its panels are empty
		s.Links, s.Symbols = []link{}, []float32{}
		s.Waterfall = spectrumState{Bins: 1, RowSeconds: 10, Rows: []byte{noSignal}}
	}
	return s
}
