-- A version never changes and its number is never used again, so deleting only marks it.
CREATE TABLE instruments (
    name        TEXT    NOT NULL,
    version     INTEGER NOT NULL,
    source      TEXT    NOT NULL,
    description TEXT,
    defaults    TEXT    NOT NULL, -- JSON
    example     TEXT,             -- JSON
    is_shipped  INTEGER NOT NULL, -- payoffd stored it, and may follow it with a newer one
    is_deleted  INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (name, version)
);

-- A deleted market keeps its row, with no body, so that a shipped one does not come back.
CREATE TABLE markets (
    name       TEXT    NOT NULL PRIMARY KEY,
    revision   INTEGER NOT NULL,
    is_shipped INTEGER NOT NULL,
    body       TEXT -- JSON
);

-- What NVRTC made. Any row can be deleted: it is compiled again when it is next needed.
CREATE TABLE kernels (
    key      TEXT NOT NULL PRIMARY KEY,
    checksum TEXT NOT NULL,
    ptx      BLOB NOT NULL,
    cubin    BLOB NOT NULL
);
