"""What runs on a Dask worker: its own payoffd, which is given each instrument and each market once."""

import contextlib
import json
import threading
import uuid
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from distributed import Worker, WorkerPlugin, get_worker

from .._client import value
from .._connection import Connection, route
from .._fields import Json
from .._server import Server
from ._snapshot import Market

# As many as payoffd values at once. While one is on the cores, the others are read and written.
SHARDS_AT_ONCE = 3
# The markets that stay, with their fits, for a later run.
MARKETS_KEPT = 2


@dataclass(frozen=True)
class Run:
    """What all the shards of one valuation have in common."""

    settings: dict[str, Any]
    market: Market | None
    instruments: dict[str, dict[str, Any]]


@dataclass(frozen=True)
class ValuedShard:
    """A shard's trades, in its order, and what the service needs to add its total to others."""

    trades: list[dict[str, Any]]
    replicates: dict[str, Any]


class Replica:
    """A private server, and what it has been given."""

    def __init__(self, threads: int) -> None:
        self.server = Server(None, threads, None)
        self.connection = Connection(self.server.url, self.server.key, retries=30, timeout=None)
        self.lock = threading.Lock()
        # The reference here of each name, source and defaults. Versions are numbered anew in this store.
        self.references: dict[str, str] = {}
        # The shards in progress on each stored market, with the least recently used first.
        self.users: Counter[str] = Counter()

    def value(self, run: Run, shard: bytes) -> ValuedShard:
        booked = json.loads(shard)
        references = {it: self.register(run.instruments[it]) for it in {trade["instrument"] for trade in booked}}
        # Trades of different books may have one id.
        copies = [it | {"id": at, "instrument": references[it["instrument"]]} for at, it in enumerate(booked)]
        with self.holding(run.market) as market, self.storing(copies) as book:
            settings = run.settings | {"replicates": True} | ({"market": market} if market else {})
            total, trades = value(self.connection, book, settings, progress=False)
        for trade, original in zip(trades, booked, strict=True):
            trade["id"] = original["id"]
            trade["version"] = run.instruments[original["instrument"]]["version"]
            if market and run.market and trade.get("warnings"):
                trade["warnings"] = [message.replace(market, run.market.name) for message in trade["warnings"]]
        return ValuedShard(trades, total["replicates"])

    def register(self, instrument: Json) -> str:
        """It keeps its name, by which the service knows the shipped instruments."""
        body = {field: instrument[field] for field in ("name", "source", "defaults")}
        key = json.dumps(body)
        with self.lock:
            if key not in self.references:
                stored = self.connection.call("POST", "/instruments", body)
                self.references[key] = f"{stored['name']}@{stored['version']}"
            return self.references[key]

    @contextlib.contextmanager
    def storing(self, trades: Sequence[Json]) -> Iterator[str]:
        name = uuid.uuid4().hex
        body = json.dumps({"trades": trades}, separators=(",", ":"), ensure_ascii=False).encode()
        self.connection.send("PUT", route("books", name), body)
        try:
            yield name
        finally:
            self.connection.send("DELETE", route("books", name))

    @contextlib.contextmanager
    def holding(self, market: Market | None) -> Iterator[str | None]:
        """Yields the market's name here. That comes from its content, so runs on other snapshots leave it alone."""
        if market is None:
            yield None
            return
        name = market.digest()
        with self.lock:
            if name not in self.users:
                self.store(name, market)
            self.users[name] = self.users.pop(name, 0) + 1
            for idle in [old for old in list(self.users)[:-MARKETS_KEPT] if self.users[old] == 0]:
                del self.users[idle]
                self.connection.send("DELETE", route("markets", idle))
        try:
            yield name
        finally:
            with self.lock:
                self.users[name] -= 1

    def store(self, name: str, market: Market) -> None:
        self.connection.send("PUT", route("markets", name), market.body.content)
        in_body = json.loads(market.body.content).get("fixings") or {}
        for label, history in market.histories.items():
            path = route("markets", name, "fixings", label)
            fixings = json.loads(history.content)
            if isinstance(in_body.get(label), dict) and fixings.items() <= in_body[label].items():
                continue
            self.connection.send("PUT", path, history.content)
            # An upload is read as a file is, and a reader of files may leave rows out.
            if json.loads(self.connection.send("GET", path).content) != fixings:
                raise RuntimeError(f"the history of `{label}` cannot be copied exactly: put it in the market's body")

    def stop(self) -> None:
        self.server.stop()
        self.connection.session.close()


class Plugin(WorkerPlugin):
    """Keeps a worker's server from its first shard until the worker closes."""

    name = "payoffd"
    idempotent = True

    def setup(self, worker: Worker) -> None:
        self.threads: int = worker.state.nthreads
        self.turns = threading.Semaphore(SHARDS_AT_ONCE)
        self.lock = threading.Lock()
        self.started: Replica | None = None
        self.is_closed = False

    def replica(self) -> Replica:
        """One that has ended is replaced."""
        with self.lock:
            if self.is_closed:
                raise ConnectionError("the worker's payoffd has been stopped")
            if self.started is not None and not self.started.server.is_running():
                self.started.stop()
                self.started = None
            if self.started is None:
                self.started = Replica(self.threads)
            return self.started

    def teardown(self, worker: Worker) -> None:
        with self.lock:
            self.is_closed = True
            if self.started is not None:
                self.started.stop()


def value_shard(shard: bytes, run: Run) -> ValuedShard:
    """The task of one shard, which is a JSON list of trades as they are stored."""
    plugin = get_worker().plugins[Plugin.name]
    assert isinstance(plugin, Plugin)
    with plugin.turns:
        return plugin.replica().value(run, shard)
