# An option on one unit of U, settled in cash on day T, that ends if U is at or below Lower, or at or above Upper. Both
# are checked once a day, from day 0 to T inclusive. The rebate is paid on the day of the touch.
#
# U: the underlying
# T: the day of expiry
# K: the strike
# Call: true for a call, false for a put
# Lower: the lower barrier
# Upper: the upper barrier
# Rebate: the payment if the option is knocked out
# PayCcy: the currency of every payment, by default the market's; any but that of U makes a quanto
#
# defaults: {"Rebate": 0}
# example: {"tenv": {"U": "AAPL", "T": 90, "K": 250, "Call": true, "Lower": 210, "Upper": 310, "Rebate": 0},
#   "market": "demo"}
ifWithin(obs(U, 0) <= Lower or obs(U, 0) >= Upper, T,
  scale(Rebate, transfer(you, me, PayCcy)),
  scale(max(cond(Call, obs(U, 0) - K, K - obs(U, 0)), 0), transfer(you, me, PayCcy)))
