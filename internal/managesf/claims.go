package managesf

import (
	"context"

	"configsync/internal/diag"
	"configsync/internal/policies"
	"configsync/internal/snapshot"
	"configsync/internal/store"
)

// claimIfAble reports whether the caller has the right to claim a name, and refuses if it is needed and they have not.
func (d *draft) claimIfAble(target policies.Object, needed bool) (bool, error) {
	if needed {
		return true, d.require(ActionNameClaim, target)
	}
	return d.may(ActionNameClaim, target), nil
}

// ClaimGroup vouches for a standalone group and its members, so that it matches the rules that spell out its name.
func (s *Service) ClaimGroup(ctx context.Context, call *Call, name string) error {
	return call.write(ctx, func(d *draft) error {
		g, err := d.requireStoredGroup(ActionNameClaim, name)
		if err != nil || g.Claimed {
			return err
		}
		g.Claimed = true
		d.Put.Groups = []store.Group{g.Group}
		d.audit(ActionNameClaim, groupTarget(g.Name), "claimed the group")
		return nil
	})
}

// ClaimProject vouches for a project and the members of its four groups.
func (s *Service) ClaimProject(ctx context.Context, call *Call, name string) error {
	return call.write(ctx, func(d *draft) error {
		p, err := d.requireProject(ActionNameClaim, name)
		if err != nil || p.Claimed {
			return err
		}
		p.Claimed = true
		d.Put.Projects = []store.Project{p.Project}
		d.audit(ActionNameClaim, projectTarget(p.name), "claimed the project")
		return nil
	})
}

// Warnings lists the stored groups and projects that a revision does not treat as their members expect.
func (s *Service) Warnings(revision *snapshot.Snapshot) diag.List {
	var warnings diag.List
	s.mu.RLock()
	defer s.mu.RUnlock()
	v := s.view(revision)
	for _, declared := range revision.Resources().Groups() {
		if v.members[policies.Fold(declared.Name)] != nil {
			warnings.Warnf(diag.Position{File: declared.File},
				"the group %q was also given members through the API; while it is declared, only those listed here count", declared.Name)
		}
	}
	for key, stored := range v.groups {
		if g, _ := v.group(key); !g.Claimed && revision.SpellsGroup(key) {
			warnings.Warnf(diag.Position{}, "a rule names the group %q, which was made without the right to claim names and so does not match it; "+
				"check its members, then run: configsync group claim %q", stored.Name, stored.Name)
		}
	}
	for key, stored := range v.projects {
		if stored.Claimed {
			continue
		}
		if p, _ := v.project(key); p.contestedBy != "" {
			warnings.Warnf(diag.Position{File: p.contestedBy}, "the project %q was made through the API without the right to claim names, so the members "+
				"that it has there do not count; check them, then run: configsync project claim %q", p.name, p.name)
		} else if v.spellsGroupOf(key) {
			warnings.Warnf(diag.Position{}, "a rule names a group of the project %q, which was made without the right to claim names and so does not match it; "+
				"check its members, then run: configsync project claim %q", p.name, p.name)
		}
	}
	return warnings.Sorted()
}
