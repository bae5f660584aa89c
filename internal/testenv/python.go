package testenv

import (
	"bytes"
	"encoding/json"
	"os/exec"
	"testing"
)

// SystemPython is the Python that Debian's packages install their modules for.
const SystemPython = "/usr/bin/python3"

// PythonModule calls Missing unless SystemPython has the module.
func PythonModule(t testing.TB, module, debianPackage string) {
	t.Helper()
	Long(t)
	if exec.Command(SystemPython, "-c", "import "+module).Run() != nil {
		Missing(t, module+" (Debian package "+debianPackage+")")
	}
}

// Python runs a script that needs a module, with JSON in and out.
func Python(t testing.TB, module, debianPackage, script string, input, output any) {
	t.Helper()
	PythonModule(t, module, debianPackage)
	given, err := json.Marshal(input)
	if err != nil {
		t.Fatal(err)
	}
	var stderr bytes.Buffer
	command := exec.Command(SystemPython, script)
	command.Stdin, command.Stderr = bytes.NewReader(given), &stderr
	printed, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, &stderr)
	}
	if err := json.Unmarshal(printed, output); err != nil {
		t.Fatal(err)
	}
}
