# An option on one unit of U whose strike is set on StrikeDate, as a fraction of that day's price. It is settled in cash
# on day T.
#
# U: the underlying
# StrikeDate: the day on which the strike is set
# T: the day of expiry
# K: the strike, as a fraction of the price on StrikeDate
# Call: true for a call, false for a put
# PayCcy: the currency of the payment, by default the market's; any but that of U makes a quanto
#
# example: {"tenv": {"U": "AAPL", "StrikeDate": 90, "T": 365, "K": 1, "Call": true}, "market": "demo"}
translate(StrikeDate, let strike = K * obs(U, 0) in
  translate(T - StrikeDate,
    scale(max(cond(Call, obs(U, 0) - strike, strike - obs(U, 0)), 0), transfer(you, me, PayCcy))))
