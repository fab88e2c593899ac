(** Reduction splits the trace: what it pays is the past, and its residual means the rest. *)

From Payoffd Require Export History Loops.

Section Days.
Context {N : Numbers}.

Lemma filter_within (keep : Z -> bool) (is_kept : bool) first last tr : within first last tr ->
  (forall day, first <= day -> keep day = is_kept) -> filter (fun t => keep (day_of t)) tr = if is_kept then tr else [].
Proof.
  intros H Hkeep. induction H as [|t tr [? _] _ IH]; simpl; [|rewrite Hkeep, IH by easy]; now destruct is_kept.
Qed.

Lemma from_first_day first last tr : within first last tr -> from_day first tr = tr.
Proof. intros H. apply (filter_within (Z.leb first) true _ _ _ H). lia. Qed.

Lemma none_before day last tr : within (day + 1) last tr -> on_day day tr = [].
Proof. intros H. apply (filter_within (fun d => d =? day) false _ _ _ H). lia. Qed.

Lemma filter_scaled (keep : Z -> bool) x tr :
  filter (fun t => keep (day_of t)) (map (scaled_by x) tr) = map (scaled_by x) (filter (fun t => keep (day_of t)) tr).
Proof. induction tr as [|t tr IH]; simpl; [easy|]. rewrite IH. now destruct (keep _). Qed.

Lemma scale_filtered (keep : Z -> bool) amount tr scaled : scale amount tr = Some scaled ->
  scale amount (filter (fun t => keep (day_of t)) tr) = Some (filter (fun t => keep (day_of t)) scaled).
Proof. intros [(x & -> & ->)|[-> ->]]%scale_cases; [simpl; now rewrite filter_scaled|now destruct amount]. Qed.

Lemma filter_after (keep : Z -> bool) first tr : (forall day, keep day = true -> first <= day) ->
  filter (fun t => keep (day_of t)) (from_day first tr) = filter (fun t => keep (day_of t)) tr.
Proof.
  intros H. induction tr as [|t tr IH]; simpl; [easy|].
  destruct (Z.leb_spec first (day_of t)); simpl; rewrite IH; [easy|].
  destruct (keep _) eqn:E; [apply H in E; lia|easy].
Qed.

End Days.

Section Reduction.
Context {N : Numbers}.
Variables (args : tenv) (history w : world).
Hypothesis is_history : is_history_of history w.

Notation step := (step args history).
Notation run := (run args w).
Notation passes := (passes args w).

Lemma step_keeps_nexts c : forall known day paid c', nexts_in_place c = true -> step known c day = Some (paid, c') ->
  nexts_in_place c' = true /\ (has_next c = false -> has_next c' = false).
Proof.
  induction c; cbn [Reduce.step nexts_in_place has_next]; intros known day paid c' Hok H; split_checks.
  1, 2, 9: now succeeded.
  - succeeded. simpl. edestruct IHc; eauto.
  - succeeded. simpl. edestruct IHc1 as [-> Ha]; eauto. edestruct IHc2 as [-> Hb]; eauto.
    destruct (has_next c1), (has_next c2), (has_next c), (has_next c0); intuition easy.
  - destruct (_ =? 0); succeeded; simpl; [edestruct IHc|]; eauto.
  - destruct (eval _ _ _ _ _) as [|[]| | | | |]; try easy; [|destruct (_ =? 0) eqn:E].
    + edestruct IHc1; eauto. split; [easy|]. intros []%orb_false_elim. auto.
    + edestruct IHc2; eauto. split; [easy|]. intros []%orb_false_elim. auto.
    + succeeded. cbn [nexts_in_place has_next]. destruct (waiting_has_no_next _ _ _ _ H1 E) as [-> ->].
      now rewrite H0, H2, orb_true_r.
  - succeeded. simpl. eauto.
  - destruct (negb _); succeeded; simpl; [now rewrite H0, H1|]. edestruct IHc1 as [-> _]; eauto. split; [simpl|easy].
    destruct (Contract.passes _ _ _ _ _); [destruct (tl _)|]; succeeded; simpl; [edestruct IHc2;
      eauto|now rewrite H0, H1|easy].
Qed.

