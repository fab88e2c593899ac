# An option on one unit of U, settled in cash on day T, that pays only if U has been at or beyond the barrier on Window
# of Fixings in a row. A fixing on the other side starts the count again. If that never happens, the rebate is paid on
# day T.
#
# U: the underlying
# T: the day of expiry, no earlier than the last of Fixings
# K: the strike
# Call: true for a call, false for a put
# Barrier: the level of the barrier, as a price of U
# Up: true if prices at or above the barrier count, false if those at or below
# Fixings: the days on which the barrier is checked; {"to": ..., "every": "1D"} gives every open day
# Window: how many of Fixings in a row must be at or beyond the barrier, 1 or more
# Rebate: the payment if the option is never knocked in
# PayCcy: the currency of every payment, by default the market's; any but that of U makes a quanto
#
# defaults: {"Rebate": 0}
# example: {"tenv": {"U": "AAPL", "T": "2027-04-05", "K": 250, "Call": false, "Barrier": 235, "Up": false,
#   "Fixings": {"to": "2027-04-05", "every": "1D"}, "Window": 5, "Rebate": 0}, "start": "2027-01-04", "now": 0,
#   "market": "demo"}
over Fixings with run = 0, alive = false do
  let beyond = cond(Up, obs(U, 0) >= Barrier, obs(U, 0) <= Barrier) in
  next(cond(beyond, run + 1, 0), alive or (beyond and run + 1 >= Window))
then translate(T - last(Fixings),
  scale(cond(alive, max(cond(Call, obs(U, 0) - K, K - obs(U, 0)), 0), Rebate), transfer(you, me, PayCcy)))
