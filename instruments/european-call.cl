# The right to buy one unit of U for K on day T, settled in cash.
#
# U: the underlying
# T: the day of expiry
# K: the strike
# PayCcy: the currency of the payment, by default the market's; any but that of U makes a quanto
#
# example: {"tenv": {"U": "AAPL", "T": 90, "K": 250}, "market": "demo"}
translate(T, scale(max(obs(U, 0) - K, 0), transfer(you, me, PayCcy)))
