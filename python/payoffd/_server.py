"""A payoffd process that only its parent uses, and that never outlives it."""

import contextlib
import importlib.metadata
import logging
import os
import re
import secrets
import subprocess
import threading
import weakref
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote

LOG = logging.getLogger("payoffd")
# These describe the machine, or bound the work. The others are about some other server's store, keys and address.
INHERITED = {"PAYOFFD_BACKEND", "PAYOFFD_NVRTC", "PAYOFFD_CUDA_IMAGE", "PAYOFFD_MAX_WORK", "PAYOFFD_DEADLINE_SECONDS"}
STOP_SECONDS = 2


def binary() -> str:
    """The one that `PAYOFFD_BINARY` names, or else this package's own, whatever is on the PATH."""
    if named := os.environ.get("PAYOFFD_BINARY"):
        return named
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        for file in importlib.metadata.files("payoffd") or ():
            if file.name in ("payoffd", "payoffd.exe"):
                # `pip install --target` moves scripts into its folder, and does not record that.
                for path in [Path(file.locate()), Path(__file__).parent.parent / "bin" / file.name]:
                    if path.is_file():
                        return str(path)
    raise FileNotFoundError("this package has no payoffd binary: install it with pip, or set PAYOFFD_BINARY")


class Server:
    """It listens on a free port of loopback, and asks for a key of its own."""

    def __init__(self, database: str | os.PathLike[str] | None, threads: int | None, backend: str | None) -> None:
        if threads is not None and threads < 1:
            raise ValueError(f"`threads` must be at least 1, not {threads}")
        self.key = secrets.token_hex(24)
        variables = {
            name: value for name, value in os.environ.items() if name in INHERITED or not name.startswith("PAYOFFD_")
        }
        variables |= {"PAYOFFD_WRITE_KEYS": self.key, "RUST_LOG": "warn,payoffd=info"}
        if threads is not None:
            variables["RAYON_NUM_THREADS"] = str(threads)
        store = "sqlite::memory:" if database is None else f"sqlite://{quote(os.fspath(Path(database).absolute()))}"
        command = [binary(), "serve", "--listen", "127.0.0.1:0", "--database", store, "--until-stdin-closes"]
        command += ["--drain-seconds", "0", *(["--backend", backend] if backend else [])]
        # In a session of its own, it does not get the Ctrl-C that is meant for one call.
        self.process = subprocess.Popen(
            command,
            env=variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            start_new_session=True,
        )
        STARTED.add(self)
        try:
            self.url = self._wait_for_address()
        except BaseException:
            self.stop()
            raise

    def _wait_for_address(self) -> str:
        assert self.process.stderr is not None
        log = ""
        for line in self.process.stderr:
            log += line.decode(errors="replace")
            relay([line])
            if listening := re.search(r"listening on (http://\S+)", log):
                threading.Thread(target=self._relay_log, name="payoffd log", daemon=True).start()
                return listening[1]
        self.process.stderr.close()
        raise RuntimeError(f"payoffd did not start: {log.strip()}")

    def _relay_log(self) -> None:
        assert self.process.stderr is not None
        with self.process.stderr as log:
            relay(log)

    def is_running(self) -> bool:
        return self.process.poll() is None

    def stop(self) -> None:
        """Lets it close its store, and waits until it has ended."""
        self.process.terminate()
        try:
            self.process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self.release()

    def release(self) -> None:
        """Closes this process's end of the pipe. The server ends once no process holds it."""
        assert self.process.stdin is not None
        self.process.stdin.close()


def relay(lines: Iterable[bytes]) -> None:
    for line in lines:
        is_routine = b" INFO " in line[:40]
        LOG.log(logging.DEBUG if is_routine else logging.WARNING, "%s", line.decode(errors="replace").rstrip())


STARTED: weakref.WeakSet[Server] = weakref.WeakSet()


def release_all() -> None:
    """A forked child would otherwise keep its parent's servers alive."""
    for server in STARTED:
        server.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=release_all)
