-- NOT YET COMPILED: payoffd's Futhark follows the language reference, but no Futhark compiler has checked it.
--
-- A contract's payoff, exported by payoffd.
--
--   payoff model low high chooses discount tenv now holder
--
-- is what the transfers of day now and later are worth to holder, on one path. Its mean over paths is the price.
-- Days are whole days from day 0.
--
--   model label day  The label's value on that day: a fixing in the past, and this path's price after that.
--                    A condition is 1 or 0. An asset has its price in the currency of the result, so that
--                    currency itself is 1. Give NaN for a value that is not known.
--   low label day    The label's lowest price during that day, since the close before.
--   high label day   The label's highest price during that day, since the close before.
--   chooses name day 1 if that choice is taken on that day, and otherwise 0. The policy is the caller's, and
--                    must not depend on a later day.
--   discount day     What one unit of the currency, paid on that day, is worth on day now.
--   tenv             The parameters. A list is given in full, with as many items as those it is walked beside.
--   now              The day of the valuation.
--   holder           The party whose receipts are positive and whose payments are negative.
--
-- The result is NaN where it is undefined, or depends on a value that is not known. Whether tenv makes the contract
-- look into its future is not checked here: payoffd checks that when it prices.
--
-- Parameters:
--   p_Safe
--   p_K: the strike
--   p_T
--   p_Dates
--   p_W
--   p_Basket
--   p_Steps
--   p_Weights
--   p_Pays
--   p_Fixings
--
-- Labels:
--   0 is Default, a condition
--   1 is "BRK.B"
--   2 is EUR
--   3 is U
--
-- Parties:
--   0 is me
--   1 is bank
--   2 is you
--
-- Choices:
--   0 is Call, made by the party 2
--
-- A list of labels holds any numbers that model knows, apart from those that stand for other labels here.

-- Up to payoff, this is the same for every contract. A condition is 1 or 0. NaN is undefined, and no operator hides it.

local def nan : f64 = f64.nan
local def infinity : f64 = f64.inf

local def number (days: i64) : f64 = f64.i64 days
local def whole (a: f64) : i64 = i64.f64 a
local def truth (holds: bool) : f64 = if holds then 1.0 else 0.0

local def negate (a: f64) : f64 = f64.neg a
local def abs (a: f64) : f64 = f64.abs a
local def exp (a: f64) : f64 = f64.exp a
local def log (a: f64) : f64 = f64.log a
local def sqrt (a: f64) : f64 = f64.sqrt a
local def floored (a: f64) : f64 = f64.floor a
local def ncdf (a: f64) : f64 = 0.5 * f64.erfc (negate a / sqrt 2.0)
local def opposite (a: f64) : f64 = 1.0 - a
local def square (a: f64) : f64 = a * a

local def defined (a: f64) (b: f64) (result: f64) : f64 = if f64.isnan a || f64.isnan b then nan else result

local def lower (a: f64) (b: f64) : f64 = defined a b (if a < b then a else b)
local def higher (a: f64) (b: f64) : f64 = defined a b (if a > b then a else b)
local def power (a: f64) (b: f64) : f64 = defined a b (a ** b)
local def lt (a: f64) (b: f64) : f64 = defined a b (truth (a < b))
local def le (a: f64) (b: f64) : f64 = defined a b (truth (a <= b))
local def gt (a: f64) (b: f64) : f64 = defined a b (truth (a > b))
local def ge (a: f64) (b: f64) : f64 = defined a b (truth (a >= b))
local def eq (a: f64) (b: f64) : f64 = defined a b (truth (a == b))
local def ne (a: f64) (b: f64) : f64 = defined a b (truth (a != b))
local def conj (a: f64) (b: f64) : f64 = if a == 0.0 || b == 0.0 then 0.0 else a * b
local def disj (a: f64) (b: f64) : f64 = if a == 1.0 || b == 1.0 then 1.0 else a + b
-- Where nothing is paid, the amount does not matter.
local def scale (amount: f64) (worth: f64) : f64 = if worth == 0.0 then 0.0 else amount * worth

