"""Private servers."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

import payoffd
from support import MARKET, is_alive, servers, wait_until


def test_it_listens_on_loopback_and_asks_for_its_own_key():
    with payoffd.local() as client, payoffd.local() as other:
        listening = [it for server in servers() for it in server.net_connections() if it.status == psutil.CONN_LISTEN]
        assert {f"http://{it.laddr.ip}:{it.laddr.port}" for it in listening} == {client.url, other.url}
        assert {it.laddr.ip for it in listening} == {"127.0.0.1"}
        assert not any(client.key in word for server in servers() for word in server.cmdline())
        for key in [None, other.key]:
            with pytest.raises(payoffd.PayoffdError, match="unauthorized"):
                payoffd.Client(client.url, key=key).markets()


def test_the_settings_of_another_server_and_of_a_proxy_are_ignored(stub, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PAYOFFD_DATABASE", f"sqlite://{tmp_path}/theirs.db")
    monkeypatch.setenv("PAYOFFD_LISTEN", stub.url.removeprefix("http://"))
    monkeypatch.setenv("PAYOFFD_READ_KEYS", "theirs")
    monkeypatch.setenv("PAYOFFD_LOG_FORMAT", "json")
    monkeypatch.setenv("RUST_LOG", "off")
    for name in ["http_proxy", "HTTP_PROXY", "all_proxy"]:
        monkeypatch.setenv(name, stub.url)
    for name in ["no_proxy", "NO_PROXY"]:
        monkeypatch.delenv(name, raising=False)
    with payoffd.local() as client:
        client.put_market("desk", MARKET)
        with pytest.raises(payoffd.PayoffdError, match="unauthorized"):
            payoffd.Client(client.url, key="theirs").markets()
    assert stub.requests == []
    assert list(tmp_path.iterdir()) == []


def test_a_database_outlasts_its_server(tmp_path):
    file = tmp_path / "50% of what?.db"
    with payoffd.local(file) as client:
        client.put_market("desk", MARKET)
    assert list(tmp_path.iterdir()) == [file]
    with payoffd.local(file) as client:
        assert client.market("desk") == MARKET


def test_a_server_that_cannot_start_says_why(tmp_path):
    file = tmp_path / "notes.txt"
    file.write_text("These are notes, and not a database.")
    with pytest.raises(RuntimeError, match="did not start.*not a database"), payoffd.local(file):
        pass
    assert servers() == []


def test_it_ends_with_a_block_that_fails():
    with pytest.raises(ZeroDivisionError), payoffd.local():
        assert len(servers()) == 1
        raise ZeroDivisionError
    assert servers() == []


PARENT = """
import os, sys, payoffd
with payoffd.local() as client:
    if os.fork() == 0:
        sys.stdin.read()
        os._exit(0)
    try:
        print("started", flush=True)
        sys.stdin.read()
    except KeyboardInterrupt:
        print(client.ready().status, flush=True)
        sys.stdin.read()
"""


@pytest.fixture
def parent():
    """A program with a private server, and with a forked child that lasts until the test ends."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", PARENT], **pipes, text=True, start_new_session=True) as parent:
        assert parent.stdout.readline() == "started\n"
        yield parent


def test_it_ends_when_its_parent_is_killed(parent):
    [server] = servers(parent.pid)
    parent.kill()
    wait_until(lambda: not is_alive(server))


def test_it_survives_an_interrupt_of_its_parent(parent):
    os.killpg(parent.pid, signal.SIGINT)
    assert parent.stdout.readline() == "ok\n"
