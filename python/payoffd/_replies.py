"""What the service answers with."""

import json
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from . import _frames
from ._problems import doubts


class Reply(dict[str, Any]):
    """A JSON object from the service, whose fields are attributes too. It is changed as a dict is."""

    # With no other attributes, `market.rate = 0.05` fails, where it would have left the field as it was.
    __slots__ = ("etag",)
    etag: str | None
    """The tag of what is stored, for `if_match`."""

    def __getattr__(self, name: str) -> Any:
        if name in self:
            return self[name]
        if any(name in getattr(kind, "__annotations__", ()) for kind in type(self).__mro__):
            return None
        raise AttributeError(f"the reply has no field {name!r}: it has {', '.join(self) or 'none'}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]


def read(text: bytes) -> Any:
    """JSON, with a `Reply` for each object."""
    return json.loads(text, object_hook=Reply)


class Figures(Reply):
    """What a price and a total both have. A field that was not asked for is None."""

    __slots__ = ()
    price: float
    std_error: float
    currency: str
    warnings: list[str]
    greeks: Reply | None
    greeks_std_error: Reply | None
    sensitivities: dict[str, float] | None
    sensitivities_std_error: dict[str, float] | None
    cashflows: list[Reply] | None
    market_etag: str | None


class Price(Figures):
    """What a contract is worth to its holder."""

    __slots__ = ()
    now: int
    paths: int
    backend: str
    elapsed_ms: float
    instrument: str | None
    version: int | None
    models: dict[str, str] | None
    choices: dict[str, list[Reply]] | None
    solved: dict[str, float] | None
    solved_std_error: dict[str, float] | None


class Total(Figures):
    """The sum of a book's trades, without those that failed."""

    __slots__ = ()
    complete: bool
    trades: int
    failed: int
    scenarios: list[Reply] | None
    quantiles: list[Reply] | None
    groups: list[Reply] | None
    replicates: Reply | None


class Valuation:
    """A book's total and its trades. A table of what was not asked for is empty."""

    def __init__(self, total: Total, trades: Sequence[dict[str, Any]]) -> None:
        self.total = total
        self._trades = trades

    @cached_property
    def trades(self) -> pd.DataFrame:
        """A row for each trade, in the book's order. Its figures include its quantity."""
        return _frames.results(self._trades, ["id", "instrument", "version", "quantity"])

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        """The total's profit and loss in each scenario."""
        return _frames.table(self.total.scenarios or (), ["name", "pnl", "std_error"])

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        """The quantiles of those."""
        return _frames.table(self.total.quantiles or (), ["level", "pnl", "std_error"])

    @cached_property
    def groups(self) -> pd.DataFrame:
        """The subtotals, with a column such as `group.desk` for each name in `group_by`."""
        groups = self.total.groups or ()
        names = dict.fromkeys(f"group.{name}" for group in groups for name in group["group"])
        return _frames.figures(groups, [*names, "trades", "failed"])

    @cached_property
    def cashflows(self) -> pd.DataFrame:
        """The book's expected cash flows."""
        return _frames.table(self.total.cashflows or (), ["days_ahead", "asset", "amount", "present_value"])

    def _warnings(self) -> list[str]:
        return self.total.warnings + doubts(self._trades, "trade", "id")

    def __repr__(self) -> str:
        total = self.total
        failed = f", of which {total.failed} failed" if total.failed else ""
        return f"<Valuation {total.price:,.2f} ± {total.std_error:.2g} {total.currency}: {total.trades} trades{failed}>"
