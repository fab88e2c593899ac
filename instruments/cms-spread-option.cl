# An option on one swap rate less another, paid on the day on which they fix. The short rate has one factor, so the two
# move almost as one, and their spread has less vol than it does in the market.
#
# Long: the rate that is added, one of the market's `indices`
# Short: the rate that is subtracted
# T: the expiry
# K: the strike of the spread
# Call: true for a call, and false for a put
# Notional: the amount on which the spread is paid
#
# example: {"tenv": {"Long": "CMS10Y", "Short": "CMS2Y", "T": 730, "K": 0, "Call": true, "Notional": 1000000},
#   "market": "demo-smile"}
translate(T, scale(Notional * max(cond(Call, 1, -1) * (obs(Long, 0) - obs(Short, 0) - K), 0), transfer(you, me)))
