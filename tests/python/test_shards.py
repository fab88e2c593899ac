"""How a book is cut, and how its snapshot is read."""

import json
from collections import Counter

import pytest

from payoffd.dask import _run
from payoffd.dask._shards import deal
from payoffd.dask._snapshot import pin
from support import call


@pytest.fixture
def instruments(client):
    return {name: client.instrument(name) for name in ["european-call", "european-put", "knock-out"]}


def shards_of(trades, instruments, count):
    shards = deal(trades, instruments, count)
    assert sorted(position for shard in shards for position in shard) == list(range(len(trades)))
    return [[trades[position] for position in shard] for shard in shards]


def test_trades_on_the_same_paths_stay_together(instruments):
    trades = [
        call("", strike, days, label) | {"instrument": instrument}
        for strike in range(10)
        for days in range(30, 54)
        for label in "AB"
        for instrument in ["european-call", "european-put"]
    ]
    shards = shards_of(trades, instruments, 8)
    assert [len(shard) for shard in shards] == 8 * [120]
    assert [len({trade["tenv"]["T"] for trade in shard}) for shard in shards] == 8 * [3]


def test_each_shard_gets_its_share_of_a_costly_instrument(instruments):
    cheap = [call("", strike) for strike in range(8000)]
    on_own_days = [call("", days=days) | {"instrument": "knock-out"} for days in range(100, 116)]
    on_the_same_day = [call("", strike) | {"instrument": "knock-out"} for strike in range(400)]
    for costly in [on_own_days, on_the_same_day]:
        for shard in shards_of(cheap + costly, instruments, 8):
            counts = Counter(trade["instrument"] for trade in shard)
            assert counts == pytest.approx({"european-call": 1000, "knock-out": len(costly) / 8}, rel=0.2)


def test_a_shard_always_fits_in_a_body_and_in_a_book():
    for trades in [[{"id": "x" * 100_000}] * 200, [{}] * 100_001]:
        shards = list(_run.written(trades, list(range(len(trades)))))
        assert [position for shard in shards for position in shard.positions] == list(range(len(trades)))
        for shard in shards:
            assert len(shard.text) < 16 << 20
            assert len(json.loads(shard.text)) == len(shard.positions) <= 100_000


class Meddling:
    """A connection, each of whose first `times` requests is followed by some writes."""

    def __init__(self, client, monkeypatch, times, *writes):
        self.step = 0
        self.send = client._connection.send
        self.times = times
        self.writes = writes
        self.is_writing = False
        monkeypatch.setattr(client._connection, "send", self)

    def __call__(self, *request, **options):
        response = self.send(*request, **options)
        if not self.is_writing and self.step < self.times:
            self.is_writing = True
            self.step += 1
            for write in self.writes:
                write(self.step)
            self.is_writing = False
        return response


@pytest.fixture
def writes(client):
    """Each puts the number of a step into one thing that a snapshot holds."""
    writes = {
        "book": lambda step: client.put_book("book", [call("1", quantity=step)]),
        "market": lambda step: client.patch_market("desk", {"underlyings": {"B": {"spot": 50 + step}}}),
        "history": lambda step: client.put_history("desk", "A", {"2027-02-26": 100 + step / 1024}),
    }
    for write in writes.values():
        write(0)
    return writes


def steps(snapshot):
    return [
        snapshot.books["book"][0]["quantity"],
        json.loads(snapshot.market.body.content)["underlyings"]["B"]["spot"] - 50,
        (json.loads(snapshot.market.histories["A"].content)["2027-02-26"] - 100) * 1024,
    ]


@pytest.mark.filterwarnings("ignore:the upload changed")
@pytest.mark.parametrize("times", [1, 3, 5, 8])
def test_a_snapshot_is_of_one_moment(client, writes, monkeypatch, times):
    Meddling(client, monkeypatch, times, *writes.values())
    assert len(set(steps(pin(client._connection, ["book"], "desk")))) == 1


@pytest.mark.parametrize("restless", ["book", "market"])
def test_one_thing_that_never_rests_does_not_hold_it_up(client, writes, monkeypatch, restless):
    Meddling(client, monkeypatch, 1000, writes[restless])
    assert [step > 0 for step in steps(pin(client._connection, ["book"], "desk"))] == [it == restless for it in writes]


def test_two_such_things_give_no_snapshot(client, writes, monkeypatch):
    Meddling(client, monkeypatch, 1000, writes["book"], writes["market"])
    with pytest.raises(RuntimeError, match="changed during each"):
        pin(client._connection, ["book"], "desk")
