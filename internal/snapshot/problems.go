package snapshot

import (
	"strings"

	"configsync/internal/diag"
	"configsync/internal/source"
)

const (
	// MaxDiagnostics is how many problems a build shows. One more line counts the rest.
	MaxDiagnostics = 1000
	// A message can quote a value of any size, and is stored with its job.
	maxMessage = 2000
)

// bounded sorts problems and keeps MaxDiagnostics of them, errors before warnings.
func bounded(all diag.List) diag.List {
	all = all.Sorted()
	errors := all.Count(diag.Error)
	room := map[diag.Severity]int{diag.Error: MaxDiagnostics, diag.Warning: MaxDiagnostics - errors}
	kept := make(diag.List, 0, min(len(all), MaxDiagnostics+1))
	for _, problem := range all {
		if room[problem.Severity]--; room[problem.Severity] < 0 {
			continue
		}
		if len(problem.Message) > maxMessage {
			problem.Message = strings.ToValidUTF8(problem.Message[:maxMessage], "") + "…"
		}
		kept = append(kept, problem)
	}
	switch left := len(all) - len(kept); {
	case errors > MaxDiagnostics:
		kept.Errorf(diag.Position{}, "%d more problems are not shown, past the limit of %d", left, MaxDiagnostics)
	case left > 0:
		kept.Warnf(diag.Position{}, "%d more warnings are not shown, past the limit of %d", left, MaxDiagnostics)
	}
	return kept
}

// quote gives each problem the line that it points into. The problems of a file must be adjacent.
func quote(problems diag.List, files map[string][]byte) {
	for len(problems) > 0 {
		name, count := problems[0].File, 1
		for count < len(problems) && problems[count].File == name {
			count++
		}
		if text, _ := source.Decode(name, files[name]); text != nil {
			text.Quote(problems[:count])
		}
		problems = problems[count:]
	}
}
