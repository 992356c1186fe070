// Package recording reads and writes files of IQ samples: raw, WAV and SigMF. It also reads those of
// NumPy, SDRangel and GNU Radio's meta sink, and any of them compressed.
//
// It reads leniently and writes strictly. Sizes that a file claims never drive an allocation, and
// names inside a file never lead out of its folder.
//
// This package tells a file's format, weighs what the file says against the flags, and streams the
// samples. The packages beneath it have one job each:
//
//	sample      the sample types, their names and their conversion
//	stream      the bytes of files, pipes and devices
//	decompress  gzip, xz and zstd
//	container   what the reader of any format returns
//	wav, sigmf  one format each, as are npy, sdriq and gnuradio
//	foreign     the files that are mistaken for recordings
//	tuner       resampling and shifting
//	iqtest      helpers for tests
//
// A new format is a package that returns a [container.Stored], and a case in readContainer.
package recording
