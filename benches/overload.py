#!/usr/bin/env python3
"""Offers a payoffd of its own ten times what it can price, for a minute, on loopback.

    cargo build --release && benches/overload.py

Requests leave on a clock, whatever became of those before. It fails if any reply is neither 200 nor 429.
"""

import asyncio
import collections
import json
import statistics
import sys
import time

from ratios import barrier
from service import SEEDS, Service, serving

SECONDS, OVERLOAD, PROBES_A_SECOND = 60, 10, 20


async def send(service: Service, line: str, body: str = "") -> tuple[int, float]:
    """The status and the seconds of one request, on a connection of its own."""
    start = time.perf_counter()
    reader, writer = await asyncio.open_connection("127.0.0.1", service.port)
    head = f"{line} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Length: {len(body)}\r\n\r\n"
    writer.write((head + body).encode())
    reply = await asyncio.wait_for(reader.read(), SECONDS)
    writer.close()
    return int(reply.split()[1]), time.perf_counter() - start


async def price(service: Service) -> tuple[int, float]:
    return await send(service, "POST /price", json.dumps(barrier(365, 32_768) | {"seed": next(SEEDS)}))


async def capacity(service: Service) -> float:
    """Prices a second, with the cores kept busy."""
    start = time.perf_counter()
    replies = await asyncio.gather(*(price(service) for _ in range(100)))
    return sum(status == 200 for status, _ in replies) / (time.perf_counter() - start)


async def offer(service: Service, rate: float) -> list[tuple[int, float]]:
    start, sent = time.perf_counter(), []
    for count in range(int(rate * SECONDS)):
        await asyncio.sleep(start + count / rate - time.perf_counter())
        sent.append(asyncio.create_task(price(service)))
    return await asyncio.gather(*sent)


async def probe(service: Service, seconds: int) -> list[tuple[int, float]]:
    replies = []
    for _ in range(seconds * PROBES_A_SECOND):
        replies.append(await send(service, "GET /health"))
        await asyncio.sleep(1 / PROBES_A_SECOND)
    return replies


def milliseconds(replies: list[tuple[int, float]]) -> str:
    times = sorted(1e3 * seconds for _, seconds in replies)
    return f"median {statistics.median(times):.1f}, 99% {times[len(times) * 99 // 100]:.1f}, most {times[-1]:.1f} ms"


async def main(service: Service) -> None:
    idle, rate = await probe(service, 5), await capacity(service)
    load = asyncio.gather(offer(service, OVERLOAD * rate), probe(service, SECONDS - 5))
    await asyncio.sleep(10)
    early = service.peak_megabytes()
    replies, probes = await load
    statuses = collections.Counter(status for status, _ in replies)
    print(f"capacity {rate:.1f} a second; offered {len(replies)}; replies {dict(statuses)}")
    print(f"priced, over capacity: {statuses[200] / (rate * (SECONDS + max(it for _, it in replies))):.2f}")
    print(f"peak memory: {early:.0f} MB after 10 s, {service.peak_megabytes():.0f} MB at the end")
    print(f"/health idle: {milliseconds(idle)}\n/health under load: {milliseconds(probes)}")
    print(f"429: {milliseconds([reply for reply in replies if reply[0] == 429])}")
    if set(statuses) != {200, 429} or any(status != 200 for status, _ in probes):
        sys.exit("expected prices and 429s, and nothing else")


if __name__ == "__main__":
    with serving("cpu", PAYOFFD_NVRTC="") as running:
        asyncio.run(main(running))
