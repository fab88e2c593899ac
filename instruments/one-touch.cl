# It pays Amount on the first day that the barrier is touched. The barrier is checked once a day, from day 0 to T
# inclusive.
#
# U: the underlying
# T: the day of expiry
# Barrier: the level of the barrier, as a price of U
# Up: true if the barrier is touched at or above it, false if at or below
# Amount: the payment
#
# example: {"tenv": {"U": "AAPL", "T": 90, "Barrier": 275, "Up": true, "Amount": 100}, "market": "demo"}
ifWithin(cond(Up, obs(U, 0) >= Barrier, obs(U, 0) <= Barrier), T, scale(Amount, transfer(you, me)), zero)
