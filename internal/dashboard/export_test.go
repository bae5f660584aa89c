package dashboard

// GuardedPatterns lists the pages and forms that must refuse a caller who has no rights.
func GuardedPatterns() (patterns []string) {
	for _, entry := range routes() {
		if !entry.open && !entry.polled && entry.pattern != "/" {
			patterns = append(patterns, entry.pattern)
		}
	}
	return patterns
}
