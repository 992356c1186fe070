package npy_test

import (
	"bytes"
	"slices"
	"testing"

	"tandem/internal/recording"
	"tandem/internal/recording/container"
	"tandem/internal/recording/iqtest"
	"tandem/internal/recording/npy"
)

func load(t *testing.T, file []byte, format string) iqtest.Loaded {
	return iqtest.Load(t, iqtest.Save(t, t.TempDir(), "a.npy", file), recording.ReadOptions{Format: format})
}

func TestTypesAndShapes(t *testing.T) {
	x := iqtest.Ramp(10_000)
	var re, im []float32
	var even, odd []complex64
	for i, v := range x {
		re, im = append(re, real(v)), append(im, imag(v))
		if i%2 == 0 {
			even, odd = append(even, v), append(odd, x[i+1])
		}
	}
	floats, one := iqtest.PackLE(x), [][]complex64{x}
	for _, c := range []struct {
		dtype, fortran, shape string
		data                  []byte
		want                  [][]complex64
	}{
		{"'<c8'", "False", "10000,", floats, one},
		{"'>c16'", "False", "1, 10000", iqtest.Stores("cf64_be", x), one},
		{"'<c8'", "True", "10000L, 1L", floats, one},
		{"'<c8'", "False", "100, 100", floats, one},
		{"'<i2'", "False", "10000, 2", iqtest.Stores("ci16_le", x), one},
		{"'|u1'", "True", "2, 10000", iqtest.Stores("cu8", x), one},
		{"[('re', '|i1'), ('im', '|i1')]", "False", "10000,", iqtest.Stores("ci8", x), one},
		{"'<f4'", "False", "2, 10000", iqtest.PackLE(re, im), one},
		{"'<f4'", "True", "10000, 2", iqtest.PackLE(re, im), one},
		{"'<c8'", "False", "5000, 2", floats, [][]complex64{even, odd}},
		{"'<c8'", "False", "2, 5000", floats, [][]complex64{x[:5000], x[5000:]}},
		{"'<f4'", "False", "2, 5000, 2", floats, [][]complex64{x[:5000], x[5000:]}},
	} {
		t.Run(c.dtype+c.fortran+c.shape, func(t *testing.T) {
			load(t, iqtest.NumPy(c.dtype, c.fortran, c.shape, c.data), "").Is(t, "", c.want...)
		})
	}
}

func TestOtherWritersAndFaults(t *testing.T) {
	x := iqtest.Ramp(120)
	floats := iqtest.PackLE(x)
	file := iqtest.NumPy("'<c8'", "False", "1, 120", floats)
	load(t, bytes.Replace(file, []byte("), }"), []byte(")}  "), 1), "").Is(t, "", x)
	load(t, slices.Concat([]byte("\x93NUMPY\x03\x00"), file[8:10], []byte{0, 0}, file[10:]), "").Is(t, "", x)
	load(t, file[:len(file)-80], "").Is(t, "reading to the end", x[:110])
	load(t, slices.Concat(file, file), "").Is(t, "are left out", x)

	realValued := iqtest.NumPy("'<f4'", "False", 240, floats)
	load(t, realValued, "cf32").Is(t, "", x)
	iqtest.WantError(t, load(t, realValued, "").Err, "real-valued")
	iqtest.WantError(t, load(t, iqtest.NumPy("'|O'", "False", 1, nil), "").Err, "np.complex64")
	iqtest.WantError(t, load(t, iqtest.NumPy("'<c8'", "False", "4, 5, 6", floats), "").Err, "shape [4 5 6]")
	iqtest.WantError(t, load(t, file[:30], "").Err, "damaged or cut short")
}

func FuzzNumPy(f *testing.F) {
	f.Add(iqtest.NumPy("'<c8'", "False", "2, 6", make([]byte, 96)))
	f.Add(iqtest.NumPy("[('re', '>i2'), ('im', '>i2')]", "True", "3, 1", make([]byte, 12)))
	f.Add(iqtest.NumPy("'<f8'", "False", "2, 3", make([]byte, 48)))
	f.Fuzz(func(t *testing.T, file []byte) {
		iqtest.CheckStored(t, 4<<20, func() (*container.Stored, error) { return npy.Open(t.Context(), iqtest.Input(file), nil) })
	})
}
