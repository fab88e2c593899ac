# The double option of the paper's benchmarks: two calls, on two underlyings, with two expiries.
#
# U1: the first underlying
# T1: the expiry of the call on U1
# K1: its strike
# U2: the second underlying
# T2: the expiry of the call on U2
# K2: its strike
#
# example: {"tenv": {"U1": "SPX", "T1": 365, "K1": 6000, "U2": "AAPL", "T2": 100, "K2": 260}, "market": "demo"}
both(
  translate(T1, scale(max(obs(U1, 0) - K1, 0), transfer(you, me))),
  translate(T2, scale(max(obs(U2, 0) - K2, 0), transfer(you, me))))
