package source

import "configsync/internal/diag"

// ParseYAML reads a YAML or JSON file. A file with nothing but comments gives a Null node. The node is
// nil if the syntax is broken; after lesser errors it is there, so that the caller can report its own too.
func ParseYAML(name string, data []byte) (*Node, diag.List) {
	file, problems := Decode(name, data)
	if file == nil {
		return nil, problems
	}
	return file.parseYAML()
}
