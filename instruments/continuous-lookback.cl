# A floating-strike lookback on one unit of U, settled in cash on day T. The call buys at the lowest price and the put
# sells at the highest. The price is watched at every moment from the close of day 0 to that of day T.
#
# U: the underlying
# T: the day of expiry
# Call: true for a call, false for a put
# PayCcy: the currency of the payment, by default the market's; any but that of U makes a quanto
#
# example: {"tenv": {"U": "AAPL", "T": 90, "Call": true}, "market": "demo"}
translate(T,
  let strike = acc(best -> cond(Call, min(best, low(U, 0)), max(best, high(U, 0))), T, obs(U, 0)) in
  scale(abs(obs(U, 0) - strike), transfer(you, me, PayCcy)))
