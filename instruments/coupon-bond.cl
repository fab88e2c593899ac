# A bond that cannot default. It pays a coupon on each of Dates, and Notional on the last. Its price includes accrued
# interest.
#
# Dates: the coupon days; the last is the maturity
# Rate: the yearly coupon rate
# Accruals: the length of each period in years: a list, one number for all, or {"of": "Dates", "day_count": "30/360"}
# Notional: the face amount
#
# example: {"tenv": {"Dates": {"to": "2032-01-04", "every": "6M"}, "Rate": 0.04, "Accruals": 0.5, "Notional": 1000},
#   "start": "2027-01-04", "now": 0, "market": "demo"}
over Dates, accrual in Accruals do both(scale(Notional * Rate * accrual, transfer(you, me)), next())
then scale(Notional, transfer(you, me))
