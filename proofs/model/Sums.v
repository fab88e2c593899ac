(** The rest of the words that the theorems use: discounted sums, and moving day 0. *)

From Payoffd Require Export Contract Payoff.

Section Sums.
Context {N : Numbers}.

Definition sum {A} (f : A -> number) (l : list A) : number := fold_right (fun a rest => plus (f a) rest) zero l.

(** [first], [first + 1], ..., [last]. *)
Definition days_between (first last : Z) : list Z :=
  map (fun i => first + Z.of_nat i) (seq 0 (Z.to_nat (last + 1 - first))).

Definition on_day (day : Z) (tr : trace) : trace := filter (fun t => day_of t =? day) tr.
Definition from_day (day : Z) (tr : trace) : trace := filter (fun t => day <=? day_of t) tr.

(** What the transfers of one day are worth on that day: the paper's [tr(t)(p1, p2)]. *)
Definition net (m : market) (tr : trace) (day : Z) : number :=
  sum (fun t => times (amount_of t) (price m (giver t) (taker t) (asset_of t) day)) (on_day day tr).

Definition discounted_sum (m : market) (tr : trace) (first last : Z) : number :=
  sum (fun day => times (discount m day) (net m tr day)) (days_between first last).

(** The market in which day [n] is day 0: the paper's [ρ/n] and [d/n]. *)
Definition advance (n : Z) (m : market) : market := {|
  observed r l day := observed m r l (day + n);
  discount day := discount m (day + n);
  price from to asset day := price m from to asset (day + n);
|}.

Definition earlier_by (n : Z) (t : transfer) : transfer :=
  Build_transfer (day_of t - n) (giver t) (taker t) (asset_of t) (amount_of t).

(** The second value is the first, except where that is undefined. *)
Inductive refines : value -> value -> Prop :=
  | is_unknown v : refines Undefined v
  | is_known v : refines v v
  | item_by_item vs ws : Forall2 refines vs ws -> refines (Items vs) (Items ws).

Definition is_history_of (history w : world) : Prop := forall r l day, refines (history r l day) (w r l day).

End Sums.
