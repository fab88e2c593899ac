"""What a yardstick reports to compare.py: a line of JSON for each case. handwritten.c prints the same fields."""

import json
import sys
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass

RUNS = 3


@dataclass
class Timing:
    """The best time of one case, and the price that it came to."""

    case: str
    precision: str
    paths: int
    seconds: float
    price: float


def report(case: str, paths: int, price: Callable[[], float]) -> None:
    """Runs `price` a few times, and prints the best of them."""
    timings = []
    for _ in range(RUNS):
        start = time.perf_counter()
        value = price()
        timings.append(Timing(case, "f64", paths, time.perf_counter() - start, value))
    best = min(timings, key=lambda timing: timing.seconds)
    print(json.dumps(asdict(best)), flush=True)


def parse(output: str) -> list[Timing]:
    """The timings in a yardstick's output. Other lines, such as the banner that DAL prints, are skipped."""
    return [Timing(**json.loads(line)) for line in output.splitlines() if line.startswith("{")]


def chosen(cases: list[str]) -> list[str]:
    """The cases that the command line names, or else all of them."""
    if unknown := [name for name in sys.argv[1:] if name not in cases]:
        sys.exit(f"no case is named {unknown[0]!r}: there are {', '.join(cases)}")
    return sys.argv[1:] or cases
