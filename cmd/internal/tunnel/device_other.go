//go:build !linux

package tunnel

import (
	"errors"
	"net/netip"
)

var errUnsupported = errors.New("the two-way link's interface needs Linux")

// Device is an open TUN interface, which only Linux has.
type Device struct{}

// Open always fails here, so the methods are never called.
func Open(string, netip.Prefix) (*Device, error) { return nil, errUnsupported }

func (*Device) Next() ([]byte, error) { return nil, errUnsupported }
func (*Device) Deliver([]byte) error  { return errUnsupported }
func (*Device) Close() error          { return nil }
