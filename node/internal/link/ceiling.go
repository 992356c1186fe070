package link

import "math"

const (
	// So many frames in a row that fail where they should have arrived shut their mode out.
	surprisesToBar = 5
	// It is tried again after firstBarTurns, and after four times as long each time that it fails again.
	firstBarTurns, mostBarTurns = 4, 256
)

// ceiling shuts out the modes of one scheme that fail whatever the SNR says, as they do under long
// echoes or phase noise. It names a mode by the SNR that the mode needs.
type ceiling struct {
	barredDB  float64 // this and all above it are shut out; +Inf for none
	failedDB  float64 // the last to be barred
	surprises int
	barTurns  int // how long the last bar was
	turnsLeft int
}

func newCeiling() ceiling { return ceiling{barredDB: math.Inf(1)} }

func (c *ceiling) allows(m Mode) bool { return neededDB(m) < c.barredDB }

// note takes a frame that was expected to arrive.
func (c *ceiling) note(m Mode, arrived bool) {
	if arrived {
		c.surprises = 0
		if neededDB(m) >= c.failedDB {
			c.barTurns = 0
		}
		return
	}
	c.surprises++
	if c.surprises < surprisesToBar || !c.allows(m) {
		return
	}
	if neededDB(m) >= c.failedDB || c.barTurns == 0 {
		c.barTurns = min(max(4*c.barTurns, firstBarTurns), mostBarTurns)
	}
	c.barredDB, c.failedDB, c.turnsLeft, c.surprises = neededDB(m), neededDB(m), c.barTurns, 0
}

// closeTurn lets one more mode in when its time has come.
func (c *ceiling) closeTurn(beliefs []belief) {
	const trialTurns = 2
	c.turnsLeft--
	if c.turnsLeft >= 0 {
		return
	}
	next := math.Inf(1)
	for i := range beliefs {
		if dB := neededDB(beliefs[i].Mode); dB > c.barredDB {
			next = min(next, dB)
		}
	}
	c.barredDB, c.turnsLeft = next, trialTurns
}
