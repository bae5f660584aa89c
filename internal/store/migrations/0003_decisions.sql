-- +goose Up

-- Logged decisions, as JSON lines compressed with Zstandard, many to a row.
CREATE TABLE decision_batches (
    -- The bytes of this row and all before it, so that the oldest can be dropped without adding up sizes.
    id       BIGINT PRIMARY KEY,
    first_at BIGINT NOT NULL,
    last_at  BIGINT NOT NULL,
    allowed  BIGINT NOT NULL,
    denied   BIGINT NOT NULL,
    entries  BYTEA  NOT NULL
);
CREATE INDEX decision_batches_by_time ON decision_batches (last_at, id);

CREATE TABLE decision_minutes (
    at      BIGINT PRIMARY KEY,
    allowed BIGINT NOT NULL,
    denied  BIGINT NOT NULL
);
