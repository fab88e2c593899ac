#!/usr/bin/env python3
"""Measures how the CPU back end scales, through HTTP. Each figure is a ratio of best times that were taken in turns.

    cargo build --release && benches/ratios.py [GROUP...]

The groups are engine, schedules, choices, requests (which needs `wrk`), risk, books and models. It prints the rows of
docs/performance.md.
"""

import datetime
import itertools
import json
import math
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator

import skew
from service import PAY, SEEDS, Json, Service, serving

Row = tuple[str, float]
CALL = f"scale(max(obs(U0, 0) - K, 0), {PAY})"
VANILLA = {"instrument": "european-call", "tenv": {"U": "AAPL", "T": 90, "K": 250}, "market": "demo", "paths": 1024}
ALL_GREEKS = ["delta", "gamma", "vega", "rho", "theta"]


def market(count: int) -> Json:
    names = [f"U{at}" for at in range(count)]
    return {
        "currency": "USD",
        "rate": 0.03,
        "underlyings": {name: {"spot": 100, "vol": 0.2} for name in names},
        "correlations": [[a, b, 0.4] for a, b in itertools.combinations(names, 2)],
    }


def barrier(days: int, paths: int) -> Json:
    source = f"ifWithin(obs(U0, 0) <= 60, T, zero, {CALL})"
    return {"source": source, "tenv": {"T": days, "K": 100}, "market": market(1), "paths": paths}


def over(slow: Callable[[], float], fast: Callable[[], float], turns: int = 9) -> float:
    times = [(slow(), fast()) for _ in range(turns)]
    return min(one for one, _ in times) / min(other for _, other in times)


def price(service: Service, request: Json) -> Callable[[], float]:
    return lambda: service.send("POST", "/price", request | {"seed": next(SEEDS)})[0]


def peak_for(request: Json) -> float:
    with serving("cpu", PAYOFFD_NVRTC="") as service:
        service.call("POST", "/price", request)
        return service.peak_megabytes()


