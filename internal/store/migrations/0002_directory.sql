-- A key is a name in the form in which names are compared, ignoring case.

-- +goose Up
CREATE TABLE users (
    name_key  TEXT PRIMARY KEY,
    id        BIGINT NOT NULL UNIQUE, -- never used twice
    name      TEXT NOT NULL,
    email     TEXT NOT NULL,
    email_key TEXT UNIQUE,            -- NULL without an address
    full_name TEXT NOT NULL,
    ssh_key   TEXT NOT NULL
);

-- A project's four groups have no row here.
CREATE TABLE standalone_groups (
    name_key    TEXT PRIMARY KEY,
    name        TEXT NOT NULL,
    description TEXT NOT NULL,
    claimed     BOOLEAN NOT NULL
);

CREATE TABLE projects (
    name_key    TEXT PRIMARY KEY,
    name        TEXT NOT NULL,
    description TEXT NOT NULL,
    pages_url   TEXT NOT NULL,
    claimed     BOOLEAN NOT NULL,
    from_git    BOOLEAN NOT NULL
);

CREATE TABLE memberships (
    group_key   TEXT NOT NULL,
    member_kind TEXT NOT NULL,
    member_key  TEXT NOT NULL,
    PRIMARY KEY (group_key, member_kind, member_key)
);

CREATE TABLE credentials (
    id          TEXT PRIMARY KEY,
    user_key    TEXT NOT NULL, -- empty for the session of an outside identity
    kind        TEXT NOT NULL,
    hash        TEXT NOT NULL UNIQUE,
    parent      TEXT NOT NULL,
    description TEXT NOT NULL,
    outside     TEXT NOT NULL, -- JSON or empty
    created_at  BIGINT NOT NULL,
    expires_at  BIGINT NOT NULL -- 0 is never
);

-- Each admin token that the environment has ever supplied, so that a restart does not undo its revocation.
CREATE TABLE supplied_tokens (
    hash TEXT PRIMARY KEY
);

-- The latest edits, from which other processes bring their mirrors up to date.
CREATE TABLE directory_log (
    version BIGINT PRIMARY KEY,
    stamp   BIGINT NOT NULL,
    edit    TEXT NOT NULL -- JSON
);
