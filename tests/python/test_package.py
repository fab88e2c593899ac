"""The wheel and the sdist that tests/python/run builds, and the reach of the client."""

import json
import os
import re
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

import payoffd
from support import ROOT, servers

BUILT = os.environ.get("BUILT_DISTRIBUTIONS")
built = pytest.mark.skipif(BUILT is None, reason="tests/python/run builds the distributions")


@built
def test_the_wheel_holds_the_package_its_types_and_its_binary():
    package = Path(payoffd.__file__).parent
    assert package.is_relative_to(sys.prefix)
    assert (package / "py.typed").exists()
    with payoffd.local():
        assert [server.exe() for server in servers()] == [f"{Path(sys.prefix).resolve()}/bin/payoffd"]


@built
def test_the_sdist_holds_every_file_that_the_build_read(tmp_path):
    [sdist] = Path(BUILT).glob("*.tar.gz")
    with tarfile.open(sdist) as archive:
        archive.extractall(tmp_path, filter="data")
    [unpacked] = tmp_path.iterdir()
    read = {
        Path(it).resolve() for it in re.split(r"(?<!\\)\s+", (ROOT / "target/debug/payoffd.d").read_text())[1:] if it
    }
    sources = {it for it in read if it.is_relative_to(ROOT) and not it.is_relative_to(ROOT / "target")}
    assert {ROOT / "kernels/paths.cu", ROOT / "instruments/phoenix.cl"} <= sources
    sources |= {*(ROOT / "python").rglob("*.py"), ROOT / "python/payoffd/py.typed"}
    assert [it for it in sources if not (unpacked / it.relative_to(ROOT)).exists()] == []
    subprocess.run(["cargo", "tree", "--locked", "--offline"], cwd=unpacked, check=True, stdout=subprocess.DEVNULL)


def test_the_client_needs_no_dask():
    script = "import sys; sys.modules['distributed'] = sys.modules['dask'] = None; import payoffd; payoffd.dask"
    failure = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False).stderr
    assert failure.endswith("payoffd.dask needs Dask: install payoffd with its extra `dask`\n")


class Sent(Exception):
    pass


def test_a_method_sends_each_request_of_the_api(monkeypatch):
    def send(method, path, *body, **options):
        raise Sent(method.lower(), path)

    client = payoffd.Client()
    monkeypatch.setattr(client._connection, "send", send)
    special = {"prices": [[]], "add_totals": [[]], "put_market": ["x", {}], "put_book": ["x", []]}
    special["put_histories"] = ["x", {}]
    sent = set()
    for name in set(dir(client)) - {"url", "key", "close"}:
        if not name.startswith("_"):
            method = getattr(client, name)
            count = method.__code__.co_argcount - 1 - len(method.__defaults__ or ())
            with pytest.raises(Sent) as raised:
                next(
                    method(*special.get(name, ["x", "x", {}][:count]), **({"to": "x"} if name == "copy_market" else {}))
                )
            sent.add(raised.value.args)
    paths = json.loads((ROOT / "openapi/payoffd.json").read_text())["paths"]
    routes = {(method, re.sub(r"{\w+}", "x", path)) for path, methods in paths.items() for method in methods}
    # These two are the POST of the same path, with a query for its body.
    queried = {("get", "/price"), ("get", "/books/x/value")}
    assert routes - sent == queried | {("get", "/docs"), ("get", "/openapi.json")}
    assert sent <= routes


def test_probes_and_metrics(client):
    assert client.health() == client.ready() == {"status": "ok"}
    assert 'payoffd_http_requests_total{route="/markets/{name}",status="201"} 1' in client.metrics()
