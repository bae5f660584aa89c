package dashboard_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"configsync/internal/servertest"
)

func TestPagesOfHistoryAndLifetimesOfTokensAreLimited(t *testing.T) {
	admin := servertest.Start(t, "--rate-limit", "0").Admin()
	admin.Sync()
	for i := range 51 {
		admin.Do("PUT", fmt.Sprint("/manage/group/g", i), "{}").Expect(http.StatusCreated)
	}
	page := get(admin, "/ui/audit")
	_, table, _ := strings.Cut(page.Body, "<tbody>")
	if rows := strings.Count(table, "<tr>"); rows != 50 {
		t.Errorf("the page has %d entries", rows)
	}
	shows(t, page, "Older")

	post(admin, "/ui/tokens", "days", "36500").Expect(http.StatusOK)
	shows(t, post(admin, "/ui/tokens", "days", "36501").Expect(http.StatusBadRequest), "at most 36500 days")
}
