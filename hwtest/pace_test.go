package hwtest

import (
	"testing"
	"time"
)

func TestASilentLossShowsAgainstTheHostsClock(t *testing.T) {
	const blocks, blockTime = 1000, 10 * time.Millisecond
	for name, c := range map[string]struct {
		delay func(block int) time.Duration
		lost  bool
	}{
		"a slow crystal": {func(block int) time.Duration { return time.Duration(block) * time.Microsecond }, false},
		"a stall, made up": {func(block int) time.Duration {
			return time.Duration(min(block/900, 1)*(blocks+20-block)) * blockTime
		}, false},
		"one block in twenty lost": {func(block int) time.Duration { return time.Duration(block/20) * blockTime }, true},
	} {
		p := newPace(1e6, blocks*10000)
		for block := 1; block <= blocks; block++ {
			p.note(int64(block)*10000, p.start.Add(time.Duration(block)*blockTime+c.delay(block)))
		}
		if got := p.shortfall(); (got > 0) != c.lost {
			t.Errorf("%s: %v is missing", name, got)
		}
	}
}
