-- +goose Up
CREATE TABLE changes (
    id           BIGINT PRIMARY KEY,
    version      BIGINT NOT NULL, -- grows with whatever could alter a verdict
    state        TEXT NOT NULL,
    branch       TEXT NOT NULL,
    title        TEXT NOT NULL,
    draft        BIGINT NOT NULL,
    head         TEXT NOT NULL,
    author       TEXT NOT NULL,
    author_id    BIGINT NOT NULL, -- 0 for an outside identity
    author_email TEXT NOT NULL,
    auto_by      TEXT NOT NULL,
    auto_actor   TEXT NOT NULL,   -- JSON or empty
    note         TEXT NOT NULL,
    checked_head TEXT NOT NULL,
    merged_as    TEXT NOT NULL,
    merged_by    TEXT NOT NULL,
    opened_at    BIGINT NOT NULL,
    updated_at   BIGINT NOT NULL
);
CREATE INDEX changes_by_state ON changes (state, id);
CREATE UNIQUE INDEX changes_open_by_branch ON changes (branch) WHERE state = 'open';

CREATE TABLE change_comments (
    id        BIGINT PRIMARY KEY,
    change_id BIGINT NOT NULL,
    head      TEXT NOT NULL,
    author    TEXT NOT NULL,
    body      TEXT NOT NULL,
    at        BIGINT NOT NULL
);
CREATE INDEX change_comments_by_change ON change_comments (change_id, id);

CREATE TABLE change_reviews (
    id             BIGINT PRIMARY KEY,
    change_id      BIGINT NOT NULL,
    head           TEXT NOT NULL,
    reviewer       TEXT NOT NULL,
    reviewer_id    BIGINT NOT NULL, -- 0 for an outside identity
    reviewer_email TEXT NOT NULL,   -- an outside identity's; a user's is in the directory
    status         TEXT NOT NULL,
    body           TEXT NOT NULL,
    at             BIGINT NOT NULL
);
CREATE INDEX change_reviews_by_head ON change_reviews (change_id, head);

CREATE TABLE change_checks (
    change_id BIGINT NOT NULL,
    head      TEXT NOT NULL,
    name      TEXT NOT NULL,
    status    TEXT NOT NULL,
    url       TEXT NOT NULL,
    reporter  TEXT NOT NULL,
    at        BIGINT NOT NULL,
    PRIMARY KEY (change_id, head, name)
);

CREATE TABLE config_checks (
    id        BIGINT PRIMARY KEY,
    change_id BIGINT NOT NULL, -- 0 for a ref that someone asked about
    run       TEXT NOT NULL    -- JSON
);
CREATE INDEX config_checks_by_change ON config_checks (change_id, id);

CREATE TABLE merges (
    id        BIGINT PRIMARY KEY,
    change_id BIGINT NOT NULL,
    base_job  BIGINT NOT NULL,
    pushed    BIGINT NOT NULL,
    record    TEXT NOT NULL -- JSON
);
CREATE INDEX merges_by_change ON merges (change_id);
CREATE INDEX merges_by_base ON merges (base_job);
CREATE INDEX merges_unpushed ON merges (id) WHERE pushed = 0;

-- What a replica has asked the leader to do with git. A row lives for as long as its sender waits.
CREATE TABLE errands (
    id      BIGINT PRIMARY KEY,
    sent_at BIGINT NOT NULL,
    taken   BIGINT NOT NULL,
    request TEXT NOT NULL, -- JSON
    answer  TEXT NOT NULL  -- JSON, or empty until there is one
);
