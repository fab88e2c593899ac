# A floating-strike lookback on one unit of U, settled in cash on day T. The call buys at the lowest price and the put
# sells at the highest. Prices are read once a day, from day 0 to T inclusive.
#
# U: the underlying
# T: the day of expiry
# Call: true for a call, false for a put
# PayCcy: the currency of the payment, by default the market's; any but that of U makes a quanto
#
# example: {"tenv": {"U": "AAPL", "T": 90, "Call": true}, "market": "demo"}
translate(T,
  let strike = acc(best -> cond(Call, min(best, obs(U, 0)), max(best, obs(U, 0))), T, obs(U, 0)) in
  scale(abs(obs(U, 0) - strike), transfer(you, me, PayCcy)))
