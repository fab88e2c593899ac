"""What goes in as a list, a table or a file comes back as it was meant."""

import datetime

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from payoffd import PayoffdError, PayoffdWarning
from support import MARKET, call

DATES = pd.to_datetime(["2027-02-24", "2027-02-25", "2027-02-26"])
CLOSES = [99.125, 100 + 1 / 3, 101.0]
START = "2027-03-01"
TRADES = [
    call("007", 100 / 3, quantity=1e-7, start=START, tags={"desk": '=x, "y"'}),
    {
        "id": "# é; '1' ",
        "instrument": "asian-average-price",
        "tenv": {"U": "B", "Dates": ["2027-04-01", "2027-05-03"], "T": "2027-05-03", "K": 1.085, "Call": False},
        "quantity": -2500.0,
        "start": START,
    },
    {
        "id": "bond",
        "instrument": "coupon-bond",
        "tenv": {"Dates": {"to": "2029-03-01", "every": "6M"}, "Rate": 0.04, "Accruals": 0.5, "Notional": 1e16},
        "quantity": 1.0,
        "start": START,
    },
]


def stored(client, book):
    return [client.trade(book, id) for id in client.book(book).id]


def test_instruments_have_versions(client):
    for amount in (1, 2):
        client.put_instrument("own", "scale(N, transfer(you, me))", defaults={"N": amount})
    assert [client.price(name, market="desk").price for name in ("own@1", "own")] == [1, 2]
    assert client.instrument("own@1").defaults == {"N": 1}
    assert sorted(client.instrument_versions("own").version) == [1, 2]
    assert client.instruments().set_index("name").version["own"] == 2
    assert "__global__" in client.instrument_code("own", "cuda")
    client.delete_instrument("own", if_match=client.instrument("own").etag)
    with pytest.raises(PayoffdError, match="not_found"):
        client.instrument("own@1")


def test_a_market_is_patched_copied_and_guarded_by_its_tag(client):
    market = client.market("desk")
    client.copy_market("desk", to="close", if_none_match="*")
    client.patch_market("desk", {"underlyings": {"A": {"spot": 101}}, "correlations": None}, if_match=market.etag)
    assert client.market("desk").underlyings.A == {"spot": 101, "vol": 0.2}
    assert "correlations" not in client.market("desk")
    assert client.market("close") == MARKET
    with pytest.raises(PayoffdError, match="precondition_failed"):
        client.put_market("desk", market, if_match=market.etag)
    with pytest.raises(ValueError, match="needs an ETag"):
        client.put_market("desk", market, if_match=None)
    with pytest.raises(AttributeError):
        market.rate = 0.05
    client.delete_market("close")
    assert client.markets() == ["demo", "demo-smile", "desk"]


def test_a_book_comes_back_from_each_form_exactly(client):
    client.put_book("list", iter(TRADES))
    expected = [trade | {"instrument": trade["instrument"] + "@1"} for trade in TRADES]
    flat = pd.DataFrame(
        [{**trade["tenv"], **trade, "tags.desk": trade.get("tags", {}).get("desk")} for trade in TRADES]
    )
    flat = flat.drop(columns=["tenv", "tags"]).assign(start=pd.Timestamp(START))
    forms = [pd.DataFrame(TRADES), client.book("list"), flat, flat.set_index("id"), flat.convert_dtypes()]
    for form in [TRADES, *forms, flat.set_axis([7, 3, 5])]:
        assert client.put_book("book", form).trades == 3
        assert stored(client, "book") == expected


