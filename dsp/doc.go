// Package dsp holds the kernels of the sample path: FFT, mixing, correlation, filters,
// modulation, resampling and sample conversion, all on []complex64.
//
// No kernel allocates. The output comes first, and the other slices must have its length unless
// a comment says otherwise; a mismatch is a bug and panics. The output of an elementwise kernel
// may be one of its inputs, but must not overlap one in any other way.
//
// On amd64 the kernels use AVX2 when the CPU has it, unless built with the noasm tag. Each has
// a plain Go twin that rounds every step alike, so results are the same bit for bit on every
// CPU, apart from the sign and payload of a NaN and the last bit of a Resampler's taps.
package dsp
