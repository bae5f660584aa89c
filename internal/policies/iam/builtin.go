package iam

import (
	"slices"
	"strings"

	"configsync/internal/policies"
)

// builtinPermissions lists what the built-in roles choose from.
func builtinPermissions() (permissions []string) {
	for resource, verbs := range map[string]string{
		"secretmanager.secrets":      "create get list update delete",
		"secretmanager.versions":     "add get access list enable disable destroy",
		"cloudkms.keyRings":          "create get list",
		"cloudkms.cryptoKeys":        "create get list update encrypt decrypt",
		"cloudkms.cryptoKeyVersions": "create get list update destroy",
	} {
		for verb := range strings.FieldsSeq(verbs) {
			permissions = append(permissions, resource+"."+verb)
		}
	}
	return permissions
}

// knownPermissions adds Google's own names for using a key, which are no typos but are in no built-in role.
func knownPermissions() []string {
	return append(builtinPermissions(), "cloudkms.cryptoKeyVersions.useToEncrypt", "cloudkms.cryptoKeyVersions.useToDecrypt")
}

func builtinRoles() map[string]*role {
	roles, all := map[string]*role{}, builtinPermissions()
	// A role holds the permissions that have its prefix and one of its endings, and none that it excepts.
	define := func(name, prefix, endings, except string) {
		r := &role{name: name, permissions: map[string]bool{}, origin: policies.Default}
		for _, permission := range all {
			ends := func(ending string) bool { return strings.HasSuffix(permission, "."+ending) }
			if strings.HasPrefix(permission, prefix) && !slices.ContainsFunc(strings.Fields(except), ends) &&
				(endings == "" || slices.ContainsFunc(strings.Fields(endings), ends)) {
				r.permissions[permission] = true
			}
		}
		roles[name] = r
	}
	define("roles/owner", "", "", "")
	define("roles/editor", "", "", "secrets.delete versions.destroy keyRings.create cryptoKeyVersions.destroy")
	define("roles/viewer", "", "get list", "")
	define("roles/secretmanager.admin", "secretmanager.", "", "")
	define("roles/secretmanager.secretAccessor", "secretmanager.", "access", "")
	define("roles/secretmanager.secretVersionManager", "secretmanager.versions.", "", "access")
	define("roles/cloudkms.admin", "cloudkms.", "", "")
	define("roles/cloudkms.viewer", "cloudkms.", "get list", "")
	define("roles/cloudkms.cryptoKeyEncrypter", "cloudkms.", "encrypt", "")
	define("roles/cloudkms.cryptoKeyDecrypter", "cloudkms.", "decrypt", "")
	define("roles/cloudkms.cryptoKeyEncrypterDecrypter", "cloudkms.", "encrypt decrypt", "")
	return roles
}
