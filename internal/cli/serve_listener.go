package cli

import (
	"net"
	"runtime"
	"sync/atomic"
)

// yieldRound is after how many answers a connection reads at once. It then waits on the network like
// any other: Go looks for ready connections only when nothing else can run, so busy ones must not go on for ever.
const yieldRound = 4

// yieldingListener's connections let other requests run between an answer and the next read.
// Straight after an answer there is nothing to read, and finding that out costs a system call and a wait.
// On an idle server the yield returns at once; on a busy one the next request has often arrived by then.
type yieldingListener struct{ net.Listener }

func (l yieldingListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if tcp, ok := conn.(*net.TCPConn); ok {
		return &yieldingConn{TCPConn: tcp}, err
	}
	return conn, err
}

type yieldingConn struct {
	*net.TCPConn
	answered atomic.Bool
	answers  atomic.Uint32
}

func (c *yieldingConn) Write(data []byte) (int, error) {
	c.answered.Store(true)
	return c.TCPConn.Write(data)
}

func (c *yieldingConn) Read(into []byte) (int, error) {
	// A read of one byte is net/http watching for a caller who leaves.
	if len(into) > 1 && c.answered.Swap(false) && c.answers.Add(1)%yieldRound != 0 {
		runtime.Gosched()
	}
	return c.TCPConn.Read(into)
}
