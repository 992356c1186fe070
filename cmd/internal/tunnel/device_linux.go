package tunnel

import (
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

const clonePath = "/dev/net/tun"

// Device is an open TUN interface. It never waits, and serves one goroutine.
type Device struct {
	name   string
	fd     int
	packet [1<<16 - 1]byte
}

// Open makes an interface, gives it an address and brings it up; it goes again at Close. With the
// zero address, Open takes an interface that exists and changes nothing about it.
func Open(name string, address netip.Prefix) (*Device, error) {
	if _, err := net.InterfaceByName(name); err != nil && !address.IsValid() {
		return nil, fmt.Errorf("there is no interface %s: give --tun-address to have it made, "+
			"or make it with `ip tuntap add %[1]s mode tun user USER`", name)
	}
	fd, err := unix.Open(clonePath, unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	switch {
	case errors.Is(err, unix.EACCES), errors.Is(err, unix.EPERM):
		return nil, fmt.Errorf("this user may not open %s: run as root, or let the user read and write it", clonePath)
	case err != nil:
		return nil, fmt.Errorf("%s: %w: run `modprobe tun`, or pass the device into the container", clonePath, err)
	}
	d := &Device{name: name, fd: fd}
	err = d.attach()
	if err == nil && address.IsValid() {
		err = d.configure(address)
	}
	if errors.Is(err, unix.EPERM) {
		err = fmt.Errorf("setting up %s needs CAP_NET_ADMIN: run as root, or have root make it with "+
			"`ip tuntap add %[1]s mode tun user USER`, give it its address, and leave out --tun-address", name)
	}
	if err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func (d *Device) attach() error {
	request, err := unix.NewIfreq(d.name)
	if err != nil {
		return err
	}
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	switch err := unix.IoctlIfreq(d.fd, unix.TUNSETIFF, request); {
	case errors.Is(err, unix.EBUSY):
		return fmt.Errorf("another program has %s open: stop it, or give another name", d.name)
	case errors.Is(err, unix.EINVAL):
		return fmt.Errorf("%s exists and is not a plain TUN interface: give another name", d.name)
	case err != nil:
		return fmt.Errorf("making %s: %w", d.name, err)
	}
	return nil
}

func (d *Device) configure(address netip.Prefix) error {
	link, err := netlink.LinkByName(d.name)
	if err != nil {
		return fmt.Errorf("finding %s: %w", d.name, err)
	}
	own := &net.IPNet{IP: address.Addr().AsSlice(), Mask: net.CIDRMask(address.Bits(), address.Addr().BitLen())}
	if err := netlink.AddrReplace(link, &netlink.Addr{IPNet: own}); err != nil {
		return fmt.Errorf("giving %s the address %s: %w", d.name, address, err)
	}
	if err := netlink.LinkSetUp(link); err != nil {
		return fmt.Errorf("bringing %s up: %w", d.name, err)
	}
	return nil
}

// Next returns a packet that the host has sent, which lasts until the next call, or nil if none waits.
func (d *Device) Next() ([]byte, error) {
	switch n, err := unix.Read(d.fd, d.packet[:]); {
	case errors.Is(err, unix.EAGAIN), errors.Is(err, unix.EINTR):
		return nil, nil
	case errors.Is(err, unix.EBADFD):
		return nil, fmt.Errorf("the interface %s has been deleted: start the daemon again", d.name)
	case err != nil:
		return nil, fmt.Errorf("reading %s: %w", d.name, err)
	default:
		return d.packet[:n], nil
	}
}

// Deliver gives the host a packet. The kernel refuses one that is not IP, and all while the interface is down.
func (d *Device) Deliver(packet []byte) error {
	_, err := unix.Write(d.fd, packet)
	return err
}

// Close releases the interface.
func (d *Device) Close() error { return unix.Close(d.fd) }
