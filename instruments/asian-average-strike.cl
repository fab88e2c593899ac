# An option on one unit of U whose strike is the arithmetic mean of its prices on Dates. It is settled in cash on day T,
# against that day's price.
#
# U: the underlying
# Dates: the days that are averaged
# T: the day of expiry, no earlier than the last of Dates
# Call: true for a call, false for a put
# PayCcy: the currency of the payment, by default the market's; any but that of U makes a quanto
#
# example: {"tenv": {"U": "AAPL", "Dates": [30, 60, 90], "T": 365, "Call": true}, "market": "demo"}
over Dates with total = 0 do next(total + obs(U, 0))
then
  let strike = total / count(Dates) in
  translate(T - last(Dates),
    scale(max(cond(Call, obs(U, 0) - strike, strike - obs(U, 0)), 0), transfer(you, me, PayCcy)))
