"""One consistent reading of all that a valuation depends on."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

from .._connection import Connection, route
from .._problems import PayoffdError

ATTEMPTS = 10


@dataclass(frozen=True)
class Stored:
    """A book, a market or a history, as the service sent it."""

    etag: str
    content: bytes


@dataclass(frozen=True)
class Market:
    """A stored market with its histories, by label."""

    name: str
    body: Stored
    histories: dict[str, Stored]

    def digest(self) -> str:
        """The same for two markets only if they give the same prices."""
        etags = [self.body.etag, {label: history.etag for label, history in self.histories.items()}]
        return hashlib.sha256(json.dumps(etags, sort_keys=True).encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Snapshot:
    """What was stored at one moment."""

    books: dict[str, list[dict[str, Any]]]
    """The trades of each."""
    market: Market | None
    """None if the valuation holds its own."""
    instruments: dict[str, dict[str, Any]]
    """By `name@version`."""


def pin(connection: Connection, books: Sequence[str], market: str | None) -> Snapshot:
    """Reads everything twice, and one thing in between. If the rest has not changed, it all stood at that moment.

    That one thing is whatever changes most, so a market that ticks faster than it can be read does not hold up a run.
    """
    paths = [route("books", name) for name in books] + ([] if market is None else [route("markets", market)])
    restless = paths[-1]
    before = read_all(connection, paths, market, {})
    for _ in range(ATTEMPTS):
        between = read(connection, restless, before.get(restless))
        after = read_all(connection, paths, market, before)
        changed = [path for path in before | after if path != restless and before.get(path) != after.get(path)]
        if not changed:
            return assemble(connection, books, market, after | {restless: between})
        restless = next((path for path in changed if path in paths), restless)
        before = after
    raise RuntimeError(
        f"the book and its market changed during each of {ATTEMPTS} readings: value a copy, made with `copy_market`"
    )


def read_all(
    connection: Connection, paths: Sequence[str], market: str | None, known: Mapping[str, Stored]
) -> dict[str, Stored]:
    """What is at each path, and each history of the market under its label's path."""
    found = {path: read(connection, path, known.get(path)) for path in paths}
    if market is not None:
        for history in connection.pages(route("markets", market, "fixings"), "histories"):
            path = route("markets", market, "fixings", history["label"])
            try:
                found[path] = read(connection, path, known.get(path))
            except PayoffdError as error:
                # It has been deleted since it was listed.
                if error.code != "not_found":
                    raise
    return found


def read(connection: Connection, path: str, known: Stored | None) -> Stored:
    response = connection.send("GET", path, options={"if_none_match": known.etag} if known else {})
    return known if known and response.status_code == 304 else Stored(response.headers["ETag"], response.content)


def assemble(connection: Connection, books: Sequence[str], market: str | None, found: Mapping[str, Stored]) -> Snapshot:
    trades = {name: json.loads(found[route("books", name)].content)["trades"] for name in books}
    # A version never changes, and a trade keeps its own even if the instrument is deleted.
    instruments = {
        reference: dict(connection.call("GET", route("instruments", reference), options={"deleted": True}))
        for reference in {trade["instrument"] for book in trades.values() for trade in book}
    }
    if market is None:
        return Snapshot(trades, None, instruments)
    prefix = route("markets", market, "fixings") + "/"
    histories = {unquote(path.removeprefix(prefix)): it for path, it in found.items() if path.startswith(prefix)}
    return Snapshot(trades, Market(market, found[route("markets", market)], histories), instruments)
