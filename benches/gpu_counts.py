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

from service import Json, Service, serving

PATHS = 16_384
# A shipped instrument, the paper's paths for it, and the prices of one path.
CASES = [
    ("european-call", 1 << 23, 1),
    ("paper-autocall", 1 << 20, 15),
    ("paper-double-option", 1 << 20, 4),
    ("paper-daily-barrier", 1 << 17, 1_098),
]
# Instructions, f64 instructions and bytes a second: half the published FLOPS, which count a multiply-add twice.
PEAKS = {"A100": (9.75e12, 4.85e12, 1.555e12), "L4": (15.15e12, 0.237e12, 0.3e12)}


def registers(ptx: bytes, folder: str) -> dict[str, int]:
    source = Path(folder, "kernel.ptx")
    source.write_bytes(ptx)
    command = [os.environ["PAYOFFD_PTXAS"], "-v", "--gpu-name=sm_80", str(source), "-o", os.devnull]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    found = re.findall(r"entry function '(\w+)'.*?Used (\d+) registers", report, re.DOTALL)
    return {kernel: int(count) for kernel, count in found}


def launches(service: Service, request: Json, log: Path) -> list[Json]:
    seen = len(log.read_text().splitlines())
    service.call("POST", "/price", request)
    events = map(json.loads, log.read_text().splitlines()[seen:])
    return [event for event in events if event["event"] == "launch"]


def main() -> None:
    print("| instrument | paths in | instructions | `f64` | bytes | coalesced | registers | A100, ms | L4, ms |")
    print("|---|---|--:|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder, serving("cuda", EMULATED_GPU_DIR=folder) as service:
        for name, paths, prices in CASES:
            example = service.call("GET", f"/instruments/{name}")["example"]
            used = registers(service.send("GET", f"/instruments/{name}/code?target=ptx")[1], folder)
            for precision in ("f64", "f32"):
                ran = launches(service, example | {"paths": PATHS, "precision": precision}, Path(folder, "log.jsonl"))
                fields = ("instructions", "f64_instructions", "global_bytes", "coalesced_accesses", "global_accesses")
                *counts, coalesced, accesses = (sum(launch[field] for launch in ran) / PATHS for field in fields)
                times = (1e3 * paths * max(map(operator.truediv, counts, peaks)) for peaks in PEAKS.values())
                cells = [f"{count / prices:.1f}" for count in counts]
                cells += [f"{coalesced / accesses:.1%}", str(used[f"payoff_{precision}"])]
                cells += [f"{ms:.2g}" for ms in times]
                print(f"| `{name}` | `{precision}` | {' | '.join(cells)} |")

        payments = ",".join(f"translate({day},scale({day}.5,transfer(you,me)))" for day in range(1, 5_001))
        seconds = service.send("POST", "/instruments", {"name": "listed", "source": f"all[{payments}]"})[0]
        print(f"\n5,000 listed payments register in {seconds:.2f} s")
        source = "translate(T, scale(max(K - obs(U, 0), 0), transfer(you, me)))"
        seconds = service.send("POST", "/instruments", {"name": "vanilla", "source": source})[0]
        print(f"A vanilla option registers in {seconds:.2f} s")


if __name__ == "__main__":
    main()
