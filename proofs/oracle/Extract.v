(** Turns the model into OCaml. Integers stay Coq's own, so that no definition is swapped for an unproved one. *)

From Coq Require Import ExtrOcamlBasic.
From Payoffd Require Import Checks Compile Reduce Sums.

Extraction "build/proved.ml" compile cut_payoff evaluate meaning horizon well_typed instantiate reduce advance.
