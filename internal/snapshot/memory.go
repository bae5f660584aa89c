package snapshot

import (
	"maps"
	"strings"
	"sync"

	"configsync/internal/diag"
)

// Work is forgotten once this many builds have not used it. More than one, so that checking a few
// proposed changes does not push out the live revision.
const rememberedBuilds = 4

// memory holds results by the content that they were made from.
type memory struct {
	mu      sync.Mutex
	builds  int
	results map[string]*result
}

type result struct {
	value    any
	lastUsed int
}

func (m *memory) get(key string) any {
	m.mu.Lock()
	defer m.mu.Unlock()
	found, ok := m.results[key]
	if !ok {
		return nil
	}
	found.lastUsed = m.builds
	return found.value
}

func (m *memory) put(key string, value any) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.results == nil {
		m.results = map[string]*result{}
	}
	m.results[key] = &result{value, m.builds}
}

// age ends a build.
func (m *memory) age() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.builds++
	maps.DeleteFunc(m.results, func(_ string, r *result) bool { return m.builds-r.lastUsed > rememberedBuilds })
}

// outcome is a result with the problems that came with it.
type outcome[T any] struct {
	value    T
	problems diag.List
}

// remember gives work's result and reports its problems. It does the work only if no recent build
// did that job on the same files, so work must depend on their paths and contents alone.
func remember[T any](b *build, job string, inputs []*file, work func() (T, diag.List)) T {
	var key strings.Builder
	key.WriteString(job)
	for _, input := range inputs {
		for _, part := range []string{"\x00", input.path, "\x00", input.id} {
			key.WriteString(part)
		}
	}
	known, ok := b.builder.memory.get(key.String()).(outcome[T])
	if !ok {
		known.value, known.problems = work()
		// An error may be a time limit on a busy machine, so the next build tries again.
		if !known.problems.HasErrors() {
			b.builder.memory.put(key.String(), known)
		}
	}
	b.problems.Extend(known.problems)
	return known.value
}
