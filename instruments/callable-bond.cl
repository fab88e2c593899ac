# A bond that cannot default, and that its issuer may repay early, as the choice `Call`. It pays a coupon on each of
# Dates, that of the call included, and Notional on the last. Its price includes accrued interest.
#
# Dates: the coupon days; the last is the maturity
# CallPrices: what the issuer may repay on each date, as a fraction of Notional, or 0 where there is no call
# Rate: the yearly coupon rate
# Accruals: the length of each period in years: a list, one number for all, or {"of": "Dates", "day_count": "30/360"}
# Notional: the face amount
#
# example: {"tenv": {"Dates": {"to": "2032-01-04", "every": "1Y"}, "CallPrices": [0, 1.01, 1, 1, 0], "Rate": 0.04,
#   "Accruals": 1, "Notional": 1000}, "start": "2027-01-04", "now": 0, "market": "demo-smile"}
over Dates, price in CallPrices, accrual in Accruals do
  both(scale(Notional * Rate * accrual, transfer(you, me)),
       if(price > 0 and chooses(you, Call), scale(Notional * price, transfer(you, me)), next()))
then scale(Notional, transfer(you, me))
