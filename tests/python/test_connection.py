"""Refusals, retries and broken replies, some of them from a scripted server."""

import pickle
import socket
import time

import pytest

import payoffd
from payoffd import Client, PayoffdError
from support import call


def test_a_problem_is_an_exception_with_its_fields(client):
    with pytest.raises(PayoffdError, match=r"(?s)syntax_error: .*max.*\^") as raised:
        client.check("scale(mx(1, 2), transfer(you, me))")
    for error in [raised.value, pickle.loads(pickle.dumps(raised.value))]:
        assert (error.status, error.code, error.pointer) == (422, "syntax_error", "/source")
        assert (error.line, error.column, error.help) == (1, 7, "did you mean `max`?")


def test_a_misspelt_keyword_or_a_nan_is_refused(client):
    client.put_book("book", [call("1")])
    with pytest.raises(PayoffdError, match="greks"):
        client.value("book", market="desk", greks="delta")
    with pytest.raises(TypeError, match="if_mach"):
        client.delete_book("book", if_mach='"stale"')
    with pytest.raises(PayoffdError, match="NaN"):
        client.price("european-call", {"U": "A", "T": 90, "K": float("nan")}, market="desk")
    assert client.books() == ["book"]


def test_a_body_over_the_limit_gets_the_reason(client):
    with pytest.raises(PayoffdError) as raised:
        client.put_book("book", b"x" * (17 << 20))
    assert (raised.value.status, raised.value.code) == (413, "limit_exceeded")


def test_429_is_sent_again_after_the_wait_that_it_asks_for(stub, monkeypatch):
    waits = []
    monkeypatch.setattr(time, "sleep", waits.append)
    stub.refuse(429, "overloaded", Retry_After="7")
    stub.refuse(429, "overloaded", Retry_After="3")
    stub.reply(200, {"price": 1.5, "warnings": []})
    assert Client(stub.url, key="secret").price("call", {"K": 1}).price == 1.5
    assert waits == [7, 3]
    assert [it["body"] for it in stub.requests] == 3 * [b'{"instrument":"call","tenv":{"K":1}}']
    assert {it["headers"]["Authorization"] for it in stub.requests} == {"Bearer secret"}


def test_retries_run_out(stub, monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    for _ in range(4):
        stub.refuse(429, "overloaded", Retry_After="1")
    with pytest.raises(PayoffdError, match="overloaded"):
        Client(stub.url, retries=2).markets()
    assert len(stub.requests) == 3


def test_no_other_refusal_is_sent_again(stub):
    stub.reply(502, "<html>upstream gone</html>")
    stub.reply(301, "", Location=f"{stub.url}/elsewhere")
    client = Client(f"{stub.url}/prefix/")
    with pytest.raises(PayoffdError, match="502.*upstream gone") as raised:
        client.delete_book("book")
    assert raised.value.code is None
    with pytest.raises(PayoffdError, match="moved to .*/elsewhere"):
        client.price("call")
    assert [it["path"] for it in stub.requests] == ["/prefix/books/book", "/prefix/price"]


def test_a_stream_that_stops_short_gives_no_result(stub):
    trade = '{"index": 0, "id": "1", "price": 1.0}\n'
    stub.reply(200, trade)
    stub.reply(200, trade)
    stub.reply(200, trade + '{"error": {"status": 504, "code": "deadline_exceeded", "detail": "too late"}}\n')
    client = Client(stub.url)
    with pytest.raises(ConnectionError, match="without a total"):
        client.value("book")
    with pytest.raises(ConnectionError, match="1 of 2"):
        client.prices([{}, {}])
    with pytest.raises(PayoffdError, match="too late"):
        client.value("book")


def test_every_page_of_a_list_is_read(stub):
    stub.reply(200, {"books": [{"name": "a"}], "next_cursor": "a"})
    stub.reply(200, {"books": [{"name": "b"}], "next_cursor": None})
    assert Client(stub.url).books() == ["a", "b"]
    assert "cursor=a" in stub.requests[1]["path"]


def test_a_service_that_is_silent_or_gone():
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(TimeoutError, match="in time"):
        Client(f"http://127.0.0.1:{silent.getsockname()[1]}", timeout=0.05).health()
    with payoffd.local() as client:
        client.health()
    with pytest.raises(ConnectionError, match=client.url):
        client.health()
    with pytest.raises(ValueError, match="not a URL"):
        Client("localhost:8080")


def test_an_id_stays_one_name(client):
    ids = ["a/b", "50%", "x?y#z", "é 1", "%2F"]
    client.put_book("book", [call(id) for id in ids])
    assert [client.trade("book", id).id for id in ids] == ids
    for id in ["", ".", ".."]:
        with pytest.raises(ValueError, match="cannot be a name"):
            client.delete_trade("book", id)
    assert list(client.book("book").id) == ids
