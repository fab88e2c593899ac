# The right to buy or to sell, for K1 on day T1, a European option on one unit of U. The choice is Exercise. A holder
# who sells gets K1, and owes that option's payoff on day T2.
#
# U: the underlying
# T1: the day of the choice
# K1: the price at which the option is bought or sold
# Call: true for the right to buy it, false for the right to sell it
# T2: the day on which that option expires, no earlier than T1
# K2: that option's strike
# OnCall: true if that option is a call, false if it is a put
# PayCcy: the currency of every payment, by default the market's; any but that of U makes a quanto
#
# example: {"tenv": {"U": "AAPL", "T1": 90, "K1": 12, "Call": true, "T2": 180, "K2": 250, "OnCall": true},
#   "market": "demo"}
translate(T1, if(chooses(me, Exercise),
  scale(cond(Call, 1, -1), both(
    scale(K1, transfer(me, you, PayCcy)),
    translate(T2 - T1, scale(max(cond(OnCall, obs(U, 0) - K2, K2 - obs(U, 0)), 0), transfer(you, me, PayCcy))))),
  zero))
