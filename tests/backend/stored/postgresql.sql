CREATE TABLE gen2_schema (
    version INTEGER NOT NULL
);
CREATE TABLE enrolments (
    uii TEXT NOT NULL,
    at_us BIGINT NOT NULL,
    key_id TEXT NOT NULL,
    item TEXT,
    holder TEXT,
    PRIMARY KEY (uii)
);
CREATE TABLE revocations (
    id BIGSERIAL NOT NULL,
    uii TEXT NOT NULL,
    at_us BIGINT NOT NULL,
    revoked BOOLEAN NOT NULL,
    reason TEXT NOT NULL,
    PRIMARY KEY (id)
);
CREATE INDEX ix_revocations_uii ON revocations (uii);
CREATE TABLE verdicts (
    id BIGSERIAL NOT NULL,
    at_us BIGINT NOT NULL,
    reader TEXT NOT NULL,
    request_id TEXT NOT NULL,
    request_sha256 TEXT NOT NULL,
    suite TEXT NOT NULL,
    uii TEXT NOT NULL,
    key_id TEXT NOT NULL,
    verdict TEXT NOT NULL,
    reason TEXT,
    item TEXT,
    possible_clone BOOLEAN NOT NULL,
    revocation_checked BOOLEAN,
    PRIMARY KEY (id)
);
CREATE UNIQUE INDEX verdicts_request ON verdicts (request_id, reader);
CREATE INDEX verdicts_uii ON verdicts (uii, at_us);
CREATE TABLE sightings (
    uii TEXT NOT NULL,
    reader TEXT NOT NULL,
    at_us BIGINT NOT NULL,
    PRIMARY KEY (uii, reader)
);
CREATE TABLE counters (
    name TEXT NOT NULL,
    value BIGINT NOT NULL,
    PRIMARY KEY (name)
);
