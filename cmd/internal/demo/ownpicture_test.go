package demo

import (
	"bytes"
	"errors"
	"image"
	"image/color"
	"image/draw"
	"image/gif"
	"image/jpeg"
	"image/png"
	"strings"
	"testing"
)

func TestOwnPicture(t *testing.T) {
	// Cropping leaves out the red at the far left, and keeps white to the left of black.
	wide := image.NewRGBA(image.Rect(0, 0, 400, 60))
	for from, c := range []color.Color{color.RGBA{R: 255, A: 255}, color.White, color.Black, color.Black} {
		draw.Draw(wide, image.Rect(100*from, 0, 400, 60), image.NewUniform(c), image.Point{}, draw.Src)
	}
	var asPNG, asJPEG, asGIF bytes.Buffer
	if err := errors.Join(png.Encode(&asPNG, wide), jpeg.Encode(&asJPEG, wide, nil), gif.Encode(&asGIF, wide, nil)); err != nil {
		t.Fatal(err)
	}
	for _, file := range [][]byte{asPNG.Bytes(), asJPEG.Bytes(), asGIF.Bytes()} {
		picture, err := readPicture(file)
		if err != nil {
			t.Fatal(err)
		}
		left, right := picture.At(0, 0), picture.At(pictureWidth-1, 0)
		if left != (color.RGBA{255, 255, 255, 255}) || right != (color.RGBA{darkest, darkest, darkest, 255}) {
			t.Errorf("%q: the corners are %v and %v", file[:4], left, right)
		}
	}
	for want, file := range map[string][]byte{
		"not a picture": []byte("some words"),
		"cut short":     asPNG.Bytes()[:asPNG.Len()/2],
		"65535 × 65535": []byte("GIF89a\xff\xff\xff\xff\x00\x00\x00"),
	} {
		if _, err := readPicture(file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
