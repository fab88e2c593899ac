# The right to buy one unit of U for K on day T, settled in cash.
#
# U: the underlying
# T: the day of expiry
# K: the strike
#
# example: {"tenv": {"U": "AAPL", "T": 90, "K": 250}, "market": "demo"}
translate(T, scale(max(obs(U, 0) - K, 0), transfer(you, me)))
