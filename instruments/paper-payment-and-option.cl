# The paper's third example: a fixed payment, and some days after it a call on AAPL.
#
# AAPL: the underlying, unless `tenv` maps it to another
# t0: the day of the payment
# Amount: the payment
# t1: the days from the payment to the call's expiry
# K: the strike
# PayCcy: the currency of every payment, by default the market's; any but that of AAPL makes a quanto
#
# example: {"tenv": {"t0": 10, "Amount": 100, "t1": 90, "K": 250}, "market": "demo"}
translate(t0, both(
  scale(Amount, transfer(you, me, PayCcy)),
  translate(t1, if(obs(AAPL, 0) > K, scale(obs(AAPL, 0) - K, transfer(you, me, PayCcy)), zero))))
