package cli

import (
	"io"
	"os"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// newLogger takes the values of --log-level and --log-format, which kong has checked.
func newLogger(level, format string) *zap.Logger {
	threshold, _ := zapcore.ParseLevel(level)
	config := zapcore.EncoderConfig{
		TimeKey: "time", LevelKey: "level", NameKey: "logger", MessageKey: "message",
		EncodeTime:       zapcore.TimeEncoderOfLayout("15:04:05.000"),
		EncodeLevel:      zapcore.CapitalLevelEncoder,
		EncodeDuration:   zapcore.StringDurationEncoder,
		ConsoleSeparator: " ",
	}
	encoder := zapcore.NewConsoleEncoder(config)
	if format == "json" {
		config.EncodeTime, config.EncodeLevel = zapcore.RFC3339NanoTimeEncoder, zapcore.LowercaseLevelEncoder
		encoder = zapcore.NewJSONEncoder(config)
	}
	// A log that cannot be written has nowhere to say so.
	return zap.New(zapcore.NewCore(encoder, zapcore.Lock(os.Stderr), threshold), zap.ErrorOutput(zapcore.AddSync(io.Discard)))
}
