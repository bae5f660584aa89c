package openstack

import (
	"io"
	"strings"
	"testing"

	"configsync/internal/testenv"
)

func TestSettingsThatAreLeftOutComeFromTheInstalledService(t *testing.T) {
	testenv.PythonModule(t, "oslo_policy", "python3-oslo.policy")
	// The service turns a setting on as its enforcer is imported, as Glance does.
	t.Setenv("PYTHONPATH", folderOf(t, map[string]string{
		"shop-1.dist-info/METADATA":         "Name: shop\nVersion: 1\n",
		"shop-1.dist-info/entry_points.txt": "[oslo.policy.policies]\nshop = shop:rules\n[oslo.policy.enforcer]\nshop = shop:enforcer\n",
		"shop.py": "from oslo_config import cfg\nfrom oslo_policy import opts\nprint('starting')\nrules = enforcer = list\n" +
			"opts.set_defaults(cfg.CONF, enforce_scope=True, enforce_new_defaults=False)\n",
	}))
	set, err := Import("shop", t.TempDir(), func() (Settings, error) {
		return DefaultSettings(t.Context(), "shop", testenv.SystemPython, io.Discard)
	})
	if text := string(set.Files["service.yaml"]); err != nil || !strings.Contains(text, "\nenforce_new_defaults: false #") || !strings.Contains(text, "\nenforce_scope: true # not set there, so") {
		t.Errorf("%v\n%s", err, text)
	}
}

func TestOnlyAPythonThatWasNamedMustHaveTheService(t *testing.T) {
	testenv.Long(t)
	if settings, err := DefaultSettings(t.Context(), "absent", "", io.Discard); settings != nil || err != nil {
		t.Errorf("got %v, %v", settings, err)
	}
	for _, python := range []string{"no-such-python", "echo"} {
		if _, err := Import("absent", t.TempDir(), func() (Settings, error) { return DefaultSettings(t.Context(), "absent", python, io.Discard) }); err == nil {
			t.Errorf("%s gives settings", python)
		}
	}
}
