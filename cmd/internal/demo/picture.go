package demo

import (
	"image"
	"image/color"
	"math"
	"slices"
	"sync"
)

// The picture is cut into tiles, and a frame carries one tile at a byte for each pixel.
const (
	pictureWidth, pictureHeight = 256, 192
	tileWidth, tileHeight       = 16, 12
	tilesAcross                 = pictureWidth / tileWidth
	tiles                       = tilesAcross * pictureHeight / tileHeight
	tileBytes                   = tileWidth * tileHeight
)

// A pixel is material·shades + shade. The scene has no black, so that every lost tile shows.
const (
	sky = iota
	sun
	snow
	rock
	farHill
	nearHill
	redCloth
	goldCloth
	materials

	shades     = 31
	lostPixel  = materials * shades
	blankPixel = lostPixel + 1
)

func scenePalette() color.Palette {
	ends := [materials][2][3]float64{
		sky:       {{60, 140, 230}, {215, 236, 250}},
		sun:       {{255, 250, 210}, {255, 210, 70}},
		snow:      {{255, 255, 255}, {200, 214, 238}},
		rock:      {{128, 146, 196}, {186, 204, 226}},
		farHill:   {{84, 170, 130}, {160, 208, 160}},
		nearHill:  {{160, 206, 80}, {70, 156, 70}},
		redCloth:  {{255, 110, 90}, {200, 44, 52}},
		goldCloth: {{255, 240, 170}, {238, 166, 48}},
	}
	var p color.Palette
	for _, e := range ends {
		for shade := range shades {
			mix := func(c int) uint8 { return uint8(e[0][c] + (e[1][c]-e[0][c])*float64(shade)/(shades-1)) }
			p = append(p, color.RGBA{mix(0), mix(1), mix(2), 255})
		}
	}
	return p
}

// withMarks adds the colours of lostPixel and blankPixel to a picture's.
func withMarks(p color.Palette) color.Palette {
	unused := slices.Repeat(color.Palette{color.White}, lostPixel-len(p))
	return slices.Concat(p, unused, color.Palette{color.Black, color.Gray{Y: 240}})
}

// balloon is the picture that is sent unless the user gives one.
var balloon = sync.OnceValue(func() *image.Paletted {
	picture := image.NewPaletted(image.Rect(0, 0, pictureWidth, pictureHeight), scenePalette())
	for i := range picture.Pix {
		material, shade := scene(float64(i%pictureWidth), float64(i/pictureWidth))
		picture.Pix[i] = byte(material*shades + int(min(max(shade, 0), 1)*(shades-1)))
	}
	return picture
})

// drawTile fills dst with a tile's pixels, row by row.
func drawTile(dst []byte, picture *image.Paletted, tile int) {
	left, top := tileOrigin(tile)
	for i := range tileBytes {
		dst[i] = picture.ColorIndexAt(left+i%tileWidth, top+i/tileWidth)
	}
}

func tileOrigin(tile int) (x, y int) {
	return tile % tilesAcross * tileWidth, tile / tilesAcross * tileHeight
}

// scene paints a balloon over mountains, from the front to the back. Shades run from 0 to 1.
func scene(x, y float64) (material int, shade float64) {
	const balloonX, balloonY, radius = 170, 58, 42
	across, down := (x-balloonX)/radius, (y-balloonY)/radius
	halfWidth := math.Sqrt(max(0, 1-down*down))
	if down > 0.6 { // the envelope tapers along the circle's tangent
		halfWidth = 1.25 - 0.75*down
	}
	switch side := math.Abs(across); {
	case side < halfWidth && down < 1.35:
		gore := int(math.Asin(across/halfWidth)*7/math.Pi + 3.5)
		return redCloth + gore%2, 0.4 + 0.45*across + 0.2*down
	case down >= 1.35 && down < 1.6 && math.Abs(side-0.15) < 0.02:
		return redCloth, 1
	case down >= 1.6 && down < 1.85 && side < 0.18:
		return goldCloth, 1
	}

	if depth := y - (166 + 9*math.Sin(x/41+2)); depth > 0 {
		return nearHill, depth / 34
	}
	if depth := y - (148 + 8*math.Sin(x/29) + 3*math.Sin(x/13)); depth > 0 {
		return farHill, depth / 30
	}
	zigzag := func(period float64) float64 { return math.Abs(math.Remainder(x, period)) }
	if ridge := 72 + min(0.85*math.Abs(x-72), 34+0.7*math.Abs(x-232)) + 0.4*zigzag(23); y > ridge {
		if y < 96+zigzag(13) {
			return snow, (x - 55) / 40
		}
		return rock, (y - 96) / 60
	}
	if r := math.Hypot(x-36, y-34); r < 17 {
		return sun, r / 17
	}
	return sky, y / 150
}
