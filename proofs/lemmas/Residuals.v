(** The residual, with its own day 0, is worth what the cut payoff is. *)

From Payoffd Require Export Discounting Reduction.

Section Residuals.
Context {N : Numbers}.
Variables (args : tenv) (m : market) (history : world) (n : nat) (c residual : contract) (tr paid : trace).
Hypotheses (is_history : is_history_of history (observed m)) (in_place : nexts_in_place c = true).
Hypotheses (means : meaning args (observed m) c = Some tr) (reduces : reduce args history n c = Some (paid, residual)).

Notation now := (Z.of_nat n).

Lemma reduce_splits :
  paid = flat_map (fun day => on_day day tr) (days_between 0 (now - 1)) /\
  meaning args (observed (advance now m)) residual = Some (map (earlier_by now) (from_day now tr)).
Proof.
  pose proof reduces as E. unfold reduce in E. destruct (steps _ _ _ _ _) as [[]|] eqn:Hsteps; [|easy].
  injection E as <- <-.
  destruct (steps_sound _ _ _ is_history _ _ _ _ _ _ in_place means Hsteps) as (_ & Hpaid & H). split.
  - unfold days_between. rewrite Hpaid, !flat_map_concat_map, map_map. do 3 f_equal. lia.
  - unfold meaning. now rewrite (run_rebased args (observed m) _ now), H.
Qed.

Lemma residual_in_place : nexts_in_place residual = true.
Proof.
  pose proof reduces as E. unfold reduce in E. destruct (steps _ _ _ _ _) as [[]|] eqn:Hsteps; [|easy].
  injection E as _ <-. rewrite (proj2 (rebase_keeps_nexts _ _)).
  apply (steps_sound _ _ _ is_history _ _ _ _ _ _ in_place means Hsteps).
Qed.

Context {L : Laws N}.

Lemma reduce_commutes :
  evaluate args m now (cut_payoff (compile c)) = evaluate args (advance now m) 0 (compile residual).
Proof.
  rewrite (cut_worth _ _ _ _ in_place means), (compiled_worth _ _ _ _ residual_in_place (proj2 reduce_splits)).
  now rewrite worth_advanced.
Qed.

Lemma residual_sum later : meaning args (observed (advance now m)) residual = Some later ->
  evaluate args m now (cut_payoff (compile c)) =
  Number (discounted_sum (advance now m) later 0 (horizon args residual)).
Proof. intros. rewrite reduce_commutes. auto using compiled_sum, residual_in_place. Qed.

End Residuals.
