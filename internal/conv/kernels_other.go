package conv

const useAVX2 = false

func sliceAVX2(dst *byte, llr *float32, n int)                           { panic("conv: no assembly") }
func quantiseAVX2(dst *int16, llr *float32, n int, scale, limit float32) { panic("conv: no assembly") }
func trellisAVX2(decisions *uint64, soft *int16, n int, metrics, signs *int16) {
	panic("conv: no assembly")
}
