package gitsync

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"slices"

	"github.com/go-git/go-git/v5/plumbing"

	"configsync/internal/gitsync/objects"
)

const (
	// Updates are stored as they came, and what was force-pushed away stays. A fresh clone sheds
	// both, once the copy is growthFactor times its size as cloned plus growthSlack.
	growthFactor = 3
	growthSlack  = 16 << 20

	maxHaves = 256
	// ancestorHaves lets a fetch stay small after a force push whose old tip the remote has pruned.
	ancestorHaves = 8
)

// networkOrigin is a remote behind HTTP or SSH, with our copy of it.
type networkOrigin struct {
	*clone
	transport transport
	turn      chan struct{} // held by the one fetch that may change the clone
}

func newNetworkOrigin(dir string, remote Remote, address *url.URL) (origin, error) {
	proxy, err := remote.proxy()
	if err != nil {
		return nil, err
	}
	o := &networkOrigin{clone: newClone(dir, remote.Redacted()), turn: make(chan struct{}, 1)}
	if address.Scheme == "ssh" {
		o.transport = &sshTransport{remote: remote, address: address, proxy: proxy}
	} else {
		o.transport = &httpTransport{remote: remote, address: address, proxy: proxy}
	}
	return o, nil
}

func (o *networkOrigin) close() { o.transport.close() }

// talk holds one conversation. Whatever goes wrong comes back without secrets.
func (o *networkOrigin) talk(ctx context.Context, service string, use func(conversation, advertisement) error) error {
	c := o.transport.start(service)
	defer c.close()
	offered, err := readAdvertisement(ctx, c)
	if err == nil {
		err = use(c, offered)
	}
	if err != nil {
		return c.explain(err)
	}
	return nil
}

func (o *networkOrigin) refs(ctx context.Context) (refs map[string]plumbing.Hash, err error) {
	err = o.talk(ctx, uploadPack, func(_ conversation, offered advertisement) error {
		refs = offered.References
		return nil
	})
	return refs, err
}

func (o *networkOrigin) fetch(ctx context.Context, ref string) (name string, tip plumbing.Hash, err error) {
	select {
	case o.turn <- struct{}{}:
		defer func() { <-o.turn }()
	case <-ctx.Done():
		return "", tip, ctx.Err()
	}
	if err := o.inspect(ctx); err != nil {
		return "", tip, err
	}
	attempt := func(afresh bool) error {
		return o.talk(ctx, uploadPack, func(c conversation, offered advertisement) (err error) {
			if name, tip, err = offered.resolve(ref); err != nil {
				return err
			}
			return o.update(ctx, c, offered, fetchedRef{name, tip.String()}, afresh)
		})
	}
	afresh := o.damaged.Load() || o.current().Bytes() == 0
	// Some servers send deltas against what we have although we did not ask for that.
	if err = attempt(afresh); errors.Is(err, objects.ErrBadPack) && !afresh {
		err = attempt(true)
	}
	return name, tip, err
}

func (o *networkOrigin) update(ctx context.Context, c conversation, offered advertisement, ref fetchedRef, afresh bool) error {
	set, tip := o.current(), plumbing.NewHash(ref.ID)
	if len(offered.Shallows) > 0 {
		return errors.New("the remote is a shallow clone, so its history cannot be checked")
	}
	if _, err := set.Size(tip); err == nil && !afresh {
		o.remember(ref, offered)
		return nil
	}
	if set.Bytes() > growthFactor*o.state.ClonedBytes+growthSlack {
		// If this clone fails, the next fetch is a plain update again.
		afresh, o.state.ClonedBytes = true, set.Bytes()
	}
	wants, haves := []plumbing.Hash{tip}, []plumbing.Hash(nil)
	if afresh {
		set = objects.EmptySet(o.packDir())
		for _, known := range o.state.Refs {
			if id, ok := offered.References[known.Name]; ok && !slices.Contains(wants, id) {
				wants = append(wants, id)
			}
		}
	} else {
		haves = o.haves(set)
	}
	err := requestPack(ctx, c, offered, wants, haves, func(pack io.Reader) (err error) {
		set, err = set.Add(ctx, pack)
		return err
	})
	if _, missing := set.Size(tip); err == nil && missing != nil {
		err = fmt.Errorf("%w: it lacks %s", objects.ErrBadPack, tip)
	}
	if err != nil {
		o.current().Sweep()
		return err
	}
	o.remember(ref, offered)
	return o.publish(set, afresh)
}

// haves tells the remote what need not be sent.
func (o *networkOrigin) haves(set objects.Set) []plumbing.Hash {
	var ids []plumbing.Hash
	for _, ref := range o.state.Refs[:min(len(o.state.Refs), maxHaves)] {
		id := plumbing.NewHash(ref.ID)
		if _, err := set.Size(id); err == nil {
			ids = append(ids, id)
		}
	}
	if len(ids) == 0 {
		return nil
	}
	for id, n := ids[0], 0; n < ancestorHaves; n++ {
		found, err := set.Read(id)
		if err != nil {
			break
		}
		commit, err := decodeCommit(found)
		if err != nil || len(commit.ParentHashes) == 0 {
			break
		}
		id = commit.ParentHashes[0]
		ids = append(ids, id)
	}
	return ids
}

func (o *networkOrigin) push(ctx context.Context, name string, from, to plumbing.Hash, send objectMap) error {
	err := o.talk(ctx, receivePack, func(c conversation, offered advertisement) error {
		if offered.References[name] != from {
			return ErrBranchMoved
		}
		// The remote compares from again, under its lock.
		return sendPack(ctx, c, offered, name, from, to, send)
	})
	if errors.Is(err, errPushRefused) {
		// Each server words a lost race in its own way, so look instead.
		if refs, listErr := o.refs(ctx); listErr == nil && refs[name] != from {
			return ErrBranchMoved
		}
	}
	return err
}
