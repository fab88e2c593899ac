(** The hypotheses of Theorems.v can all be met at once: here by the integers, and a loop that is reduced halfway. *)

From Payoffd Require Import Checks Compile Reduce Sums.

(** Types and laws ask nothing of what an operator computes, so those that the contract does not use are made up. *)
#[local] Instance integers : Numbers := {
  number := Z; zero := 0; one := 1; plus := Z.add; times := Z.mul; is_zero x := x =? 0; of_count := Z.of_nat;
  as_day x := x; sorts_before := Z.ltb; apply1 _ x := Some x;
  apply2 _ x y := Some (x + y); holds _ := Z.ltb;
}.

Theorem the_integers_meet_the_laws : Laws integers /\ operators_are_total integers.
Proof.
  split; [|easy]. split; [|intros; apply Z.eqb_eq]. split; cbv [number zero one plus times integers]; intros; ring.
Qed.

(** <<
    over Dates, pay in Pay with x = 0 do
      let y = x + sum(at(d, obs(A, 0)) for d in period(Days)) in both(at(pay, scale(y, transfer(you, me))), next(y))
    then zero
    >> *)
Definition running_total : contract :=
  let '(Dates, Pay, Days) := (0, 1, 2)%nat in
  let '(x, y, d, pay) := (0, 1, 2, 3)%nat in
  let on item schedule := {| walker := Some (item, Given schedule); added := whole 0 |} in
  let accrued := Fold FoldSum (ValueAt (on d Days) (Obs Close (Named 0%nat) (whole 0))) [(d, Period (Given Days))] in
  Over {| elapsed := 0; origin := 0 |} (Given Dates) [(pay, List (Given Pay))] [(x, Constant (Number zero))]
    (LetIn y (Binary (Function2 Add) (Var x) accrued)
       (Both (At (on pay Pay) (Scale (Var y) (Transfer 0%nat 1%nat None))) (Next [Var y])))
    Zero.

Definition schedules (p : parameter) : list Z := nth p [[1; 3; 4]; [1; 5; 6]; [1; 2; 3; 4]] [].
Definition args : tenv :=
  {| value_in _ := Undefined; items_in p := map (@Number integers) (schedules p); days_in := schedules |}.

Definition m : market := {|
  observed r _ day := match r with Chosen => Truth false | _ => Number (day : number) end;
  discount day := 10 - day;
  price _ _ _ _ := 1;
|}.
Definition history : world := fun r l day => if day <? 2 then observed m r l day else Undefined.

(** It pays 1, 6 and 10 on days 1, 5 and 6. *)
Theorem a_loop_meets_the_hypotheses :
  world_is_typed (fun _ => false) (observed m) /\ is_history_of history (observed m) /\
  well_typed args (fun _ => false) running_total = true /\ is_some (reduce args history 2 running_total) = true /\
  evaluate args m 2 (cut_payoff (compile running_total)) = Number (6 * 5 + 10 * 4 : number).
Proof.
  split; [now intros []|]. split; [|now vm_compute]. intros r l day. unfold history. destruct (day <? 2); constructor.
Qed.
