#!/usr/bin/env python3
"""Counts the work of payoffd's CUDA kernels beside that of handwritten.cu, on the emulated device.

    cargo build --release && tests/with-emulated-gpu benches/gpu_compare.py

The figures are PTX instructions and numbers moved in global memory, for each simulated price. They are not times.
It fails if the two prices of a contract differ by more than 1%.
"""

import ctypes as c
import math
import os
import random
import sys
import tempfile
from array import array
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpu_counts import PAYOFFD_PATHS, Launches
from paper import CONTRACTS, Contract
from service import Service, serving

SOURCE = Path(__file__).resolve().parent / "handwritten.cu"
# These are handwritten.cu's, which is launched as one block.
THREADS = 256
PATHS_A_THREAD = 16
WARPS = THREADS // 32
HANDWRITTEN_PATHS = THREADS * PATHS_A_THREAD
PRICE_TOLERANCE = 0.01


@dataclass
class Precision:
    name: str
    c_type: str
    array_code: str
    width: int


@dataclass
class Bridge:
    """A Brownian bridge whose points are drawn in order of time, as `Tables` in handwritten.cu describes."""

    splits: list[int]
    weights: list[float]


def check(status: int) -> None:
    if status != 0:
        raise RuntimeError(f"CUDA or NVRTC answered {status}")


def compile_ptx(precision: Precision) -> c.Array[c.c_char]:
    nvrtc = c.CDLL(os.environ["PAYOFFD_NVRTC"])
    program = c.c_void_p()
    check(nvrtc.nvrtcCreateProgram(c.byref(program), SOURCE.read_bytes(), SOURCE.name.encode(), 0, None, None))
    options = [b"--gpu-architecture=compute_80", f"-DREAL={precision.c_type}".encode()]
    check(nvrtc.nvrtcCompileProgram(program, len(options), (c.c_char_p * len(options))(*options)))
    size = c.c_size_t()
    check(nvrtc.nvrtcGetPTXSize(program, c.byref(size)))
    ptx = c.create_string_buffer(size.value)
    check(nvrtc.nvrtcGetPTX(program, ptx))
    return ptx


def bridge_of(contract: Contract) -> Bridge:
    """The last date is drawn first. The span ahead is then halved until it ends on the next date."""
    years_a_step = contract.days_a_step / 365
    bridge = Bridge(splits=[0], weights=[0, math.sqrt(contract.dates * years_a_step)])
    ahead = [contract.dates]
    for date in range(1, contract.dates + 1):
        bridge.splits.append(int(date == 1))
        while ahead[-1] != date:
            left = date - 1
            right = ahead[-1]
            middle = (left + right) // 2
            weight = (middle - left) / (right - left)
            bridge.weights += [weight, math.sqrt(weight * (right - middle) * years_a_step)]
            ahead.append(middle)
            bridge.splits[-1] += 1
        ahead.pop()
    return bridge


def tables(contract: Contract, precision: Precision) -> list["array[Any]"]:
    """The fields of `Tables` in handwritten.cu. The direction numbers are arbitrary, which changes no count."""
    draw = random.Random(0)
    dimensions = range(contract.prices_a_path)
    directions = [[1 << bit | (draw.getrandbits(bit) if it else 0) for bit in range(32)] for it in dimensions]

    def point(dimension: int, number: int) -> int:
        bits = 0
        for bit in range(number.bit_length()):
            bits ^= directions[dimension][bit] * (number >> bit & 1)
        return bits

    bridge = bridge_of(contract)
    return [
        array("I", [point(it, thread) for it in dimensions for thread in range(THREADS)]),
        array("I", [point(it, place * THREADS) for place in range(PATHS_A_THREAD) for it in dimensions]),
        array("I", [draw.getrandbits(32) | odd for _ in dimensions for odd in (0, 1)]),
        array("i", bridge.splits),
        array(precision.array_code, bridge.weights),
        array("d", [0] * WARPS),
    ]


def handwritten_price(cuda: c.CDLL, module: c.c_void_p, kernel: str, inputs: list["array[Any]"]) -> float:
    function = c.c_void_p()
    check(cuda.cuModuleGetFunction(c.byref(function), module, kernel.encode()))
    pointers = (c.c_uint64 * len(inputs))()
    for at, table in enumerate(inputs):
        size = c.c_size_t(len(table) * table.itemsize)
        check(cuda.cuMemAlloc_v2(c.byref(pointers, 8 * at), size))
        check(cuda.cuMemcpyHtoD_v2(c.c_uint64(pointers[at]), table.tobytes(), size))
    arguments = (c.c_void_p * 1)(c.addressof(pointers))
    check(cuda.cuLaunchKernel(function, 1, 1, 1, THREADS, 1, 1, 0, None, arguments, None))
    sums = (c.c_double * WARPS)()
    check(cuda.cuMemcpyDtoH_v2(sums, c.c_uint64(pointers[-1]), c.c_size_t(c.sizeof(sums))))
    for pointer in pointers:
        check(cuda.cuMemFree_v2(c.c_uint64(pointer)))
    return math.fsum(sums) / HANDWRITTEN_PATHS


def open_device() -> c.CDLL:
    cuda = c.CDLL("libcuda.so")
    context = c.c_void_p()
    check(cuda.cuInit(0))
    check(cuda.cuDevicePrimaryCtxRetain(c.byref(context), 0))
    check(cuda.cuCtxSetCurrent(context))
    return cuda


def compare(service: Service, folder: str) -> None:
    cuda = open_device()
    print("| instrument | paths in | instructions | hand-written | ratio | numbers moved |")
    print("|---|---|--:|--:|--:|--:|")
    for precision in (Precision("f64", "double", "d", 8), Precision("f32", "float", "f", 4)):
        module = c.c_void_p()
        check(cuda.cuModuleLoadData(c.byref(module), compile_ptx(precision)))
        for name, contract in CONTRACTS.items():
            launches = Launches(folder)
            price = handwritten_price(cuda, module, name.replace("-", "_"), tables(contract, precision))
            theirs = launches.total("instructions") / (HANDWRITTEN_PATHS * contract.prices_a_path)

            launches = Launches(folder)
            paths = PAYOFFD_PATHS[name]
            reply = service.call("POST", "/price", contract.request() | {"paths": paths, "precision": precision.name})
            if abs(price / reply["price"] - 1) > PRICE_TOLERANCE:
                sys.exit(f"the hand-written {name} gave {price}, and payoffd {reply}")
            prices = paths * contract.prices_a_path
            ours = launches.total("instructions") / prices
            moved = launches.total("global_bytes") / precision.width / prices
            cells = f"{ours:.1f} | {theirs:.1f} | {ours / theirs:.2f} | {moved:.1f}"
            print(f"| `{contract.instrument}` | `{precision.name}` | {cells} |", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        # Both this process and the service log their launches there.
        os.environ["EMULATED_GPU_DIR"] = folder
        with serving("cuda") as service:
            compare(service, folder)


if __name__ == "__main__":
    main()
