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
