-- The rest is the same for every contract. A condition is 1 or 0. NaN is undefined, and no operator hides it.

nan, infinity :: Double
nan = 0 / 0
infinity = 1 / 0

number :: Int -> Double
number = fromIntegral

whole :: Double -> Int
whole = round

truth :: Bool -> Double
truth holds = if holds then 1 else 0

foreign import ccall unsafe "math.h erfc" erfc :: Double -> Double

opposite, square, floored, ncdf :: Double -> Double
opposite a = 1 - a
square a = a * a
-- From 2^52 on every number is whole.
floored a = if a /= 0 && abs a < 2 ^ (52 :: Int) then number (floor a) else a
ncdf a = 0.5 * erfc (-a / sqrt 2)

defined :: Double -> Double -> Double -> Double
defined a b result = if isNaN a || isNaN b then nan else result

lower, higher, power, lt, le, gt, ge, eq, ne, conj, disj, scale :: Double -> Double -> Double
lower a b = defined a b (if a < b then a else b)
higher a b = defined a b (if a > b then a else b)
power a b = defined a b (a ** b)
lt a b = defined a b (truth (a < b))
le a b = defined a b (truth (a <= b))
gt a b = defined a b (truth (a > b))
ge a b = defined a b (truth (a >= b))
eq a b = defined a b (truth (a == b))
ne a b = defined a b (truth (a /= b))
conj a b = if a == 0 || b == 0 then 0 else a * b
disj a b = if a == 1 || b == 1 then 1 else a + b
-- Where nothing is paid, the amount does not matter.
scale amount worth = if worth == 0 then 0 else amount * worth

cond :: Double -> (() -> Double) -> (() -> Double) -> Double
cond test yes no = if test == 1 then yes () else if test == 0 then no () else nan

transfer :: (Int -> Double) -> String -> String -> String -> Int -> Double
transfer discount holder from to day =
  if to == holder then discount day else if from == holder then -discount day else 0

listed :: [a] -> Array Int a
listed items = listArray (0, length items - 1) items

count :: Array Int a -> Int
count = length

item :: Array Int a -> Int -> a
item = (!)

final :: Array Int a -> a
final items = items ! (count items - 1)

earliest, latest :: Array Int Int -> Int
earliest dates = dates ! 0
latest = final

rising, ordered :: Array Int Int -> Bool
rising dates = count dates > 0 && and (zipWith (<) (-1 : elems dates) (elems dates))
ordered dates = count dates > 0 && and (zipWith (<=) (0 : elems dates) (elems dates))

numbers :: Array Int Int -> Array Int Double
numbers = fmap number

-- The value for each index of items.
each :: Array Int a -> (Int -> Double) -> Array Int Double
each items value = listed (map value [0 .. count items - 1])

-- A loop's next list, which is as long as the one before.
like :: Array Int Double -> Array Int Double -> Array Int Double
like _ items = items

choose :: Double -> Array Int Double -> Array Int Double -> Array Int Double
choose test yes no = if test == 1 then yes else if test == 0 then no else each yes (const nan)

sorted :: Array Int Double -> Array Int Double
sorted items
  | any isNaN items = each items (const nan)
  | otherwise = listed (Data.List.sortOn (\a -> (a, not (isNegativeZero a))) (elems items))

unlessEmpty :: Array Int Double -> Double -> Double
unlessEmpty items value = if count items > 0 then value else nan

-- How many of the days are no later than day.
daysBy :: Array Int Int -> Int -> Int
daysBy days day = search 0 (count days)
  where
    search from to
      | from == to = from
      | days ! middle <= day = search (middle + 1) to
      | otherwise = search from middle
      where
        middle = (from + to) `div` 2

-- The days after the date before index, up to and including that of index. The dates count from day start.
period :: Array Int Int -> Array Int Int -> Int -> Int -> Array Int Double
period days dates start index = listed [number (days ! at) | at <- [from .. to - 1]]
  where
    from = daysBy days (if index == 0 then start else start + dates ! (index - 1))
    to = daysBy days (start + dates ! index)

-- Joins first with the value for each index below size, from the left.
fold :: (Double -> Double -> Double) -> Int -> Double -> (Int -> Double) -> Double
fold join size first value = Data.List.foldl' (\total index -> join total (value index)) first [0 .. size - 1]

-- Waits from day start, for window days at most, until test holds.
loopif :: Int -> Int -> (Int -> Double) -> (Int -> Double) -> (Int -> Double) -> Double
loopif start window test yes no = cond (test start) (\() -> yes start) later
  where
    later () = if window <= 0 then no start else loopif (start + 1) (window - 1) test yes no

-- A running value that is first on day end - window, and takes a step on each day after that, up to end.
acc :: Int -> Int -> (Int -> Double) -> (Int -> Double -> Double) -> Double
acc end window first step = Data.List.foldl' (flip step) (first (end - window)) [end - window + 1 .. end]

-- On each date after day start, body gives its worth, whether the loop goes on, and the next state.
over :: Int -> Array Int Int -> s -> (Int -> Int -> s -> (Double, Double, s)) -> (s -> Double) -> Double
over start dates first body rest = from 0 0 first
  where
    from index total state
      | index == count dates = total + rest state
      | continues == 1 = (from (index + 1) $! total + worth) next
      | otherwise = total + worth + continues
      where
        (worth, continues, next) = body (start + dates ! index) index state
