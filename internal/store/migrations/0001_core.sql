-- Every migration is one text for SQLite and PostgreSQL. Times are Unix microseconds.

-- +goose Up
CREATE TABLE counters (
    name  TEXT PRIMARY KEY,
    value BIGINT NOT NULL
);

CREATE TABLE audit (
    id       BIGINT PRIMARY KEY,
    at       BIGINT NOT NULL,
    actor    TEXT NOT NULL,
    action   TEXT NOT NULL,
    target   TEXT NOT NULL, -- a JSON object
    revision TEXT NOT NULL,
    detail   TEXT NOT NULL
);
CREATE INDEX audit_by_time ON audit (at);

CREATE TABLE jobs (
    id     BIGINT PRIMARY KEY,
    ticket BIGINT NOT NULL, -- the job answers every request for a sync up to this number
    job    TEXT NOT NULL,   -- JSON
    diff   TEXT NOT NULL    -- JSON or empty; apart, because lists leave it out
);

CREATE TABLE revisions (
    id           TEXT PRIMARY KEY,
    job          BIGINT NOT NULL, -- the job that last accepted it
    file_set     BIGINT NOT NULL,
    author       TEXT NOT NULL,
    author_email TEXT NOT NULL,
    subject      TEXT NOT NULL,
    committed_at BIGINT NOT NULL,
    accepted_at  BIGINT NOT NULL
);
CREATE INDEX revisions_by_job ON revisions (job);
CREATE INDEX revisions_by_file_set ON revisions (file_set);

CREATE TABLE blobs (
    hash BYTEA PRIMARY KEY, -- SHA-256
    data BYTEA NOT NULL
);

-- A row belongs to each file set from added_in up to, but without, removed_in.
CREATE TABLE revision_files (
    path       BYTEA NOT NULL,
    hash       BYTEA NOT NULL,
    added_in   BIGINT NOT NULL,
    removed_in BIGINT NOT NULL, -- 0 while the newest set has it
    PRIMARY KEY (removed_in, path)
);
CREATE INDEX revision_files_by_hash ON revision_files (hash);

CREATE TABLE sync_state (
    id    BIGINT PRIMARY KEY, -- there is one row
    state TEXT NOT NULL       -- JSON
);

CREATE TABLE replicas (
    name    TEXT PRIMARY KEY,
    seen_at BIGINT NOT NULL,
    replica TEXT NOT NULL -- JSON
);
