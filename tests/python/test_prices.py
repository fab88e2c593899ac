"""Prices, batches and books, against Black and Scholes."""

import datetime
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import payoffd
from payoffd import PayoffdError, PayoffdWarning
from support import MARKET, RATE, black_scholes, call

TENV = {"U": "A", "T": 90, "K": 100}


def test_a_price_has_its_fields_as_attributes(client):
    price = client.price("european-call", TENV, market="desk", greeks="delta, vega")
    assert price.price == approx(black_scholes(100, 90), abs=5 * price.std_error)
    assert price.greeks.delta.A == approx(black_scholes(100, 90, 100.5) - black_scholes(100, 90, 99.5), rel=2e-3)
    assert (price.currency, price["version"], price.sensitivities) == ("USD", 1, None)
    assert price.market_etag == client.market("desk").etag
    assert pickle.loads(pickle.dumps(price)).greeks.vega == price.greeks.vega
    with pytest.raises(AttributeError, match="no field 'prise'"):
        _ = price.prise


def test_numpy_pandas_and_dates_stand_for_plain_values(client):
    plain = {"U": "A", "Dates": ["2027-04-01", "2027-05-01"], "T": 61, "K": 100.5, "Call": True}
    expected = client.price("asian-average-price", plain, start="2027-03-01", market=MARKET).price
    dates = pd.date_range("2027-04-01", periods=2, freq="MS")
    for spelt in [dates, dates.to_numpy(), pd.Series(dates), dates.tz_localize("Asia/Tokyo"), tuple(dates.date)]:
        tenv = {"U": np.str_("A"), "Dates": spelt, "T": np.int64(61), "K": np.float32(100.5), "Call": np.True_}
        price = client.price("asian-average-price", tenv, start=datetime.date(2027, 3, 1), market=MARKET)
        assert price.price == expected


def test_a_warning_points_at_the_caller(client):
    source = "translate(30, scale(obs(A, 0) * obs(B, 0), transfer(you, me)))"
    with pytest.warns(PayoffdWarning, match="correlation") as caught:
        price = client.price(source=source, market=MARKET | {"correlations": []})
    assert [(str(it.message), it.filename) for it in caught] == [(message, __file__) for message in price.warnings]


def test_solving_finds_the_strike_of_a_known_price(client):
    price = client.price("european-call", TENV, market="desk", solve={"for": "K", "price": black_scholes(105, 90)})
    assert price.solved["K"] == approx(105, abs=5 * price.solved_std_error["K"])


def test_a_batch_is_a_table_in_the_order_sent(client):
    requests = [{"tenv": {"K": 90}}, {"tenv": {"Strike": 1}}, {"tenv": {"K": 110}, "greeks": "theta"}]
    with pytest.warns(PayoffdWarning, match="request `1`: not priced: .*Strike"):
        table = client.prices(requests, "european-call", {"U": "A", "T": 90}, market="desk")
    assert list(table.price) == approx([black_scholes(90, 90), math.nan, black_scholes(110, 90)], abs=0.01, nan_ok=True)
    assert list(table.error_code.fillna("")) == ["", "invalid_parameter", ""]
    assert list(table.theta.notna()) == [False, False, True]


def test_advance_and_check(client):
    source = "over [30, 60] do both(scale(N, transfer(you, me)), next()) then zero"
    assert client.check(source).parameters == [{"name": "N", "type": "number"}]
    advanced = client.advance(source=source, tenv={"N": 7}, now=45, market="desk")
    assert [(it.day, it.amount) for it in advanced.cashflows] == [(30, 7)]
    assert client.price(source=advanced.residual, market="desk").price == approx(7 * math.exp(-RATE * 15 / 365))


@pytest.fixture
def spread(client):
    long = call("007", 95, quantity=10, tags={"desk": "x"})
    client.put_book("spread", [long, call("008", 105, quantity=-10, tags={"desk": "y"})])
    return [10 * black_scholes(95, 90), -10 * black_scholes(105, 90)]