local def cond (test: f64) (yes: () -> f64) (no: () -> f64) : f64 =
  if test == 1.0 then yes () else if test == 0.0 then no () else nan

local def transfer (discount: i64 -> f64) (holder: i64) (from: i64) (to: i64) (day: i64) : f64 =
  if to == holder then discount day else if from == holder then negate (discount day) else 0.0

local def count [n] 'a (_: [n]a) : i64 = n
local def item [n] 'a (items: [n]a) (index: i64) : a = items[index]
local def final [n] 'a (items: [n]a) : a = items[n - 1]
local def earliest [n] (dates: [n]i64) : i64 = dates[0]
local def latest [n] (dates: [n]i64) : i64 = dates[n - 1]

local def rising [n] (dates: [n]i64) : bool =
  loop holds = (n > 0) for index < n do
    holds && (if index == 0 then dates[0] >= 0 else dates[index - 1] < dates[index])

local def ordered [n] (dates: [n]i64) : bool =
  loop holds = (n > 0) for index < n do
    holds && (if index == 0 then dates[0] >= 0 else dates[index - 1] <= dates[index])

local def numbers [n] (days: [n]i64) : [n]f64 = map number days

-- The value for each index of a list.
local def each [n] 'a (_: [n]a) (value: i64 -> f64) : [n]f64 = tabulate n value

-- A loop's next list, which is as long as the one before. Its type must say so.
local def like [n] [m] (_: [n]f64) (items: [m]f64) : [n]f64 = items :> [n]f64

local def choose [n] [m] (test: f64) (yes: [n]f64) (no: [m]f64) : [n]f64 =
  if test == 1.0 then yes else if test == 0.0 then like yes no else replicate n nan

-- The prelude has no sort, and these lists are short. An item's place is the number of items that go before it.
local def sorted [n] (items: [n]f64) : [n]f64 =
  let place (own: i64) : i64 =
    loop before = 0i64 for other < n do
      before + i64.bool (items[other] < items[own] || (items[other] == items[own] && other < own))
  in if any f64.isnan items then replicate n nan else scatter (replicate n 0.0f64) (tabulate n place) items

local def unlessEmpty [n] (_: [n]f64) (value: f64) : f64 = if n > 0 then value else nan

-- How many of the days are no later than day.
local def daysBy [n] (days: [n]i64) (day: i64) : i64 =
  let (found, _) =
    loop (from, to) = (0i64, n) while from < to do
      let middle = (from + to) / 2
      in if days[middle] <= day then (middle + 1, to) else (from, middle)
  in found

-- The days after the date before index, up to and including that of index. The dates count from day start.
local def period [n] [m] (days: [n]i64) (dates: [m]i64) (start: i64) (index: i64) : []f64 =
  let from = daysBy days (if index == 0 then start else start + dates[index - 1])
  let to = daysBy days (start + dates[index])
  in numbers days[from:to]

-- Joins first with the value for each index below size, from the left.
local def fold (join: f64 -> f64 -> f64) (size: i64) (first: f64) (value: i64 -> f64) : f64 =
  loop total = first for index < size do join total (value index)

-- Waits from day start, for window days at most, until test holds.
local def loopif (start: i64) (window: i64) (test: i64 -> f64) (yes: i64 -> f64) (no: i64 -> f64) : f64 =
  let (day, found) =
    loop (day, found) = (start - 1, 0.0f64) while found == 0.0 && day < start + window do (day + 1, test (day + 1))
  in if found == 1.0 then yes day else if found == 0.0 then no day else nan

-- A running value that is first on day end - window, and takes a step on each day after that, up to end.
local def acc (end: i64) (window: i64) (first: i64 -> f64) (step: i64 -> f64 -> f64) : f64 =
  loop value = first (end - window) for index < window do step (end - window + 1 + index) value

-- On each date after day start, body gives its worth, whether the loop goes on, and the next state.
local def over [n] 's (start: i64) (dates: [n]i64) (first: s) (body: i64 -> i64 -> s -> (f64, f64, s))
    (rest: s -> f64) : f64 =
  let (_, total, continues, state) =
    loop (index, total, continues, state) = (0i64, 0.0f64, 1.0f64, first) while index < n && continues == 1.0 do
      let (worth, continues, next) = body (start + dates[index]) index state
      in (index + 1, total + worth, continues, next)
  in total + (if continues == 1.0 then rest state else continues)

