// Package iqtest makes and checks recordings for tests.
package iqtest

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Ramp is exact in every sample type, and no two neighbours are alike.
func Ramp(n int) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex(float32(i%256-128)/128, float32(127-i*3%251)/128)
	}
	return x
}

// PackLE lays out fixed-size values, little-endian.
func PackLE(values ...any) []byte {
	var b bytes.Buffer
	for _, v := range values {
		if s, ok := v.(string); ok {
			v = []byte(s)
		}
		if err := binary.Write(&b, binary.LittleEndian, v); err != nil {
			panic(err)
		}
	}
	return b.Bytes()
}

// Stores encodes x as a SigMF datatype, by none of the code under test.
func Stores(datatype string, x []complex64) []byte {
	var order binary.ByteOrder = binary.LittleEndian
	if strings.HasSuffix(datatype, "_be") {
		order = binary.BigEndian
	}
	var b []byte
	for _, s := range x {
		for _, v := range []float64{float64(real(s)), float64(imag(s))} {
			kind, _, _ := strings.Cut(datatype[1:], "_")
			b, _ = binary.Append(b, order, map[string]any{
				"f32": float32(v), "f64": v,
				"i8": int8(v * 0x80), "i16": int16(v * 0x8000), "i32": int32(v * 0x80000000),
				"u8": uint8((v + 1) * 0x80), "u16": uint16((v + 1) * 0x8000), "u32": uint32((v + 1) * 0x80000000),
				"i24": [3]byte{0, byte(int16(v * 0x8000)), byte(int16(v*0x8000) >> 8)},
			}[kind])
		}
	}
	return b
}

// SigMFTypes lists SigMF's complex datatypes.
var SigMFTypes = strings.Fields(`cf32_le cf32_be cf64_le cf64_be ci32_le ci32_be ci16_le ci16_be
	cu32_le cu32_be cu16_le cu16_be ci8 cu8`)

// Save writes a file and returns its path.
func Save(t testing.TB, dir, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(dir, name)
	Must(t, os.WriteFile(path, data, 0o666))
	return path
}

// Tone has amplitude 0.5 and starts at phase 0.
func Tone(n int, hz, rateHz float64) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex64(cmplx.Rect(0.5, 2*math.Pi*hz/rateHz*float64(i)))
	}
	return x
}

// Content reads a file.
func Content(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	Must(t, err)
	return data
}

// CI16 is the least that a SigMF global object must hold.
const CI16 = `"core:datatype": "ci16_le"`

// MetaText is SigMF metadata with no annotations.
func MetaText(global, captures string) string {
	return fmt.Sprintf(`{"global": {%s}, "captures": [%s], "annotations": []}`, global, captures)
}

// SaveSigMF writes a recording in a folder of its own.
func SaveSigMF(t *testing.T, global, captures string, data []byte) (metaPath string) {
	dir := t.TempDir()
	Save(t, dir, "run 1.sigmf-data", data)
	return Save(t, dir, "run 1.sigmf-meta", []byte(MetaText(global, captures)))
}

// NumPy is a .npy file. The shape is a length, or the text between the brackets.
func NumPy(dtype, fortran string, shape any, data []byte) []byte {
	if length, ok := shape.(int); ok {
		shape = fmt.Sprintf("%d,", length)
	}
	header := fmt.Sprintf("{'descr': %s, 'fortran_order': %s, 'shape': (%s), }   \n", dtype, fortran, shape)
	return PackLE("\x93NUMPY\x01\x00", uint16(len(header)), header, data)
}
