# An option on one unit of a foreign underlying, settled on day T in the market's currency at a fixed exchange rate.
#
# U: the underlying, which has a `currency` in the market
# T: the day of expiry
# K: the strike, in the currency of U
# Call: true for a call, false for a put
# FixedRate: what is paid in the market's currency for one unit of the currency of U
#
# example: {"tenv": {"U": "SAP", "T": 365, "K": 210, "Call": true, "FixedRate": 1.08}, "market": "demo"}
translate(T, scale(FixedRate * max(cond(Call, obs(U, 0) - K, K - obs(U, 0)), 0), transfer(you, me)))
