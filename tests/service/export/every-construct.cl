# Every construct of the language, for the snapshot of its Futhark.
#
# K: the strike
all[
  ifWithin(obs(Default, 0) and not Safe or obs("BRK.B", -1) <= K, T, transfer(me, bank, EUR), zero),
  translate(2 * T - first(Dates),
    let high = acc(x -> max(x, obs(U, 0)), W + 1, -obs(U, 0)) in
    scale(pow(high, 2) + pow(abs(high), K) - exp(1 / log(sqrt(high))) * T / count(Basket), transfer(you, me))),
  over Dates, d in Dates, k in Steps with n = 0, hit = false do
    if(every(obs(u, 0) != w for u in Basket, w in Weights),
      both(scale(min(n, d) * k, transfer(you, me)), next(n + 1, hit == (n > 2))), zero)
  then scale(cond(hit, n, -1.5e-7), transfer(you, me)),
  over [30, 60], u in [U, EUR] do
    both(scale(cond(obs(u, 0) < 1 or obs(u, 0) >= 2, max(x for x in [-1, 0.5]), 1), transfer(you, me, u)), next())
  then zero,
  over Dates, pay in Pays with best = Weights, seen = [false for u in Basket], days = Dates do
    let returns = [mean(at(d, obs(u, 0)) for d in period(Fixings)) for u in Basket] in
    both(
      at(pay + 1, scale(floor(first(sorted(returns))) + ncdf(last(best)) + min(r for r in returns), transfer(you, me))),
      if(chooses(you, Call) and any(s for s in seen), next(best, seen, Steps),
        next(returns, [s or low(u, 0) < high(u, -1) for u in Basket, s in seen], days)))
  then all[scale(let start = at(0, obs(u, 0)) in last(days) / start, transfer(you, me, u)) for u in Basket]]
