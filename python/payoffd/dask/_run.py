"""One valuation: pins a snapshot, hands its shards to Dask, and has the service add their totals."""

import json
import threading
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil
from typing import Any, Unpack

import dask.config
import distributed

from .. import _progress
from .._client import Client
from .._connection import Connection
from .._encoding import plain
from .._fields import BookSettings, Json, body
from .._problems import warn
from .._replies import Total, Valuation
from ._shards import deal
from ._snapshot import pin
from ._worker import Plugin, Run, ValuedShard, value_shard

# With several each, workers finish together, and one that dies loses little.
SHARDS_A_WORKER = 8
# Dask hands tasks out one by one, to whoever is free, only if there are over twice as many as threads.
SHARDS_A_THREAD = 3
# A larger book has more shards, for workers that join later. Each is far within the 100,000 trades of one book.
SHARD_TRADES = 10_000
# Half the service's limit on a body.
BODY_BYTES = 8 << 20
# Of a shard whose server has died. Dask itself repeats those of a worker that has.
RETRIES = 2

SUBMITTING = threading.Lock()


@dataclass(frozen=True)
class Shard:
    """Some trades as a JSON list, and the position of each among all."""

    positions: list[int]
    text: bytes


def value(
    cluster: distributed.Client, client: Client, book: str | Sequence[str], **settings: Unpack[BookSettings]
) -> Valuation:
    """What `client.value(book, **settings)` gives, worked out on the `cluster`.

    The service behind `client` only has to give the book, the market and the instruments, and to add the totals. With a
    list of books, the total is of them all, and each trade has its `book`.
    """
    names = [book] if isinstance(book, str) else list(book)
    if not names or len(set(names)) < len(names):
        raise ValueError("give at least one book, and none twice")
    fields = plain(body(settings))
    market = fields.get("market", "default")
    snapshot = pin(client._connection, names, market if isinstance(market, str) else None)
    booked = [trade for name in names for trade in snapshot.books[name]]

    threads = cluster.nthreads()
    count = max(1, SHARDS_A_WORKER * len(threads), SHARDS_A_THREAD * sum(threads.values()))
    dealt = deal(booked, snapshot.instruments, max(count, ceil(len(booked) / SHARD_TRADES)))
    # Even an empty book has a total, in its market's currency.
    shards = [shard for positions in dealt or [[]] for shard in written(booked, positions)]
    valued = compute(cluster, Run(fields, snapshot.market, snapshot.instruments), shards, client._progress)

    trades: list[dict[str, Any]] = [{}] * len(booked)
    for shard, result in zip(shards, valued, strict=True):
        for position, trade in zip(shard.positions, result.trades, strict=True):
            trades[position] = trade
    if not isinstance(book, str):
        owners = [name for name in names for _ in snapshot.books[name]]
        for trade, owner in zip(trades, owners, strict=True):
            trade["book"] = owner
    total = add(client._connection, [result.replicates for result in valued])
    if not fields.get("replicates"):
        del total["replicates"]
    if snapshot.market:
        total["market_etag"] = snapshot.market.body.etag
    valuation = Valuation(total, trades)
    warn(valuation._warnings())
    return valuation


def written(trades: Sequence[Json], positions: list[int]) -> Iterator[Shard]:
    """These trades as one shard, or as several if they would not fit in a body."""
    text = json.dumps([trades[at] for at in positions], separators=(",", ":"), ensure_ascii=False).encode()
    if len(positions) <= 1 or (len(text) <= BODY_BYTES and len(positions) <= 2 * SHARD_TRADES):
        yield Shard(positions, text)
    else:
        middle = len(positions) // 2
        yield from written(trades, positions[:middle])
        yield from written(trades, positions[middle:])


def compute(cluster: distributed.Client, run: Run, shards: Sequence[Shard], progress: bool | None) -> list[ValuedShard]:
    """The value of each shard. They are part of the graph, and not scattered, so no worker holds the only copy."""
    label = f"payoffd-{uuid.uuid4().hex}"
    keys = [(label, number) for number in range(len(shards))]
    with SUBMITTING, dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
        cluster.register_plugin(Plugin())
        shared: distributed.Future[Run] = cluster.submit(identity, run, key=f"{label}-snapshot")
        texts = [shard.text for shard in shards]
        futures = cluster.map(value_shard, texts, [shared] * len(shards), key=keys, retries=RETRIES, pure=False)
    valued = {}
    try:
        with _progress.bar(progress, sum(len(shard.positions) for shard in shards), "trades") as bar:
            for future, result in distributed.as_completed(futures, loop=cluster.loop, with_results=True):
                if future.cancelled():
                    raise result
                valued[future.key] = result
                # Dask would work it out again if its worker died.
                future.release()
                bar.update(len(result.trades))
    finally:
        shared.release()
        for future in futures:
            future.release()
    return [valued[key] for key in keys]


def identity(run: Run) -> Run:
    return run


def add(connection: Connection, parts: Sequence[Json]) -> Total:
    """The total of all the parts, with its replicates. More than fit in a body are added in halves."""
    text = json.dumps({"parts": parts}, separators=(",", ":")).encode()
    if len(text) > BODY_BYTES and len(parts) > 2:
        middle = len(parts) // 2
        return add(connection, [add(connection, half)["replicates"] for half in (parts[:middle], parts[middle:])])
    return Total(connection.call("POST", "/totals", text))
