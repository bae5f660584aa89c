package e2e

import (
	"net/url"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/yuin/goldmark/ast"
)

var notInAnAnchor = regexp.MustCompile(`[^\pL\pN _-]`)

// anchors names the headings as GitHub and GitLab do.
func (p page) anchors() (anchors []string) {
	for _, heading := range nodesOf[*ast.Heading](p.root) {
		title := strings.ToLower(string(heading.Lines().Value(p.source)))
		anchors = append(anchors, strings.ReplaceAll(notInAnAnchor.ReplaceAllString(title, ""), " ", "-"))
	}
	return anchors
}

func (p page) links() (targets []string) {
	for _, link := range nodesOf[*ast.Link](p.root) {
		targets = append(targets, string(link.Destination))
	}
	for _, image := range nodesOf[*ast.Image](p.root) {
		targets = append(targets, string(image.Destination))
	}
	return targets
}

// A link to another site is checked only for its form, since tests stay on loopback.
func TestManualLinksLeadSomewhereAndReachEveryFile(t *testing.T) {
	reached := []string{"README.md"}
	for next := 0; next < len(reached); next++ {
		from := reached[next]
		if path.Ext(from) != ".md" {
			continue
		}
		for _, target := range readPage(t, from).links() {
			link, err := url.Parse(target)
			if err != nil || link.IsAbs() {
				if err != nil || link.Scheme != "https" || link.Host == "" {
					t.Errorf("%s: %s is no https address", from, target)
				}
				continue
			}
			to := from
			if link.Path != "" {
				to = path.Join(path.Dir(from), link.Path)
			}
			if _, err := os.Stat("../" + to); err != nil {
				t.Errorf("%s: %s leads to no file", from, target)
				continue
			}
			if link.Fragment != "" && !slices.Contains(readPage(t, to).anchors(), link.Fragment) {
				t.Errorf("%s: %s leads to no heading", from, target)
			}
			if !slices.Contains(reached, to) {
				reached = append(reached, to)
			}
		}
	}
	for _, name := range manualFiles(t) {
		if !slices.Contains(reached, name) {
			t.Errorf("no link leads to %s", name)
		}
	}
}
