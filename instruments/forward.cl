# The obligation to buy one unit of U for K on day T, settled in cash.
#
# U: the underlying
# T: the day of settlement
# K: the agreed price
# PayCcy: the currency of the payment, by default the market's; any but that of U makes a quanto
#
# example: {"tenv": {"U": "AAPL", "T": 365, "K": 250}, "market": "demo"}
translate(T, scale(obs(U, 0) - K, transfer(you, me, PayCcy)))
