package demo

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	_ "image/gif" // for image.Decode
	_ "image/jpeg"
)

// maxPicturePixels bounds the memory that decoding takes.
const maxPicturePixels = 25e6

// readPicture crops a PNG, JPEG or GIF file to the picture's shape, and brings it to its size.
func readPicture(file []byte) (*image.Paletted, error) {
	size, _, err := image.DecodeConfig(bytes.NewReader(file))
	if errors.Is(err, image.ErrFormat) {
		return nil, errors.New("the file is not a picture that the demo reads: give a PNG, JPEG or GIF file")
	}
	if pixels := float64(size.Width) * float64(size.Height); err == nil && (pixels > maxPicturePixels || pixels == 0) {
		return nil, fmt.Errorf("the picture has %d × %d pixels: give one of at most %g million", size.Width, size.Height, maxPicturePixels/1e6)
	}
	var whole image.Image
	if err == nil {
		whole, _, err = image.Decode(bytes.NewReader(file))
	}
	if err != nil {
		return nil, fmt.Errorf("the picture is damaged or cut short (%w): save it again", err)
	}
	small := shrink(whole)
	picture := image.NewPaletted(small.Rect, colourCube())
	draw.FloydSteinberg.Draw(picture, small.Rect, small, image.Point{})
	return picture, nil
}

// darkest is the level that stands for black, so that a lost tile shows in a dark picture too.
const darkest = 48

// shrink takes the middle of an image, over white. Each pixel is the mean of a grid of points.
func shrink(whole image.Image) *image.RGBA {
	const grid = 4
	bounds := whole.Bounds()
	scale := min(float64(bounds.Dx())/pictureWidth, float64(bounds.Dy())/pictureHeight)
	left := float64(bounds.Min.X) + (float64(bounds.Dx())-scale*pictureWidth)/2
	top := float64(bounds.Min.Y) + (float64(bounds.Dy())-scale*pictureHeight)/2
	small := image.NewRGBA(image.Rect(0, 0, pictureWidth, pictureHeight))
	for pixel := range pictureWidth * pictureHeight {
		var sum [3]uint32
		for point := range grid * grid {
			x := float64(pixel%pictureWidth) + (float64(point%grid)+0.5)/grid
			y := float64(pixel/pictureWidth) + (float64(point/grid)+0.5)/grid
			r, g, b, alpha := whole.At(int(left+scale*x), int(top+scale*y)).RGBA()
			for c, level := range [3]uint32{r, g, b} {
				sum[c] += level + 0xffff - alpha
			}
		}
		for c, total := range sum {
			small.Pix[4*pixel+c] = uint8(darkest + total/(grid*grid)*(255-darkest)/0xffff)
		}
		small.Pix[4*pixel+3] = 255
	}
	return small
}

// colourCube has 216 colours, which is fewer than lostPixel.
func colourCube() (p color.Palette) {
	const levels = 6
	level := func(n int) uint8 { return uint8(darkest + n%levels*(255-darkest)/(levels-1)) }
	for n := range levels * levels * levels {
		p = append(p, color.RGBA{level(n), level(n / levels), level(n / levels / levels), 255})
	}
	return p
}
