package container

import "fmt"

// Warner reports a fault that does not stop the work. It may be nil.
type Warner func(message string)

// Printf reports one fault.
func (w Warner) Printf(format string, args ...any) {
	if w != nil {
		w(fmt.Sprintf(format, args...))
	}
}

// About puts a file's name before each message.
func (w Warner) About(name string) Warner {
	return func(message string) { w.Printf("%s: %s", name, message) }
}
