# It pays Amount on day T, unless U has been at or below Lower, or at or above Upper. Both are watched at every moment
# from the close of day 0 to that of day T.
#
# U: the underlying
# T: the day of expiry
# Lower: the lower barrier
# Upper: the upper barrier
# Amount: the payment
#
# example: {"tenv": {"U": "AAPL", "T": 90, "Lower": 210, "Upper": 310, "Amount": 100}, "market": "demo"}

# Of day 0 only the close counts: its low and its high came before the trade.
if(obs(U, 0) <= Lower or obs(U, 0) >= Upper, zero,
  translate(1, ifWithin(low(U, 0) <= Lower or high(U, 0) >= Upper, T - 1,
    zero,
    scale(Amount, transfer(you, me)))))