def test_a_book_has_a_total_and_a_table_of_trades(client, spread):
    value = client.value("spread", market="desk", greeks=["theta", "delta"])
    assert value.total.price == approx(sum(spread), abs=5 * value.total.std_error)
    assert 0 < value.total.std_error < 0.01
    assert list(value.trades.columns) == [
        *["id", "instrument", "version", "quantity", "price", "std_error"],
        *["delta.A", "std_error.delta.A", "theta", "std_error.theta", "tags.desk", "warnings", "error", "error_code"],
    ]
    assert list(value.trades.id) == ["007", "008"]
    assert list(value.trades.price) == approx(spread, abs=0.05)
    assert value.trades["delta.A"].sum() == approx(value.total.greeks.delta.A)
    assert value.scenarios.empty and value.groups.empty


def test_scenarios_groups_and_cash_flows_are_tables(client, spread):
    scenarios = [{"name": name, "shift": {"spot": {"A": move}}} for name, move in [("up", 0.1), ("down", -0.1)]]
    value = client.value("spread", market=MARKET, scenarios=scenarios, quantiles=[0], group_by="desk", cashflows=True)
    pnl = [10 * (black_scholes(95, 90, spot) - black_scholes(105, 90, spot)) - sum(spread) for spot in (110, 90)]
    assert list(value.scenarios.name) == ["up", "down"]
    assert list(value.scenarios.pnl) == approx(pnl, abs=0.05)
    assert list(value.trades[["pnl.up", "pnl.down"]].sum()) == approx(list(value.scenarios.pnl))
    assert list(value.quantiles.pnl) == approx([min(pnl)], abs=0.05)
    assert dict(zip(value.groups["group.desk"], value.groups.price)) == approx(dict(zip("xy", spread)), abs=0.05)
    assert list(value.cashflows.present_value) == approx([sum(spread)], abs=0.05)


def test_a_trade_that_fails_is_named_and_left_out(client):
    client.put_book("book", [call("bad", label="NONE"), call("good"), call("worse", label="NONE")])
    with pytest.warns(PayoffdWarning) as caught:
        value = client.value("book", market="desk")
    assert "the total is incomplete" in str(caught[0].message)
    assert str(caught[1].message).startswith("trade `bad` and 1 more: not priced")
    assert (value.total.complete, value.total.failed, value.total.price) == (False, 2, value.trades.price[1])
    assert list(value.trades.error_code.fillna("")) == ["invalid_market", "", "invalid_market"]
    assert "2 failed" in repr(value)


def test_an_empty_book_has_the_usual_columns(client):
    client.put_book("book", [])
    value = client.value("book", market="desk")
    assert (value.total.price, value.trades.price.sum(), len(value.trades.error)) == (0, 0, 0)


def test_the_totals_of_a_trade_and_its_hedge_add_to_no_error(client):
    client.put_book("long", [call("1")])
    client.put_book("short", [call("1", quantity=-1)])
    totals = [client.value(book, market="desk", replicates=True).total for book in client.books()]
    both = client.add_totals(totals)
    assert (both.price, both.std_error, both.trades) == (0, 0, 2)
    with pytest.raises(ValueError, match="replicates=True"):
        client.add_totals([client.value("long", market="desk").total])


def test_a_watched_book_follows_its_market(client):
    client.put_book("book", [call("1")])
    values = client.watch("book", market="desk", greeks=["delta", "vega"], shift={"vol": {"A": 0.1}})
    assert next(values).total.price == approx(black_scholes(100, 90, vol=0.3), abs=0.01)
    client.patch_market("desk", {"underlyings": {"A": {"spot": 110}}})
    assert list(next(values).trades.price) == approx([black_scholes(100, 90, 110, 0.3)], abs=0.01)
    client.delete_market("desk")
    with pytest.raises(PayoffdError, match="not_found"):
        next(values)


def test_progress_is_shown_if_asked_for_and_not_in_a_log(client, spread, capsys):
    client.value("spread", market="desk")
    assert capsys.readouterr().err == ""
    shown = payoffd.Client(client.url, client.key, progress=True)
    shown.value("spread", market="desk")
    assert "2/2" in capsys.readouterr().err
    shown.prices([{}, {}, {}], "european-call", TENV, market="desk")
    assert "3/3" in capsys.readouterr().err
