"""The service's problems as exceptions, and its warnings as Python's."""

import inspect
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

# So many distinct doubts about a book or a batch are spelt out.
SHOWN = 10


class PayoffdError(Exception):
    """A refusal by the service. Its message is for people, and programs should test `code`."""

    def __init__(self, problem: Mapping[str, Any]) -> None:
        super().__init__(dict(problem))
        self.status: int = problem["status"]
        self.code: str | None = problem.get("code")
        self.detail: str = problem["detail"]
        self.help: str | None = problem.get("help")
        self.pointer: str | None = problem.get("pointer")
        self.line: int | None = problem.get("line")
        self.column: int | None = problem.get("column")
        self.excerpt: str | None = problem.get("excerpt")

    def __str__(self) -> str:
        message = f"{self.code or self.status}: {self.detail}"
        return f"{message}\n{self.excerpt}" if self.excerpt else message


class PayoffdWarning(UserWarning):
    """Something that the service assumed, or a reason to doubt its answer."""


def warn(messages: Iterable[str]) -> None:
    """Issues each message against the line that called into this package."""
    level = 1
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "payoffd":
        frame = frame.f_back
        level += 1
    for message in messages:
        warnings.warn(message, PayoffdWarning, stacklevel=level)


def doubts(results: Iterable[Mapping[str, Any]], noun: str, key: str) -> list[str]:
    """One message for each distinct failure and warning among many results, each of which is named by its `key`."""
    failures = defaultdict(list)
    cautions = defaultdict(list)
    for result in results:
        if "error" in result:
            failures[f"not priced: {result['error']['detail']}"].append(result[key])
        for message in result.get("warnings", ()):
            cautions[message].append(result[key])
    messages = []
    for found, kind in [(failures, "failures"), (cautions, "warnings")]:
        for message, names in list(found.items())[:SHOWN]:
            others = f" and {len(names) - 1} more" if len(names) > 1 else ""
            messages.append(f"{noun} `{names[0]}`{others}: {message}")
        if len(found) > SHOWN:
            messages.append(f"{len(found) - SHOWN} more {kind} are not shown: see each {noun}'s row")
    return messages
