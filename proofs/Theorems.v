(** Every statement that is proved, numbered as in Annenkov and Elsman, "Certified Compilation of Financial Contracts".

    The words are defined in model/. Nothing in lemmas/ needs to be read to trust them.

    paper              here
    δ                  args
    ρ, d, p1 and p2    m, a market: [observed m], [discount m] and [price m]
    C⟦c⟧ = tr          meaning args (observed m) c = Some tr
    IL⟦il⟧ at time t   evaluate args m t il
    ρ/n and d/n        advance n m *)

From Payoffd Require Import Instantiation Typing Residuals.

Section Theorems.
Context {N : Numbers} {L : Laws N}.
Variables (args : tenv) (m : market).

Theorem lemma_2_instantiation_keeps_the_meaning : forall c other_args,
  meaning other_args (observed m) (instantiate args c) = meaning args (observed m) c.
Proof. intros. apply run_instantiated. Qed.

Theorem nothing_is_transferred_after_the_horizon : forall c tr,
  meaning args (observed m) c = Some tr -> Forall (fun t => 0 <= day_of t <= horizon args c) tr.
Proof. intros c. exact (run_from args (observed m) c None no_variables 0). Qed.

Theorem theorem_1_expressions : forall e now,
  evaluate args m now (compile_value e) = eval args (observed m) None no_variables e 0.
Proof. intros. apply value_sound. Qed.

(** Theorem 2 alone needs types. They imply both hypotheses of the section after it. *)
Section WellTyped.
Variable is_condition : label -> bool.
Hypotheses (total : operators_are_total N) (typed_world : world_is_typed is_condition (observed m)).

Theorem theorem_2_expressions : forall e t now,
  expr_type args is_condition None (fun _ => None) e = Some t ->
  type_of is_condition (evaluate args m now (compile_value e)) = Some t.
Proof. intros e t now. rewrite value_sound. now apply eval_typed. Qed.

Theorem a_well_typed_contract_has_a_meaning : forall c,
  well_typed args is_condition c = true -> nexts_in_place c = true /\ exists tr, meaning args (observed m) c = Some tr.
Proof. now apply meaning_defined. Qed.

Theorem theorem_2_the_payoff_is_defined : forall c now,
  well_typed args is_condition c = true ->
  exists x y, evaluate args m now (compile c) = Number x /\ evaluate args m now (cut_payoff (compile c)) = Number y.
Proof.
  intros c now (? & tr & ?)%a_well_typed_contract_has_a_meaning. erewrite compiled_sum, cut_sum by eassumption. eauto.
Qed.

End WellTyped.

(** From here on, [c] has its [next]s where the language allows them, and makes the transfers [tr]. *)
Variables (c : contract) (tr : trace).
Hypotheses (in_place : nexts_in_place c = true) (means : meaning args (observed m) c = Some tr).

Theorem theorem_1_the_payoff_is_the_discounted_trace : forall now,
  evaluate args m now (compile c) = Number (discounted_sum m tr 0 (horizon args c)).
Proof. now apply compiled_sum. Qed.

Theorem theorem_5_the_cut_payoff_is_the_trace_from_now_on : forall now,
  evaluate args m now (cut_payoff (compile c)) = Number (discounted_sum m tr now (horizon args c)).
Proof. now apply cut_sum. Qed.

Theorem the_whole_world_is_history_enough_to_reduce : forall n,
  exists paid residual, reduce args (observed m) n c = Some (paid, residual).
Proof. intros. eapply reduce_defined; eassumption. Qed.

(** From here on, [c] has been reduced [n] days, on a [history] that is any part of what the market observes. *)
Variables (history : world) (n : nat) (paid : trace) (residual : contract).
Hypotheses (is_history : is_history_of history (observed m)).
Hypothesis (reduces : reduce args history n c = Some (paid, residual)).
Let now := Z.of_nat n.

Theorem reduction_splits_the_trace :
  paid = flat_map (fun day => on_day day tr) (days_between 0 (now - 1)) /\
  meaning args (observed (advance now m)) residual = Some (map (earlier_by now) (from_day now tr)).
Proof. eapply reduce_splits; eassumption. Qed.

Theorem theorem_3_the_cut_payoff_is_the_discounted_residual : forall later,
  meaning args (observed (advance now m)) residual = Some later ->
  evaluate args m now (cut_payoff (compile c)) =
  Number (discounted_sum (advance now m) later 0 (horizon args residual)).
Proof. eapply residual_sum; eassumption. Qed.

Theorem theorem_4_moving_now_is_reducing_and_compiling_again :
  evaluate args m now (cut_payoff (compile c)) = evaluate args (advance now m) 0 (compile residual).
Proof. eapply reduce_commutes; eassumption. Qed.

End Theorems.
