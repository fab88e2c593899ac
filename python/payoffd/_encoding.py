"""Python's values as the JSON, the queries and the files that the service reads."""

import datetime
import json
import math
import os
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

# A file's path or its bytes.
File: TypeAlias = str | os.PathLike[str] | bytes


def plain(value: Any) -> Any:
    """A value with nothing but JSON's types in it. A time of day is dropped, as the service drops it from a file."""
    if value is None or type(value) in (str, float, int, bool):
        return value
    if isinstance(value, Mapping):
        return {plain(key): plain(item) for key, item in value.items()}
    if value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, np.datetime64):
        return plain(pd.Timestamp(value))
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, pd.DataFrame):
        raise TypeError("a DataFrame cannot stand in JSON: give `to_dict('records')` or `to_numpy()`")
    if isinstance(value, pd.Series) and not value.index.equals(pd.RangeIndex(len(value))):
        if not value.index.is_unique:
            raise ValueError(f"the Series has {value.index[value.index.duplicated()][0]} twice in its index")
        return plain(value.to_dict())
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [plain(item) for item in value]
    return value


def as_json(value: object) -> bytes:
    """A body. A NaN is left in it, for the service to refuse."""
    return json.dumps(plain(value), separators=(",", ":")).encode()


def as_query(fields: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    """A query, with dots for nesting and commas for lists. None is left out."""
    query: dict[str, str] = {}
    for name, value in plain(fields).items():
        if isinstance(value, dict):
            query |= as_query(value, f"{prefix}{name}.")
        elif value is not None:
            items = value if isinstance(value, list) else [value]
            query[prefix + name] = ",".join(item if isinstance(item, str) else json.dumps(item) for item in items)
    return query


def as_upload(table: object) -> bytes:
    """A file as it is, pandas' tables as CSV, and anything else as JSON."""
    if isinstance(table, bytes):
        return table
    if isinstance(table, str | os.PathLike):
        return Path(table).read_bytes()
    return as_csv(table) if isinstance(table, pd.DataFrame) else as_json(table)


def as_csv(frame: pd.DataFrame) -> bytes:
    """A table with every digit of its numbers. An index that only numbers the rows is left out."""
    cells = frame.astype(object).map(cell)
    if frame.index.name and frame.columns.name:
        # The corner of a grid, as `pivot` makes one.
        cells = cells.rename_axis(index=f"{frame.index.name}\\{frame.columns.name}")
    return cells.to_csv(index=has_index(frame), lineterminator="\n").encode()


def has_index(frame: pd.DataFrame) -> bool:
    """Whether its index holds data that no column does."""
    if frame.index.name is None:
        return not pd.api.types.is_integer_dtype(frame.index)
    return frame.index.name not in frame.columns


def cell(value: Any) -> str:
    """One gap makes pandas keep whole numbers as floats, and an id or a count of days must not gain a point by that."""
    value = plain(value)
    if is_gap(value):
        return ""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def with_exact_names(book: pd.DataFrame) -> pd.DataFrame:
    """A book whose ids and tags will be stored as they are, though a file's cells are trimmed and unquoted."""

    def exact(value: Any) -> Any:
        if not isinstance(value, str) or re.fullmatch(r"|[\w./-]+( [\w./-]+)*", value, re.ASCII):
            return value
        return "json:" + re.sub(r"[,;|]", lambda mark: f"\\u{ord(mark[0]):04x}", json.dumps(value))

    book = book.reset_index() if book.index.name == "id" and has_index(book) else book.copy()
    for at, name in enumerate(book.columns):
        if name == "id" or str(name).startswith("tags."):
            book.isetitem(at, book.iloc[:, at].astype(object).map(exact).to_numpy())
    return book


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows of a table. A gap is null, so that the service warns of one where a quantity belongs."""
    rows = plain((frame.reset_index() if frame.index.name and has_index(frame) else frame).to_dict("records"))
    return [{name: None if is_gap(value) else value for name, value in row.items()} for row in rows]


def is_gap(value: object) -> bool:
    """Of a value that is plain."""
    return value is None or (isinstance(value, float) and math.isnan(value))