def test_a_book_file_has_its_options_and_its_warnings(client, tmp_path):
    file = tmp_path / "book.csv"
    file.write_text("Trade ID;Product;Qty;U;T;K;Desk\n1;european-call;1,000;A;90;100;EQ\n")
    with pytest.raises(PayoffdError, match="invalid_file"):
        client.put_book("book", file)
    with pytest.warns(PayoffdWarning, match="Desk"):
        client.put_book("book", str(file), decimal="comma")
    assert client.trade("book", 1).quantity == 1
    with pytest.warns(PayoffdWarning, match="kept as tags"):
        client.put_book("book", file.read_bytes(), decimal="point", tags=True)
    assert list(client.book("book").loc[0, ["quantity", "tags.Desk"]]) == [1000, "EQ"]


def test_a_gap_in_a_table_is_never_a_number(client):
    table = pd.DataFrame({"id": [1, 2], "instrument": "european-call", "U": "A", "T": 90, "K": [100, np.nan]})
    with pytest.raises(PayoffdError, match="`2` gives no value for `K`"):
        client.put_book("book", table)
    with pytest.warns(PayoffdWarning, match="(?i)quantity"):
        client.put_book("book", table.assign(K=100, quantity=[5, np.nan]))
    with pytest.warns(PayoffdWarning, match="(?i)quantity"):
        client.put_book("book", pd.DataFrame([call("1", quantity=5), call("2")]))


def test_trades_are_changed_one_at_a_time(client):
    client.put_book("book", pd.DataFrame())
    before = client.book("book").attrs["etag"]
    for id in "abc":
        client.put_trade("book", id, call(id))
    client.delete_trade("book", "b", if_match=client.trade("book", "b").etag)
    assert list(client.book("book").id) == ["a", "c"]
    with pytest.raises(PayoffdError, match="precondition_failed"):
        client.delete_book("book", if_match=before)
    client.delete_book("book", if_match=client.book("book").attrs["etag"])
    assert client.books() == []


def test_a_history_comes_back_from_each_form_exactly(client):
    series = pd.Series(CLOSES, DATES)
    forms = [
        series,
        series.rename("Close").tz_localize("America/New_York"),
        series.to_dict(),
        list(zip(DATES.date, CLOSES)),
        pd.DataFrame({"Date": DATES, "Open": 1.0, "Close": CLOSES}),
        pd.DataFrame({("Close", "B"): 50.0, ("Close", "A"): CLOSES}, DATES.rename("Date")),
        pd.concat([series, pd.Series([np.nan], pd.to_datetime(["2027-02-23"]))]),
    ]
    for form in forms:
        assert client.put_history("desk", "A", form).fixings_added == 3
        history = client.history("desk", "A")
        assert history.to_dict() == series.to_dict()
        client.delete_history("desk", "A", if_match=history.attrs["etag"])


def test_a_wide_table_fills_each_label(client):
    client.put_histories("desk", pd.DataFrame({"A": CLOSES, "B": [50, np.nan, 51]}, DATES))
    client.delete_history("desk", "A", last=datetime.date(2027, 2, 24))
    with pytest.raises(ValueError, match="not a date"):
        client.delete_history("desk", "A", first=pd.NaT)
    assert list(client.history("desk", "A")) == CLOSES[1:]
    assert list(client.history("desk", "B").index) == [DATES[0], DATES[2]]
    assert client.histories("desk").set_index("label").fixings.to_dict() == {"A": 2, "B": 2}


def test_a_surface_comes_back_from_each_form(client):
    triples = [(days, strike, 0.2 - (strike - 100) / 1000) for days in (91, 365) for strike in (90, 100, 110)]
    rows = pd.DataFrame(triples, columns=["days", "strike", "vol"])
    grid = rows.pivot(index="days", columns="strike", values="vol")
    for form in [triples, rows, rows.to_dict("records"), grid, grid.T, rows.set_index(["days", "strike"])]:
        client.put_market("desk", MARKET)
        with pytest.warns(PayoffdWarning, match="takes the place of the `vol`"):
            assert client.put_surface("desk", "A", form).quotes_stored == 6
        quotes = client.surface("desk", "A").quotes
        assert [(it.days, it.strike, it.vol) for it in quotes] == [approx(it) for it in triples]
