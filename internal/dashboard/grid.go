package dashboard

import (
	"cmp"

	"configsync/internal/ops"
	"configsync/internal/policies"
)

type gridPage struct {
	Callers []string
	Project string
	listing[ops.GridRow]
}

func showGrid(v *visit) error {
	project := cmp.Or(v.query("project"), policies.ConfigProject)
	grid, err := v.Ops.Grid(v.call, project)
	if err != nil {
		return err
	}
	rows := list(v, grid.Rows, func(row ops.GridRow) []string { return []string{row.Action} })
	return show(v, "grid", heading{"Who can do what", policySection, "/ui/grid"}, gridPage{grid.Callers, project, rows})
}
