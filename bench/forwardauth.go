package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

const (
	guardedPath  = "/projects/shop/reports/2030"
	guardedRules = "'report:read': 'group:auditors or group:%(project)s-dev'\n'page:edit': 'group:editors'\n"
	// nginx asks the upstream as docs/guides/protect-a-web-application.md has it, and then answers by itself, so that no application dilutes the ratio.
	nginxConfig = `daemon off; master_process off; pid pid; events {}
http {
  access_log off; keepalive_requests 1000000;
  client_body_temp_path body; proxy_temp_path proxy; fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
  upstream asked { server %s; keepalive 32; }
  server {
    listen %s;
    location = /ready { return 200; }
    location / { auth_request /check; auth_request_set $user $upstream_http_x_auth_user; try_files /none @app; }
    location @app { return 200 $user; }
    location = /check {
      internal;
      proxy_pass http://asked/services/wiki/forward-auth;
      proxy_http_version 1.1;
      proxy_pass_request_body off;
      proxy_buffer_size 16k;
      proxy_buffers 4 16k;
      proxy_set_header Connection "";
      proxy_set_header Content-Length "";
      proxy_set_header X-Forwarded-Method $request_method;
      proxy_set_header X-Forwarded-Uri $request_uri;
      proxy_set_header X-Forwarded-Host $http_host;
      proxy_set_header X-Forwarded-For $remote_addr;
    }
  }
}`
)

// forwardAuth loads nginx as it asks configsync, and as it asks a handler that says yes to all.
func (b *bench) forwardAuth(ctx context.Context) ([]line, error) {
	ours, token, err := b.serveGuardedService(ctx)
	if err != nil {
		return nil, err
	}
	defer ours.stop()
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	bare, err := startDaemon(ctx, "/", func(address string) *exec.Cmd { return command(ctx, self, "-serve-bare", address) })
	if err != nil {
		return nil, err
	}
	defer bare.stop()
	var all []*traffic
	for _, asked := range []*daemon{ours.daemon, bare} {
		proxy, err := b.startNginx(ctx, asked)
		if err != nil {
			return nil, err
		}
		defer proxy.stop()
		proxy.token, all = token, append(all, &traffic{to: proxy, path: guardedPath})
	}
	own, floor := all[0], all[1]
	if name, err := own.to.call(ctx, http.MethodGet, guardedPath, ""); err != nil || string(name) != "ana" {
		return nil, errors.Join(fmt.Errorf("nginx lets %q through, and not ana", name), err)
	}
	if _, err := own.to.call(ctx, http.MethodGet, "/projects/bank/reports/2030", ""); err == nil {
		return nil, errors.New("nginx lets a denied request through")
	}
	if err := interleave(b.repeats(9), len(all), func(i int) error { return b.load(ctx, all[i], httpSpell) }); err != nil {
		return nil, err
	}
	if floor.failed > 0 {
		return nil, fmt.Errorf("the bare handler failed %d requests, so its figure is void", floor.failed)
	}
	unlogged, err := ours.unlogged(ctx, own.answered)
	rate := own.rate.median()
	return []line{
		compare("through nginx, requests", perSecond(rate), "bare handler "+perSecond(floor.rate.median()), rate/floor.rate.median()).atLeast(0.7),
		none("errors", own.failed), none("decisions not logged", unlogged),
	}, err
}

// serveGuardedService gives a server with 20 routes, and the token of a user whom the last one allows.
func (b *bench) serveGuardedService(ctx context.Context) (s *server, token string, err error) {
	routes := "routes:\n"
	for i := range 19 {
		routes += fmt.Sprintf("- {method: [GET, PUT], path: '/projects/{project}/section%d/**', action: 'page:edit'}\n", i)
	}
	routes += "- {method: GET, path: '/projects/{project}/reports/**', action: 'report:read'}\n"
	var stream strings.Builder
	writeCommit(&stream, "", files{"policies/services/wiki/policy.yaml": guardedRules, "policies/services/wiki/service.yaml": routes})
	r := new(repo)
	if r.dir, err = b.newBareRepo(ctx); err != nil {
		return nil, "", err
	}
	tip, err := r.importCommits(ctx, stream.String())
	if err == nil {
		err = r.publish(tip)
	}
	if err == nil {
		s, err = b.serveNew(ctx, r.dir)
	}
	if err != nil {
		return nil, "", err
	}
	if token, err = s.addWriter(ctx); err != nil {
		s.stop()
	}
	return s, token, err
}

// addWriter makes ana a writer of shop, and gives her token.
func (s *server) addWriter(ctx context.Context) (string, error) {
	for _, step := range [][3]string{
		{http.MethodPost, "/manage/services_users", `{"username":"ana","email":"ana@example.com"}`},
		{http.MethodPut, "/manage/project/shop", ""},
		{http.MethodPut, "/manage/project/shop/roles/ana", `{"role":"writer"}`},
	} {
		if _, err := s.call(ctx, step[0], step[1], step[2]); err != nil {
			return "", err
		}
	}
	made, err := callJSON[struct{ Token string }](ctx, s.daemon, http.MethodPost, "/api/v1/tokens", `{"username":"ana"}`)
	return made.Token, err
}

func (b *bench) startNginx(ctx context.Context, asked *daemon) (*daemon, error) {
	dir, err := os.MkdirTemp(b.dir, "nginx-")
	if err != nil {
		return nil, err
	}
	program, err := exec.LookPath("nginx")
	if err != nil {
		program = "/usr/sbin/nginx"
	}
	return startDaemon(ctx, "/ready", func(address string) *exec.Cmd {
		config := filepath.Join(dir, "nginx.conf")
		cmd := command(ctx, program, "-p", dir, "-e", "stderr", "-c", config)
		if err := os.WriteFile(config, fmt.Appendf(nil, nginxConfig, strings.TrimPrefix(asked.url, "http://"), address), 0o600); err != nil {
			cmd.Err = err
		}
		return cmd
	})
}

// serveBare answers 200 to everything.
func serveBare(address string) error {
	return http.ListenAndServe(address, http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
}
