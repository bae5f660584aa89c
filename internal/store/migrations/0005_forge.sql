-- +goose Up
ALTER TABLE changes ADD COLUMN url TEXT NOT NULL DEFAULT ''; -- empty unless the change is a forge's request

-- Requests may share a branch, with each other and with a change of our own.
DROP INDEX changes_open_by_branch;
CREATE UNIQUE INDEX changes_open_by_branch ON changes (url, branch) WHERE state = 'open';

CREATE TABLE forge_requests (
    change_id BIGINT PRIMARY KEY,
    url       TEXT NOT NULL,
    number    BIGINT NOT NULL,
    head_seen BIGINT NOT NULL, -- when the forge first listed the change's head, by its own clock
    status    TEXT NOT NULL    -- JSON: the latest verdict
);
CREATE UNIQUE INDEX forge_requests_by_url ON forge_requests (url);
