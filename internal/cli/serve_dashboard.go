package cli

import (
	"net/http"

	"configsync/internal/dashboard"
)

// withDashboard sends the dashboard's paths to it, and every other request to the API as it came.
func (s *server) withDashboard(api http.Handler) http.Handler {
	pages := dashboard.New(dashboard.Options{Ops: &s.Service, SignIn: s.signIn, Version: buildVersion(), Log: s.log})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if dashboard.Serves(r.URL.Path) {
			pages.ServeHTTP(w, r)
		} else {
			api.ServeHTTP(w, r)
		}
	})
}
