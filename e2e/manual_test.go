package e2e

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/text"
)

// page is a Markdown file of the manual. Its name is its path in the checkout.
type page struct {
	name   string
	source []byte
	root   ast.Node
}

func readPage(t *testing.T, name string) page {
	t.Helper()
	source, err := os.ReadFile(filepath.Join("..", name))
	if err != nil {
		t.Fatal(err)
	}
	return page{name, source, goldmark.New(goldmark.WithExtensions(extension.GFM)).Parser().Parse(text.NewReader(source))}
}

// manualFiles names the README and every file below docs/.
func manualFiles(t *testing.T) []string {
	t.Helper()
	names := []string{"README.md"}
	err := fs.WalkDir(os.DirFS(".."), "docs", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			names = append(names, name)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return names
}

func nodesOf[Kind ast.Node](root ast.Node) (found []Kind) {
	for child := root.FirstChild(); child != nil; child = child.NextSibling() {
		if node, ok := child.(Kind); ok {
			found = append(found, node)
		}
		found = append(found, nodesOf[Kind](child)...)
	}
	return found
}

type codeBlock struct{ language, text string }

func (p page) blocks() (blocks []codeBlock) {
	for _, node := range nodesOf[*ast.FencedCodeBlock](p.root) {
		blocks = append(blocks, codeBlock{string(node.Language(p.source)), string(node.Lines().Value(p.source))})
	}
	return blocks
}

func exampleFile(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile("../docs/examples/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

var hereDocument = regexp.MustCompile(`(?ms)^cat >>? (\S+) <<'EOF'\n(.*?)^EOF$`)

// writtenFiles gives the files that a guide writes with cat, by their paths in the config repo or beside it.
func writtenFiles(t *testing.T, guide string) map[string]string {
	t.Helper()
	files := map[string]string{}
	for _, match := range hereDocument.FindAllSubmatch(readPage(t, "docs/guides/"+guide).source, -1) {
		files[strings.TrimPrefix(string(match[1]), "config/")] += string(match[2])
	}
	if len(files) == 0 {
		t.Fatalf("%s writes no file", guide)
	}
	return files
}
