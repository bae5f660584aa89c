package gitsync

import (
	"errors"
	"net/url"
)

func newNetworkOrigin(string, Remote, *url.URL) (origin, error) {
	return nil, errors.New("only local repositories are supported")
}
