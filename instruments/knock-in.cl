# An option on one unit of U, settled in cash on day T, that pays only if the barrier has been touched. The barrier is
# checked once a day, from day 0 to T inclusive. If it is never touched, the rebate is paid on day T.
#
# U: the underlying
# T: the day of expiry
# K: the strike
# Call: true for a call, false for a put
# Barrier: the level of the barrier, as a price of U
# Up: true if the barrier is touched at or above it, false if at or below
# Rebate: the payment if the option is never knocked in
# PayCcy: the currency of every payment, by default the market's; any but that of U makes a quanto
#
# defaults: {"Rebate": 0}
# example: {"tenv": {"U": "AAPL", "T": 90, "K": 250, "Call": false, "Barrier": 225, "Up": false, "Rebate": 0},
#   "market": "demo"}
translate(T,
  # The window is T + 1 days long so that it takes in day 0.
  let touched = acc(hit -> hit or cond(Up, obs(U, 0) >= Barrier, obs(U, 0) <= Barrier), T + 1, false) in
  scale(cond(touched, max(cond(Call, obs(U, 0) - K, K - obs(U, 0)), 0), Rebate), transfer(you, me, PayCcy)))
