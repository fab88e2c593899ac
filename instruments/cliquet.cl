# It pays Notional times the sum of the returns of U from each date to the next, on the last of Dates. Each return is
# held between Floor and Cap, and the sum is at least GlobalFloor. No principal is paid.
#
# U: the underlying
# Initial: the level that the first return is measured from
# Dates: the end of each period
# Floor: the least that one return counts for, such as -0.03
# Cap: the most that one return counts for
# GlobalFloor: the least that the sum counts for
# Notional: the face amount
#
# example: {"tenv": {"U": "SPX", "Initial": 6000, "Dates": [91, 182, 273, 365], "Floor": -0.03, "Cap": 0.05,
#   "GlobalFloor": 0, "Notional": 1000}, "market": "demo"}
over Dates with previous = Initial, total = 0 do
  next(obs(U, 0), total + min(max(obs(U, 0) / previous - 1, Floor), Cap))
then scale(Notional * max(total, GlobalFloor), transfer(you, me))
