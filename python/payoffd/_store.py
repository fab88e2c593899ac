"""The half of the client that stores and reads instruments, markets and books."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, Unpack

import pandas as pd

from . import _frames
from ._connection import Connection, route
from ._encoding import File, as_upload, records, with_exact_names
from ._fields import Conditions, Date, FileOptions, Json, checked
from ._problems import warn
from ._replies import Reply

Table: TypeAlias = pd.DataFrame | File | Json | Iterable[Json] | Iterable[Sequence[Any]]


class Store:
    """Every write takes `if_match` and `if_none_match`. A DataFrame or a Series has its tag in `attrs["etag"]`."""

    _connection: Connection

    def instruments(self) -> pd.DataFrame:
        """The newest version of each instrument."""
        return _frames.table(self._connection.pages("/instruments", "instruments"), ["name", "version"])

    def instrument(self, name: str) -> Reply:
        """The newest version, or that of a name such as `phoenix@1`."""
        return self._connection.call("GET", route("instruments", name))

    def instrument_versions(self, name: str) -> pd.DataFrame:
        """Each version of an instrument."""
        return _frames.table(self._connection.pages(route("instruments", name, "versions"), "versions"), ["version"])

    def instrument_code(self, name: str, target: Literal["il", "cuda", "ptx", "haskell", "futhark"] = "il") -> str:
        """What an instrument compiles to."""
        path = route("instruments", name, "code")
        return self._connection.send("GET", path, options={"target": target}).content.decode()

    def put_instrument(
        self,
        name: str,
        source: str,
        *,
        description: str | None = None,
        defaults: Json | None = None,
        example: Json | None = None,
        **conditions: Unpack[Conditions],
    ) -> Reply:
        """Registers a contract. If it differs from the newest version, it is the next."""
        body = {"name": name, "source": source, "description": description, "defaults": defaults, "example": example}
        return self._connection.call("POST", "/instruments", body, checked(conditions))

    def delete_instrument(self, name: str, **conditions: Unpack[Conditions]) -> None:
        """Deletes every version. The trades that were booked on one keep it."""
        self._connection.send("DELETE", route("instruments", name), options=checked(conditions))

    def markets(self) -> list[str]:
        """The names of the stored markets."""
        return [market["name"] for market in self._connection.pages("/markets", "markets")]

    def market(self, name: str) -> Reply:
        """A market, without its histories."""
        return self._connection.call("GET", route("markets", name))

    def put_market(self, name: str, market: Json | File, **conditions: Unpack[Conditions]) -> Reply:
        """Replaces a market, and keeps its histories."""
        return self._connection.call("PUT", route("markets", name), as_upload(market), checked(conditions))

    def patch_market(self, name: str, patch: Json, **conditions: Unpack[Conditions]) -> Reply:
        """Changes the fields that `patch` has, at any depth, and removes those that are None in it."""
        return self._connection.call("PATCH", route("markets", name), patch, checked(conditions))

    def copy_market(self, name: str, *, to: str, **conditions: Unpack[Conditions]) -> Reply:
        """Keeps a market, with its histories, under another name. The conditions are on that one."""
        return self._connection.call("PUT", route("markets", to), options={"copy": name, **checked(conditions)})

    def delete_market(self, name: str, **conditions: Unpack[Conditions]) -> None:
        """Deletes a market with its histories."""
        self._connection.send("DELETE", route("markets", name), options=checked(conditions))

    def histories(self, market: str) -> pd.DataFrame:
        """A row for each label that has fixings by date."""
        return _frames.table(self._connection.pages(route("markets", market, "fixings"), "histories"), ["label"])

    def history(self, market: str, label: str) -> "pd.Series[float]":
        """A label's fixings, by date."""
        fixings = self._connection.call("GET", route("markets", market, "fixings", label))
        dates = pd.DatetimeIndex(list(fixings), name="date")
        history = pd.Series(list(fixings.values()), index=dates, name=label, dtype=float)
        history.attrs["etag"] = fixings.etag
        return history

    def put_history(
        self, market: str, label: str, prices: "Table | pd.Series[float]", **options: Unpack[FileOptions]
    ) -> Reply:
        """Merges prices into a label's history: a Series or a dict by date, pairs of a date and a price, or a table."""
        if isinstance(prices, pd.Series):
            # Its name is kept, so that a Series of volumes or of another ticker is noticed.
            prices = prices.to_frame(prices.name if isinstance(prices.name, str) else label)
        return self._upload(route("markets", market, "fixings", label), prices, options)

    def put_histories(self, market: str, prices: Table, **options: Unpack[FileOptions]) -> Reply:
        """Merges a table with a row for each date and a column for each label."""
        return self._upload(route("markets", market, "fixings"), prices, options)

    def delete_history(
        self,
        market: str,
        label: str,
        *,
        first: Date | None = None,
        last: Date | None = None,
        **conditions: Unpack[Conditions],
    ) -> None:
        """Deletes a label's fixings from `first` to `last`, both included. With neither, it deletes them all."""
        if any(date is not None and pd.isna(date) for date in (first, last)):
            raise ValueError("`first` or `last` is a gap, and not a date")
        options = {"from": first, "to": last, **checked(conditions)}
        self._connection.send("DELETE", route("markets", market, "fixings", label), options=options)

    def surface(self, market: str, label: str, *, model: str | None = None) -> Reply:
        """A label's quotes beside their fit."""
        fit = self._connection.call("GET", route("markets", market, "surfaces", label), options={"model": model})
        warn(fit.get("warnings", ()))
        return fit

    def put_surface(self, market: str, label: str, quotes: Table, **options: Unpack[FileOptions]) -> Reply:
        """Gives a label a vol surface: a grid, a table of quotes, a chain, or `(expiry, strike, vol)` triples."""
        if not isinstance(quotes, pd.DataFrame | Mapping | str | bytes) and isinstance(quotes, Iterable):
            rows = list(quotes)
            quotes = pd.DataFrame(rows) if rows and isinstance(rows[0], Mapping) else {"quotes": rows}
        return self._upload(route("markets", market, "surfaces", label), quotes, options)

    def books(self) -> list[str]:
        """The names of the stored books."""
        return [book["name"] for book in self._connection.pages("/books", "books")]

    def book(self, name: str) -> pd.DataFrame:
        """A row for each trade, in a form that `put_book` takes."""
        response = self._connection.send("GET", route("books", name))
        book = _frames.book(json.loads(response.content)["trades"])
        book.attrs["etag"] = response.headers.get("ETag")
        return book

    def put_book(
        self, name: str, trades: Iterable[Json] | pd.DataFrame | File, **options: Unpack[FileOptions]
    ) -> Reply:
        """Replaces a book. A DataFrame is read as a book file is, unless it has each trade's `tenv` in one column."""
        if isinstance(trades, pd.DataFrame) and ("tenv" in trades.columns or len(trades) == 0):
            trades = records(trades)
        elif isinstance(trades, pd.DataFrame):
            trades = with_exact_names(trades)
        is_list = isinstance(trades, Iterable) and not isinstance(trades, pd.DataFrame | Mapping | str | bytes)
        return self._upload(route("books", name), {"trades": trades} if is_list else trades, options)

    def delete_book(self, name: str, **conditions: Unpack[Conditions]) -> None:
        """Deletes a book."""
        self._connection.send("DELETE", route("books", name), options=checked(conditions))

    def trade(self, book: str, id: str | int) -> Reply:
        """One trade of a book."""
        return self._connection.call("GET", route("books", book, "trades", id))

    def put_trade(self, book: str, id: str | int, trade: Json, **conditions: Unpack[Conditions]) -> Reply:
        """Adds a trade to a book, or replaces the one of that id."""
        return self._upload(route("books", book, "trades", id), trade, checked(conditions))

    def delete_trade(self, book: str, id: str | int, **conditions: Unpack[Conditions]) -> None:
        """Takes a trade out of a book."""
        self._connection.send("DELETE", route("books", book, "trades", id), options=checked(conditions))

    def _upload(self, path: str, table: object, options: Json) -> Reply:
        report = self._connection.call("PUT", path, as_upload(table), options)
        warn(report.get("warnings", ()))
        return report
