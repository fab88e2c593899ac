# An option on the price of U1 less the price of U2, settled in cash on day T. With a strike of 0, the call is the right
# to exchange one U2 for one U1.
#
# U1: the underlying that counts up
# U2: the underlying that counts down
# T: the day of expiry
# K: the strike, which may be negative
# Call: true for a call, false for a put
# PayCcy: the currency of the payment, by default the market's; any but that of U1 and U2 makes a quanto
#
# example: {"tenv": {"U1": "MSFT", "U2": "AAPL", "T": 180, "K": 230, "Call": true}, "market": "demo"}
translate(T,
  let spread = obs(U1, 0) - obs(U2, 0) in
  scale(max(cond(Call, spread - K, K - spread), 0), transfer(you, me, PayCcy)))
