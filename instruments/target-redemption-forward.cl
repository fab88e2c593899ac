# On each of Dates the holder buys (or sells) Notional units of U at K, settled in cash on that day, with a loss
# multiplied by Gearing. It ends when the gains for one unit add up to Target, and the last gain is cut so that they
# equal it. Losses do not count against the target.
#
# U: the currency, or another underlying
# Dates: the days of fixing and settlement
# K: the agreed price of one unit, in the currency that U is quoted in
# Buy: true if the holder buys U, false if the holder sells it
# Target: the sum of gains that ends it, in the units of K
# Gearing: what a loss is multiplied by; 1 for none
# Notional: the units of U on one date
# PayCcy: the currency of the payments, by default the market's; any but that of U makes a quanto
#
# example: {"tenv": {"U": "EUR", "Dates": {"to": "2028-01-04", "every": "1M"}, "K": 1.06, "Buy": true, "Target": 0.1,
#   "Gearing": 2, "Notional": 100000}, "start": "2027-01-04", "now": 0, "market": "demo"}
over Dates with gained = 0 do
  let gain = cond(Buy, obs(U, 0) - K, K - obs(U, 0)) in
  if(gained + gain >= Target, scale(Notional * (Target - gained), transfer(you, me, PayCcy)),
     both(scale(Notional * cond(gain < 0, Gearing, 1) * gain, transfer(you, me, PayCcy)),
          next(gained + max(gain, 0))))
then zero
