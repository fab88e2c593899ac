# An option on one unit of U, settled in cash on day T, that ends if the barrier is touched within a window. The barrier
# is checked once a day, from WindowStart to WindowEnd inclusive. The rebate is paid on the day of the touch.
#
# U: the underlying
# T: the day of expiry
# K: the strike
# Call: true for a call, false for a put
# Barrier: the level of the barrier, as a price of U
# Up: true if the barrier is touched at or above it, false if at or below
# WindowStart: the first day on which the barrier is checked
# WindowEnd: the last such day, no later than T
# Rebate: the payment if the option is knocked out
# PayCcy: the currency of every payment, by default the market's; any but that of U makes a quanto
#
# defaults: {"Rebate": 0}
# example: {"tenv": {"U": "AAPL", "T": 180, "K": 250, "Call": true, "Barrier": 225, "Up": false, "WindowStart": 30,
#   "WindowEnd": 90, "Rebate": 0}, "market": "demo"}
translate(WindowStart,
  ifWithin(cond(Up, obs(U, 0) >= Barrier, obs(U, 0) <= Barrier), WindowEnd - WindowStart,
    scale(Rebate, transfer(you, me, PayCcy)),
    translate(T - WindowEnd, scale(max(cond(Call, obs(U, 0) - K, K - obs(U, 0)), 0), transfer(you, me, PayCcy)))))
