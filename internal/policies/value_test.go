package policies

import (
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"configsync/internal/testenv"
)

func TestScalarsPrintAsInPython(t *testing.T) {
	for literal, want := range map[string]string{
		"true": "True", "null": "None", "-0": "0", "1.0": "1.0", "1e3": "1000.0", "1e16": "1e+16",
		"0.00001": "1e-05", "123456789012345678901234567890": "123456789012345678901234567890",
	} {
		if value, err := ParseJSON([]byte(literal)); err != nil || value.Text() != want {
			t.Errorf("%s gives %q, %v; want %q", literal, value.Text(), err, want)
		}
	}
}

func TestAmbiguousJSONIsRefused(t *testing.T) {
	deep := strings.Repeat("[", MaxDepth+2) + strings.Repeat("]", MaxDepth+2)
	for _, text := range []string{`{"a":1,"a":2}`, "\"\xff\"", `1 2`, `1e999`, `[1`, `{"a"`, ``, deep} {
		if _, err := ParseJSON([]byte(text)); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func FuzzJSONRoundTrip(f *testing.F) {
	f.Add(`{"b":[1,2.5,null,true,"é\n"],"a":{}}`)
	f.Fuzz(func(t *testing.T, text string) {
		value, err := ParseJSON([]byte(text))
		if err != nil {
			return
		}
		once := value.AppendJSON(nil)
		again, err := ParseJSON(once)
		if err != nil || string(again.AppendJSON(nil)) != string(once) {
			t.Errorf("%s reads back as %s, %v", once, again.AppendJSON(nil), err)
		}
	})
}

func TestLargeObjectFindsEveryKeyAndTheLaterValueWins(t *testing.T) {
	var fields []Field
	for i := range 100 {
		fields = append(fields, Field{strconv.Itoa(i), String("old")})
	}
	object := NewObject(fields...).With(Field{"7", String("new")})
	for i := range 100 {
		if text, ok := object.GetString(strconv.Itoa(i)); !ok || (text == "new") != (i == 7) {
			t.Errorf("key %d gives %q, %v", i, text, ok)
		}
	}
	if object.Get("100") != nil {
		t.Error("found a key that is not there")
	}
}

func TestEqualFoldAgreesWithFold(t *testing.T) {
	name := rapid.StringOfN(rapid.SampledFrom([]rune("aAkK\u212aiIİ@`éÉ")), 0, 3, -1)
	testenv.SeedRapid(t)
	rapid.Check(t, func(t *rapid.T) {
		a, b := name.Draw(t, "a"), name.Draw(t, "b")
		if EqualFold(a, b) != (Fold(a) == Fold(b)) {
			t.Errorf("EqualFold(%q, %q) = %v", a, b, EqualFold(a, b))
		}
	})
	if EqualFold("admİn", "admin") || EqualFold("\u212aim@example.com", "kim@example.com") {
		t.Error("a letter from beyond ASCII passes for a plain one")
	}
}

func TestProjectGroupSplitsAtItsLastDash(t *testing.T) {
	if project, role, ok := SplitProjectGroup("a-dev-CORE"); !ok || project != "a-dev" || role != Maintainer {
		t.Errorf("got %q, %v, %v", project, role, ok)
	}
	if _, _, ok := SplitProjectGroup("a-dev-team"); ok {
		t.Error("a-dev-team is no project's group")
	}
}
