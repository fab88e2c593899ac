(** The hypotheses of Theorems.v can all be met at once: here by the integers, and a loop that is reduced halfway. *)

From Payoffd Require Import Checks Compile Reduce Sums.

(** Types and laws ask nothing of what an operator computes, so those that the contract does not use are made up. *)
#[local] Instance integers : Numbers := {
  number := Z; zero := 0; one := 1; plus := Z.add; times := Z.mul; is_zero x := x =? 0; of_nat := Z.of_nat;
  apply1 _ x := Some x; apply2 _ x y := Some (x + y); holds _ := Z.ltb;
}.

Theorem the_integers_meet_the_laws : Laws integers /\ operators_are_total integers.
Proof.
  split; [|easy]. split; [|intros; apply Z.eqb_eq]. split; cbv [number zero one plus times integers]; intros; ring.
Qed.

(** [over Dates with x = 0 do let y = x + obs(A, 0) in both(scale(y, transfer(you, me)), next(y)) then zero] *)
Definition running_total : contract :=
  let (x, y) := (0, 1)%nat in
  Over (Given 0%nat) [] [(x, Constant (Number zero))]
    (LetIn y (Binary (Function2 Add) (Var x) (Obs (Named 0%nat) (whole 0)))
       (Both (Scale (Var y) (Transfer 0%nat 1%nat None)) (Next [Var y])))
    Zero.

Definition args : tenv := {| value_in _ := Undefined; items_in _ := []; days_in _ := [1; 3; 4] |}.
Definition m : market := {| observed _ day := Number (day : number); discount day := 10 - day; price _ _ _ _ := 1 |}.
Definition history : world := fun l day => if day <? 2 then observed m l day else Undefined.

(** It pays 1, 4 and 8 on days 1, 3 and 4. *)
Theorem a_loop_meets_the_hypotheses :
  world_is_typed (fun _ => false) (observed m) /\ is_history_of history (observed m) /\
  well_typed args (fun _ => false) running_total = true /\ is_some (reduce args history 2 running_total) = true /\
  evaluate args m 2 (cut_payoff (compile running_total)) = Number (4 * 7 + 8 * 6 : number).
Proof. repeat split. intros l day. unfold history, refines. destruct (day <? 2); auto. Qed.
