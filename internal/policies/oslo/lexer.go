package oslo

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"configsync/internal/source"
)

type tokenKind uint8

const (
	endToken tokenKind = iota
	openToken
	closeToken
	andToken
	orToken
	notToken
	checkToken
)

type token struct {
	kind tokenKind
	place
}

// lexer splits a rule at white space. Parentheses are tokens only at a word's edges,
// since "%(key)s" has them inside.
type lexer struct {
	node   *source.Node
	offset int
	// wordEnd is where the current word ends. Only ")" stands between offset and there.
	wordEnd int
}

func (l *lexer) next() token {
	text := l.node.Text
	if l.offset < l.wordEnd {
		return l.take(closeToken, 1)
	}
	l.offset = len(text) - len(strings.TrimLeftFunc(text[l.offset:], unicode.IsSpace))
	rest := text[l.offset:]
	if rest == "" {
		return l.take(endToken, 0)
	}
	if rest[0] == '(' {
		return l.take(openToken, 1)
	}
	length := wordLength(rest)
	l.wordEnd = l.offset + length
	word := strings.TrimRight(rest[:length], ")")
	if word == "" {
		return l.take(closeToken, 1)
	}
	return l.take(kindOfWord(word), len(word))
}

func (l *lexer) take(kind tokenKind, length int) token {
	l.offset += length
	return token{kind, place{l.node, l.offset - length, l.offset}}
}

func wordLength(text string) int {
	for i, r := range text {
		if (r <= ' ' || r >= utf8.RuneSelf) && unicode.IsSpace(r) {
			return i
		}
	}
	return len(text)
}

func kindOfWord(word string) tokenKind {
	switch {
	case len(word) > len("and"):
	case strings.EqualFold(word, "and"):
		return andToken
	case strings.EqualFold(word, "or"):
		return orToken
	case strings.EqualFold(word, "not"):
		return notToken
	}
	return checkToken
}
