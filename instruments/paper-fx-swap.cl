# The paper's FX swap: on three days the holder gives euros and gets Danish kroner.
#
# EUR: the currency that is given, unless `tenv` maps it to another
# DKK: the currency that is received, likewise
# Notional: the euros of each exchange
# Rate: the kroner for one euro
#
# example: {"tenv": {"Notional": 1000000, "Rate": 7.21}, "market": "demo"}
scale(Notional, all[
  translate(22, both(transfer(me, you, EUR), scale(Rate, transfer(you, me, DKK)))),
  translate(52, both(transfer(me, you, EUR), scale(Rate, transfer(you, me, DKK)))),
  translate(83, both(transfer(me, you, EUR), scale(Rate, transfer(you, me, DKK)))),
])
