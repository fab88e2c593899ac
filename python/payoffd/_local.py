"""A private server, for as long as a `with` block lasts."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from ._client import Client
from ._server import Server


@contextmanager
def local(
    database: str | os.PathLike[str] | None = None,
    *,
    threads: int | None = None,
    backend: Literal["auto", "cpu", "cuda"] | None = None,
    progress: bool | None = None,
) -> Iterator[Client]:
    """Starts a private server, and yields its client. The server ends with the block, or with this process.

    `database` is the path of a SQLite file. Without one, what is stored lasts as long as the server does. `threads` is
    how many cores simulate, and by default all do.
    """
    server = Server(database, threads, backend)
    try:
        with Client(server.url, key=server.key, progress=progress) as client:
            yield client
    finally:
        server.stop()
