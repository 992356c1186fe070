package main

import (
	"fmt"
	"strings"

	"tandem/node"
)

// holes counts the frames that a raw stream is known to lack.
type holes struct {
	numbered   bool  // a frame's number has been heard
	lost       int64 // frames
	end        int64 // the sample after the last numbered frame
	unreadable int64 // bursts since then, which no later number shows to be frames
}

func (h *holes) add(e *node.Event) {
	if e.Result == node.BadHeader {
		if e.AtSample >= h.end {
			h.unreadable++
		}
		return
	}
	if !h.numbered {
		h.numbered, h.lost = true, e.Seq // those before the first that was heard
	}
	if e.Result != node.OK {
		h.lost += e.Count
	}
	h.end, h.unreadable = e.AtSample+e.Samples, 0
}

// warning returns "" if no hole is known. The output itself dropped so many frames.
func (h *holes) warning(dropped int64) string {
	var faults []string
	if lost := h.lost + dropped; lost > 0 {
		faults = append(faults, fmt.Sprintf("--out has holes: it lacks %d of the source's frames", lost))
	}
	if h.unreadable > 0 {
		faults = append(faults, fmt.Sprintf("--out may lack its end: %d of the last bursts could not be read", h.unreadable))
	}
	if faults == nil {
		return ""
	}
	return strings.Join(faults, "; ") + "; to carry a file whole, give the source --send and the destination --receive"
}
