// Package recording reads and writes files of IQ samples: raw, WAV and SigMF.
//
// It reads leniently and writes strictly. Sizes that a file claims never drive an allocation, and
// names inside a file never lead out of its folder.
package recording
