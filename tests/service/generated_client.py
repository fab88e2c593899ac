"""Stores a market, a price history and a book through the generated client, and prints what it reads of the value."""

import datetime
import io
import json
import sys

from payoffd_client import Client, models
from payoffd_client.api.books import put_book, value_book
from payoffd_client.api.markets import put_fixings, put_market
from payoffd_client.api.prices import price
from payoffd_client.types import File

client = Client(base_url=sys.argv[1], raise_on_unexpected_status=True)

market = {
    "currency": "USD",
    "as_of": "2027-01-08",
    "calendar": ["NYSE", {"holidays": ["2027-03-01"]}],
    "rate": {"discount_factors": [["1Y", 0.96]]},
    "underlyings": {"A": {"spot": 100, "vol": [["3M", "20%"], ["1Y", 0.22]]}},
}
stored = put_market.sync("desk", client=client, body=models.Market.from_dict(market))
assert stored.to_dict() == market, stored

history = File(payload=io.BytesIO(b"Date,Close\n2027-01-06,99.5\n2027-01-07,101.25\n"))
upload = put_fixings.sync("desk", "A", client=client, body=history)
assert (upload.fixings_added, upload.last_date) == (2, datetime.date(2027, 1, 7)), upload

trades = b"id,instrument,U,T,K,quantity\none,european-call,A,90,100,1\ntwo,european-call,Absent,90,100,2\n"
book = put_book.sync("desk", client=client, body=File(payload=io.BytesIO(trades)))
assert book.trades == 2, book

value = value_book.sync("desk", client=client, market="desk", paths=1024, greeks="delta,vega")
priced, failed = value.trades

tenv = models.Tenv.from_dict({"U": "A", "T": 90, "K": 100})
request = models.PriceRequest(instrument="european-call", tenv=tenv, market=stored, paths=1024)
assert price.sync(client=client, body=request).price == priced.price

print(json.dumps({"total": value.total.price, "delta": priced.greeks.delta["A"], "error": failed.error.code.value}))
