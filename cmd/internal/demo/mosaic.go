package demo

import (
	"bytes"
	"image/png"
)

// Mosaic returns the demo's picture as a PNG file, for frames that did not carry it. It has a tile
// for each of the latest frames from first up to end, which is black unless that frame arrived.
func Mosaic(first, end int64, arrived func(frame int64) bool) []byte {
	picture := balloon()
	var tile [tileBytes]byte
	img := latestPass(picture, first, end, func(frame int64) []byte {
		if !arrived(frame) {
			return nil
		}
		drawTile(tile[:], picture, int(frame%tiles))
		return tile[:]
	})
	var file bytes.Buffer
	encoder := png.Encoder{CompressionLevel: png.BestSpeed}
	_ = encoder.Encode(&file, img) // a valid image, written to memory
	return file.Bytes()
}
