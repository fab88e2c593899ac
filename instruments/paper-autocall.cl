# The discrete barrier option of the paper's benchmarks: a five-year note of 1,000 on the worst of three underlyings.
# It ends with 150 for each year passed, on the first anniversary with all three at or above their initial levels.
# If that never comes it repays 1,000, less the worst one's loss if that is over a quarter.
#
# A: an underlying
# A0: the initial level of A
# B: an underlying
# B0: the initial level of B
# C: an underlying
# C0: the initial level of C
#
# example: {"tenv": {"A": "AAPL", "A0": 250, "B": "MSFT", "B0": 480, "C": "SPX", "C0": 6000}, "market": "demo"}
translate(366, if(min(obs(A, 0) / A0, obs(B, 0) / B0, obs(C, 0) / C0) >= 1, scale(1150, transfer(you, me)),
translate(365, if(min(obs(A, 0) / A0, obs(B, 0) / B0, obs(C, 0) / C0) >= 1, scale(1300, transfer(you, me)),
translate(365, if(min(obs(A, 0) / A0, obs(B, 0) / B0, obs(C, 0) / C0) >= 1, scale(1450, transfer(you, me)),
translate(365, if(min(obs(A, 0) / A0, obs(B, 0) / B0, obs(C, 0) / C0) >= 1, scale(1600, transfer(you, me)),
translate(366,
  let worst = min(obs(A, 0) / A0, obs(B, 0) / B0, obs(C, 0) / C0) in
  scale(cond(worst >= 1, 1750, cond(worst >= 0.75, 1000, 1000 * worst)), transfer(you, me)))))))))))
