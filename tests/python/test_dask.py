"""A real scheduler with two worker processes, against one machine."""

import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import distributed
import pandas as pd
import psutil
import pytest
from pytest import approx

import payoffd.dask
from payoffd import PayoffdError, PayoffdWarning
from payoffd.dask import _run
from support import MARKET, ROOT, call, is_alive, servers, wait_until

SCENARIOS = [{"name": f"{move:+}", "shift": {"spot": {"*": move}, "vol": {"A": 0.01}}} for move in (-0.1, 0.02, 0.05)]
PLAIN = {"market": "desk", "paths": 2048}
EVERYTHING = PLAIN | {
    "greeks": ["delta", "gamma", "vega", "rho", "theta"],
    "scenarios": SCENARIOS,
    "quantiles": [0.25],
    "group_by": ["desk", "instrument"],
    "cashflows": True,
    "seed": 5,
}
# Many of the trades warn of their few paths. `both_ways` compares the warnings.
pytestmark = pytest.mark.filterwarnings("ignore::payoffd.PayoffdWarning")
OWN = "translate(T, scale(N * obs(U, 0), transfer(you, me)))"


@contextmanager
def two_workers():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as workers,
        distributed.Client(workers, set_as_default=False) as cluster,
    ):
        yield cluster


@pytest.fixture(scope="module")
def cluster():
    with two_workers() as cluster:
        yield cluster
        started = worker_servers(cluster)
    assert not any(is_alive(server) for server in started.values())
    assert servers() == []


