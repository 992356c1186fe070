package capi

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"
)

// How long a call may take before the driver is taken to hang.
const (
	streamLimit  = 3 * time.Second   // moving samples, with a timeout of a fraction of that, or stopping
	settingLimit = 20 * time.Second  // it may calibrate
	openLimit    = 120 * time.Second // it may load an FPGA over USB 2
)

// A slot holds a call in progress: its serial number, above a byte with its limit in seconds.
var (
	slots  [16]atomic.Uint64
	serial atomic.Uint64
)

// watched runs a call where AwaitHang can see it. A radio has far fewer goroutines than slots.
func watched(limit time.Duration, call func()) {
	mark := serial.Add(1)<<8 | uint64(limit/time.Second)
	for i := range slots {
		if slots[i].CompareAndSwap(0, mark) {
			defer slots[i].Store(0)
			break
		}
	}
	call()
}

// AwaitHang returns an error once a call has gone on beyond its limit, or nil when ctx ends. It
// counts its own ticks, so a host that was suspended does not blame the driver.
func AwaitHang(ctx context.Context) error {
	const tick = 100 * time.Millisecond
	var (
		seen [len(slots)]uint64
		age  [len(slots)]time.Duration
	)
	for ctx.Err() == nil {
		time.Sleep(tick)
		for i := range slots {
			mark := slots[i].Load()
			if mark != seen[i] || mark == 0 {
				seen[i], age[i] = mark, 0
				continue
			}
			age[i] += tick
			if limit := time.Duration(mark&0xff) * time.Second; age[i] >= limit {
				return fmt.Errorf("a call into the driver has not returned for %v", limit)
			}
		}
	}
	return nil
}
