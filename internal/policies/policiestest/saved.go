// Package policiestest holds what the tests of the policy formats share.
package policiestest

import (
	"encoding/binary"
	"strings"
	"unicode/utf16"
)

// SavedForms gives a file as editors save it.
func SavedForms(text string) map[string]string {
	windows := strings.ReplaceAll(text, "\n", "\r\n")
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\uFEFF" + windows)) {
		wide = binary.LittleEndian.AppendUint16(wide, unit)
	}
	return map[string]string{
		"BOM": "\uFEFF" + text, "CRLF": windows, "UTF-16": string(wide), "no final newline": strings.TrimSuffix(text, "\n"),
		"trailing spaces": strings.ReplaceAll(text, "\n", "  \n"), "Latin-1 comment": text + "# caf\xe9\n",
	}
}
