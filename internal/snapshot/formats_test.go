package snapshot

import (
	"strings"
	"testing"
)

const (
	branchRules = "version: 1\ngroups: {team: [ana]}\nrules: [{id: reads, allow: {actors: {group: team}, actions: [read]}}]"
	iamPolicy   = "projects: {shop: {bindings: [{role: roles/custom.reader, members: ['user:ana@team.example']}]}}"
	iamPack     = "roles: {roles/custom.reader: {permissions: [secretmanager.secrets.get]}}"
)

func TestFormatIsRecognisedByShape(t *testing.T) {
	for text, want := range map[string]string{
		"# nothing":                              "oslo.policy",
		"roles: 'role:a'\ngroups: ''\nrules: []": "oslo.policy",
		`{"version": 1, "etag": "BwX="}`:         "IAM",
		iamPack:                                  "IAM",
		"groups: {a: {members: ['user:a@team.example']}}": "IAM",
		branchRules: "branch rules",
	} {
		snapshot, problems := new(Builder).Build(repo{"policies/services/s/policy.yaml": text}.fs())
		if snapshot == nil {
			t.Fatalf("%s:\n%s", text, problems)
		}
		if got := snapshot.Sets()[1].Policies()[0].Summary(); !strings.HasPrefix(got, want) {
			t.Errorf("%s is read as %s", text, got)
		}
	}
}

func TestOnlyOsloGuardsTheAPIOrTakesOverrides(t *testing.T) {
	wantProblem(t, repo{"policies/policy.yaml": branchRules}, "policies/policy.yaml:1:1: error", "move it to policies/services/NAME/")
	wantProblem(t, repo{"policies/services/s/policy.yaml": branchRules, "policies/services/s/policy.d/a.yaml": "read: '!'"},
		"policies/services/s/policy.d/a.yaml: error", "branch rules")
}

func TestChangedPackChangesThePolicy(t *testing.T) {
	const pack = "policies/services/s/packs/a.yaml"
	var builder Builder
	files := repo{"policies/services/s/policy.yaml": iamPolicy}
	request := ask("ana@team.example", "secretmanager.secrets.get")
	request.Resource.ID = "projects/shop/secrets/a"
	for _, verb := range []string{"get", "list", "get"} {
		snapshot, problems := builder.Build(files.with(pack, strings.Replace(iamPack, "get", verb, 1)).commit())
		if len(problems) > 0 || snapshot.Sets()[1].Decide(request).Allowed != (verb == "get") || snapshot.Files()[pack] == nil {
			t.Errorf("wrong with a pack that grants %s\n%s", verb, problems)
		}
	}
}

func TestEveryFileOfASetMustAllow(t *testing.T) {
	for _, folder := range []string{"policies", "policies/services/s"} {
		sets := mustBuild(t, repo{
			folder + "/policy.yaml": "a: 'user:both or user:policy'",
			folder + "/access.toml": "[global.access_policy]\nrules = [\"identity.username in ['both', 'guard']\"]",
		}).At("r").Sets()
		set := sets[len(sets)-1]
		for actor, file := range map[string]string{"both": "policy.yaml", "policy": "access.toml", "guard": "policy.yaml", "neither": "policy.yaml"} {
			got, want := set.Decide(ask(actor, "a")), actor == "both"
			if got.Allowed != want || got.File != folder+"/"+file || got.Revision != "r" || set.Explain(ask(actor, "a")).Passed != want {
				t.Errorf("%s in %s: got %+v", actor, folder, got)
			}
		}
	}
}

func TestGuardAloneNeverWidensTheDefaults(t *testing.T) {
	const open = "[global.access_policy]\ndefault_allow = true\nrules = []"
	snapshot, _ := new(Builder).Build(repo{"policies/access.toml": open, "policies/services/s/access.toml": open}.fs())
	request := ask("ana", "managesf.project:create")
	if snapshot.Root().Decide(request).Allowed || !snapshot.Sets()[1].Decide(request).Allowed {
		t.Error("wrong decision")
	}
}

func TestRootGuardWarnsOfAnActionThatIsNone(t *testing.T) {
	for test, want := range map[string]bool{
		" == 'managesf.projet:delete'": true, " == 'mangesf.project:delete'": true, " in ['project:delete']": true, ".startsWith('configsync.tokens')": true,
		" == 'managesf.project:delete'": false, ".startsWith('managesf.')": false, ".endsWith(':delete')": false, " == 'deploy:run'": false,
	} {
		guard := "[global.access_policy]\ndefault_allow = true\nrules = [\"request.action" + test + "\"]"
		built, problems := new(Builder).Restore(map[string][]byte{"policies/access.toml": []byte(guard)})
		if built == nil || (len(problems) > 0) != want {
			t.Errorf("request.action%s gives %q", test, problems)
		}
	}
}

func TestGuardUnderAnotherNameGetsAWarning(t *testing.T) {
	_, problems := new(Builder).Restore(map[string][]byte{"policies/config.toml": []byte("[global.access_policy]")})
	if len(problems) != 1 || !strings.Contains(problems[0].Message, accessFile) {
		t.Errorf("got %q", problems)
	}
}
