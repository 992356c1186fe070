package block

// casesPerAsk is about a millisecond of joint search without assembly.
const casesPerAsk = 1 << 16

// patience lets a caller stop a detector's costly searches: those of three or four 16-QAM
// symbols, which a slow host cannot finish in real time. The others never ask.
type patience struct {
	giveUp    func() bool
	casesLeft int // until it asks again
}

// Watch sets what is asked, before the next costly search and every millisecond or so after,
// whether to give up. With nil, every search runs to its end.
func (p *patience) Watch(giveUp func() bool) { *p = patience{giveUp: giveUp} }

// allows reports whether a search over so many symbols, of so many bits each, may go ahead.
func (p *patience) allows(symbols, bits int) bool {
	if p.giveUp == nil || bits < maxBits || symbols < 3 {
		return true
	}
	if p.casesLeft <= 0 {
		if p.giveUp() {
			return false
		}
		p.casesLeft = casesPerAsk
	}
	p.casesLeft -= 1 << (bits * (symbols - 1)) // the last symbol is solved, not tried
	return true
}
