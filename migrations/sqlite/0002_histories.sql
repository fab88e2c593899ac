-- A label's prices by date. They are apart from the market's body, so that a price loads only the labels it reads.
CREATE TABLE histories (
    market   TEXT NOT NULL,
    label    TEXT NOT NULL,
    checksum TEXT NOT NULL, -- of `fixings`, to tell whether a cached copy is current
    fixings  TEXT NOT NULL, -- JSON: {"2026-01-05": 101.5}
    PRIMARY KEY (market, label)
);
