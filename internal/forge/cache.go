package forge

import (
	"net/http"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

const (
	maxCachedAnswers = 2048
	maxCachedBytes   = 16 << 20
)

// answerCache keeps answers that have an ETag. The forge is still asked every time, with the current token, but
// GitHub does not count "not modified" against the rate limit, which polling would otherwise use up.
type answerCache struct {
	mu    sync.Mutex
	byURL *simplelru.LRU[string, answer]
	bytes int
}

func newAnswerCache() *answerCache {
	c := &answerCache{}
	// This fails only for a size below 1.
	c.byURL, _ = simplelru.NewLRU(maxCachedAnswers, func(_ string, dropped answer) { c.bytes -= len(dropped.body) })
	return c
}

func (c *answerCache) get(request *http.Request) (answer, bool) {
	if request.Method != http.MethodGet {
		return answer{}, false
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.byURL.Get(request.URL.String())
}

func (c *answerCache) put(request *http.Request, got answer) {
	if request.Method != http.MethodGet || got.status != http.StatusOK || got.header.Get("Etag") == "" {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.byURL.Remove(request.URL.String())
	c.byURL.Add(request.URL.String(), got)
	c.bytes += len(got.body)
	for c.bytes > maxCachedBytes {
		c.byURL.RemoveOldest()
	}
}
