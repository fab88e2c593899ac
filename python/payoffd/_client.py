"""The client of one service."""

import json
from collections.abc import Generator, Iterable, Sequence
from typing import Any, Self, Unpack

import pandas as pd

from . import _frames, _progress
from ._connection import Connection, route
from ._fields import BookSettings, Json, PriceFields, Settings, body
from ._problems import PayoffdError, doubts, warn
from ._replies import Price, Reply, Total, Valuation, read
from ._store import Store

STREAM = {"format": "ndjson"}


class Client(Store):
    """The service at `url`. Keyword arguments are the fields of its HTTP API.

    A refusal is raised as `PayoffdError`, and each warning is issued as `PayoffdWarning`. A request that gets 429 is
    sent up to `retries` times more, after the wait that the service asks for. `timeout` is the seconds for which the
    service may be silent. `progress` turns the bars on or off; by default they are shown in a terminal or a notebook.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8080",
        key: str | None = None,
        *,
        retries: int = 30,
        timeout: float | None = 900,
        progress: bool | None = None,
    ) -> None:
        self._connection = Connection(url, key, retries, timeout)
        self._progress = progress

    @property
    def url(self) -> str:
        """The service's address, at which a browser gets its dashboard."""
        return self._connection.url

    @property
    def key(self) -> str | None:
        """What is sent with each request."""
        return self._connection.key

    def price(self, instrument: str | None = None, tenv: Json | None = None, **fields: Unpack[PriceFields]) -> Price:
        """Prices a stored instrument, or a `source`."""
        price = Price(self._connection.call("POST", "/price", body({"instrument": instrument, "tenv": tenv, **fields})))
        warn(price.warnings)
        return price

    def prices(
        self,
        requests: Iterable[Json],
        instrument: str | None = None,
        tenv: Json | None = None,
        **defaults: Unpack[PriceFields],
    ) -> pd.DataFrame:
        """Prices a batch, with a row for each request, in order. The other arguments are what requests leave out."""
        batch = [body(request) for request in requests]
        shared = body({"instrument": instrument, "tenv": tenv, **defaults})
        response = self._connection.send(
            "POST", "/prices", {"defaults": shared, "requests": batch}, STREAM, stream=True
        )
        results = []
        with _progress.bar(self._progress, len(batch), "prices") as bar:
            for line in self._connection.lines(response):
                results.append(json.loads(line))
                bar.update()
        if len(results) != len(batch):
            raise ConnectionError(f"the batch stopped after {len(results)} of {len(batch)} prices")
        results.sort(key=lambda result: result["index"])
        warn(doubts(results, "request", "index"))
        return _frames.results(results, [])

    def advance(self, instrument: str | None = None, tenv: Json | None = None, **fields: Unpack[PriceFields]) -> Reply:
        """The transfers before `now`, and the contract that is left."""
        advanced = self._connection.call("POST", "/advance", body({"instrument": instrument, "tenv": tenv, **fields}))
        warn(advanced["warnings"])
        return advanced

    def check(self, source: str) -> Reply:
        """A contract's parameters, labels, parties and choices. Nothing is stored."""
        return self._connection.call("POST", "/check", {"source": source})

    def value(self, book: str, **settings: Unpack[BookSettings]) -> Valuation:
        """Values a stored book. A trade that fails is left out of the total, with a warning."""
        valuation = Valuation(*value(self._connection, book, body(settings), self._progress))
        warn(valuation._warnings())
        return valuation

    def watch(self, book: str, **settings: Unpack[Settings]) -> Generator[Valuation, None, None]:
        """Yields a book's value now, and after each change to it or to its market, until the service stops."""
        response = self._connection.send("GET", route("books", book, "events"), options=body(settings), stream=True)
        event = b""
        for line in self._connection.lines(response):
            field, _, text = line.partition(b":")
            if field == b"event":
                event = text.strip()
            elif field == b"data" and event == b"problem":
                raise PayoffdError(json.loads(text))
            elif field == b"data" and event == b"value":
                reply = read(text)
                valuation = Valuation(Total(reply["total"]), reply["trades"])
                warn(valuation._warnings())
                yield valuation

    def add_totals(self, totals: Sequence[Total]) -> Total:
        """The total of several books together. Each must have been valued alike, with `replicates=True`."""
        if any(total.replicates is None for total in totals):
            raise ValueError("a total can be added only if its book was valued with `replicates=True`")
        total = Total(self._connection.call("POST", "/totals", {"parts": [total.replicates for total in totals]}))
        warn(total.warnings)
        return total

    def health(self) -> Reply:
        """Raises unless the service is alive."""
        return self._connection.call("GET", "/health")

    def ready(self) -> Reply:
        """Raises, with the reason, unless the service should be sent requests."""
        return self._connection.call("GET", "/ready")

    def metrics(self) -> str:
        """The service's counters, in Prometheus's text format."""
        return self._connection.send("GET", "/metrics").content.decode()

    def close(self) -> None:
        """Closes the connections that are kept open."""
        self._connection.session.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Client({self.url!r})"


def value(
    connection: Connection, book: str, settings: Json, progress: bool | None
) -> tuple[Total, list[dict[str, Any]]]:
    """A book's total and its trades, read as they finish."""
    response = connection.send("POST", route("books", book, "value"), settings, STREAM, stream=True)
    count = response.headers.get("X-Total-Count")
    trades = []
    total = None
    with _progress.bar(progress, int(count) if count else None, "trades") as bar:
        for line in connection.lines(response):
            item = json.loads(line)
            if "index" in item:
                trades.append(item)
                bar.update()
            elif "error" in item:
                raise PayoffdError(item["error"])
            else:
                total = Total(read(line)["total"])
    if total is None:
        raise ConnectionError(f"the valuation stopped after {len(trades)} trades, without a total")
    return total, sorted(trades, key=lambda trade: trade["index"])
