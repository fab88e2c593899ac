# A fixed-strike lookback on one unit of U, settled in cash on day T. The call is on the highest price and the put on
# the lowest. The price is watched at every moment from the close of day 0 to that of day T.
#
# U: the underlying
# T: the day of expiry
# K: the strike
# Call: true for a call, false for a put
# PayCcy: the currency of the payment, by default the market's; any but that of U makes a quanto
#
# example: {"tenv": {"U": "AAPL", "T": 90, "K": 250, "Call": true}, "market": "demo"}
translate(T,
  let level = acc(best -> cond(Call, max(best, high(U, 0)), min(best, low(U, 0))), T, obs(U, 0)) in
  scale(max(cond(Call, level - K, K - level), 0), transfer(you, me, PayCcy)))
