# On day T1 the holder buys Notional of Base for Quote at K1, and on day T2 sells it back at K2. Both currencies are
# delivered.
#
# Base: the currency that is bought first
# Quote: the currency that is paid for it
# T1: the day of the near leg
# K1: its rate: the Quote for one Base
# T2: the day of the far leg
# K2: its rate
# Notional: the amount of Base; negative to sell first
#
# example: {"tenv": {"Base": "EUR", "Quote": "USD", "T1": 2, "K1": 1.08, "T2": 182, "K2": 1.09, "Notional": 1000000},
#   "market": "demo"}
scale(Notional, both(
  translate(T1, both(transfer(you, me, Base), scale(K1, transfer(me, you, Quote)))),
  translate(T2, both(transfer(me, you, Base), scale(K2, transfer(you, me, Quote))))))
