#!/usr/bin/env python3
"""Measures what all the sensitivities of a price cost, in prices.

    cargo build --release && benches/sensitivities.py
    tests/with-emulated-gpu benches/sensitivities.py cuda

On the CPU that is the server's CPU time at the default paths, as the best of several turns. On the emulated GPU it is
a count of instructions, and no time.
"""

import sys
import tempfile
from pathlib import Path

import ratios
import skew
from gpu_counts import Launches
from service import PAY, SEEDS, Json, Service, serving

TURNS = 7
# As many as one launch of the barrier's adjoint holds.
EMULATED_PATHS = 16_384

EXPIRIES = [30, 61, 91, 122, 152, 182, 228, 273, 319, 365]
STRIKES = [72 + 2.5 * step for step in range(20)]
VOLS = [[skew.implied_vol(strike, days / 365) for strike in STRIKES] for days in EXPIRIES]
SURFACE = {"expiries": EXPIRIES, "strikes": STRIKES, "vols": VOLS}
MARKETS: dict[str, Json] = {
    "quoted": skew.MARKET | {"underlyings": {"U": {"spot": skew.SPOT, "surface": SURFACE}}},
    "thirty": ratios.market(30),
}
REQUESTS: dict[str, Json] = {
    "a daily barrier on 200 quotes": {"source": skew.BARRIER, "market": "quoted"},
    "a basket of 30 with its 435 correlations": {
        "source": f"translate(365, scale(max(sum(obs(u, 0) for u in Basket) - K, 0), {PAY}))",
        "tenv": {"K": 3_000, "Basket": [f"U{at}" for at in range(30)]},
        "market": "thirty",
    },
}
ASKING: Json = {"sensitivities": True}


def store_markets(service: Service) -> None:
    for name, market in MARKETS.items():
        service.call("PUT", f"/markets/{name}", market)


def cpu_nanoseconds(service: Service, request: Json) -> int:
    def so_far() -> int:
        return sum(int(it.read_text().split()[0]) for it in Path(f"/proc/{service.pid}/task").glob("*/schedstat"))

    before = so_far()
    service.call("POST", "/price", request | {"seed": next(SEEDS)})
    return so_far() - before


def peak_megabytes(request: Json) -> float:
    with serving("cpu", PAYOFFD_NVRTC="") as service:
        store_markets(service)
        service.call("POST", "/price", request | ASKING)
        return service.peak_megabytes()


def on_cpu() -> None:
    print("| work | CPU time, in prices | peak memory at 10 times the paths |\n|---|--:|--:|")
    with serving("cpu", PAYOFFD_NVRTC="") as service:
        store_markets(service)
        for work, request in REQUESTS.items():
            turns = [[cpu_nanoseconds(service, it) for it in (request | ASKING, request)] for _ in range(TURNS)]
            cost = min(turn[0] for turn in turns) / min(turn[1] for turn in turns)
            memory = peak_megabytes(request | {"paths": 655_360}) / peak_megabytes(request)
            print(f"| {work} | {cost:.1f} | {memory:.2f} |", flush=True)


def on_emulated_gpu() -> None:
    print("| work | instructions, in prices |\n|---|--:|")
    with tempfile.TemporaryDirectory() as folder, serving("cuda", EMULATED_GPU_DIR=folder) as service:

        def instructions(request: Json) -> int:
            launches = Launches(folder)
            service.call("POST", "/price", request | {"paths": EMULATED_PATHS})
            return launches.total("instructions")

        store_markets(service)
        for work, request in REQUESTS.items():
            print(f"| {work} | {instructions(request | ASKING) / instructions(request):.1f} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["cuda"]:
        on_emulated_gpu()
    else:
        on_cpu()
