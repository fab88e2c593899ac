# A cash-or-nothing option: it pays Amount on day T if U is then above K (a call) or below K (a put). At exactly K it
# pays nothing.
#
# U: the underlying
# T: the day of expiry
# K: the strike
# Call: true for a call, false for a put
# Amount: the payment
#
# example: {"tenv": {"U": "AAPL", "T": 90, "K": 250, "Call": true, "Amount": 100}, "market": "demo"}
translate(T, if(cond(Call, obs(U, 0) > K, obs(U, 0) < K), scale(Amount, transfer(you, me)), zero))
