//go:build deps

// Package deps pins the modules that packages still to be written will import.
package deps

import (
	_ "github.com/BurntSushi/toml"
	_ "github.com/alecthomas/kong"
	_ "github.com/chromedp/chromedp"
	_ "github.com/mjibson/go-dsp/spectral"
	_ "github.com/prometheus/client_golang/prometheus/promhttp"
	_ "github.com/ulikunitz/xz"
	_ "go.uber.org/zap"
	_ "golang.org/x/sys/cpu"
	_ "golang.org/x/text/encoding/unicode"
	_ "gonum.org/v1/gonum/mat"
	_ "gonum.org/v1/plot/plotter"
	_ "pgregory.net/rapid"
)
