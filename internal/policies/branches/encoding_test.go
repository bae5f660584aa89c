package branches

import (
	"reflect"
	"testing"

	"configsync/internal/policies/policiestest"
)

func TestEverySavedFormReadsAlike(t *testing.T) {
	want := mustCompile(t, example).Rules()
	for form, text := range policiestest.SavedForms(example) {
		if got := mustCompile(t, text).Rules(); !reflect.DeepEqual(got, want) {
			t.Errorf("%s gives %v, want %v", form, got, want)
		}
	}
}
