# The paper's barrier: a fixed payment on day t, unless AAPL has been at or below the barrier by then.
#
# AAPL: the underlying, unless `tenv` maps it to another
# Barrier: the level that cancels the payment
# t: the day of the payment, and the last on which the barrier is checked
# Amount: the payment
#
# example: {"tenv": {"Barrier": 225, "t": 60, "Amount": 2000}, "market": "demo"}
ifWithin(obs(AAPL, 0) <= Barrier, t, zero, scale(Amount, transfer(you, me)))
