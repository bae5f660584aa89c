package source

import (
	"strings"

	"configsync/internal/diag"
)

// maxFlatKey is below the length at which YAML stops looking for a key's colon.
const maxFlatKey = 1000

// parseFlat reads the shape that oslo.policy's generator writes, and so most large files have: lines of
// "key": "value", in plain ASCII and without escapes, among comments. It takes a tenth of yaml.v3's time.
// It gives nil for anything else, a repeated key too, and otherwise exactly what parseYAML would.
func (f *File) parseFlat() *Node {
	count := 0
	for line := range strings.SplitSeq(f.Text, "\n") {
		key, _, flat := cutFlat(line)
		if !flat || strings.ContainsFunc(line, func(r rune) bool { return r < ' ' || r > '~' }) {
			return nil
		}
		if key != "" {
			count++
		}
	}
	if count == 0 {
		return nil
	}
	// Comparing the keys takes nearly as long as making the nodes, and needs none of them.
	repeated := make(chan bool, 1)
	go func() { repeated <- f.repeatsFlatKey(count) }()
	entries, nodes := make([]Entry, 0, count), make([]Node, 0, 2*count)
	at := diag.Position{File: f.Name}
	text := func(quoted string, column int) *Node {
		at.Column, at.Length = column, len(quoted)
		nodes = append(nodes, Node{Kind: String, Text: quoted[1 : len(quoted)-1], Position: at, quote: 1})
		return &nodes[len(nodes)-1]
	}
	for line := range strings.SplitSeq(f.Text, "\n") {
		at.Line++
		if key, value, _ := cutFlat(line); key != "" {
			entries = append(entries, Entry{text(key, 1), text(value, len(key)+len(": ")+1)})
		}
	}
	if <-repeated {
		return nil
	}
	root := &Node{Position: diag.Position{File: f.Name, Line: nodes[0].Line, Column: 1}, quote: -1}
	root.SetEntries(entries)
	return root
}

// repeatsFlatKey reports whether a flat file has fewer different keys than its count of entries.
func (f *File) repeatsFlatKey(count int) bool {
	keys := make(map[string]struct{}, count)
	for line := range strings.SplitSeq(f.Text, "\n") {
		if key, _ := cutQuoted(line); key != "" {
			keys[key[1:len(key)-1]] = struct{}{}
		}
	}
	return len(keys) < count
}

// cutFlat gives a line's key and value with their quotes, or neither for an empty line or a comment.
func cutFlat(line string) (key, value string, flat bool) {
	if line == "" || line[0] == '#' {
		return "", "", true
	}
	key, rest := cutQuoted(line)
	rest, colon := strings.CutPrefix(rest, ": ")
	value, rest = cutQuoted(rest)
	return key, value, key != "" && len(key) <= maxFlatKey && colon && value != "" && rest == "" && !strings.Contains(line, `\`)
}

// cutQuoted cuts off the quoted text that a text starts with, if any.
func cutQuoted(text string) (quoted, rest string) {
	if text == "" || text[0] != '"' && text[0] != '\'' {
		return "", text
	}
	end := strings.IndexByte(text[1:], text[0])
	if end < 0 {
		return "", text
	}
	return text[:end+2], text[end+2:]
}
