package access

import (
	"errors"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2/unstable"

	"configsync/internal/diag"
	"configsync/internal/source"
)

// document is a TOML file as a tree with positions. It is built from go-toml's parser, because
// its decoder keeps no positions and takes time quadratic in the number of tables.
type document struct {
	file *source.File
	root *source.Node
	// written holds each string as the file spells it, quotes included.
	written  map[*source.Node]string
	problems *diag.List

	entries map[slot]source.Entry
	tables  map[*source.Node]*table
	// at is the position of the byte offset. Parts come in the file's order, so it only moves forward.
	offset int
	at     diag.Position
}

type slot struct {
	table *source.Node
	key   string
}

// table is a mapping, or a list made by [[headers]], that later lines may still add to.
type table struct {
	depth int
	// line is where a header or a dotted key defined it, or 0 if it is only implied by a longer header.
	line int
}

// parseTOML gives nil if the syntax is broken.
func parseTOML(file *source.File, problems *diag.List) *document {
	d := &document{
		file: file, problems: problems, at: file.PositionOf(0),
		written: map[*source.Node]string{}, entries: map[slot]source.Entry{}, tables: map[*source.Node]*table{},
	}
	d.root = d.newTable(source.Mapping, d.at, 0)
	var parser unstable.Parser
	parser.Reset([]byte(file.Text))
	for current := d.root; parser.NextExpression(); {
		if expression := parser.Expression(); expression.Kind == unstable.KeyValue {
			d.assign(current, expression)
		} else {
			current = d.header(expression)
		}
	}
	if err := parser.Error(); err != nil {
		offset := len(file.Text)
		if syntax, ok := errors.AsType[*unstable.ParserError](err); ok && cap(syntax.Highlight) > 0 {
			offset = min(max(cap(parser.Data())-cap(syntax.Highlight), 0), offset)
		}
		d.syntaxError(offset, err)
		return nil
	}
	return d
}

func (d *document) syntaxError(offset int, err error) {
	at := d.file.PositionOf(offset)
	switch r, _ := utf8.DecodeRuneInString(d.file.Text[offset:]); {
	case !source.Legible(string(r), at, d.problems):
	case r > unicode.MaxASCII && unicode.IsSpace(r):
		d.problems.Errorf(at, "invalid TOML: this is a non-breaking or other special space (%U); use a plain one", r)
	case r > unicode.MaxASCII && unicode.Is(unicode.Quotation_Mark, r):
		d.problems.Errorf(at, "invalid TOML: %c is a curly quote; use \" or '", r)
	case strings.Contains(err.Error(), "escape"):
		d.problems.Errorf(at, "invalid TOML: %v; double the backslash, or put the rule between ''' and '''", err)
	default:
		*d.problems = append(*d.problems, d.file.SyntaxError("TOML", at, err.Error()))
	}
}

func (d *document) position(raw unstable.Range) diag.Position {
	if start := int(raw.Offset); start > d.offset {
		d.at, d.offset = advance(d.at, d.file.Text[d.offset:start]), start
	}
	at := d.at
	at.Length = utf8.RuneCountInString(d.file.Text[raw.Offset : raw.Offset+raw.Length])
	return at
}

func (d *document) newTable(kind source.Kind, at diag.Position, depth int) *source.Node {
	node := &source.Node{Kind: kind, Position: at}
	d.tables[node] = &table{depth: depth}
	return node
}

func (d *document) keys(expression *unstable.Node) (keys []*source.Node) {
	for parts := expression.Key(); parts.Next() && len(keys) <= source.MaxNesting; {
		key := &source.Node{Kind: source.String, Text: string(parts.Node().Data), Position: d.position(parts.Node().Raw)}
		source.Legible(key.Text, key.Position, d.problems)
		keys = append(keys, key)
	}
	return keys
}

func (d *document) add(parent, key, value *source.Node) {
	entry := source.Entry{Key: key, Value: value}
	d.entries[slot{parent, key.Text}] = entry
	parent.SetEntries(append(parent.Entries(), entry))
}

