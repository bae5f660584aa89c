package dashboard

import (
	"slices"

	"configsync/internal/diag"
)

const maxProblemsShown = 100

// problems are diagnostics, laid out as a listing of each file.
type problems struct {
	Files []problemFile
	More  int
}

type problemFile struct {
	Name     string
	Problems []problem
}

// problem is a diagnostic whose line is split around what it points at.
type problem struct {
	diag.Diagnostic
	Before, Mark, After string
}

// problemsByFile puts errors first, so that warnings cannot crowd them out.
func problemsByFile(list diag.List) (grouped problems) {
	for _, severity := range []diag.Severity{diag.Error, diag.Warning} {
		for _, d := range list {
			if d.Severity == severity {
				grouped.add(d)
			}
		}
	}
	return grouped
}

func (p *problems) add(d diag.Diagnostic) {
	shown := 0
	for _, file := range p.Files {
		shown += len(file.Problems)
	}
	if shown == maxProblemsShown {
		p.More++
		return
	}
	i := slices.IndexFunc(p.Files, func(file problemFile) bool { return file.Name == d.File })
	if i < 0 {
		i, p.Files = len(p.Files), append(p.Files, problemFile{Name: d.File})
	}
	before, mark, after := d.Marked()
	p.Files[i].Problems = append(p.Files[i].Problems, problem{d, before, mark, after})
}
