package access

import (
	"encoding/binary"
	"reflect"
	"strings"
	"testing"
	"unicode/utf16"
)

// savedForms gives a file as editors save it.
func savedForms(text string) map[string]string {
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

func TestEverySavedFormReadsAlike(t *testing.T) {
	want := mustCompile(t, example).Rules()
	for form, text := range savedForms(example) {
		if got := mustCompile(t, text).Rules(); !reflect.DeepEqual(got, want) {
			t.Errorf("%s gives %v, want %v", form, got, want)
		}
	}
}
