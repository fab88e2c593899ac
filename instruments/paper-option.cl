# The paper's first example, as a template: a call on AAPL, written with a condition.
#
# AAPL: the underlying, unless `tenv` maps it to another
# USD: the currency of the payment, likewise
# T: the day of expiry
# S: the strike
#
# example: {"tenv": {"T": 90, "S": 250}, "market": "demo"}
translate(T,
  if(obs(AAPL, 0) > S, scale(obs(AAPL, 0) - S, transfer(you, me, USD)), zero))
