# An option on one unit of U, settled in cash on day T, that ends if the barrier is touched. The barrier is watched at
# every moment from the close of day 0 to that of day T. The rebate is paid on the day of the touch.
#
# U: the underlying
# T: the day of expiry
# K: the strike
# Call: true for a call, false for a put
# Barrier: the level of the barrier, as a price of U
# Up: true if the barrier is touched at or above it, false if at or below
# Rebate: the payment if the option is knocked out
# PayCcy: the currency of every payment, by default the market's; any but that of U makes a quanto
#
# defaults: {"Rebate": 0}
# example: {"tenv": {"U": "AAPL", "T": 90, "K": 250, "Call": true, "Barrier": 225, "Up": false, "Rebate": 0},
#   "market": "demo"}

# Of day 0 only the close counts: its low and its high came before the trade.
if(cond(Up, obs(U, 0) >= Barrier, obs(U, 0) <= Barrier), scale(Rebate, transfer(you, me, PayCcy)),
  translate(1, ifWithin(cond(Up, high(U, 0) >= Barrier, low(U, 0) <= Barrier), T - 1,
    scale(Rebate, transfer(you, me, PayCcy)),
    scale(max(cond(Call, obs(U, 0) - K, K - obs(U, 0)), 0), transfer(you, me, PayCcy)))))
