package dashboard

import (
	"maps"
	"slices"
	"strings"
)

// ownedFolder is a folder with an OWNERS file. Name is its path below the folder above it.
type ownedFolder struct {
	Path, Name string
	Owners     []string
	Below      []*ownedFolder
}

type ownersPage struct {
	Tree  []*ownedFolder
	Pager pager
	// Path is the one that was asked about, if any.
	Path       string
	PathOwners []string
}

func showOwners(v *visit) error {
	owners, err := v.Ops.Owners(v.call, nil)
	if err != nil {
		return err
	}
	folders := list(v, slices.Sorted(maps.Keys(owners)), func(folder string) []string { return append([]string{folder}, owners[folder]...) })
	page := ownersPage{Tree: nest(folders.Items, owners), Pager: folders.Pager}
	if path := v.query("path"); path != "" {
		if found, err := v.Ops.Owners(v.call, []string{path}); err != nil {
			v.note(err)
		} else {
			page.Path, page.PathOwners = path, found[path]
		}
	}
	return show(v, "owners", heading{"Owners", policySection, "/ui/owners"}, page)
}

// nest makes a tree of sorted folders, which end in "/" unless they are the root.
func nest(folders []string, owners map[string][]string) []*ownedFolder {
	top := &ownedFolder{}
	above := []*ownedFolder{top}
	for _, path := range folders {
		for !strings.HasPrefix(path, above[len(above)-1].Path) {
			above = above[:len(above)-1]
		}
		parent := above[len(above)-1]
		folder := &ownedFolder{Path: path, Name: path[len(parent.Path):], Owners: owners[path]}
		parent.Below, above = append(parent.Below, folder), append(above, folder)
	}
	return top.Below
}
