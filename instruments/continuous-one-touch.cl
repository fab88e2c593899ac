# It pays Amount on the day that the barrier is first touched. The barrier is watched at every moment from the close of
# day 0 to that of day T.
#
# U: the underlying
# T: the day of expiry
# Barrier: the level of the barrier, as a price of U
# Up: true if the barrier is touched at or above it, false if at or below
# Amount: the payment
#
# example: {"tenv": {"U": "AAPL", "T": 90, "Barrier": 275, "Up": true, "Amount": 100}, "market": "demo"}

# Of day 0 only the close counts: its low and its high came before the trade.
if(cond(Up, obs(U, 0) >= Barrier, obs(U, 0) <= Barrier), scale(Amount, transfer(you, me)),
  translate(1, ifWithin(cond(Up, high(U, 0) >= Barrier, low(U, 0) <= Barrier), T - 1,
    scale(Amount, transfer(you, me)),
    zero)))
