package dashboard_test

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"configsync/internal/testenv"
)

// startBrowser starts a Chromium that can reach loopback only. chromedp drops its sandbox for root alone.
func startBrowser(t *testing.T) context.Context {
	testenv.Long(t)
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(t, "chromium", "chromium")), chromedp.DisableGPU, chromedp.WSURLReadTimeout(2*time.Minute),
		chromedp.Flag("disable-background-networking", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-sync", true), chromedp.Flag("disable-quic", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("hide-scrollbars", true),
	)
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(release)
	browser, stop := chromedp.NewContext(allocator)
	t.Cleanup(stop)
	if err := chromedp.Do(browser); err != nil {
		t.Fatal(err)
	}
	return browser
}

// missingPage is opened on purpose, and the browser logs its 404.
const missingPage = "/ui/nothing"

// tab has cookies of its own, and fails its test on any error in its console.
type tab struct {
	t    *testing.T
	ctx  context.Context
	site string
}

func openTab(t *testing.T, browser context.Context, site string) *tab {
	ctx, closeTab := chromedp.NewContext(browser, chromedp.WithNewBrowserContext())
	messages := chromedp.Console(ctx)
	var reading sync.WaitGroup
	reading.Go(func() {
		for message, err := range messages {
			if err != nil {
				return
			}
			if (message.Type == chromedp.ConsoleError && message.URL != site+missingPage) || message.IsException() {
				t.Errorf("the console says %s (%s)", message, message.URL)
			}
		}
	})
	t.Cleanup(func() {
		closeTab()
		reading.Wait()
	})
	b := &tab{t, ctx, site}
	b.do(chromedp.EmulateViewport(1280, 800))
	return b
}

func ask[T any](b *tab, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, 90*time.Second)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		b.t.Fatal(err)
	}
	return result
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ask(b, chromedp.Steps(steps...))
}

func (b *tab) open(path string) {
	b.t.Helper()
	b.do(chromedp.Navigate(b.site + path))
}

func (b *tab) fill(selector, text string) {
	b.t.Helper()
	b.do(chromedp.SendKeys(chromedp.CSS(selector), text))
}

// follow clicks a link or a button, and waits for the page that it leads to.
func (b *tab) follow(selector string) {
	b.t.Helper()
	b.leaveBy(chromedp.Click(chromedp.CSS(selector)))
}

func (b *tab) leaveBy(step chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ask(b, chromedp.Evaluate[bool](`window.left = true`))
	b.do(step)
	b.await(`!window.left && document.readyState === "complete"`)
}

func (b *tab) await(condition string) {
	b.t.Helper()
	testenv.Eventually(b.t, condition, func() bool {
		// It fails while one page gives way to the next.
		holds, _ := chromedp.Run(b.ctx, chromedp.Evaluate[bool]("!!("+condition+")"))
		return holds
	})
}

func textOf(selector string) string {
	return fmt.Sprintf(`(document.querySelector(%q)?.textContent ?? "").replace(/\s+/g, " ")`, selector)
}

func (b *tab) reads(selector string, texts ...string) {
	b.t.Helper()
	got := ask(b, chromedp.Evaluate[string](textOf(selector)))
	for _, text := range texts {
		if !strings.Contains(got, text) {
			b.t.Errorf("%s lacks %q: %.1500s", selector, text, got)
		}
	}
}

func (b *tab) awaitText(selector, text string) {
	b.t.Helper()
	b.await(fmt.Sprintf("%s.includes(%q)", textOf(selector), text))
}

func (b *tab) has(selector string) bool {
	b.t.Helper()
	return ask(b, chromedp.Evaluate[bool](fmt.Sprintf(`!!document.querySelector(%q)`, selector)))
}

// signIn opens a page, which must lead to sign-in and back.
func (b *tab) signIn(token, path string) {
	b.t.Helper()
	b.open(path)
	b.fill("#by-token [name=token]", token)
	b.follow("#by-token button")
}
