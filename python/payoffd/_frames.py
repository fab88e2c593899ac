"""Results as DataFrames, with the columns that the service's CSV has."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

GREEKS = ["delta", "gamma", "vega", "rho", "theta"]
# They are there even if no row fills them.
FIGURES = {"price": "float64", "std_error": "float64"}
NOTES = ["warnings", "error", "error_code"]


def results(items: Iterable[Mapping[str, Any]], leading: Sequence[str]) -> pd.DataFrame:
    """A row for each trade or price. One that failed has an `error`, and no figures."""
    frame = figures(({"warnings": [], **item} for item in items), leading)
    return frame.reindex(columns=[*frame.columns.drop(NOTES, errors="ignore"), *NOTES]).astype(
        {"warnings": object, "error": "string", "error_code": "string"}
    )


def figures(items: Iterable[Mapping[str, Any]], leading: Sequence[str]) -> pd.DataFrame:
    """A row for each item, with a column for each Greek and scenario that any has."""
    frame = pd.DataFrame([flat(item) for item in items])
    first = [*leading, *FIGURES]
    others = sorted((name for name in frame.columns if name not in first), key=place)
    return frame.reindex(columns=[*first, *others]).astype(FIGURES)


def flat(item: Mapping[str, Any]) -> dict[str, Any]:
    row = dict(item)
    row.pop("index", None)
    errors = row.pop("greeks_std_error", {})
    for greek, value in row.pop("greeks", {}).items():
        if isinstance(value, dict):
            for name, figure in value.items():
                row[f"{greek}.{name}"] = figure
                row[f"std_error.{greek}.{name}"] = errors[greek][name]
        else:
            row[greek] = value
            row[f"std_error.{greek}"] = errors[greek]
    for scenario in row.pop("scenarios", ()):
        row[f"pnl.{scenario['name']}"] = scenario["pnl"]
        row[f"std_error.pnl.{scenario['name']}"] = scenario["std_error"]
    for quantile in row.pop("quantiles", ()):
        row[f"quantile.{quantile['level']:g}"] = quantile["pnl"]
        row[f"std_error.quantile.{quantile['level']:g}"] = quantile["std_error"]
    for field in ("tags", "group", "solved", "solved_std_error"):
        for name, value in row.pop(field, {}).items():
            row[f"{field}.{name}"] = value
    if problem := row.pop("error", None):
        row["error"] = problem["detail"]
        row["error_code"] = problem["code"]
    return row


def place(column: str) -> tuple[int, str]:
    """The Greeks by name, the scenarios and the quantiles as given, and the rest. Each error follows its figure."""
    figure = column.removeprefix("std_error.")
    kind = figure.partition(".")[0]
    if kind in GREEKS:
        return GREEKS.index(kind), figure
    return (len(GREEKS), kind) if kind in ("pnl", "quantile") else (len(GREEKS) + 1, column)


def book(trades: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """A row for each stored trade, with a column such as `tenv.K` for each parameter, choice and tag."""
    rows = []
    for trade in trades:
        row = dict(trade)
        for field in ("tenv", "choices", "tags"):
            row |= {f"{field}.{name}": value for name, value in row.pop(field, {}).items()}
        rows.append(row)
    frame = pd.DataFrame(rows)
    return frame.reindex(columns=list(dict.fromkeys(["id", "instrument", "quantity", *frame.columns])))


def table(items: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> pd.DataFrame:
    """A row for each item. It has these columns even if it is empty."""
    rows = [dict(item) for item in items]
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=list(columns))