@pytest.fixture(autouse=True)
def book(client):
    """Options, barriers that read the market's histories, and two versions of an instrument with defaults."""
    days = pd.date_range("2027-02-20", "2027-03-01")
    closes = pd.Series([99 + day / 7 for day in range(len(days))], days)
    client.put_history("desk", "A", pd.DataFrame({"Close": closes, "Low": closes - 1, "High": closes + 1}))
    for amount in (2, 3, 5):
        client.put_instrument("own", OWN, defaults={"N": amount, "U": "B"})
    trades = [
        call(f"c{n}", 90 + n % 21, 30 + 30 * (n % 12), "AB"[n % 5 // 4], quantity=n % 7 - 2.5) for n in range(120)
    ]
    trades += [{"id": f"o{n}", "instrument": f"own@{2 + n % 2}", "tenv": {"T": 40 + n}} for n in range(20)]
    for n in range(20):
        # The lows have touched the higher of these barriers.
        tenv = {"U": "A", "T": 30 + n, "K": 95, "Call": True, "Barrier": 88.5 + n / 2 + n // 18, "Up": False}
        trades.append({"id": f"k{n}", "instrument": "continuous-knock-out", "tenv": tenv, "start": "2027-02-20"})
    trades.sort(key=lambda trade: trade["id"][::-1])
    client.put_book("book", [trade | {"tags": {"desk": "xyz"[at % 3]}} for at, trade in enumerate(trades)])


def worker_servers(cluster):
    """By the worker's address."""
    pids = cluster.run(lambda: psutil.Process().pid)
    return {address: server for address, pid in pids.items() for server in servers(pid)}


def assert_alike(actual, expected, at="total"):
    if isinstance(expected, dict):
        assert actual.keys() == expected.keys(), at
        for name in expected:
            assert_alike(actual[name], expected[name], f"{at}.{name}")
    elif isinstance(expected, list):
        for position, pair in enumerate(zip(actual, expected, strict=True)):
            assert_alike(*pair, f"{at}.{position}")
    else:
        assert actual == (approx(expected, rel=1e-12, abs=0) if isinstance(expected, float) else expected), at


def assert_same(actual, expected):
    assert_alike(actual.total, expected.total)
    pd.testing.assert_frame_equal(actual.trades, expected.trades, check_exact=True)


def both_ways(cluster, client, book="book", **settings):
    """The value on the cluster, once it has been compared with one machine's, warnings and all."""
    with warnings.catch_warnings(record=True, action="always", category=PayoffdWarning) as caught:
        expected = client.value(book, **settings)
        given = [str(it.message) for it in caught]
        caught.clear()
        actual = payoffd.dask.value(cluster, client, book, **settings)
    assert [str(it.message) for it in caught if it.category is PayoffdWarning] == given
    assert_same(actual, expected)
    return actual


@pytest.mark.parametrize(
    "settings",
    [EVERYTHING, PLAIN | {"sensitivities": True}, PLAIN | {"precision": "f32", "shift": {"rate": {"USD": 0.01}}}],
    ids=["everything", "sensitivities", "shifted"],
)
def test_every_figure_is_that_of_one_machine(cluster, client, settings):
    value = both_ways(cluster, client, **settings)
    assert (value.total.complete, value.total.trades) == (True, 160)
    barriers = value.trades[value.trades.instrument == "continuous-knock-out"]
    assert 0 < (barriers.price == 0).sum() < len(barriers)
    assert len(worker_servers(cluster)) == 2


def test_the_whole_catalogue_under_smiles_and_moving_rates(cluster, client):
    shipped = client.instruments().dropna(subset="family")
    terms = [{name: it[name] for name in ("instrument", "tenv", "start") if name in it} for it in shipped.example]
    client.put_book("catalogue", [trade | {"id": trade["instrument"]} for trade in terms])
    total = both_ways(cluster, client, "catalogue", market="demo-smile", now=0, paths=1024).total
    assert total.trades - total.failed > 60


def test_fixings_of_zero_reach_the_workers_from_a_history_and_from_the_body(cluster, client):
    source = "scale(obs(A, -3) + obs(A, -4) + obs(B, -3), transfer(you, me))"
    client.put_instrument("past", source)
    client.put_book("past", [{"id": "1", "instrument": "past"}])
    client.put_market("zeros", MARKET | {"fixings": {"A": {"2027-02-25": 7}, "B": {"2027-02-26": 0}}})
    client.put_history("zeros", "A", {"2027-02-24": -1, "2027-02-26": 0})
    assert both_ways(cluster, client, "past", market="zeros").total.price == 7
    client.delete_history("zeros", "A", last="2027-02-24")
    assert both_ways(cluster, client, "past", market="zeros").total.price == 7


def test_a_bad_trade_fails_alone(cluster, client):
    whole = client.value("book", **PLAIN)
    client.put_trade("book", "bad", call("bad", label="NONE"))
    value = both_ways(cluster, client, **PLAIN)
    assert list(value.trades.dropna(subset="error").id) == ["bad"]
    assert value.total.price == approx(whole.total.price, rel=1e-12)


def test_an_inline_market_has_no_histories(cluster, client):
    assert both_ways(cluster, client, market=MARKET, paths=1024).total.failed == 20


def test_warnings_name_the_market_as_its_user_does(cluster, client):
    client.put_book("dated", [call(str(n), days=30 + n, label="AAPL", start="2027-03-01") for n in range(4)])
    assert "`demo`" in both_ways(cluster, client, "dated", market="demo", paths=1024).trades.warnings[0][0]


def test_fixings_by_day_are_doubted_though_each_shard_has_one_start(cluster, client):
    client.put_market("days", MARKET | {"fixings": {"A": {"0": 98}}})
    client.put_instrument("gain", "translate(30, scale(obs(A, 0) - obs(A, -30), transfer(you, me)))")
    client.put_book("two", [{"id": day, "instrument": "gain", "start": f"2027-02-{day}"} for day in (20, 21)])
    with pytest.warns(PayoffdWarning, match="keyed by contract day"):
        payoffd.dask.value(cluster, client, "two", market="days", paths=1024)


def test_a_deleted_instrument_and_an_empty_book(cluster, client):
    client.delete_instrument("own")
    assert both_ways(cluster, client, **PLAIN).total.complete
    client.put_book("empty", [])
    assert both_ways(cluster, client, "empty", **EVERYTHING).total.trades == 0


def test_a_worker_follows_changes_and_compiles_each_source_once(cluster, client):
    def compilations(dask_worker):
        metrics = dask_worker.plugins["payoffd"].replica().connection.send("GET", "/metrics").text
        return int(re.search(r'compilations_total{backend="cpu"} (\d+)', metrics)[1])

    prices = {both_ways(cluster, client, **PLAIN).total.price}
    before = cluster.run(compilations)
    for change in [101, 102, 103, 101]:
        client.put_history("desk", "A.low", {"2027-02-22": 195 - change})
        prices.add(both_ways(cluster, client, **PLAIN).total.price)
    assert len(prices) == 4
    assert cluster.run(compilations) == before


def test_several_books_have_one_total(cluster, client):
    expected = client.value("book", **PLAIN)
    trades = client.book("book")
    client.put_book("first", trades[:50])
    client.put_book("second", trades[50:])
    value = payoffd.dask.value(cluster, client, ["first", "second"], **PLAIN)
    assert_alike(value.total, expected.total)
    assert list(value.trades.book) == 50 * ["first"] + 110 * ["second"]
    assert list(value.trades.price) == list(expected.trades.price)


def test_totals_that_do_not_fit_in_one_body_are_added_in_steps(cluster, client, monkeypatch):
    monkeypatch.setattr(_run, "BODY_BYTES", 2000)
    both_ways(cluster, client, **PLAIN, scenarios=SCENARIOS, group_by="desk")


def test_bad_settings_are_refused_as_on_one_machine(cluster, client):
    for book, settings in [("book", {"market": "none"}), ("none", PLAIN), ("book", PLAIN | {"greeks": "detla"})]:
        with pytest.raises(PayoffdError) as alone:
            client.value(book, **settings)
        with pytest.raises(PayoffdError) as shared:
            payoffd.dask.value(cluster, client, book, **settings)
        assert str(shared.value) == str(alone.value)
    wait_until(lambda: cluster.run_on_scheduler(lambda dask_scheduler: not dask_scheduler.tasks))


def test_progress_counts_the_trades(cluster, client, capsys):
    payoffd.dask.value(cluster, payoffd.Client(client.url, client.key, progress=True), "book", **PLAIN)
    assert "160/160" in capsys.readouterr().err


@contextmanager
def in_mid_run(cluster, client):
    """Yields a worker's server, paused in a shard. After the block, the run must end as if nothing had happened."""
    cluster.wait_for_workers(2)
    expected = both_ways(cluster, client, **PLAIN, greeks="delta")
    [(address, server), _] = worker_servers(cluster).items()

    def is_in_a_shard(dask_worker):
        return any(isinstance(task.key, tuple) for task in dask_worker.state.executing)

    with ThreadPoolExecutor() as threads:
        server.suspend()
        try:
            run = threads.submit(payoffd.dask.value, cluster, client, "book", **PLAIN, greeks="delta")
            wait_until(lambda: cluster.run(is_in_a_shard, workers=[address])[address])
            yield server
        finally:
            if is_alive(server):
                server.resume()
        assert_same(run.result(120), expected)


def test_writes_in_mid_run_change_nothing(cluster, client):
    with in_mid_run(cluster, client):
        client.patch_market("desk", {"underlyings": {"A": {"spot": 1}}})
        client.delete_history("desk", "A")
        client.put_instrument("own", "zero")
        client.delete_book("book")


def test_a_server_killed_in_mid_run_changes_nothing(cluster, client):
    with in_mid_run(cluster, client) as server:
        server.kill()
        wait_until(lambda: not is_alive(server))


def test_a_worker_killed_in_mid_run_changes_nothing_and_leaves_no_server(cluster, client):
    with in_mid_run(cluster, client) as server:
        server.parent().kill()
    wait_until(lambda: not is_alive(server))


def test_the_servers_can_be_stopped_before_the_cluster(cluster, client):
    cluster.wait_for_workers(2)
    both_ways(cluster, client, **PLAIN)
    cluster.unregister_worker_plugin("payoffd")
    assert worker_servers(cluster) == {}
    both_ways(cluster, client, **PLAIN)


def test_the_manual_prints_what_it_quotes(cluster, client, capsys):
    page = (ROOT / "docs/python.md").read_text()
    cells = re.findall(r"```python\n(.*?)```\n\n```text\n(.*?)```", page, re.DOTALL)
    assert len(cells) == page.count("```python") == 5
    warnings.simplefilter("error", PayoffdWarning)
    notebook = {}
    try:
        for code, quoted in cells:
            code = code.replace("http://127.0.0.1:8080", client.url).replace("key=None", f"key={client.key!r}")
            exec(code.replace("tcp://127.0.0.1:8786", cluster.scheduler.address), notebook)  # noqa: S102
            assert capsys.readouterr().out == quoted
    finally:
        if "cluster" in notebook:
            notebook["cluster"].close()
