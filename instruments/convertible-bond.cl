# A bond that its holder may exchange for shares, and that its issuer may call. On each of Dates the coupon is paid
# first. The holder may then take Shares of U in place of the rest, by the choice Convert. Failing that, the issuer may
# end the bond, by the choice Call. The holder then gets the call price, or the shares by the choice ConvertOnCall. A
# bond that outlasts the last date repays Notional on it. The issuer cannot default.
#
# U: the share
# Dates: the days of the coupons and the choices; the last is the maturity
# Coupons: the coupon on each date, as a fraction of Notional; one number serves for all, and 0 leaves only the choices
# Shares: how many shares one bond converts into
# CallPrices: what a call pays on each date, as a fraction of Notional; one number serves for all
# NonCall: how many of the first Dates have no call
# Trigger: the price of U at or above which the issuer may call; with 0 the price does not matter
# Notional: the face amount
#
# defaults: {"NonCall": 0, "Trigger": 0}
# example: {"tenv": {"U": "AAPL", "Dates": [182, 365, 547, 730, 912, 1095], "Coupons": 0.01, "Shares": 3.5,
#   "CallPrices": 1.03, "NonCall": 2, "Trigger": 0, "Notional": 1000}, "market": "demo"}
over Dates, coupon in Coupons, price in CallPrices with periods = 1 do
  both(scale(Notional * coupon, transfer(you, me)),
    if(chooses(me, Convert), scale(Shares, transfer(you, me, U)),
      if(periods > NonCall and obs(U, 0) >= Trigger and chooses(you, Call),
        if(chooses(me, ConvertOnCall), scale(Shares, transfer(you, me, U)), scale(Notional * price, transfer(you, me))),
        next(periods + 1))))
then scale(Notional, transfer(you, me))
