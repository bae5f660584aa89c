package requests

import (
	"strings"
	"testing"

	"configsync/internal/source"
)

func TestLoginCannotBeMappedToALookalikeAddress(t *testing.T) {
	root, problems := source.ParseYAML("server.yaml", []byte("ana: ana@example.org\nana2: ａna@example.org\n"))
	ReadUsers(root, &problems)
	if len(problems) != 1 || problems[0].Line != 2 || !strings.Contains(problems[0].Message, `write "ana@example.org"`) {
		t.Errorf("got %v", problems)
	}
}
