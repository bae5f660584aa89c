package remote

import (
	"slices"
	"testing"

	"configsync/internal/audit"
	"configsync/internal/managesf"
	"configsync/internal/membership"
	"configsync/internal/ops"
	"configsync/internal/review"
	"configsync/internal/store"
	"configsync/internal/testenv/surface"
)

func TestReleasedSurfaceIsKept(t *testing.T) {
	surface.Check(t, "remote-json", slices.Concat(
		surface.Fields[ops.Status]("status", "json"),
		surface.Fields[store.Job]("sync", "json"),
		surface.Fields[pinState]("pin", "json"),
		surface.Fields[audit.Page]("log", "json"),
		surface.Fields[store.Change]("change open", "json"),
		surface.Fields[changePage]("change list", "json"),
		surface.Fields[review.Detail]("change show", "json"),
		surface.Fields[review.Status]("change status", "json"),
		surface.Fields[store.Comment]("change comment", "json"),
		surface.Fields[store.Review]("change approve", "json"),
		surface.Fields[store.Check]("change check", "json"),
		surface.Fields[review.Merged]("change merge", "json"),
		surface.Fields[userAnswer]("user show", "json"),
		surface.Fields[map[string]managesf.Group]("group list", "json"),
		surface.Fields[map[string][]membership.Person]("group show", "json"),
		surface.Fields[managesf.Project]("project show", "json"),
		surface.Fields[[]managesf.RoleHolder]("role list", "json"),
		surface.Fields[newToken]("token create", "json"),
		surface.Fields[tokenList]("token list", "json"),
		surface.Fields[caller]("whoami", "json"),
		surface.Fields[revisionList]("revisions", "json"),
		surface.Fields[ops.JobPage]("jobs", "json"),
		surface.Fields[ops.UnusedGrants]("unused", "json"),
		surface.Fields[fileReport]("agent", "json"),
	))
}
