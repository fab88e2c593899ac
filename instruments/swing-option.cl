# Several rights to buy or to sell one unit of U at K, settled in cash. On each of Dates the holder may use one of them,
# by the choice Take. Those that are left after the last date lapse.
#
# U: the underlying
# Dates: the days on which a right may be used
# K: the strike
# Call: true for rights to buy, false for rights to sell
# Rights: how many there are at the start
# PayCcy: the currency of every payment, by default the market's; any but that of U makes a quanto
#
# example: {"tenv": {"U": "AAPL", "Dates": [30, 60, 90, 120, 150, 180], "K": 255, "Call": false, "Rights": 3},
#   "market": "demo"}
over Dates with left = Rights do
  if(left >= 1 and chooses(me, Take),
     both(scale(cond(Call, obs(U, 0) - K, K - obs(U, 0)), transfer(you, me, PayCcy)), next(left - 1)),
     next(left))
then zero
