package transfer

// maxListed is the most files in a sending's list, and the most that a receiver awaits.
const maxListed = 8192

// list returns an entry for each of the last files, if there are several.
func (s *Sender) list() (entries []packet) {
	if len(s.queue) < 2 {
		return nil
	}
	for _, o := range s.queue[max(0, len(s.queue)-maxListed):] {
		entries = append(entries, packet{layout: s.opt.layoutOf(o.info.Size(), o.label), kind: kindEntry, body: o.label.bytes()})
	}
	return entries
}

// takeEntry notes a file that should come. It takes no room on the disk or among the arrivals, and
// decides nothing for the file's own packets, which may be far off.
func (in *inbox) takeEntry(p packet) {
	_, finished := in.finished[p.id]
	if finished || in.listed[p.id] != nil || len(in.listed) == maxListed {
		return
	}
	l, _ := parseLabel(p.body, p.id) // parsePacket has checked it
	if in.folder.find(l, p.fileBytes) == "" {
		in.begun++
		in.listed[p.id] = &arrival{cut: p.cut, order: in.begun, name: safeName(l.name)}
	}
}

// unheard returns the listed files that are not arriving.
func (in *inbox) unheard() (files []*arrival) {
	arriving := map[uint64]bool{}
	for c := range in.arriving {
		arriving[c.id] = true
	}
	for id, a := range in.listed {
		if !arriving[id] {
			files = append(files, a)
		}
	}
	return files
}
