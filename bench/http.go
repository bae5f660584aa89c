package main

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/labstack/echo/v4"
)

const (
	opaPath = "/v1/data/authz/allow"
	// httpSpell spans more than one flush of the decision log.
	httpSpell = 2 * time.Second
)

// http loads the AuthZEN endpoint, OPA's server, and a server that only decodes.
func (b *bench) http(ctx context.Context) (lines []line, err error) {
	repo, err := b.newRepo(ctx, usualSize())
	if err != nil {
		return nil, err
	}
	ours, err := b.serveNew(ctx, repo.dir)
	if err != nil {
		return nil, err
	}
	defer ours.stop()
	opa, err := b.serveOPA(ctx)
	if err != nil {
		return nil, err
	}
	defer opa.stop()
	bare, err := startEcho(ctx)
	if err != nil {
		return nil, err
	}
	defer bare.stop()

	var answered, failed int64
	for _, load := range []workload{lastAlternative(), mix()} {
		own := &traffic{to: ours.daemon, path: evaluationPath, bodies: bodiesOf(load.questions, "%s")}
		peer := &traffic{to: opa, path: opaPath, bodies: bodiesOf(load.questions, `{"input":%s}`)}
		floor := &traffic{to: bare, path: evaluationPath, bodies: own.bodies}
		if err := b.race(ctx, load.questions, own, peer, floor); err != nil {
			return nil, err
		}
		rate, p99 := own.rate.median(), own.p99.median()
		lines = append(lines,
			compare(load.name+", requests", perSecond(rate), "OPA "+perSecond(peer.rate.median()), rate/peer.rate.median()).atLeast(2.5),
			compare(load.name+", p99", duration(p99), "OPA "+duration(peer.p99.median()), p99/peer.p99.median()).below(1),
			compare(load.name+", requests", perSecond(rate), "echo "+perSecond(floor.rate.median()), rate/floor.rate.median()).line)
		answered, failed = answered+own.answered, failed+own.failed
	}
	unlogged, err := ours.unlogged(ctx, answered)
	return append(lines, none("errors", failed), none("decisions not logged", unlogged)), err
}

func (b *bench) race(ctx context.Context, questions []question, own, opa, floor *traffic) error {
	for name, t := range map[string]*traffic{"configsync": own, "OPA": opa} {
		err := checkAnswers(name, questions, func(i int) (bool, error) {
			answer, err := callJSON[struct{ Decision, Result bool }](ctx, t.to, http.MethodPost, t.path, t.bodies[i])
			return answer.Decision || answer.Result, err
		})
		if err != nil {
			return err
		}
	}
	all := []*traffic{own, opa, floor}
	if err := interleave(b.repeats(9), len(all), func(i int) error { return b.load(ctx, all[i], httpSpell) }); err != nil {
		return err
	}
	if failed := opa.failed + floor.failed; failed > 0 {
		return fmt.Errorf("the peers failed %d requests, so their figures are void", failed)
	}
	return nil
}

// serveOPA turns off what OPA does by default and a decision does not need: the request log, and asking for its newest version.
func (b *bench) serveOPA(ctx context.Context) (*daemon, error) {
	module := filepath.Join(b.dir, "membership.rego")
	if err := os.WriteFile(module, []byte(membershipRego), 0o600); err != nil {
		return nil, err
	}
	return startDaemon(ctx, "/health", func(address string) *exec.Cmd {
		return command(ctx, b.opa, "run", "--server", "--addr", address, "--log-level", "error", "--skip-version-check", module)
	})
}

func startEcho(ctx context.Context) (*daemon, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	return startDaemon(ctx, "/", func(address string) *exec.Cmd { return command(ctx, self, "-serve-echo", address) })
}

// serveEcho decodes each request and decides nothing.
func serveEcho(address string) error {
	e := echo.New()
	e.GET("/", func(c echo.Context) error { return c.NoContent(http.StatusOK) })
	e.POST(evaluationPath, func(c echo.Context) error {
		if err := c.Bind(new(question)); err != nil {
			return err
		}
		return c.JSON(http.StatusOK, evaluation{})
	})
	return e.Start(address)
}