// child finds or makes the table of that kind under a key. After an error it gives one that is not in the tree.
func (d *document) child(parent, key *source.Node, kind source.Kind) *source.Node {
	depth := d.tables[parent].depth + 1
	earlier, taken := d.entries[slot{parent, key.Text}]
	switch {
	case taken && d.tables[earlier.Value] != nil && earlier.Value.Kind == kind:
		return earlier.Value
	case taken:
		d.duplicate(key, earlier.Key.Line)
	case depth > source.MaxNesting:
		d.tooDeep(key.Position)
	default:
		made := d.newTable(kind, key.Position, depth)
		d.add(parent, key, made)
		return made
	}
	return d.newTable(kind, key.Position, 0)
}

func (d *document) duplicate(key *source.Node, firstLine int) {
	d.problems.Errorf(key.Position, "duplicate key %q: line %d and line %d both define it; remove one", key.Text, firstLine, key.Line)
}

func (d *document) tooDeep(at diag.Position) {
	d.problems.Errorf(at, "values nest deeper than the limit of %d levels", source.MaxNesting)
}

// header opens the table of a [header] or a [[header]].
func (d *document) header(expression *unstable.Node) *source.Node {
	keys, parent := d.keys(expression), d.root
	last := keys[len(keys)-1]
	for _, key := range keys[:len(keys)-1] {
		if list := d.entries[slot{parent, key.Text}].Value; list.Is(source.List) && d.tables[list] != nil {
			parent = list.Items()[len(list.Items())-1]
		} else {
			parent = d.child(parent, key, source.Mapping)
		}
	}
	if expression.Kind == unstable.ArrayTable {
		list := d.child(parent, last, source.List)
		item := d.newTable(source.Mapping, last.Position, d.tables[list].depth)
		list.SetItems(append(list.Items(), item))
		return item
	}
	opened := d.child(parent, last, source.Mapping)
	if line := d.tables[opened].line; line != 0 {
		d.duplicate(last, line)
	}
	d.tables[opened].line = last.Line
	return opened
}

func (d *document) assign(parent *source.Node, expression *unstable.Node) {
	keys := d.keys(expression)
	last := keys[len(keys)-1]
	for _, key := range keys[:len(keys)-1] {
		parent = d.child(parent, key, source.Mapping)
		d.tables[parent].line = key.Line
	}
	value := d.value(expression.Value(), last.Position, d.tables[parent].depth+1)
	switch earlier, taken := d.entries[slot{parent, last.Text}]; {
	case !taken:
		d.add(parent, last, value)
	case earlier.Value.Equal(value):
		d.problems.Warnf(last.Position, "%q on line %d repeats line %d; remove one", last.Text, last.Line, earlier.Key.Line)
	default:
		d.duplicate(last, earlier.Key.Line)
	}
}

// value converts a value. The parser gives an array no position, so it takes its key's.
func (d *document) value(from *unstable.Node, key diag.Position, depth int) *source.Node {
	node := &source.Node{Position: key}
	if from.Raw.Length > 0 {
		node.Position = d.position(from.Raw)
	}
	if depth > source.MaxNesting {
		d.tooDeep(node.Position)
		node.Kind = source.Invalid
		return node
	}
	switch from.Kind {
	case unstable.Array:
		var items []*source.Node
		for each := from.Children(); each.Next(); {
			items = append(items, d.value(each.Node(), node.Position, depth+1))
		}
		node.SetItems(items)
	case unstable.InlineTable:
		node = d.newTable(source.Mapping, node.Position, depth)
		for entries := from.Children(); entries.Next(); {
			d.assign(node, entries.Node())
		}
		delete(d.tables, node)
	case unstable.String:
		node.Kind, node.Text = source.String, string(from.Data)
		d.written[node] = d.file.Text[from.Raw.Offset : from.Raw.Offset+from.Raw.Length]
		if !source.Legible(node.Text, node.Position, d.problems) {
			node.Kind = source.Invalid
		}
	case unstable.Bool:
		node.Kind, node.Text = source.Bool, string(from.Data)
	default:
		// A policy holds no number or date, so one kind does for all of them.
		node.Kind, node.Text = source.Float, string(from.Data)
	}
	return node
}
