-- Calls exported payoffs. Each line of input is a call, and each line of output its result's bits, or its error.
module Driver (drive) where

import Control.Exception (ErrorCall (..), evaluate, handle)
import qualified Data.Map as Map
import GHC.Float (castDoubleToWord64, castWord64ToDouble)

-- A payoff with its tenv filled in, and the texts that a call names by their positions. The payoff picks its
-- observables by number: 0 is the model, 1 the lows, 2 the highs and 3 the choices.
type Subject = ((Int -> String -> Int -> Double) -> (Int -> Double) -> Int -> String -> Double, [String])

drive :: [Subject] -> IO ()
drive subjects = getContents >>= mapM_ (answer . call . map read . words) . lines
  where
    answer result = handle (\(ErrorCall fault) -> putStrLn fault) (evaluate result >>= print . castDoubleToWord64)
    call (subject : now : holder : readings) = payoff observable discount now name
      where
        (payoff, texts) = subjects !! subject
        name = texts !! holder
        discount day = 1 / (1 + fromIntegral (day - now) / 1000)
        known = Map.fromList (table readings)
        observable kind label day = known Map.! (kind, label, day)
        table (kind : label : day : bits : rest) =
          ((kind, texts !! label, day), castWord64ToDouble (fromIntegral bits)) : table rest
        table _ = []
    call _ = error "a call is too short"
