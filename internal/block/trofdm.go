package block

import "tandem/dsp"

// TRRelay is the time-reversal relay operation of tr-ofdm (Li, Xia and Lee,
// 2010) on the received blocks r1 and r2, before any gain.
//
//	relay 1: ζr1, ζr2, where ζr[n] = r[(L−n) mod L]
//	relay 2: −r2*, r1*
//
// Each carrier at the destination then holds a codeword for [dsp.Alamouti].
func TRRelay(id int, out1, out2, r1, r2 []complex64) {
	checkPair(id, out1, out2, r1, r2)
	if id == 1 {
		dsp.Reverse(out1, r1)
		dsp.Reverse(out2, r2)
		return
	}
	dsp.ConjScale(out1, r2, -1)
	dsp.ConjScale(out2, r1, 1)
}
