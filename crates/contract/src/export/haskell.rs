//! The frame of a Haskell module.

use super::Parts;
use super::checks::Check;

pub fn module(Parts { names, header, observables, checks, bindings, body }: &Parts) -> String {
    // Strict fields make GHC refuse a `Tenv` that leaves one out.
    let fields: Vec<String> = names.fields().map(|(field, kind)| format!("{field} :: !{kind}")).collect();
    let (record, pattern) = match fields.is_empty() {
        true => (String::new(), "Tenv"),
        false => (format!("\n  {{ {}\n  }}", fields.join("\n  , ")), "Tenv {..}"),
    };
    let guard = |Check { condition, fault }: &Check| format!("  | not ({condition}) = error \"payoff: {fault}\"\n");
    let guards: String = checks.iter().map(guard).collect();
    let bindings: String = bindings.iter().map(|(name, value)| format!("    {name} = {value}\n")).collect();
    let types = "(String -> Int -> Double) -> ".repeat(observables.len());
    let observables = super::observables::names(observables);
    let runtime = include_str!("runtime.hs");
    format!(
        "{header}
{{-# LANGUAGE RecordWildCards #-}}
module Payoff (Tenv (..), payoff) where

import Data.Array (Array, elems, listArray, (!))
import qualified Data.List

data Tenv = Tenv{record}

payoff :: {types}(Int -> Double) -> Tenv -> Int -> String -> Double
payoff {observables} discount {pattern} now holder
{guards}  | otherwise =
{body}
  where
{bindings}
{runtime}"
    )
}
