"""Cuts a book into shards of like cost, without parting the trades that share their paths.

Trades with the same days draw the same random numbers. If they also have the same labels, they run on the same paths,
and drawing those takes about five times as long as a payoff does. No figure depends on how a book is cut.

One instrument can cost a thousand times as much as another, and only the service knows which. So each shard is dealt
its share of each instrument.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import ceil
from typing import Any, NamedTuple

from .._fields import Json

# The CPU draws again after so many payoffs, so a longer run of them gains nothing by staying together.
MOST_IN_A_PIECE = 256
# Drawing paths once more for so many trades adds a sixth to their time.
LEAST_IN_A_PIECE = 32


class Sharing(NamedTuple):
    """What decides a trade's paths, as far as can be told without planning it."""

    days: str
    labels: str


class Names:
    """Those of an instrument that give its days and its labels."""

    def __init__(self, instrument: Json) -> None:
        types = {parameter["name"]: parameter["type"] for parameter in instrument["parameters"]}
        self.days = [name for name, kind in types.items() if kind in ("days", "schedule")]
        self.labels = instrument["observables"] + [name for name, kind in types.items() if kind == "labels"]
        self.defaults: dict[str, Any] = {name: name for name in instrument["observables"]} | instrument["defaults"]

    def sharing(self, trade: Json) -> Sharing:
        tenv = self.defaults | trade["tenv"]
        days = [trade.get("start"), *(tenv.get(name) for name in self.days)]
        return Sharing(repr(days), repr([tenv.get(name) for name in self.labels]))


def deal(trades: Sequence[Json], instruments: Mapping[str, Json], count: int) -> list[list[int]]:
    """The positions of the trades of each shard. There are at most `count`, and the largest come first."""
    names = {reference: Names(instrument) for reference, instrument in instruments.items()}
    references: list[str] = [trade["instrument"] for trade in trades]
    by_days: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for position, trade in enumerate(trades):
        sharing = names[trade["instrument"]].sharing(trade)
        by_days[sharing.days][sharing.labels].append(position)

    shares = {reference: ceil(number / count) for reference, number in Counter(references).items()}
    pieces: list[list[int]] = []
    for by_labels in by_days.values():
        share = min(shares[references[position]] for same in by_labels.values() for position in same)
        pieces += cut(list(by_labels.values()), min(share, MOST_IN_A_PIECE), references)
    # Pieces of like cost are neighbours, and so go to different shards.
    pieces.sort(key=lambda piece: (sorted({references[position] for position in piece}), -len(piece)))
    shards = [[position for piece in pieces[first::count] for position in piece] for first in range(count)]
    return sorted(filter(None, shards), key=len, reverse=True)


def cut(on_same_paths: Sequence[list[int]], size: int, references: Sequence[str]) -> Iterator[list[int]]:
    """Pieces of about `size`, from trades that have the same days."""
    piece: list[int] = []
    for same in on_same_paths:
        parts = min(ceil(len(same) / size), max(1, len(same) // LEAST_IN_A_PIECE))
        if parts > 1:
            by_instrument = sorted(same, key=references.__getitem__)
            yield from (by_instrument[first::parts] for first in range(parts))
            continue
        if piece and len(piece) + len(same) > size:
            yield piece
            piece = []
        piece += same
    if piece:
        yield piece
