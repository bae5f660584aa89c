package diag

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Longer words are not typed by hand, and comparing them costs their length squared.
const maxSuggested = 128

// Nearest finds the candidate that word is most likely a misspelling of. It compares word with
// every candidate, so a caller with many of both must limit how often it asks.
func Nearest(word string, candidates []string) (string, bool) {
	if len(word) > maxSuggested {
		return "", false
	}
	tolerated := min(len(word)/4+1, 4)
	lower := strings.ToLower(word)
	best, bestDistance := "", tolerated+1
	for _, candidate := range candidates {
		if gap := len(candidate) - len(word); gap > tolerated || -gap > tolerated {
			continue
		}
		distance := levenshtein.ComputeDistance(lower, strings.ToLower(candidate))
		if distance < bestDistance || (distance == bestDistance && candidate < best) {
			best, bestDistance = candidate, distance
		}
	}
	return best, bestDistance <= tolerated
}

// DidYouMean gives the end of a message, `; did you mean "admin"?`, or nothing.
func DidYouMean(word string, candidates []string) string {
	if nearest, ok := Nearest(word, candidates); ok {
		return fmt.Sprintf("; did you mean %q?", nearest)
	}
	return ""
}
