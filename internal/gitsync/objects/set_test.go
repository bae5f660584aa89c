package objects

import (
	"bytes"
	"compress/zlib"
	"crypto/sha1"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/format/packfile"

	"configsync/internal/gitsync/gittest"
	"configsync/internal/testenv"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func blob(text string) Object { return Object{plumbing.BlobObject, []byte(text)} }

// entry is a whole blob, or a delta if it has a base.
type entry struct {
	base plumbing.Hash
	data []byte
}

func packOf(entries ...entry) []byte {
	out := bytes.NewBuffer(binary.BigEndian.AppendUint32([]byte("PACK\x00\x00\x00\x02"), uint32(len(entries))))
	compressor := zlib.NewWriter(out)
	for _, e := range entries {
		kind, base := plumbing.BlobObject, []byte(nil)
		if !e.base.IsZero() {
			kind, base = plumbing.REFDeltaObject, e.base[:]
		}
		out.Write(append(binary.AppendUvarint([]byte{0x80 | byte(kind)<<4 | byte(len(e.data)&15)}, uint64(len(e.data)>>4)), base...))
		compressor.Reset(out)
		_, _ = compressor.Write(e.data)
		_ = compressor.Close()
	}
	return sealed(out.Bytes())
}

func sealed(body []byte) []byte {
	sum := sha1.Sum(body)
	return slices.Concat(body, sum[:])
}

func TestJoinedPacksOfGitsDeltasReadBackWhole(t *testing.T) {
	remote, random := gittest.New(t), rand.New(rand.NewPCG(1, 2))
	var versions []Object
	var stream strings.Builder
	lines := make([]string, 300)
	for range 60 {
		for range 10 {
			lines[random.IntN(len(lines))] = fmt.Sprintln(random.Uint64())
		}
		text := strings.Join(lines, "")
		versions = append(versions, blob(text))
		fmt.Fprintf(&stream, "blob\ndata %d\n%s\n", len(text), text)
	}
	remote.Feed(stream.String(), "fast-import", "--quiet")

	set := EmptySet(t.TempDir())
	for n := range 18 {
		var ids strings.Builder
		for _, version := range versions[3*n : 3*n+9] { // overlapping, so that joined packs hold objects twice
			fmt.Fprintln(&ids, version.ID())
		}
		command := remote.Command("pack-objects", "--stdout", []string{"--delta-base-offset", "--no-delta-base-offset"}[n%2])
		command.Stdin = strings.NewReader(ids.String())
		pack, err := command.Output()
		check(t, err)
		set, err = set.Add(t.Context(), bytes.NewReader(pack))
		check(t, err)
	}
	set.Sweep()
	set, err := OpenSet(set.dir, set.Names())
	check(t, errors.Join(err, set.Verify(t.Context())))
	if len(set.packs) > packsBeforeJoining {
		t.Errorf("%d packs are left", len(set.packs))
	}
	for _, want := range slices.Concat(versions, versions) {
		got, readErr := set.Read(want.ID())
		size, sizeErr := set.Size(want.ID())
		if check(t, errors.Join(readErr, sizeErr)); !bytes.Equal(got.Data, want.Data) || size != int64(len(want.Data)) {
			t.Fatalf("%s came back different", want.ID())
		}
	}
}

func TestSmallUpdatesDoNotCopyWhatIsAlreadyStored(t *testing.T) {
	testenv.Long(t)
	set := EmptySet(t.TempDir())
	var written int64
	for n := range 300 {
		next, err := set.Add(t.Context(), bytes.NewReader(packOf(entry{data: fmt.Append(nil, n)})))
		check(t, err)
		set, written = next, written+next.packs[len(next.packs)-1].info.Size()
	}
	if written > 12*set.Bytes() || len(set.packs) > 12 {
		t.Errorf("%d bytes were written to store %d in %d packs", written, set.Bytes(), len(set.packs))
	}
}

func TestUnusablePacksAreRefused(t *testing.T) {
	testenv.Long(t)
	base := blob("0")
	chain := []entry{{data: base.Data}}
	for n := range maxDeltaDepth + 1 {
		from, to := blob(fmt.Sprint(n)), blob(fmt.Sprint(n+1))
		chain = append(chain, entry{from.ID(), packfile.DiffDelta(from.Data, to.Data)})
	}
	whole := packOf(chain[0])
	for want, pack := range map[string][]byte{
		"limit of 4095":       packOf(chain...),
		"limit of 1024 MiB":   packOf(chain[0], entry{base.ID(), binary.AppendUvarint([]byte{1}, MaxDeltaResult+1)}),
		"without their bases": packOf(chain[1]),
		"malformed delta":     packOf(chain[0], entry{base.ID(), []byte{1, 2, 0x90, 2}}),
		"checksum":            whole[:len(whole)-1],
	} {
		_, err := EmptySet(t.TempDir()).Add(t.Context(), bytes.NewReader(pack))
		if !errors.Is(err, ErrBadPack) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzDeltaAgreesWithGoGit(f *testing.F) {
	base := []byte(strings.Repeat("a line of the base\n", 9))
	f.Add(packfile.DiffDelta(base, slices.Concat([]byte("start"), base[20:], base[:50])))
	f.Fuzz(func(t *testing.T, instructions []byte) {
		var got bytes.Buffer
		patch, err := readDelta(bytes.NewReader(instructions))
		if err != nil || patch.apply(&got, &content{size: int64(len(base)), data: base}) != nil || got.Len() == 0 {
			return
		}
		if want, err := packfile.PatchDelta(base, instructions); err != nil || !bytes.Equal(got.Bytes(), want) {
			t.Errorf("got %q, want %q, %v", &got, want, err)
		}
	})
}

func FuzzAcceptedPackCanBeRead(f *testing.F) {
	seed := packOf(entry{data: []byte("base")}, entry{blob("base").ID(), packfile.DiffDelta([]byte("base"), []byte("based"))})
	f.Add(seed[:len(seed)-trailerSize])
	f.Fuzz(func(t *testing.T, body []byte) {
		set, err := EmptySet(t.TempDir()).Add(t.Context(), bytes.NewReader(sealed(body)))
		if err != nil {
			return
		}
		entries, err := set.packs[0].appendEntries(nil, 0)
		check(t, err)
		for _, e := range entries {
			_, err := set.Read(e.Hash)
			check(t, err)
		}
	})
}