def payoff (model: i64 -> i64 -> f64) (low: i64 -> i64 -> f64) (high: i64 -> i64 -> f64) (chooses: i64 -> i64 -> f64) (discount: i64 -> f64)
    (tenv: {p_Safe: bool,
            p_K: f64,
            p_T: i64,
            p_Dates: []i64,
            p_W: i64,
            p_Basket: []i64,
            p_Steps: []f64,
            p_Weights: []f64,
            p_Pays: []i64,
            p_Fixings: []i64})
    (now: i64) (holder: i64) : f64 =
  let pay = transfer discount holder
  let list8 = ([30, 60] : []i64)
  let list9 = ([3, 2] : []i64)
  let list10 = ([(-1.0), 0.5] : []f64)
  let days2 = 2 * tenv.p_T - earliest tenv.p_Dates
  let days4 = latest tenv.p_Dates
  -- It fails if p_Dates is not one or more rising days, from 0 on.
  let now = assert (rising tenv.p_Dates) now
  -- It fails if p_Basket is empty, so it has no min, max, mean, first or last.
  let now = assert (count tenv.p_Basket > 0) now
  -- It fails if p_Steps is walked beside p_Dates, and has another length.
  let now = assert (count tenv.p_Steps == count tenv.p_Dates) now
  -- It fails if p_Weights is empty, so it has no min, max, mean, first or last.
  let now = assert (count tenv.p_Weights > 0) now
  -- It fails if p_Weights is walked beside p_Basket, and has another length.
  let now = assert (count tenv.p_Weights == count tenv.p_Basket) now
  -- It fails if list9 is walked beside list8, and has another length.
  let now = assert (count list9 == count list8) now
  -- It fails if p_Pays is not one or more days in order, from 0 on.
  let now = assert (ordered tenv.p_Pays) now
  -- It fails if p_Pays is walked beside p_Steps, and has another length.
  let now = assert (count tenv.p_Pays == count tenv.p_Steps) now
  -- It fails if p_Fixings is not one or more days in order, from 0 on.
  let now = assert (ordered tenv.p_Fixings) now
  -- It fails if tenv.p_T is negative, but it is a delay or a window.
  let now = assert (tenv.p_T >= 0) now
  -- It fails if 2 * tenv.p_T - earliest tenv.p_Dates is negative, but it is a delay or a window.
  let now = assert (2 * tenv.p_T - earliest tenv.p_Dates >= 0) now
  -- It fails if tenv.p_W + 1 is negative, but it is a delay or a window.
  let now = assert (tenv.p_W + 1 >= 0) now
  -- It fails if holder is none of the parties.
  let now = assert (holder == 0 || holder == 1 || holder == 2) now
  in
    loopif 0 tenv.p_T
        (\t1 -> disj (conj (model 0 t1) (opposite (truth tenv.p_Safe))) (le (model 1 (t1 - 1)) tenv.p_K))
        (\t1 -> if t1 < now then 0.0 else scale (model 2 t1) (pay 0 1 t1))
        (\t1 -> 0.0)
      + (let v0 = acc 0 (tenv.p_W + 1)
          (\t1 -> negate (model 3 (t1 + days2)))
          (\t1 v0 -> higher v0 (model 3 (t1 + days2))) in
      scale
        (square v0
          + power (abs v0) tenv.p_K
          - exp (1.0 / log (sqrt v0)) * number tenv.p_T / number (count tenv.p_Basket))
        (if days2 < now then 0.0 else pay 2 0 days2))
      + over 0 tenv.p_Dates
        (0.0, 0.0)
        (\t1 v2 (v0, v1) -> (cond
            (fold conj
              (count tenv.p_Basket)
              1.0
              (\v3 -> ne (model (item tenv.p_Basket v3) t1) (item tenv.p_Weights v3)))
            (\() -> scale
              (lower v0 (number (item tenv.p_Dates v2)) * item tenv.p_Steps v2)
              (if t1 < now then 0.0 else pay 2 0 t1))
            (\() -> 0.0),
          fold conj
            (count tenv.p_Basket)
            1.0
            (\v3 -> ne (model (item tenv.p_Basket v3) t1) (item tenv.p_Weights v3)),
          (v0 + 1.0, eq v1 (gt v0 2.0))))
        (\(v0, v1) -> scale (cond v1 (\() -> v0) (\() -> (-1.5e-7))) (if days4 < now then 0.0 else pay 2 0 days4))
      + over 0 list8
        ()
        (\t1 v0 () -> (scale
            (cond
              (disj (lt (model (item list9 v0) t1) 1.0) (ge (model (item list9 v0) t1) 2.0))
              (\() -> fold higher (count list10) (-infinity) (\v1 -> item list10 v1))
              (\() -> 1.0))
            (if t1 < now then 0.0 else scale (model (item list9 v0) t1) (pay 2 0 t1)),
          1.0,
          ()))
        (\() -> 0.0)
      + (let v0 = number 0 in
      let first1 = tenv.p_Weights in
      let first2 = each tenv.p_Basket (\v1 -> 0.0) in
      let first3 = numbers tenv.p_Dates in
      over 0 tenv.p_Dates
          (first1, first2, first3)
          (\t1 v4 (v1, v2, v3) -> (let v5 = each
                tenv.p_Basket
                (\v5 -> let v6 = period tenv.p_Fixings tenv.p_Dates (whole v0) v4 in
                fold (+) (count v6) 0.0 (\v7 -> let t2 = (whole (item v6 v7)) in model (item tenv.p_Basket v5) t2)
                  / number (count v6)) in
            let t2 = (item tenv.p_Pays v4) in
            scale
              (floored (item (sorted v5) 0)
                + ncdf (final v1)
                + fold lower (count v5) (unlessEmpty v5 infinity) (\v6 -> item v5 v6))
              (if (t2 + 1) < now then 0.0 else pay 2 0 (t2 + 1)),
            1.0,
            (like v1
                (let v5 = each
                    tenv.p_Basket
                    (\v5 -> let v6 = period tenv.p_Fixings tenv.p_Dates (whole v0) v4 in
                    fold (+)
                        (count v6)
                        0.0
                        (\v7 -> let t2 = (whole (item v6 v7)) in model (item tenv.p_Basket v5) t2)
                      / number (count v6)) in
                choose (conj (chooses 0 t1) (fold disj (count v2) 0.0 (\v6 -> item v2 v6))) v1 v5),
              like v2
                (let v5 = each
                    tenv.p_Basket
                    (\v5 -> let v6 = period tenv.p_Fixings tenv.p_Dates (whole v0) v4 in
                    fold (+)
                        (count v6)
                        0.0
                        (\v7 -> let t2 = (whole (item v6 v7)) in model (item tenv.p_Basket v5) t2)
                      / number (count v6)) in
                choose
                  (conj (chooses 0 t1) (fold disj (count v2) 0.0 (\v6 -> item v2 v6)))
                  v2
                  (each
                    tenv.p_Basket
                    (\v6 -> disj
                      (item v2 v6)
                      (lt (low (item tenv.p_Basket v6) t1) (high (item tenv.p_Basket v6) (t1 - 1)))))),
              like v3
                (let v5 = each
                    tenv.p_Basket
                    (\v5 -> let v6 = period tenv.p_Fixings tenv.p_Dates (whole v0) v4 in
                    fold (+)
                        (count v6)
                        0.0
                        (\v7 -> let t2 = (whole (item v6 v7)) in model (item tenv.p_Basket v5) t2)
                      / number (count v6)) in
                choose (conj (chooses 0 t1) (fold disj (count v2) 0.0 (\v6 -> item v2 v6))) tenv.p_Steps v3))))
          (\(v1, v2, v3) -> fold (+)
            (count tenv.p_Basket)
            0.0
            (\v4 -> scale
              (let v5 = model (item tenv.p_Basket v4) 0 in final v3 / v5)
              (if days4 < now then 0.0 else scale (model (item tenv.p_Basket v4) days4) (pay 2 0 days4)))))
