package source

import (
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"gopkg.in/yaml.v3"

	"configsync/internal/diag"
)

const (
	// MaxNesting is how deeply lists and mappings may nest.
	MaxNesting = 64
	// MaxAliasedValues is how many values the aliases of one file may stand for.
	MaxAliasedValues = 1_000_000
)

// treeBuilder turns yaml.v3's nodes into ours.
type treeBuilder struct {
	file     *File
	cursor   cursor
	problems diag.List
	anchored map[*yaml.Node]anchored
	values   int
	aliased  int
}

type anchored struct {
	node *Node
	size int
}

func (f *File) parseYAML() (*Node, diag.List) {
	builder := treeBuilder{file: f, cursor: cursor{text: f.Text}, anchored: map[*yaml.Node]anchored{}}
	root := &Node{Position: diag.Position{File: f.Name, Line: 1, Column: 1}}
	decoder := yaml.NewDecoder(strings.NewReader(f.Text))
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return root, builder.problems
		} else if err != nil {
			builder.problems.Errorf(diag.Position{File: f.Name}, "%v", err)
			return nil, builder.problems
		}
		switch content := builder.convert(document.Content[0], 0); {
		case builder.aliased > MaxAliasedValues:
			return nil, builder.problems
		case content.Kind == Null:
		case root.Kind == Null:
			root = content
		default:
			builder.problems.Errorf(content.Position, "a second YAML document starts here and would be ignored; remove the \"---\" above it")
		}
	}
}

func (b *treeBuilder) convert(from *yaml.Node, depth int) *Node {
	node := &Node{Position: diag.Position{File: b.file.Name, Line: from.Line, Column: from.Column}, quote: -1}
	before := b.values
	b.values++
	switch {
	case depth > MaxNesting:
		return b.invalid(node, "values nest deeper than the limit of %d levels", MaxNesting)
	case from.Kind == yaml.AliasNode:
		return b.alias(node, from)
	case from.Kind == yaml.ScalarNode:
		b.scalar(node, from)
	case from.Kind == yaml.SequenceNode:
		node.Kind, node.Items = List, make([]*Node, len(from.Content))
		for i, item := range from.Content {
			node.Items[i] = b.convert(item, depth+1)
		}
	default:
		b.mapping(node, from, depth)
	}
	if from.Anchor != "" {
		b.anchored[from] = anchored{node, b.values - before}
	}
	return node
}

func (b *treeBuilder) invalid(node *Node, format string, args ...any) *Node {
	b.problems.Errorf(node.Position, format, args...)
	node.Kind = Invalid
	return node
}

func (b *treeBuilder) alias(node *Node, from *yaml.Node) *Node {
	target, ok := b.anchored[from.Alias]
	if !ok {
		return b.invalid(node, "the alias *%s stands inside its own anchor", from.Value)
	}
	if b.aliased > MaxAliasedValues {
		node.Kind = Invalid
		return node
	}
	b.values += target.size
	if b.aliased += target.size; b.aliased > MaxAliasedValues {
		return b.invalid(node, "aliases expand to more than the limit of %d values", MaxAliasedValues)
	}
	return target.node
}

func (b *treeBuilder) scalar(node *Node, from *yaml.Node) {
	node.Text = from.Value
	written := b.cursor.seek(from.Line, from.Column)
	if from.Anchor != "" {
		written = strings.TrimLeft(strings.TrimPrefix(written, "&"+from.Anchor), " \t\n")
	}
	// yaml.v3 drops a bare "!" as a tag, and the empty rule that is left would allow everyone.
	if strings.HasPrefix(written, "!") && !strings.HasPrefix(written, "!!") {
		b.invalid(node, "an unquoted \"!\" is a YAML tag, not text; put the value in quotes: '!'")
		return
	}
	switch from.ShortTag() {
	case "!!null":
		node.Kind = Null
	case "!!bool":
		node.Kind = Bool
	case "!!int":
		node.Kind = Int
	case "!!float":
		node.Kind = Float
	default:
		node.Kind = String
	}
	quote := 0
	if from.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0 {
		quote = 1
	}
	if from.Anchor == "" && len(written) >= quote && strings.HasPrefix(written[quote:], node.Text) {
		node.quote, node.Length = int8(quote), utf8.RuneCountInString(node.Text)+2*quote
	}
	if !Legible(node.Text, node.Position, &b.problems) {
		node.Kind = Invalid
	}
}

func (b *treeBuilder) mapping(node *Node, from *yaml.Node, depth int) {
	node.Kind = Mapping
	seen := make(map[string]Entry, len(from.Content)/2)
	var merged []*Node
	for i := 0; i < len(from.Content); i += 2 {
		key, value := b.convert(from.Content[i], depth+1), b.convert(from.Content[i+1], depth+1)
		first, repeated := seen[key.Text]
		switch {
		case key.Kind == Invalid:
		case key.Kind > String:
			b.problems.Errorf(key.Position, "a key must be text, but is %s", key.Kind)
		case from.Content[i].ShortTag() == "!!merge" && value.Kind == List:
			merged = append(merged, value.Items...)
		case from.Content[i].ShortTag() == "!!merge":
			merged = append(merged, value)
		case repeated && first.Value.Equal(value):
			b.problems.Warnf(key.Position, "%q on line %d repeats line %d; remove one", key.Text, key.Line, first.Key.Line)
		case repeated:
			b.problems.Errorf(key.Position, "duplicate key %q: line %d and line %d give it different values; remove one", key.Text, first.Key.Line, key.Line)
		default:
			seen[key.Text] = Entry{key, value}
			node.Entries = append(node.Entries, Entry{key, value})
		}
	}
	for _, other := range merged {
		for _, entry := range other.AsMapping("the value of \"<<\"", &b.problems) {
			if _, overridden := seen[entry.Key.Text]; !overridden {
				seen[entry.Key.Text] = entry
				node.Entries = append(node.Entries, entry)
			}
		}
	}
}

// cursor finds the text at a line and column. Nodes come in the file's order, so it reads the file once.
type cursor struct {
	text                 string
	offset, line, column int
}

func (c *cursor) seek(line, column int) string {
	if c.line == 0 || line < c.line || (line == c.line && column < c.column) {
		c.offset, c.line, c.column = 0, 1, 1
	}
	for c.offset < len(c.text) && (c.line < line || (c.line == line && c.column < column)) {
		r, size := utf8.DecodeRuneInString(c.text[c.offset:])
		c.offset += size
		c.column++
		// YAML also ends a line at these three.
		if r == '\n' || r == '\u0085' || r == '\u2028' || r == '\u2029' {
			c.line, c.column = c.line+1, 1
		}
	}
	return c.text[c.offset:]
}
