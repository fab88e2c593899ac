-- Each trade names a version of an instrument, which stays in `instruments` even once it is deleted.
CREATE TABLE books (
    name     TEXT NOT NULL PRIMARY KEY,
    checksum TEXT NOT NULL, -- of `body`
    body     TEXT NOT NULL  -- JSON: {"trades": […]}
);
