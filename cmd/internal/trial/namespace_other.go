//go:build !linux

package trial

import (
	"context"
	"errors"
)

var errUnsupported = errors.New("network namespaces need Linux")

// AsRoot always fails here.
func AsRoot(context.Context) (ranAgain bool, err error) { return false, errUnsupported }

type namespace chan func()

func newNamespace() (namespace, error) { return nil, errUnsupported }
