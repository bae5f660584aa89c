package identity

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"
	"golang.org/x/oauth2"
	"golang.org/x/time/rate"

	"configsync/internal/refusal"
)

const (
	// Older keys are fetched again in the background, so that a withdrawn key stops working.
	keysFreshFor = 5 * time.Minute
	// Keys older than this are not used, even if the provider is down.
	keysUsableFor = time.Hour
	// Anyone can send a token with an unknown key, so fetches are rationed.
	keyFetchEvery = 5 * time.Second
	keyFetchBurst = 3
)

// published is what a provider said about itself at one time.
type published struct {
	keys     []jose.JSONWebKey
	endpoint oauth2.Endpoint
	at       time.Time
}

// keyCache holds a provider's keys. It fetches them on first use, so a provider that is down stops nothing else.
// go-oidc's own cache never drops a key, and fetches for every bad signature.
type keyCache struct {
	name, issuer string
	// keysURL is empty when discovery supplies it.
	keysURL string
	client  *http.Client
	log     *slog.Logger
	fetches *rate.Limiter

	mu       sync.Mutex
	latest   published
	failing  bool
	fetching chan struct{} // closed when the running fetch ends; nil if there is none
}

func newKeyCache(name, issuer, keysURL string, client *http.Client, log *slog.Logger) *keyCache {
	return &keyCache{
		name: name, issuer: issuer, keysURL: keysURL, client: client, log: log,
		fetches: rate.NewLimiter(rate.Every(keyFetchEvery), keyFetchBurst),
	}
}

func (c *keyCache) verify(ctx context.Context, signed *jose.JSONWebSignature) ([]byte, error) {
	if payload, ok := c.cached().verify(signed); ok {
		return payload, nil
	}
	fetched, err := c.refresh(ctx)
	if err != nil {
		return nil, err
	}
	if payload, ok := fetched.verify(signed); ok {
		return payload, nil
	}
	return nil, refusal.New(refusal.Unauthenticated, "the token is not signed by a key of provider %q", c.name)
}

func (c *keyCache) endpoint(ctx context.Context) (oauth2.Endpoint, error) {
	if known := c.cached(); known.keys != nil {
		return known.endpoint, nil
	}
	fetched, err := c.refresh(ctx)
	return fetched.endpoint, err
}

func (p published) verify(signed *jose.JSONWebSignature) ([]byte, bool) {
	header := signed.Signatures[0].Header
	for _, key := range p.keys {
		if (header.KeyID == "" || header.KeyID == key.KeyID) && (key.Algorithm == "" || key.Algorithm == header.Algorithm) {
			if payload, err := signed.Verify(key.Key); err == nil {
				return payload, true
			}
		}
	}
	return nil, false
}

// cached never waits. It gives nothing if the keys are too old to use.
func (c *keyCache) cached() published {
	c.mu.Lock()
	defer c.mu.Unlock()
	age := time.Since(c.latest.at)
	if age > keysUsableFor {
		return published{}
	}
	if age > keysFreshFor {
		c.startFetch()
	}
	return c.latest
}

// refresh waits for a fetch if one is running or may start, and otherwise repeats the last outcome.
func (c *keyCache) refresh(ctx context.Context) (published, error) {
	c.mu.Lock()
	c.startFetch()
	done := c.fetching
	c.mu.Unlock()
	if done != nil {
		select {
		case <-done:
		case <-ctx.Done():
			return published{}, ctx.Err()
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.failing || time.Since(c.latest.at) > keysUsableFor {
		return published{}, errProviderDown(c.name)
	}
	return c.latest, nil
}

func errProviderDown(name string) error {
	return &refusal.Error{
		Kind: refusal.Unavailable, RetryAfter: keyFetchEvery,
		Message: fmt.Sprintf("the sign-in provider %q is not answering as it should; the server's log has the cause", name),
	}
}

// startFetch needs c.mu. The fetch outlives the request that caused it, since others wait for it too.
func (c *keyCache) startFetch() {
	if c.fetching != nil || !c.fetches.Allow() {
		return
	}
	c.fetching = make(chan struct{})
	go func() {
		ctx, cancel := context.WithTimeout(context.Background(), providerTimeout)
		defer cancel()
		fetched, err := c.fetch(ctx)
		if err != nil {
			c.log.Warn("cannot fetch a sign-in provider's keys", "provider", c.name, "error", fmt.Sprintf("%.500s", err))
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.failing = err != nil; !c.failing {
			c.latest = fetched
		}
		close(c.fetching)
		c.fetching = nil
	}()
}

func (c *keyCache) fetch(ctx context.Context) (published, error) {
	fetched := published{at: time.Now()}
	document := oidc.ProviderConfig{JWKSURL: c.keysURL}
	if c.keysURL == "" {
		discovered, err := oidc.NewProvider(oidc.ClientContext(ctx, c.client), c.issuer)
		if err != nil {
			return fetched, err
		}
		if err := discovered.Claims(&document); err != nil {
			return fetched, err
		}
		fetched.endpoint = discovered.Endpoint()
	}
	var err error
	fetched.keys, err = c.fetchKeys(ctx, document.JWKSURL)
	return fetched, err
}

func (c *keyCache) fetchKeys(ctx context.Context, address string) ([]jose.JSONWebKey, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Cache-Control", "no-cache")
	response, err := c.client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s answered %s", address, response.Status)
	}
	var set struct{ Keys []json.RawMessage }
	if err := json.NewDecoder(response.Body).Decode(&set); err != nil {
		return nil, fmt.Errorf("reading %s: %w", address, err)
	}
	if set.Keys == nil {
		return nil, errors.New(address + " is not a key set")
	}
	keys := []jose.JSONWebKey{}
	for _, text := range set.Keys {
		// A key of a kind that we cannot use must not spoil the rest.
		var key jose.JSONWebKey
		if key.UnmarshalJSON(text) == nil && key.IsPublic() && (key.Use == "" || key.Use == "sig") {
			keys = append(keys, key)
		}
	}
	return keys, nil
}
