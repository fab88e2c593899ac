-- A row for each trade, so that one can be read or written without the rest of its book.
-- Each names a version of an instrument, which stays in `instruments` even once it is deleted.
CREATE TABLE trades (
    book     TEXT   NOT NULL COLLATE "C",
    position BIGINT NOT NULL,             -- it only orders them, and may have gaps
    id       TEXT   NOT NULL COLLATE "C", -- a JSON string, which has no NUL
    body     TEXT   NOT NULL,             -- JSON
    PRIMARY KEY (book, position)
);

-- The operator `->` refuses a text with `\u0000` in it. So the list is cut out of `{"trades":[…]}`, and the id out of
-- `{"id":"…",…}`, which is how every book was written.
INSERT INTO trades (book, position, id, body)
SELECT name, number - 1, substring(trade::text FROM $$^\{"id":("(?:[^"\\]|\\.)*")$$), trade::text
FROM books, json_array_elements(substr(body, 11, length(body) - 11)::json) WITH ORDINALITY AS listed (trade, number);

-- An id may be longer than an entry of an index may be.
CREATE INDEX trades_by_id ON trades (book, substr(id, 1, 256));

-- `checksum` now changes with any of the book's trades. The count and the size are kept for its limits.
ALTER TABLE books DROP COLUMN body;
ALTER TABLE books ADD COLUMN trade_count BIGINT NOT NULL DEFAULT 0;
ALTER TABLE books ADD COLUMN trade_bytes BIGINT NOT NULL DEFAULT 0;
UPDATE books SET (trade_count, trade_bytes) =
    (SELECT count(*), coalesce(sum(octet_length(body)), 0) FROM trades WHERE book = books.name);
