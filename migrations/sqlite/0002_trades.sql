-- A row for each trade, so that one can be read or written without the rest of its book.
-- Each names a version of an instrument, which stays in `instruments` even once it is deleted.
CREATE TABLE trades (
    book     TEXT    NOT NULL,
    position INTEGER NOT NULL, -- it only orders them, and may have gaps
    id       TEXT    NOT NULL, -- a JSON string, which has no NUL
    body     TEXT    NOT NULL, -- JSON
    PRIMARY KEY (book, position)
);

INSERT INTO trades (book, position, id, body)
SELECT books.name, trade.key, trade.value -> '$.id', trade.value FROM books, json_each(books.body, '$.trades') AS trade;

-- An id may be longer than an entry of an index may be in PostgreSQL.
CREATE INDEX trades_by_id ON trades (book, substr(id, 1, 256));

-- `checksum` now changes with any of the book's trades. The count and the size are kept for its limits.
ALTER TABLE books DROP COLUMN body;
ALTER TABLE books ADD COLUMN trade_count INTEGER NOT NULL DEFAULT 0;
ALTER TABLE books ADD COLUMN trade_bytes INTEGER NOT NULL DEFAULT 0;
UPDATE books SET (trade_count, trade_bytes) =
    (SELECT count(*), coalesce(sum(octet_length(body)), 0) FROM trades WHERE book = books.name);
