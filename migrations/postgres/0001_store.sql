-- Names sort by their bytes, as they do in SQLite, whatever the database's locale is.

-- A version never changes and its number is never used again, so deleting only marks it.
CREATE TABLE instruments (
    name        TEXT    NOT NULL COLLATE "C",
    version     BIGINT  NOT NULL,
    source      TEXT    NOT NULL,
    description TEXT,
    defaults    TEXT    NOT NULL, -- JSON
    example     TEXT,             -- JSON
    is_shipped  BIGINT  NOT NULL, -- payoffd stored it, and may follow it with a newer one
    is_deleted  BIGINT  NOT NULL DEFAULT 0,
    PRIMARY KEY (name, version)
);

-- A deleted market keeps its row, with no body, so that a shipped one does not come back.
CREATE TABLE markets (
    name       TEXT    NOT NULL COLLATE "C" PRIMARY KEY,
    checksum   TEXT    NOT NULL, -- of `body`, to tell whether a cached copy is current
    is_shipped BIGINT  NOT NULL,
    body       TEXT -- JSON
);

-- What NVRTC made. Any row can be deleted: it is compiled again when it is next needed.
CREATE TABLE kernels (
    key      TEXT NOT NULL PRIMARY KEY,
    checksum TEXT NOT NULL,
    ptx      BYTEA NOT NULL,
    cubin    BYTEA NOT NULL
);

-- A label's prices by date. They are apart from the market's body, so that a price loads only the labels it reads.
CREATE TABLE histories (
    market   TEXT NOT NULL COLLATE "C",
    label    TEXT NOT NULL COLLATE "C",
    checksum TEXT NOT NULL, -- of `fixings`
    fixings  TEXT NOT NULL, -- JSON: {"2026-01-05": 101.5}
    PRIMARY KEY (market, label)
);

-- Each trade names a version of an instrument, which stays in `instruments` even once it is deleted.
CREATE TABLE books (
    name     TEXT NOT NULL COLLATE "C" PRIMARY KEY,
    checksum TEXT NOT NULL, -- of `body`
    body     TEXT NOT NULL  -- JSON: {"trades": […]}
);

-- One row. Every write begins by changing it, which is both the write lock and the sign that caches may be stale.
-- The value is random, so that it does not come round again after a backup is restored.
CREATE TABLE epoch (
    value BIGINT NOT NULL
);
INSERT INTO epoch VALUES (0);
