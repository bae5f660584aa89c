package forge

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode"
)

const (
	// These fit GitHub, the strictest: 140 characters and 65,536 characters.
	maxDescriptionRunes = 140
	maxCommentBytes     = 60_000
	// GitLab's limit.
	maxStatusURLBytes = 255

	commentMarker = "<!-- configsync/gate -->"
	cutNotice     = "*This report is too long for a comment, so its end is left out.*\n\n"
)

// Status is the gate's result.
type Status struct {
	Pass        bool
	Description string
	// URL is where "Details" leads. It may be empty.
	URL string
}

type comment struct {
	id           int64
	author, body string
}

// SetStatus makes StatusName on the request's head say this, and posts nothing if it already does.
// A status belongs to a commit, so requests that share a head share it: give them one result.
func (f *Forge) SetStatus(ctx context.Context, request Request, status Status) error {
	status.Description = fitDescription(status.Description)
	if len(status.URL) > maxStatusURLBytes {
		status.URL = ""
	}
	current, err := f.adapter.status(ctx, request.Head)
	if err == nil && (current == nil || *current != status) {
		err = f.adapter.postStatus(ctx, request, status)
	}
	return explain(fmt.Sprintf("setting the status of request %d", request.Number), err)
}

// SetComment makes our one comment on the request say this, and posts nothing if it already does.
// Pass all text from the repo through Code.
func (f *Forge) SetComment(ctx context.Context, request Request, markdown string) error {
	return explain(fmt.Sprintf("commenting on request %d", request.Number), f.setComment(ctx, request.Number, fitComment(markdown)))
}

func (f *Forge) setComment(ctx context.Context, number int, body string) error {
	account, err := f.ownLogin(ctx)
	if err != nil {
		return err
	}
	comments, err := f.adapter.comments(ctx, number)
	if err != nil {
		return err
	}
	found := false
	for _, c := range comments {
		// Anyone can copy the marker. Two of our own are left by a race, and neither may go stale.
		if !strings.EqualFold(c.author, account) || !strings.HasPrefix(c.body, commentMarker) {
			continue
		}
		if found = true; c.body != body {
			if err := f.adapter.postComment(ctx, number, c.id, body); err != nil {
				return err
			}
		}
	}
	if found {
		return nil
	}
	return f.adapter.postComment(ctx, number, 0, body)
}

// ownLogin is asked each time, since a rotated token may be another account's.
func (f *Forge) ownLogin(ctx context.Context) (string, error) {
	if f.account != "" {
		return f.account, nil
	}
	login, err := f.adapter.ownLogin(ctx)
	if err == nil && login == "" {
		err = errors.New("the forge names nobody")
	}
	return login, explain("finding the token's account (for a GitHub App, set --forge-account)", err)
}

// fitDescription gives one short line, without the characters beyond U+FFFF that GitHub rejects.
func fitDescription(text string) string {
	runes := []rune(strings.Join(strings.Fields(visible(text)), " "))
	if len(runes) > maxDescriptionRunes {
		runes = append(runes[:maxDescriptionRunes-1], '…')
	}
	for i, r := range runes {
		if r > 0xFFFF {
			runes[i] = unicode.ReplacementChar
		}
	}
	return string(runes)
}

// fitComment gives the text as a forge would store it, so that an unchanged comment compares equal.
func fitComment(markdown string) string {
	// GitLab, and bots elsewhere, would run a line such as "/approve" as a command of our account.
	text := strings.ReplaceAll("\n"+visible(markdown), "\n/", "\n\u200b/")[1:]
	head := commentMarker + "\n\n"
	if len(head)+len(text) > maxCommentBytes {
		// The notice goes first, since the cut may leave a code block open. Half a line could turn code into markup.
		head += cutNotice
		text = text[:strings.LastIndexByte(text[:maxCommentBytes-len(head)], '\n')+1]
	}
	return strings.TrimSpace(head + text)
}
