#!/usr/bin/env python3
"""Times a payoffd of its own, through HTTP, in turns with other code that does the same work on the same cores.

    cargo build --release && benches/compare.py handwritten|dal|quantlib [CASE...]

`handwritten` needs a C compiler with OpenMP, and the others need `pip install -r benches/requirements.txt`.
Each time is the best of several. Only a ratio from one run means anything, since a machine's speed drifts.
It fails if the two prices of a case differ by more than 0.5%, or 1.5% where DAL's smoothing moves its own.
"""

import argparse
import math
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import paper
import skew
import timing
from service import PAY, SEEDS, Json, Service, serving
from timing import Timing

HERE = Path(__file__).resolve().parent
TURNS = 2
REQUESTS_A_TURN = 4
PRICE_TOLERANCE = 0.005
SMOOTHED_PRICE_TOLERANCE = 0.015
C_FLAGS = ["-O3", "-march=native", "-mprefer-vector-width=512", "-ffast-math", "-fopenmp"]

ONE_ASSET = {"currency": "USD", "rate": 0.05, "underlyings": {"U": {"spot": 100, "vol": 0.2}}}
THREE_ASSETS = {
    "currency": "USD",
    "rate": 0.03,
    "underlyings": {name: {"spot": 100, "vol": vol, "dividend_yield": 0.02} for name, vol in paper.VOLS.items()},
    "correlations": paper.MARKET["correlations"],
}
BARRIER = f"ifWithin(obs(U, 0) <= 80, 365, zero, scale(max(obs(U, 0) - 100, 0), {PAY}))"
BERMUDAN = f"over Dates do if(chooses(me, Exercise), scale(100 - obs(U, 0), {PAY}), next()) then zero"
AVERAGE = "(" + " + ".join(f"obs(U, {-30 * month})" for month in range(12)) + ") / 12"


def autocall() -> str:
    worst = "min(obs(A, 0), obs(B, 0), obs(C, 0))"
    source = f"scale(cond({worst} >= 75, 1000, 10 * {worst}), {PAY})"
    for year in range(5, 0, -1):
        source = f"translate(365, if({worst} >= 100, scale({1000 + 150 * year}, {PAY}), {source}))"
    return source


# The cases of dal_peer.py and quantlib_peer.py.
PEER_REQUESTS: dict[str, Json] = {
    "vanilla": {"source": f"translate(365, scale(max(obs(U, 0) - 100, 0), {PAY}))", "market": ONE_ASSET},
    "barrier": {"source": BARRIER, "market": ONE_ASSET},
    "asian": {"source": f"translate(360, scale(max({AVERAGE} - 100, 0), {PAY}))", "market": ONE_ASSET},
    "autocall": {"source": autocall(), "market": THREE_ASSETS},
    "barrier-greeks": {"source": BARRIER, "market": ONE_ASSET, "greeks": ["delta", "vega"]},
    "barrier-local-vol": {"source": BARRIER, "market": skew.MARKET},
    "barrier-sensitivities": {"source": BARRIER, "market": skew.MARKET, "sensitivities": True},
    "bermudan": {"source": BERMUDAN, "tenv": {"Dates": list(range(7, 365, 7))}, "market": ONE_ASSET},
}


def commands(yardstick: str, folder: str) -> Iterator[list[str]]:
    """The programs that time the yardstick. The C is built in `folder`, once for each precision."""
    if yardstick != "handwritten":
        yield [sys.executable, str(HERE / f"{yardstick}_peer.py")]
        return
    for real in ("double", "float"):
        program = f"{folder}/{real}"
        subprocess.check_call(["cc", *C_FLAGS, f"-DREAL={real}", HERE / "handwritten.c", "-o", program, "-lm"])
        yield [program]


def our_seconds(service: Service, request: Json, theirs: Timing) -> float:
    """payoffd's best time for the same paths. Each request has a new seed, so that no cache can answer it."""
    request = request | {"paths": theirs.paths, "precision": theirs.precision}
    tolerance = SMOOTHED_PRICE_TOLERANCE if "sensitivities" in request else PRICE_TOLERANCE
    best = math.inf
    for _ in range(REQUESTS_A_TURN):
        seconds, reply = service.timed_call("POST", "/price", request | {"seed": next(SEEDS)})
        if reply["paths"] < theirs.paths or abs(reply["price"] / theirs.price - 1) > tolerance:
            sys.exit(f"the yardstick gave {theirs}, and payoffd {reply}")
        best = min(best, seconds)
    return best


def compare(service: Service, yardstick: str, cases: list[str]) -> None:
    paper_requests = {name: contract.request() for name, contract in paper.CONTRACTS.items()}
    requests = paper_requests if yardstick == "handwritten" else PEER_REQUESTS
    ours: dict[str, list[float]] = defaultdict(list)
    theirs: dict[str, list[float]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        for command in list(commands(yardstick, folder)) * TURNS:
            for result in timing.parse(subprocess.check_output(command + cases, text=True)):
                row = f"{result.case} | {result.precision}"
                theirs[row].append(result.seconds)
                ours[row].append(our_seconds(service, requests[result.case], result))

    print(f"| case | precision | payoffd, ms | {yardstick}, ms | time over theirs | times as fast |")
    print("|---|---|--:|--:|--:|--:|")
    for row, our_times in ours.items():
        our_ms = 1e3 * min(our_times)
        their_ms = 1e3 * min(theirs[row])
        print(f"| {row} | {our_ms:.1f} | {their_ms:.1f} | {our_ms / their_ms:.2f} | {their_ms / our_ms:.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("yardstick", choices=["handwritten", "dal", "quantlib"])
    parser.add_argument("cases", nargs="*", metavar="CASE", help="by default, all that the yardstick has")
    options = parser.parse_args()
    with serving("cpu", PAYOFFD_NVRTC="") as service:
        compare(service, options.yardstick, options.cases)


if __name__ == "__main__":
    main()
