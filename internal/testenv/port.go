package testenv

import (
	"fmt"
	"io"
	"net"
	"os"
	"strconv"
)

// The system gives out higher ports than these to whoever listens on port 0, or connects.
const firstPort, portCount = 12000, 4000

// ReservePort gives a loopback TCP port for a program that cannot listen on port 0, or must come back
// on the same one. No other test gets it until the reservation is closed.
func ReservePort() (port string, reservation io.Closer, err error) {
	for i := range portCount {
		port = strconv.Itoa(firstPort + (os.Getpid()+i)%portCount)
		if reservation, err = reserve(net.JoinHostPort("127.0.0.1", port)); err == nil {
			return port, reservation, nil
		}
	}
	return "", nil, fmt.Errorf("no port is free: %w", err)
}

// reserve holds the UDP port of the same number, which other processes see and a TCP server does not mind.
func reserve(address string) (io.Closer, error) {
	reservation, err := net.ListenPacket("udp", address)
	if err != nil {
		return nil, err
	}
	trial, err := net.Listen("tcp", address)
	if err == nil {
		err = trial.Close()
	}
	if err != nil {
		_ = reservation.Close()
		return nil, err
	}
	return reservation, nil
}
