package dsp

const useAVX2 = false

func mulAVX2(dst, a, b *complex64, n int) { panic("dsp: no assembly") }

func mulConjAVX2(dst, a, b *complex64, n int) { panic("dsp: no assembly") }

func mulScaleAVX2(dst, a, b *complex64, n int, c complex64) { panic("dsp: no assembly") }

func scaleAVX2(dst, a *complex64, n int, c complex64) { panic("dsp: no assembly") }

func conjScaleAVX2(dst, a *complex64, n int, c complex64) { panic("dsp: no assembly") }

func addScaledAVX2(dst, a *complex64, n int, c complex64) { panic("dsp: no assembly") }

func addConstAVX2(dst, a *complex64, n int, c complex64) { panic("dsp: no assembly") }

func mulRealAVX2(dst, a *complex64, w *float32, n int) { panic("dsp: no assembly") }

func powerAVX2(dst *float32, a *complex64, n int) { panic("dsp: no assembly") }

func clipAVX2(dst *complex64, n int, limit float32) { panic("dsp: no assembly") }

func alamoutiAVX2(a, b, z1, z2, h1, h2 *complex64, n int) { panic("dsp: no assembly") }

func reverseAVX2(dst, a *complex64, n int) { panic("dsp: no assembly") }

func fromInt16AVX2(dst *complex64, a *int16, n int, scale float32) { panic("dsp: no assembly") }

func fromInt8AVX2(dst *complex64, a *int8, n int, scale float32) { panic("dsp: no assembly") }

func fromUint8AVX2(dst *complex64, a *uint8, n int, scale float32) { panic("dsp: no assembly") }

func toInt16AVX2(dst *int16, a *complex64, n int, scale float32) { panic("dsp: no assembly") }

func toInt8AVX2(dst *int8, a *complex64, n int, scale float32) { panic("dsp: no assembly") }

func dotAVX2(a, b *complex64, n int) complex64 { panic("dsp: no assembly") }

func dotRealAVX2(a *complex64, w *float32, n int) complex64 { panic("dsp: no assembly") }

func momentsAVX2(a *complex64, n int) (sum, squared complex64) { panic("dsp: no assembly") }

func peakAVX2(a *complex64, n int) float32 { panic("dsp: no assembly") }

func skipBelowAVX2(a *complex64, n int, threshold float32) int { panic("dsp: no assembly") }

func firAVX2(dst, a *complex64, n int, taps *float32, count int) { panic("dsp: no assembly") }

func lagCoherenceAVX2(dst, late, early *complex64, n int, floor float32) { panic("dsp: no assembly") }

func rampAVX2(dst *complex64, n int, within *complex64, block, advance *complex128) {
	panic("dsp: no assembly")
}

func mixAVX2(dst, a *complex64, n int, within *complex64, block, advance *complex128) {
	panic("dsp: no assembly")
}

func fftFirstAVX2(dst, src *complex64, blockAt *int32, n int, scale float32, dir int) {
	panic("dsp: no assembly")
}

func fftJoin8AVX2(dst, src, twiddles *complex64, n, span, dir int) { panic("dsp: no assembly") }

func fftJoin4AVX2(dst, src, twiddles *complex64, n, span, dir int) { panic("dsp: no assembly") }

func mapQPSKAVX2(dst *complex64, bits *uint8, n int, level float32) { panic("dsp: no assembly") }

func demapQPSKAVX2(dst *float32, z *complex64, n int, slope float32) { panic("dsp: no assembly") }

func demapQAM16AVX2(dst *float32, z *complex64, gain *float32, n int, slope, boundary float32) {
	panic("dsp: no assembly")
}
