# The daily barrier option of the paper's benchmarks: a note of 1,000 with a coupon of 100, on the worst of three
# underlyings. Once any of them has been at or below the barrier, the note bears the worst one's loss at the end.
#
# T: the day of the payment; the barrier is checked from day 1 to this one
# A: an underlying
# A0: the initial level of A
# B: an underlying
# B0: the initial level of B
# C: an underlying
# C0: the initial level of C
# Barrier: as a fraction of the initial levels
#
# example: {"tenv": {"T": 366, "Barrier": 0.7, "A": "AAPL", "A0": 250, "B": "MSFT", "B0": 480, "C": "SPX", "C0": 6000},
#   "market": "demo"}
translate(T,
  let touched = acc(hit -> hit or min(obs(A, 0) / A0, obs(B, 0) / B0, obs(C, 0) / C0) <= Barrier, T, false) in
  let worst = min(obs(A, 0) / A0, obs(B, 0) / B0, obs(C, 0) / C0) in
  scale(100 + 1000 * cond(touched, min(worst, 1), 1), transfer(you, me)))
