-- The rest is the same for every contract. A condition is 1 or 0. NaN is undefined, and no operator hides it.

nan, infinity :: Double
nan = 0 / 0
infinity = 1 / 0

number :: Int -> Double
number = fromIntegral

truth :: Bool -> Double
truth holds = if holds then 1 else 0

opposite, square :: Double -> Double
opposite a = 1 - a
square a = a * a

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
transfer discount holder from to day = if to == holder then discount day else if from == holder then -discount day else 0

listed :: [a] -> Array Int a
listed items = listArray (0, length items - 1) items

count :: Array Int a -> Int
count = length

item :: Array Int a -> Int -> a
item = (!)

earliest, latest :: Array Int Int -> Int
earliest dates = dates ! 0
latest dates = dates ! (count dates - 1)

rising :: Array Int Int -> Bool
rising dates = count dates > 0 && and (zipWith (<) (-1 : elems dates) (elems dates))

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
