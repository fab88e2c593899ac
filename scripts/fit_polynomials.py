#!/usr/bin/env python3
"""Fits the polynomials of exp, log and the inverse normal, and prints them as Rust.

    pip install mpmath
    scripts/fit_polynomials.py | rustfmt > crates/engine/src/random/polynomials.rs

Each is a Chebyshev interpolant, which is within a small factor of the best polynomial of its degree.
"""

import struct
from collections.abc import Callable

from mpmath import mp, mpf

mp.dps = 60

TAIL_START = mpf("6.25")
TAIL_CENTRE = mpf("3.5")
# The largest w of a 32-bit draw is -log(4 * 2^-33), which is 21.49.
TAIL_END = mpf("21.5")
MIDDLE_END = mpf(31) / 32
# The nearer tail of a 32-bit draw has a chance between 2^-33 and 2^-1.
OCTAVES = 32


def exp_remainder(r: mpf) -> mpf:
    return (mp.expm1(r) - r) / r**2 if abs(r) > 1e-20 else mpf(1) / 2


def log_remainder(square: mpf) -> mpf:
    s = mp.sqrt(square)
    return (2 * mp.atanh(s) - 2 * s) / s**3


def quantile_over_x(w: mpf) -> mpf:
    x = mp.sqrt(-mp.expm1(-w))
    return mp.sqrt(2) * mp.erfinv(x) / x


# Name, meaning, function, interval, and the number of coefficients in f64 and in f32.
FITS: list[tuple[str, str, Callable[[mpf], mpf], list[mpf], int, int]] = [
    ("EXP", "`(exp(r) - 1 - r) / r^2` in `r`", exp_remainder, [-mp.log(2) / 2, mp.log(2) / 2], 10, 5),
    (
        "LOG",
        "`(2 atanh(s) - 2 s) / s^3` in `s^2`",
        log_remainder,
        [mpf(0), ((mp.sqrt(2) - 1) / (mp.sqrt(2) + 1)) ** 2],
        7,
        3,
    ),
    (
        "NORMAL_CENTRE",
        "The normal quantile of `(1 + x) / 2`, over `x`, in `w - TAIL_START / 2`, where `w = -log(1 - x^2)`",
        lambda t: quantile_over_x(t + TAIL_START / 2),
        [-TAIL_START / 2, TAIL_START / 2],
        16,
        10,
    ),
    (
        "NORMAL_TAIL",
        "The same ratio in `sqrt(w) - TAIL_CENTRE`",
        lambda t: quantile_over_x((t + TAIL_CENTRE) ** 2),
        [mp.sqrt(TAIL_START) - TAIL_CENTRE, mp.sqrt(TAIL_END) - TAIL_CENTRE],
        16,
        9,
    ),
]


def middle_ratio(degree: int) -> tuple[list[mpf], list[mpf]]:
    """The rational function of `MIDDLE_END^2 - x^2` that interpolates the quantile over x, at Chebyshev points of w."""
    count, last_w = 2 * degree + 1, -mp.log(1 - MIDDLE_END**2)
    ws = [last_w * (1 - mp.cos(mp.pi * (at + mpf(1) / 2) / count)) / 2 for at in range(count)]
    points = [(MIDDLE_END**2 + mp.expm1(-w), quantile_over_x(w)) for w in ws]
    powers = range(degree, 0, -1)
    rows = [[r**n for n in powers] + [1] + [-ratio * r**n for n in powers] for r, ratio in points]
    solution = list(mp.lu_solve(mp.matrix(rows), mp.matrix([ratio for _, ratio in points])))
    return solution[: degree + 1], [*solution[degree + 1 :], mpf(1)]


def octave(number: int, count: int) -> list[mpf]:
    """The quantile of `m 2^(number - 33)`, for `m` from 1 to 2, in `m - 3/2`."""

    def quantile(t: mpf) -> mpf:
        return mp.sqrt(2) * mp.erfinv((t + mpf(3) / 2) * mpf(2) ** (number - OCTAVES) - 1)

    return list(mp.chebyfit(quantile, [-0.5, 0.5], count))


def shortest_f32(value: float) -> str:
    wanted = struct.pack("f", value)
    value = struct.unpack("f", wanted)[0]
    spellings = (f"{value:.{digits}e}" for digits in range(9))
    return next(text for text in spellings if struct.pack("f", float(text)) == wanted)


def show(name: str, meaning: str, wide: list[mpf], narrow: list[mpf]) -> None:
    print(f"/// {meaning}.\npub const {name}_F64: &[f64] = &[{', '.join(repr(float(c)) for c in wide)}];")
    print(f"pub const {name}_F32: &[f32] = &[{', '.join(shortest_f32(float(c)) for c in narrow)}];\n")


def show_octaves(real: str, count: int, spell: Callable[[float], str], in_a_line: int) -> None:
    """A row for each power, with a column for each octave."""
    print(f"#[rustfmt::skip]\npub const OCTAVES_{real.upper()}: &[[{real}; OCTAVES]] = &[")
    for row in zip(*(octave(number, count) for number in range(OCTAVES)), strict=True):
        numbers = [spell(float(c)) for c in row]
        lines = (", ".join(numbers[at : at + in_a_line]) for at in range(0, OCTAVES, in_a_line))
        print("    [" + ",\n     ".join(lines) + "],")
    print("];")


def main() -> None:
    print("//! Polynomial coefficients, highest power first. Written by `scripts/fit_polynomials.py`.\n")
    print("/// The `w` from which the inverse normal uses its tail polynomial: one draw in a thousand.")
    print(f"pub const TAIL_START: f64 = {float(TAIL_START)};")
    print("/// The `sqrt(w)` about which the tail polynomial is expanded.")
    print(f"pub const TAIL_CENTRE: f64 = {float(TAIL_CENTRE)};\n")
    print("/// The `|x|` up to which the CPU takes the inverse normal from a ratio of polynomials, with no logarithm.")
    print(f"pub const MIDDLE_END: f64 = {float(MIDDLE_END)};\n")
    for name, meaning, function, interval, doubles, singles in FITS:
        show(name, meaning, mp.chebyfit(function, interval, doubles), mp.chebyfit(function, interval, singles))
    for part, wide, narrow in zip(("numerator", "denominator"), middle_ratio(7), middle_ratio(4), strict=True):
        show(f"MIDDLE_{part.upper()}", f"The {part} of the same ratio, in `MIDDLE_END^2 - x^2`", wide, narrow)
    print("/// The powers of two that the chance of a draw's nearer tail spans.")
    print(f"pub const OCTAVES: usize = {OCTAVES};\n")
    print("/// Column `k` is the normal quantile of `m 2^(k - 33)`, for `m` from 1 to 2, in `m - 3/2`.")
    show_octaves("f64", 12, lambda value: f"{value:.13e}", 4)
    show_octaves("f32", 7, shortest_f32, 7)


if __name__ == "__main__":
    main()
