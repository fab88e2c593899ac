"""The keyword arguments, for type checkers. Each goes to the service under its own name, and is checked there."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

Json: TypeAlias = Mapping[str, Any]
Date: TypeAlias = str | datetime.date


class Settings(TypedDict, total=False):
    """The market, the day and the method."""

    market: str | Json
    now: int | Date | None
    greeks: str | Sequence[str] | None
    sensitivities: bool
    shift: Json | None
    paths: int | None
    seed: int | None
    precision: Literal["f32", "f64"]
    backend: Literal["cpu", "cuda"] | None
    missing_fixings: str
    model: str | None
    step_days: float | None


class PriceFields(Settings, total=False):
    """Those of `POST /price`, apart from `instrument` and `tenv`."""

    source: str
    start: Date | None
    holder: str
    counterparty: str | None
    choices: Json | None
    tolerance: float | None
    cashflows: bool
    solve: Json | None


class BookSettings(Settings, total=False):
    """Those of `POST /books/{name}/value`."""

    scenarios: Sequence[Json] | None
    quantiles: Sequence[float] | None
    group_by: str | Sequence[str] | None
    cashflows: bool
    replicates: bool


class Conditions(TypedDict, total=False):
    """ETags, or "*", on which a write depends."""

    if_match: str | None
    if_none_match: str | None


class FileOptions(Conditions, total=False):
    """What settles how a file is read. Each kind of file takes some of them."""

    day_first: bool
    decimal: Literal["point", "comma"]
    tags: bool
    column: str | int
    where: str
    invert: bool
    percent: bool
    axis: Literal["strike", "moneyness"]


def checked(conditions: Conditions) -> Conditions:
    """A route with no query would ignore a misspelt one, and the write would go ahead."""
    for name in conditions.keys() - Conditions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}: the conditions are `if_match` and `if_none_match`")
    return conditions


def body(fields: Json) -> dict[str, Any]:
    """The fields that are not None. One text serves for a list of Greeks or of groups, with commas between."""
    given = {name: value for name, value in fields.items() if value is not None}
    for name in ("greeks", "group_by"):
        if isinstance(given.get(name), str):
            given[name] = [item.strip() for item in given[name].split(",")]
    return given
