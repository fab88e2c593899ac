# An option on one unit of U, settled in cash, that its holder may exercise once, on any of Dates. The choice is
# Exercise. If it is not taken by the last date, the option lapses.
#
# U: the underlying
# Dates: the days on which it may be exercised
# K: the strike
# Call: true for a call, false for a put
# PayCcy: the currency of every payment, by default the market's; any but that of U makes a quanto
#
# example: {"tenv": {"U": "AAPL", "Dates": [91, 182, 273, 365], "K": 260, "Call": false}, "market": "demo"}
over Dates do
  if(chooses(me, Exercise), scale(cond(Call, obs(U, 0) - K, K - obs(U, 0)), transfer(you, me, PayCcy)), next())
then zero
