// Package tunnel is the network interface through which a host's IP packets reach the two-way link.
package tunnel

import (
	"fmt"
	"net/netip"
	"strings"
	"unicode"
)

// maxNameBytes is the kernel's limit.
const maxNameBytes = 15

// CheckName refuses a name that no interface can have. The kernel would replace a % with a number.
func CheckName(name string) error {
	unfit := func(r rune) bool { return strings.ContainsRune("/:%", r) || unicode.IsSpace(r) || unicode.IsControl(r) }
	if name == "" || name == "." || name == ".." || len(name) > maxNameBytes || strings.ContainsFunc(name, unfit) {
		return fmt.Errorf("%q cannot name an interface: give up to %d bytes with no space, '/', ':' or '%%', such as tandem0", name, maxNameBytes)
	}
	return nil
}

// ParseAddress reads this end's address, with the length of its network's prefix.
func ParseAddress(text string) (netip.Prefix, error) {
	p, err := netip.ParsePrefix(strings.TrimSpace(text))
	switch address := p.Addr(); {
	case err != nil:
		return p, fmt.Errorf("%q is not an address with a prefix length: give one like 10.77.0.1/24 or fd77::1/64", text)
	case address.IsUnspecified() || address.IsMulticast() || address.IsLoopback() || address.Is4In6():
		return p, fmt.Errorf("%s cannot be an interface's own address: give one like 10.77.0.1/24", address)
	case p.IsSingleIP():
		return p, fmt.Errorf("%s leaves no address for the other end: give a shorter prefix, as in 10.77.0.1/24", p)
	}
	return p, nil
}
