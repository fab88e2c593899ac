"""Leads some of schemathesis's requests past the first refusal: no random text is a contract, or a stored name."""

import json
import os
import random
import zlib

import requests
import schemathesis

NAME = "sample"
SOURCE = "translate(T, if(chooses(me, Exercise), scale(obs(U, 0) - K, transfer(you, me)), zero))"
TENV = {"U": "A", "T": 90, "K": 100}
SURFACE = {"expiries": [90], "strikes": [90, 110], "vols": [[0.22, 0.19]]}
UNDERLYING = {"spot": 100, "surface": SURFACE, "model": "black_scholes"}
MARKET = {"currency": "USD", "as_of": "2027-01-08", "rate": 0.04, "underlyings": {"A": UNDERLYING}}
INSTRUMENT = {"name": NAME, "source": SOURCE, "defaults": TENV}
TRADE = {"id": "one", "instrument": NAME, "tenv": TENV, "choices": {"Exercise": []}}
BOOK = {"trades": [TRADE]}
FIXINGS = {"2027-01-05": 99.5, "2027-01-06": 101.25}
PRICE = {"instrument": NAME, "market": NAME, "paths": 1024}
SCENARIO = {"name": "down", "shift": {"spot": {"A": -0.1}}}
VALUATION = {"market": NAME, "paths": 1024, "scenarios": [SCENARIO], "group_by": ["instrument"], "cashflows": True}

BODIES = {
    "/price": {**PRICE, "greeks": ["delta", "theta"], "sensitivities": True, "cashflows": True},
    "/prices": {"defaults": PRICE, "requests": [{}, {"instrument": "absent"}]},
    "/advance": {**PRICE, "now": 90, "choices": {"Exercise": [90]}},
    "/check": {"source": SOURCE},
    "/instruments": INSTRUMENT,
    "/markets/{name}": MARKET,
    "/markets/{name}/fixings": {"A": FIXINGS},
    "/markets/{name}/fixings/{label}": FIXINGS,
    "/markets/{name}/surfaces/{label}": SURFACE,
    "/books/{name}": BOOK,
    "/books/{name}/trades/{id}": TRADE,
    "/books/{name}/value": VALUATION,
}
QUERIES = {
    "GET /price": PRICE,
    "GET /books/{name}/value": {"market": NAME, "paths": 1024},
    "GET /books/{name}/events": {"market": NAME, "paths": 1024},
}


def store_samples():
    with requests.Session() as session:
        session.trust_env = False
        for method, path, body in [
            ("POST", "/instruments", INSTRUMENT),
            ("PUT", f"/markets/{NAME}", MARKET),
            ("PUT", f"/markets/{NAME}/fixings/A", FIXINGS),
            ("PUT", f"/books/{NAME}", BOOK),
        ]:
            session.request(method, os.environ["SERVER_URL"] + path, json=body, timeout=300).raise_for_status()


def sample_parts():
    """Only the server can write a part of `/totals`."""
    with requests.Session() as session:
        session.trust_env = False
        url = f"{os.environ['SERVER_URL']}/books/{NAME}/value"
        total = session.post(url, json={**VALUATION, "replicates": True}, timeout=300).json()["total"]
        return {"parts": [total["replicates"]]}


def blend(sound, generated, chance):
    """`sound`, with one part of `generated` in it."""
    if isinstance(sound, list) and isinstance(generated, list) and generated:
        return [blend(sound[0], chance.choice(generated), chance), *sound[1:]]
    if not (isinstance(sound, dict) and isinstance(generated, dict)):
        return generated
    if not generated:
        return sound
    key = chance.choice(list(generated))
    return {**sound, key: blend(sound.get(key), generated[key], chance)}


@schemathesis.hook
def before_call(context, case, kwargs):
    # Seeded by the case, so that a replay is led the same way.
    chance = random.Random(zlib.crc32(ascii((case.path_parameters, case.query, case.body)).encode()))
    if chance.random() < 0.4:
        return
    case.path_parameters = {key: {"name": NAME, "label": "A", "id": "one"}[key] for key in case.path_parameters}
    # Generated options and conditions nearly always refuse a write, so half of those go without.
    if case.method in ("PUT", "PATCH", "DELETE") and chance.random() < 0.5:
        case.query = {}
        case.headers = {}
    if case.operation.label in QUERIES:
        case.query = blend(QUERIES[case.operation.label], case.query, chance)
    if case.media_type == "application/json" and isinstance(case.body, dict):
        case.body = blend(BODIES[case.path], case.body, chance)


@schemathesis.hook
def after_call(context, case, response):
    if not 200 <= response.status_code < 300:
        return
    with open(os.environ["SUCCESSES"], "a") as successes:
        print(case.operation.label, file=successes)
    is_write = case.method in ("PUT", "PATCH", "DELETE") or case.operation.label == "POST /instruments"
    if is_write and NAME in ascii((case.path_parameters, case.body)):
        store_samples()


@schemathesis.hook
def filter_failure(context, failure, case, response):
    """This server has no GPU and no NVRTC, and 503 is the documented reply to a request for either."""
    # The document describes a line, and the stream of an empty batch has none.
    is_empty_batch = isinstance(case.body, dict) and case.body.get("requests") == []
    if is_empty_batch and response.status_code == 200 and not response.text:
        return False
    asked = ascii((case.query, case.body))
    lacks = [("'cuda'", "there is no GPU"), ("'ptx'", "there is no NVRTC")]
    is_lack = response.status_code == 503 and any(word in asked and why in response.text for word, why in lacks)
    return not (is_lack and failure.title == "Server error")


@schemathesis.deserializer("application/x-ndjson")
def one_line(context, response):
    """The document describes a line, so each reply has one of its lines checked."""
    lines = response.text.rstrip("\n").split("\n")
    return json.loads(lines[len(response.text) % len(lines)] or "null")


store_samples()
BODIES["/totals"] = sample_parts()