def engine(service: Service) -> Iterator[Row]:
    def ratio(slow: Json, fast: Json) -> float:
        return over(price(service, slow), price(service, fast))

    yield "10 times the paths: time", ratio(barrier(365, 327_680), barrier(365, 32_768))
    yield "10 times the paths: peak memory", peak_for(barrier(365, 327_680)) / peak_for(barrier(365, 32_768))
    yield "10 times the days", ratio(barrier(10_950, 16_384), barrier(1_095, 16_384))

    nested, window = CALL, barrier(1_095, 32_768)
    for test in (">= 110", "<= 100", ">= 110"):
        nested = f"ifWithin(obs(U0, 0) {test}, 365, {nested}, zero)"
    yield "three nested windows", ratio(window | {"source": nested, "tenv": {"K": 100}}, window)

    def worst_of(count: int) -> Json:
        source = f"ifWithin(min(obs(u, 0) for u in Basket) <= 20, 365, zero, {CALL})"
        tenv = {"K": 100, "Basket": [f"U{at}" for at in range(count)]}
        return {"source": source, "tenv": tenv, "market": market(count), "paths": 8_192 * 30 // count}

    yield "30 underlyings, a step", ratio(worst_of(30), worst_of(1))

    dates, worst = [91 * at for at in range(1, 13)], "min(obs(U0, 0), obs(U1, 0), obs(U2, 0)) / 100"
    looped = (
        "over Dates with missed = 0 do let w = min(obs(u, 0) for u in Basket) / 100 in "
        f"if(w >= 1, scale(100 + 2 * (missed + 1), {PAY}), "
        f"both(scale(cond(w >= 0.8, 2 * (missed + 1), 0), {PAY}), next(cond(w >= 0.8, 0, missed + 1)))) "
        f"then scale(90, {PAY})"
    )
    written = f"scale(90, {PAY})"
    for _ in dates:
        written = (
            f"translate(91, let w = {worst} in if(w >= 1, scale(100 + 2 * (missed + 1), {PAY}), "
            f"both(scale(cond(w >= 0.8, 2 * (missed + 1), 0), {PAY}), "
            f"let missed = cond(w >= 0.8, 0, missed + 1) in {written})))"
        )
    common = {"market": market(3), "paths": 524_288}
    loop = common | {"source": looped, "tenv": {"Dates": dates, "Basket": ["U0", "U1", "U2"]}}
    yield "a loop, over the same written out", ratio(loop, common | {"source": f"let missed = 0 in {written}"})


def schedules(service: Service) -> Iterator[Row]:
    def ratio(loop: Json, written: Json) -> float:
        prices = [service.call("POST", "/price", request)["price"] for request in (loop, written)]
        if not math.isclose(*prices, rel_tol=1e-9):
            raise RuntimeError(f"the two forms are not one contract: they give {prices}")
        return over(price(service, loop), price(service, written))

    dates = [30 * at for at in range(1, 13)]
    looped = (
        "over Dates do "
        f"both(scale(mean(cond(at(d, obs(U0, 0)) > 95, 1, 0) for d in period(Fixings)), {PAY}), next()) then zero"
    )
    share = " + ".join(f"cond(obs(U0, {-back}) > 95, 1, 0)" for back in range(30))
    written = "zero"
    for _ in dates:
        written = f"translate(30, both(scale(({share}) / 30, {PAY}), {written}))"
    common = {"market": market(1), "paths": 65_536}
    loop = common | {"source": looped, "tenv": {"Dates": dates, "Fixings": list(range(1, 361))}}
    yield "a loop with period, over the same written out", ratio(loop, common | {"source": written})

    names = ["U0", "U1", "U2"]
    looped = (
        "over Dates with best = [0 for u in Basket] do "
        "let reached = [max(b, obs(u, 0)) for b in best, u in Basket] in "
        f"both(scale(min(r for r in reached), {PAY}), next(reached)) then zero"
    )
    reached = "".join(f"let b{name} = max(b{name}, obs({name}, 0)) in " for name in names)
    written = "zero"
    for _ in dates:
        written = f"translate(30, {reached} both(scale(min(bU0, bU1, bU2), {PAY}), {written}))"
    written = "".join(f"let b{name} = 0 in " for name in names) + written
    common = {"market": market(3), "paths": 524_288}
    loop = common | {"source": looped, "tenv": {"Dates": dates, "Basket": names}}
    yield "a loop with a list in its state, over the same written out", ratio(loop, common | {"source": written})

    daily = barrier(365, 65_536)
    continuous = daily | {"source": daily["source"].replace("obs(U0, 0) <= 60", "low(U0, 0) <= 60")}
    yield "a continuous barrier, over a daily one", over(price(service, continuous), price(service, daily))


def choices(service: Service) -> Iterator[Row]:
    def bermudan(gain: str, dates: int) -> Json:
        source = f"over Dates do if(chooses(me, Exercise), scale({gain}, {PAY}), next()) then zero"
        return {"source": source, "tenv": {"Dates": [360 * at // dates for at in range(1, dates + 1)]}}

    many, few = (bermudan("100 - obs(U0, 0)", dates) | {"market": market(1), "paths": 131_072} for dates in (360, 36))
    yield "10 times the exercise dates", over(price(service, many), price(service, few), 5)

    # The size of the STAC-A2 benchmark: 5 assets under Heston, 25,000 paths and 252 dates.
    basket = market(5)
    basket["underlyings"] = {name: {"spot": 100, "heston": skew.HESTON} for name in basket["underlyings"]}
    worst = "min(" + ", ".join(f"obs({name}, 0)" for name in basket["underlyings"]) + ")"
    request = bermudan(f"100 - {worst}", 252) | {"market": basket, "paths": 25_000}
    alone = min(price(service, request)() for _ in range(3))
    yield "five assets under Heston on 252 exercise dates: seconds", alone
    yield "the same with all five Greeks, in prices", price(service, request | {"greeks": ALL_GREEKS})() / alone


def requests(service: Service) -> Iterator[Row]:
    def seconds_a_request(path: str, body: Json | None) -> float:
        with tempfile.NamedTemporaryFile("w", suffix=".lua") as script:
            script.write(f"wrk.method = 'POST'\nwrk.body = '{json.dumps(body)}'\n" if body else "")
            script.flush()
            command = ["wrk", "-t1", "-c32", "-d2s", "-s", script.name, f"http://127.0.0.1:{service.port}{path}"]
            report = subprocess.check_output(command, text=True)
        if "Non-2xx" in report:
            raise RuntimeError(report)
        return 1 / float(re.findall(r"Requests/sec:\s*(\S+)", report)[0])

    rate = over(lambda: seconds_a_request("/health", None), lambda: seconds_a_request("/price", VANILLA), 3)
    yield "a small price's request rate, over /health's", rate

    def varied() -> float:
        at = next(SEEDS)
        tenv = {"U": "AAPL", "T": 100 + at % 500, "K": 200 + at / 1000}
        return service.send("POST", "/price", VANILLA | {"tenv": tenv, "now": at % 90})[0]

    def compiled_anew() -> float:
        source = f"translate(90, scale(max(obs(AAPL, 0) - {200 + next(SEEDS) / 1000}, 0), {PAY}))"
        return service.send("POST", "/price", {"source": source, "market": "demo", "paths": 1024})[0]

    def repeated() -> float:
        return service.send("POST", "/price", VANILLA)[0]

    yield "a new tenv and now, over a repeated one", over(varied, repeated, 2_000)
    yield "compiling anew, over a repeated one", over(compiled_anew, repeated, 2_000)

    today = datetime.date(2026, 12, 21)
    history = json.dumps({str(today - datetime.timedelta(back)): 100 + back % 7 for back in range(7_305)}).encode()
    for name, count in (("few", 3), ("many", 500)):
        service.call("PUT", f"/markets/{name}", market(3) | {"as_of": str(today)})
        for at in range(count):
            service.call("PUT", f"/markets/{name}/fixings/U{at}", history)
    source = f"translate(365, scale(acc(s -> s + min(obs(U0, 0), obs(U1, 0), obs(U2, 0)), 365, 0), {PAY}))"
    seasoned = {"source": source, "now": 360, "paths": 1024}
    few, many = (price(service, seasoned | {"market": name}) for name in ("few", "many"))
    yield "three histories among 500, over three alone", over(many, few, 200)


def risk(service: Service) -> Iterator[Row]:
    daily = barrier(365, 65_536)
    call = daily | {"source": f"translate(T, {CALL})", "paths": 4_194_304}
    for name, request in (("a daily barrier", daily), ("a call", call)):
        greeks = price(service, request | {"greeks": ALL_GREEKS})
        yield f"all five Greeks of {name}, in prices", over(greeks, price(service, request))

    def strikes() -> float:
        each = [{"tenv": {"K": 70 + at}} for at in range(100)]
        batch = {"defaults": daily | {"seed": next(SEEDS)}, "requests": each}
        return service.send("POST", "/prices", batch)[0]

    yield "100 strikes of a daily barrier, in prices", over(strikes, price(service, daily), 5)

    def deltas(count: int, paths: int) -> Callable[[], float]:
        source = f"translate(365, scale(max(sum(obs(u, 0) for u in Basket) - K, 0), {PAY}))"
        tenv = {"K": 100 * count, "Basket": [f"U{at}" for at in range(count)]}
        request = {"source": source, "tenv": tenv, "market": market(count), "paths": paths}
        return price(service, request | {"greeks": ["delta"]})

    for paths in (1_024, 65_536):
        yield f"the deltas of 128 names over 32, on {paths:,} paths", over(deltas(128, paths), deltas(32, paths), 3)


def books(_: Service) -> Iterator[Row]:
    def trade(at: int) -> Json:
        days, level = 30 + 30 * (at % 12), 200 + at % 100
        kinds = [
            ("european-call", {"U": "AAPL", "T": days, "K": level}),
            ("paper-barrier", {"Barrier": level - 60, "t": days, "Amount": 100}),
            ("paper-double-option", {"U1": "SPX", "T1": days, "K1": 6000, "U2": "AAPL", "T2": 100, "K2": level}),
            ("paper-fx-swap", {"Notional": 1000, "Rate": 7 + level / 1000}),
        ]
        instrument, tenv = kinds[at // 12 % 4]
        return {"id": str(at), "instrument": instrument, "tenv": tenv}

    def cost(count: int) -> tuple[float, float]:
        with serving("cpu", PAYOFFD_NVRTC="") as service:
            idle = service.peak_megabytes()
            service.call("PUT", "/books/mixed", {"trades": [trade(at) for at in range(count)]})
            seconds = min(service.send("GET", "/books/mixed/value?market=demo&paths=4096")[0] for _ in range(2))
            return seconds, service.peak_megabytes() - idle

    (few_seconds, few_megabytes), (many_seconds, many_megabytes) = cost(10_000), cost(100_000)
    yield "100,000 trades over 10,000: time", many_seconds / few_seconds
    yield "100,000 trades over 10,000: peak memory", many_megabytes / few_megabytes


def models(service: Service) -> Iterator[Row]:
    for work, request in skew.STEPPED.items():
        yield f"{work}, over Black-Scholes", over(price(service, request), price(service, skew.BLACK_SCHOLES))


def main() -> None:
    groups = {group.__name__: group for group in (engine, schedules, choices, requests, risk, books, models)}
    with serving("cpu", PAYOFFD_NVRTC="") as service:
        for name in sys.argv[1:] or groups:
            for work, ratio in groups[name](service):
                print(f"| {work} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main()