(** [paid] is the part of [tr] on [day], and [c'] means the rest of it from the day after. *)
Definition splits (vars : variables) (day : Z) (tr paid : trace) (c' : contract) : Prop :=
  paid = on_day day tr /\ run vars c' (day + 1) = Some (from_day (day + 1) tr).

Lemma splits_idle vars day tr c' : run vars c' (day + 1) = Some tr -> splits vars day tr [] c'.
Proof.
  intros H. pose proof (run_within _ _ _ _ _ _ H) as Hdays.
  split; [now rewrite (none_before _ _ _ Hdays)|now rewrite (from_first_day _ _ _ Hdays)].
Qed.

Lemma step_passes c : forall known vars day paid c', related refines known vars -> nexts_in_place c = true ->
  step known c day = Some (paid, c') -> passes vars c' (day + 1) = passes vars c day.
Proof.
  induction c; intros known vars day paid c' H Hok Hstep;
    try (apply no_next_passes; eapply step_keeps_nexts; eauto; fail); simpl in *; split_checks.
  - succeeded. simpl. f_equal; eauto.
  - destruct (eval _ history _ _ _) as [|[]| | | | |] eqn:E; try easy;
      rewrite (condition_settled _ _ _ is_history _ _ _ _ _ H E); [eauto|].
    destruct (_ =? 0) eqn:Hwindow; [eauto|]. succeeded. destruct (waiting_has_no_next _ _ _ _ H1 Hwindow).
    rewrite !no_next_passes; auto using orb_false_intro. now apply orb_false_intro.
  - succeeded. simpl. rewrite eval_settled by easy. eapply IHc; eauto using bind_related, eval_refines.
  - succeeded. simpl. rewrite map_map. f_equal. apply map_ext. auto using eval_settled.
Qed.

Definition step_is_sound (c : contract) : Prop := forall known vars day tr paid c',
  related refines known vars -> nexts_in_place c = true -> run vars c day = Some tr ->
  step known c day = Some (paid, c') -> splits vars day tr paid c'.

Lemma over_step_sound schedule lists state body rest :
  step_is_sound body -> step_is_sound rest -> step_is_sound (Over schedule lists state body rest).
Proof.
  intros IHbody IHrest known vars day tr paid c' H Hok Hrun Hstep. rewrite run_over in Hrun. simpl in Hok, Hstep.
  split_checks. destruct (dates args schedule) as [|first later]; [easy|].
  destruct (is_schedule _) eqn:Hrises; [|easy]. simpl in Hrises. split_checks.
  pose proof (state_settled args _ _ is_history state _ _ day H) as Hstate.
  cbn [hd tl] in Hstep. destruct (Z.eqb_spec first 0) as [->|]; cbn [negb] in Hstep.
  2: { injection Hstep as <- <-. apply splits_idle.
       rewrite (run_before_first_date args w lists state vars (first :: later));
         [unfold values_of; now rewrite Hstate|easy|simpl; rewrite H3; lia|apply map_snd_names]. }
  destruct (Reduce.step _ _ _ body _) as [[today begun]|] eqn:Hbody; [|easy].
  match type of Hbody with Reduce.step _ _ ?s _ _ = _ =>
    assert (Hinside : related refines s (inside args lists state vars (values_of args w vars state day) 0))
      by (apply walk_refines, state_refines; [now apply values_refine|easy]) end.
  pose proof (passes_refines args _ _ is_history _ _ _ _ _ Hinside H0 Hbody) as Hpasses.
  unfold rounds_from in Hrun. cbn [rounds] in Hrun.
  fold (rounds_from args w lists state vars body rest day (last (0 :: later) 0)) in Hrun.
  rewrite Z.add_0_r in Hrun. destruct (Contract.run _ _ _ body day) as [round|] eqn:Hround; [|easy].
  destruct (IHbody _ _ _ _ _ _ Hinside H0 Hround Hbody) as [-> Hbegun].
  match type of Hstep with match ?a with _ => _ end = _ => destruct a as [[more others]|] eqn:Hothers; [|easy] end.
  injection Hstep as <- <-. unfold splits. rewrite (run_one_date args w lists state) by apply map_snd_names.
  unfold values_of in *. rewrite Hstate, Hbegun, (step_passes _ _ _ _ _ _ Hinside H0 Hbody).
  destruct (Contract.passes _ history _ _ _) as [vs|], (Contract.passes _ w _ _ _) as [ws|]; try easy.
  2: { succeeded. now rewrite app_nil_r. }
  destruct (rounds_from _ _ _ _ _ _ _ _ _ _ _ _) as [remaining|] eqn:Hlater; [|easy]. injection Hrun as <-.
  enough (splits (with_state state vars ws) day remaining more others) as [-> ->]
    by (unfold on_day, from_day; now rewrite !filter_app).
  destruct later as [|second later].
  - unfold rounds_from in Hlater. simpl in Hlater. rewrite Z.add_0_r in Hlater. eapply IHrest; [|eassumption..].
    now apply state_refines.
  - injection Hothers as <- <-. apply splits_idle.
    now rewrite (run_later_dates args w lists state vars (second :: later)).
Qed.

Lemma step_sound c : step_is_sound c.
Proof.
  induction c; try (now apply over_step_sound); intros known vars day tr paid c' H Hok Hrun Hstep;
    simpl in Hok, Hrun, Hstep; split_checks.
  1, 8: now succeeded.
  - destruct (Nat.eqb from to); [now succeeded|].
    assert (E : forall a, as_asset (option_map (referent known) asset) = Some a ->
                          as_asset (option_map (referent vars) asset) = Some a).
    { destruct asset as [l|]; [simpl|easy]. now destruct (referent_refines _ _ l H) as [->| ->]. }
    destruct (as_asset (option_map (referent known) asset)); [|easy]. rewrite (E _ eq_refl) in Hrun. succeeded.
    unfold splits. simpl. now rewrite Z.eqb_refl, (proj2 (Z.leb_gt _ _)) by lia.
  - succeeded. destruct (IHc _ _ _ _ _ _ H Hok Heqo1 Heqo) as [-> Hresidual]. split.
    + apply (scale_filtered (fun d => d =? day)) in Hrun. fold (on_day day t0) (on_day day tr) in Hrun.
      destruct (eval_refines args _ _ is_history amount _ _ day H) as [E|E]; rewrite E in *; [|congruence].
      destruct (on_day day t0); [|easy]. destruct (eval _ w _ _ _); simpl in *; congruence.
    + simpl. rewrite Hresidual, eval_settled by easy. now apply (scale_filtered (Z.leb (day + 1))).
  - succeeded. destruct (IHc1 _ _ _ _ _ _ H H0 Heqo1 Heqo) as [-> Ha], (IHc2 _ _ _ _ _ _ H H2 Heqo2 Heqo0) as [-> Hb].
    unfold splits. simpl. rewrite Ha, Hb. unfold on_day, from_day. now rewrite !filter_app.
  - destruct (Z.ltb_spec (count_days args delay) 0); [easy|].
    destruct (Z.eqb_spec (count_days args delay) 0) as [E|]; succeeded.
    + rewrite E, Z.add_0_r in Hrun. edestruct IHc; [eassumption..|].
      split; [easy|]. simpl. now rewrite count_whole, Z.add_0_r.
    + apply splits_idle. simpl. rewrite count_whole, (proj2 (Z.ltb_ge _ _)), <- Hrun by lia. f_equal. lia.
  - destruct (Z.ltb_spec (count_days args window) 0); [easy|].
    destruct (eval _ history _ _ _) as [|[]| | | | |] eqn:E; try easy;
      apply (condition_settled _ _ _ is_history _ _ _ _ _ H) in E.
    + destruct (Z.to_nat _); simpl in Hrun; rewrite E in Hrun; eauto.
    + destruct (Z.eqb_spec (count_days args window) 0) as [Hwindow|].
      * rewrite Hwindow in Hrun. simpl in Hrun. rewrite E in Hrun. eauto.
      * injection Hstep as <- <-. apply splits_idle. simpl. rewrite count_whole, (proj2 (Z.ltb_ge _ _)) by lia.
        replace (Z.to_nat (count_days args window)) with (S (Z.to_nat (count_days args window - 1))) in Hrun by lia.
        simpl in Hrun. now rewrite E in Hrun.
  - succeeded. unfold splits. simpl. rewrite eval_settled by easy. eapply IHc; eauto using bind_related, eval_refines.
Qed.

Lemma nothing_known : related refines no_variables no_variables.
Proof. now left. Qed.

Lemma steps_sound n : forall c day tr paid c', nexts_in_place c = true -> run no_variables c day = Some tr ->
  steps args history n c day = Some (paid, c') ->
  nexts_in_place c' = true /\ paid = flat_map (fun i => on_day (day + Z.of_nat i) tr) (seq 0 n) /\
  run no_variables c' (day + Z.of_nat n) = Some (from_day (day + Z.of_nat n) tr).
Proof.
  induction n; cbn [steps]; intros c day tr paid c' Hok Hrun H; succeeded.
  - now rewrite Z.add_0_r, (from_first_day _ _ _ (run_within _ _ _ _ _ _ Hrun)).
  - destruct (step_sound _ _ _ _ _ _ _ nothing_known Hok Hrun Heqo) as [-> Hresidual].
    apply step_keeps_nexts in Heqo as [Hnexts _]; [|easy].
    destruct (IHn _ _ _ _ _ Hnexts Hresidual Heqo0) as (? & -> & Hlast).
    replace (day + Z.of_nat (S n)) with (day + 1 + Z.of_nat n) by lia. rewrite Hlast. repeat split; [easy| |].
    + cbn [seq flat_map]. rewrite Z.add_0_r, <- seq_shift, !flat_map_concat_map, map_map. do 2 f_equal. apply map_ext.
      intros i.
      replace (day + Z.of_nat (S i)) with (day + 1 + Z.of_nat i) by lia. apply (filter_after (fun d => d =? _)). lia.
    + f_equal. apply (filter_after (Z.leb _)). lia.
Qed.

End Reduction.

(** A history that is enough for the contract's meaning is enough to reduce it. *)
Section Progress.
Context {N : Numbers}.
Variables (args : tenv) (w : world).

Lemma own_history : is_history_of w w.
Proof. now right. Qed.

Lemma step_defined c : forall vars day tr, nexts_in_place c = true -> run args w vars c day = Some tr ->
  exists paid c', step args w vars c day = Some (paid, c').
Proof.
  induction c; intros vars day tr Hok Hrun; cbn [step]; rewrite ?Hrun; eauto; simpl in Hok, Hrun; split_checks.
  - succeeded. edestruct IHc as (paid & c' & E); eauto. rewrite E.
    eapply (step_sound args w w own_history) in E as [-> _]; eauto; [|now right].
    unfold on_day. rewrite (scale_filtered (fun d => d =? day) _ _ _ Hrun). eauto.
  - succeeded. edestruct IHc1 as (? & ? & ->); eauto. edestruct IHc2 as (? & ? & ->); eauto.
  - destruct (_ <? 0); [easy|]. destruct (Z.eqb_spec (count_days args delay) 0) as [E|]; [|eauto].
    rewrite E, Z.add_0_r in Hrun. edestruct IHc as (? & ? & ->); eauto.
  - destruct (_ <? 0); [easy|]. destruct (Z.eqb_spec (count_days args window) 0) as [E|];
      [rewrite E in Hrun|destruct (Z.to_nat _)]; simpl in Hrun; destruct (eval _ _ _ _ _) as [|[]| | | | |]; try easy;
        eauto.
  - edestruct IHc as (? & ? & ->); eauto.
  - destruct (is_schedule _) eqn:E; [|easy]. destruct (dates args schedule) as [|first later]; [easy|].
    cbn [hd tl]. destruct (Z.eqb_spec first 0) as [->|]; cbn [negb]; [|eauto].
    cbn [rounds] in Hrun. rewrite Z.add_0_r in Hrun. destruct (run _ _ _ c1 day) eqn:Hbody; [|easy].
    destruct (IHc1 _ _ _ H Hbody) as (? & ? & ->). destruct (passes _ _ _ c1 day); [|eauto]. destruct later; [|eauto].
    simpl in Hrun. rewrite Z.add_0_r in Hrun. succeeded. edestruct IHc2 as (? & ? & ->); eauto.
Qed.

Lemma steps_defined n : forall c day tr, nexts_in_place c = true -> run args w no_variables c day = Some tr ->
  exists paid c', steps args w n c day = Some (paid, c').
Proof.
  induction n; simpl; intros c day tr Hok Hrun; [eauto|]. destruct (step_defined _ _ _ _ Hok Hrun) as (paid & c' & E).
  rewrite E. destruct (step_sound args w w own_history _ _ _ _ _ _ _ nothing_known Hok Hrun E) as [_ Hresidual].
  apply step_keeps_nexts in E as [Hnexts _]; [|easy]. destruct (IHn _ _ _ Hnexts Hresidual) as (? & ? & ->). eauto.
Qed.

End Progress.
