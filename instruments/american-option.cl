# An option on one unit of U, settled in cash, that its holder may exercise once, on any day from 0 to T. The choice is
# Exercise. If it is not taken by day T, the option lapses.
#
# U: the underlying
# T: the day of expiry
# K: the strike
# Call: true for a call, false for a put
# PayCcy: the currency of every payment, by default the market's; any but that of U makes a quanto
#
# example: {"tenv": {"U": "AAPL", "T": 30, "K": 255, "Call": false}, "market": "demo"}
ifWithin(chooses(me, Exercise), T, scale(cond(Call, obs(U, 0) - K, K - obs(U, 0)), transfer(you, me, PayCcy)), zero)
