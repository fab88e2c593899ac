# An option on the arithmetic mean of the prices of U on Dates, for one unit. It is settled in cash on day T.
#
# U: the underlying
# Dates: the days that are averaged
# T: the day of the payment, no earlier than the last of Dates
# K: the strike
# Call: true for a call, false for a put
# PayCcy: the currency of the payment, by default the market's; any but that of U makes a quanto
#
# example: {"tenv": {"U": "AAPL", "Dates": [91, 182, 273, 365], "T": 365, "K": 250, "Call": true}, "market": "demo"}
over Dates with total = 0 do next(total + obs(U, 0))
then
  let average = total / count(Dates) in
  translate(T - last(Dates), scale(max(cond(Call, average - K, K - average), 0), transfer(you, me, PayCcy)))
