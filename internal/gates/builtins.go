package gates

import (
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"configsync/internal/diag"
)

// whyBanned says why a gate may not use a built-in function, or nothing if it may.
func whyBanned(builtin *ast.Builtin) string {
	switch name := builtin.Name; {
	case name == "http.send", name == "net.lookup_ip_addr":
		return "it uses the network"
	case name == "opa.runtime":
		return "it shows the server's environment"
	case name == "json.match_schema", name == "json.verify_schema":
		return "a schema's $ref can reach the network or the disk"
	case strings.HasPrefix(name, "crypto.x509.parse_and_verify"):
		return "it can read the machine's trusted certificates"
	case name == "bits.lsh", name == "net.cidr_expand", name == "graph.reachable_paths",
		name == "strings.render_template", name == "rego.parse_module", strings.HasPrefix(name, "graphql."):
		return "one small call can take any amount of time or memory"
	case name == "time.now_ns", strings.HasPrefix(name, "rego.metadata."):
		return "" // A freeze on Fridays needs the clock.
	case builtin.Nondeterministic:
		// This also catches what a later OPA adds.
		return "its result depends on more than the change"
	}
	return ""
}

// capabilities is what enforces the bans: to the compiler, those functions do not exist.
func capabilities() *ast.Capabilities {
	allowed := ast.CapabilitiesForThisVersion()
	allowed.Builtins = slices.DeleteFunc(allowed.Builtins, func(builtin *ast.Builtin) bool { return whyBanned(builtin) != "" })
	allowed.AllowNet = []string{}
	return allowed
}

// explainBans gives a better message than the compiler's "undefined function".
func explainBans(module *ast.Module, file string, problems *diag.List) {
	ast.WalkRefs(module, func(ref ast.Ref) bool {
		builtin, exists := ast.BuiltinMap[ref.String()]
		if exists && whyBanned(builtin) != "" {
			at := positionOf(ref[0].Location, file)
			at.Length = len(builtin.Name)
			problems.Errorf(at, "%s is not allowed in gates or their tests: %s", builtin.Name, whyBanned(builtin))
		}
		return false
	})
}
