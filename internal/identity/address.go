package identity

import (
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// proxies are the peers whose word on the client's address and scheme is taken.
type proxies []netip.Prefix

func parseProxies(entries []string) (proxies, error) {
	var trusted proxies
	for _, entry := range entries {
		entry = strings.TrimSpace(entry)
		prefix, err := netip.ParsePrefix(entry)
		if address, addressErr := netip.ParseAddr(entry); addressErr == nil {
			prefix, err = address.Unmap().Prefix(address.Unmap().BitLen())
		}
		if err != nil {
			return nil, fmt.Errorf("--trusted-proxies: %q is neither an IP address nor a CIDR range", entry)
		}
		if prefix.Bits() == 0 {
			return nil, fmt.Errorf("--trusted-proxies: %s would let every caller choose their own address; list the proxies only", entry)
		}
		trusted = append(trusted, prefix)
	}
	return trusted, nil
}

func (p proxies) contain(address netip.Addr) bool {
	return slices.ContainsFunc(p, func(prefix netip.Prefix) bool { return prefix.Contains(address) })
}

// clientIP reads X-Forwarded-For from the right, since the caller wrote whatever precedes our proxies' entries.
// An entry that is no address gives "", and not the proxy's own, which a rule might trust.
func (p proxies) clientIP(r *http.Request) string {
	client := parseAddress(r.RemoteAddr)
	hops := strings.Join(r.Header["X-Forwarded-For"], ",")
	for hops != "" && p.contain(client) {
		comma := strings.LastIndexByte(hops, ',')
		client = parseAddress(strings.TrimSpace(hops[comma+1:]))
		hops = hops[:max(comma, 0)]
	}
	if !client.IsValid() {
		return ""
	}
	return client.String()
}

// parseAddress takes an address with or without a port, and gives the zero value for anything else.
func parseAddress(text string) netip.Addr {
	withPort, err := netip.ParseAddrPort(text)
	address := withPort.Addr()
	if err != nil {
		address, _ = netip.ParseAddr(text)
	}
	return address.Unmap().WithZone("")
}

func isLoopback(host string) bool {
	return strings.EqualFold(host, "localhost") || parseAddress(host).IsLoopback()
}

// networkOf is what limits count as one caller: an IPv6 host is free to use any address of its /64.
func networkOf(clientIP string) string {
	if !strings.Contains(clientIP, ":") {
		return clientIP
	}
	return netip.PrefixFrom(parseAddress(clientIP), 64).Masked().String()
}
