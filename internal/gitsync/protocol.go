package gitsync

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/format/packfile"
	"github.com/go-git/go-git/v5/plumbing/format/pktline"
	"github.com/go-git/go-git/v5/plumbing/protocol/packp"
	"github.com/go-git/go-git/v5/plumbing/protocol/packp/capability"
	"github.com/go-git/go-git/v5/plumbing/protocol/packp/sideband"
	"github.com/go-git/go-git/v5/storage/memory"
)

const (
	uploadPack  = "git-upload-pack"
	receivePack = "git-receive-pack"

	// MaxRefListSize is the most bytes in a remote's list of refs.
	MaxRefListSize = 64 << 20
)

var errPushRefused = errors.New("the remote refused the push")

// transport reaches one remote. go-git's own are set up through globals, hide multi_ack from
// their callers, and cannot be cancelled during an SSH handshake.
type transport interface {
	start(service string) conversation
	close()
}

// conversation is one run of a git service, in version 0 of the protocol: the remote lists its
// refs unasked, so a poll is a single round trip. At most one request follows.
type conversation interface {
	greeting(ctx context.Context) (io.Reader, error)
	send(ctx context.Context, request []byte) (io.Reader, error)
	// explain adds what the remote said about a failure, and takes secrets out.
	explain(err error) error
	close()
}

type advertisement struct{ *packp.AdvRefs }

func readAdvertisement(ctx context.Context, c conversation) (advertisement, error) {
	offered := advertisement{packp.NewAdvRefs()}
	greeting, err := c.greeting(ctx)
	if err != nil {
		return offered, err
	}
	var start excerpt
	limited := &io.LimitedReader{R: io.TeeReader(greeting, &start), N: MaxRefListSize}
	switch err = offered.Decode(bufio.NewReader(limited)); {
	case slices.Contains(offered.Capabilities.Get(capability.ObjectFormat), "sha256"),
		err != nil && strings.Contains(start.String(), " object-format=sha256"):
		return offered, errSHA256
	case err == nil || errors.Is(err, packp.ErrEmptyAdvRefs):
		return offered, nil
	case limited.N == 0:
		return offered, fmt.Errorf("its list of refs is larger than the limit of %d MiB", MaxRefListSize>>20)
	}
	return offered, fmt.Errorf("it sent no list of refs: %w", err)
}

func (a advertisement) resolve(ref string) (string, plumbing.Hash, error) {
	if ref == headRef {
		ref = a.defaultBranch()
	}
	id, found := a.References[ref]
	if !found {
		return "", id, fmt.Errorf("%w %q", ErrUnknownRef, ref)
	}
	return ref, id, nil
}

func (a advertisement) defaultBranch() string {
	for _, link := range a.Capabilities.Get(capability.SymRef) {
		if target, isHead := strings.CutPrefix(link, headRef+":"); isHead {
			return target
		}
	}
	// A server that does not name it leaves a guess, which is safe only if there is one candidate.
	var matches []string
	for name, id := range a.References {
		if a.Head != nil && id == *a.Head && strings.HasPrefix(name, branchPrefix) {
			matches = append(matches, name)
		}
	}
	if len(matches) != 1 {
		return headRef
	}
	return matches[0]
}

// accept asks for the first capability of each group that the remote has.
func (a advertisement) accept(into *capability.List, groups ...[]capability.Capability) error {
	for _, group := range groups {
		if at := slices.IndexFunc(group, a.Capabilities.Supports); at >= 0 {
			if err := into.Set(group[at]); err != nil {
				return err
			}
		}
	}
	return nil
}

func demultiplex(agreed *capability.List, r io.Reader, messages io.Writer) io.Reader {
	if !agreed.Supports(capability.Sideband64k) && !agreed.Supports(capability.Sideband) {
		return r
	}
	demuxer := sideband.NewDemuxer(sideband.Sideband64k, r)
	demuxer.Progress = messages
	return demuxer
}

// requestPack says all that it wants and has at once, so that multi_ack, which Azure DevOps
// insists on, comes down to passing over the acknowledgements.
func requestPack(ctx context.Context, c conversation, offered advertisement, wants, haves []plumbing.Hash, store func(io.Reader) error) error {
	request := packp.NewUploadPackRequest()
	request.Wants, request.Haves = wants, haves
	var body bytes.Buffer
	err := errors.Join(
		offered.accept(request.Capabilities,
			[]capability.Capability{capability.MultiACKDetailed, capability.MultiACK},
			[]capability.Capability{capability.Sideband64k, capability.Sideband},
			[]capability.Capability{capability.OFSDelta},
			[]capability.Capability{capability.NoProgress}),
		request.UploadRequest.Encode(&body),
		request.UploadHaves.Encode(&body, false),
		pktline.NewEncoder(&body).EncodeString("done\n"))
	if err != nil {
		return err
	}
	answer, err := c.send(ctx, body.Bytes())
	if err != nil {
		return err
	}
	buffered := bufio.NewReader(answer)
	for lines := pktline.NewScanner(buffered); ; {
		ahead, err := buffered.Peek(len("0008NAK"))
		if err != nil {
			return fmt.Errorf("it sent no pack: %w", err)
		}
		if word := string(ahead[4:]); word != "ACK" && word != "NAK" && word != "ERR" {
			return store(demultiplex(request.Capabilities, buffered, io.Discard))
		}
		if !lines.Scan() {
			return fmt.Errorf("it sent no pack: %w", lines.Err())
		}
	}
}

func sendPack(ctx context.Context, c conversation, offered advertisement, name string, from, to plumbing.Hash, send objectMap) error {
	if !offered.Capabilities.Supports(capability.ReportStatus) {
		return errors.New("the remote does not report whether a push succeeded")
	}
	staged := memory.NewStorage()
	for _, object := range send {
		if _, err := staged.SetEncodedObject(object.Encoded()); err != nil {
			return err
		}
	}
	request := packp.NewReferenceUpdateRequest()
	request.Commands = []*packp.Command{{Name: plumbing.ReferenceName(name), Old: from, New: to}}
	var body bytes.Buffer
	err := errors.Join(
		offered.accept(request.Capabilities, []capability.Capability{capability.ReportStatus}, []capability.Capability{capability.Sideband64k}),
		request.Encode(&body))
	if err != nil {
		return err
	}
	if _, err := packfile.NewEncoder(&body, staged, false).Encode(slices.Collect(maps.Keys(send)), 0); err != nil {
		return err
	}
	answer, err := c.send(ctx, body.Bytes())
	if err != nil {
		return err
	}
	var hookOutput excerpt
	report := packp.NewReportStatus()
	if err := report.Decode(demultiplex(request.Capabilities, io.LimitReader(answer, MaxRefListSize), &hookOutput)); err != nil {
		return hookOutput.addTo(err)
	}
	if err := report.Error(); err != nil {
		return hookOutput.addTo(fmt.Errorf("%w: %w", errPushRefused, err))
	}
	if len(report.CommandStatuses) != 1 {
		return errors.New("the remote did not say whether the push succeeded")
	}
	return nil
}
