#!/usr/bin/env python3
"""Counts what the CUDA kernels do on the emulated device, and from that estimates their time on two real ones.

    cargo build --release && tests/with-emulated-gpu benches/gpu_counts.py

An estimate is the slowest of three rates at their published peaks. It is no measurement.
"""

import json
import operator
import os
import re
import subprocess
import tempfile
from pathlib import Path

import skew
from paper import CONTRACTS
from service import Service, serving

# Enough for payoffd's fixed work to vanish, and few enough for the emulator.
PAYOFFD_PATHS = {"vanilla": 1 << 20, "autocall": 1 << 17, "double-option": 1 << 18, "daily-barrier": 1 << 12}
WARP_SIZE = 32
LIMITING = ("instructions", "f64_instructions", "global_bytes")
# The most of each of those a second. The first two are half the published FLOPS, which count a multiply-add twice.
PEAKS = {"A100": (9.75e12, 4.85e12, 1.555e12), "L4": (15.15e12, 0.237e12, 0.3e12)}


def registers(ptx: bytes, folder: str) -> dict[str, int]:
    source = Path(folder, "kernel.ptx")
    source.write_bytes(ptx)
    command = [os.environ["PAYOFFD_PTXAS"], "-v", "--gpu-name=sm_80", str(source), "-o", os.devnull]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    found = re.findall(r"entry function '(\w+)'.*?Used (\d+) registers", report, re.DOTALL)
    return {kernel: int(count) for kernel, count in found}


class Launches:
    """The kernels that the emulator, which logs into `folder`, runs from now on."""

    def __init__(self, folder: str) -> None:
        self.log = Path(folder, "log.jsonl")
        self.lines_before = len(self.log.read_text().splitlines())

    def total(self, counter: str) -> int:
        events = map(json.loads, self.log.read_text().splitlines()[self.lines_before :])
        counts = [event[counter] for event in events if event["event"] == "launch"]
        if not counts:
            raise RuntimeError("no kernel was launched")
        return sum(counts)


def models(service: Service, folder: str) -> None:
    def instructions(request: dict[str, object], precision: str) -> int:
        launches = Launches(folder)
        service.call("POST", "/price", request | {"paths": 4_096, "precision": precision})
        return launches.total("instructions")

    print("\n| instructions, over those of Black-Scholes | `f64` | `f32` |\n|---|--:|--:|")
    for work, request in skew.STEPPED.items():
        ratios = (instructions(request, it) / instructions(skew.BLACK_SCHOLES, it) for it in ("f64", "f32"))
        print(f"| {work} | {' | '.join(f'{ratio:.2f}' for ratio in ratios)} |")


def main() -> None:
    columns = ["instructions", "`f64`", "global bytes", "local bytes", "shared bytes", "active lanes", "coalesced"]
    columns += ["registers", *(f"{device}, ms" for device in PEAKS)]
    print(f"| instrument | paths in | {' | '.join(columns)} |")
    print("|---|---|" + "--:|" * len(columns))
    with tempfile.TemporaryDirectory() as folder, serving("cuda", EMULATED_GPU_DIR=folder) as service:
        for key, contract in CONTRACTS.items():
            paths = PAYOFFD_PATHS[key]
            name = contract.instrument
            example = service.call("GET", f"/instruments/{name}")["example"]
            used = registers(service.send("GET", f"/instruments/{name}/code?target=ptx")[1], folder)
            for precision in ("f64", "f32"):
                launches = Launches(folder)
                service.call("POST", "/price", example | {"paths": paths, "precision": precision})
                counts = [launches.total(field) / paths for field in LIMITING]
                other_bytes = [launches.total(field) / paths for field in ("local_bytes", "shared_bytes")]
                active = launches.total("instructions") / (WARP_SIZE * launches.total("warp_instructions"))
                coalesced = launches.total("coalesced_accesses") / launches.total("global_accesses")
                times = (1e3 * contract.paths * max(map(operator.truediv, counts, peaks)) for peaks in PEAKS.values())
                cells = [f"{count / contract.prices_a_path:.1f}" for count in counts + other_bytes]
                cells += [f"{active:.1%}", f"{coalesced:.1%}", str(used[f"payoff_{precision}"])]
                cells += [f"{ms:.2g}" for ms in times]
                print(f"| `{name}` | `{precision}` | {' | '.join(cells)} |")

        models(service, folder)
        payments = ",".join(f"translate({day},scale({day}.5,transfer(you,me)))" for day in range(1, 5_001))
        seconds = service.send("POST", "/instruments", {"name": "listed", "source": f"all[{payments}]"})[0]
        print(f"\n5,000 listed payments register in {seconds:.2f} s")
        source = "translate(T, scale(max(K - obs(U, 0), 0), transfer(you, me)))"
        seconds = service.send("POST", "/instruments", {"name": "vanilla", "source": source})[0]
        print(f"A vanilla option registers in {seconds:.2f} s")


if __name__ == "__main__":
    main()
