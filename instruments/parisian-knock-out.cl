# An option on one unit of U, settled in cash on day T, that ends once U has been at or beyond the barrier on Window of
# Fixings in a row. A fixing on the other side starts the count again. The rebate is paid on the day that it ends.
#
# U: the underlying
# T: the day of expiry, no earlier than the last of Fixings
# K: the strike
# Call: true for a call, false for a put
# Barrier: the level of the barrier, as a price of U
# Up: true if prices at or above the barrier count, false if those at or below
# Fixings: the days on which the barrier is checked; {"to": ..., "every": "1D"} gives every open day
# Window: how many of Fixings in a row must be at or beyond the barrier, 1 or more
# Rebate: the payment if the option is knocked out
# PayCcy: the currency of every payment, by default the market's; any but that of U makes a quanto
#
# defaults: {"Rebate": 0}
# example: {"tenv": {"U": "AAPL", "T": "2027-04-05", "K": 250, "Call": true, "Barrier": 235, "Up": false,
#   "Fixings": {"to": "2027-04-05", "every": "1D"}, "Window": 5, "Rebate": 0}, "start": "2027-01-04", "now": 0,
#   "market": "demo"}
over Fixings with run = 0 do
  let beyond = cond(Up, obs(U, 0) >= Barrier, obs(U, 0) <= Barrier) in
  if(beyond and run + 1 >= Window, scale(Rebate, transfer(you, me, PayCcy)), next(cond(beyond, run + 1, 0)))
then translate(T - last(Fixings), scale(max(cond(Call, obs(U, 0) - K, K - obs(U, 0)), 0), transfer(you, me, PayCcy)))
