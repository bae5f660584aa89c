package policies

import "testing"

func TestReusedParserKeepsEachValueApart(t *testing.T) {
	cases := []struct{ text, want string }{
		{` { "b" : [ "x" , "" , [ "y" ] , {} ] , "a\u0041" : "q\"\\" } `, `{"aA":"q\"\\","b":["x","",["y"],{}]}`},
		{`{"left":["open",{"and":"broken"`, `null`},
		{`{"a":1,"\u0061":2}`, `null`},
		{`{"b":["é"],"a":{"b":"c"}}`, `{"a":{"b":"c"},"b":["é"]}`},
		{`"alone"`, `"alone"`},
	}
	var parser Parser
	var data []byte
	values := make([]Value, len(cases))
	for i, c := range cases {
		var err error
		data = append(data[:0], c.text...)
		if values[i], err = parser.Parse(data); (err != nil) != (c.want == "null") {
			t.Errorf("%s: error %v", c.text, err)
		}
		clear(data)
	}
	for i, c := range cases {
		if got := string(values[i].AppendJSON(nil)); got != c.want {
			t.Errorf("%s reads as %s, want %s", c.text, got, c.want)
		}
	}
}
