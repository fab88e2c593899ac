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

Lemma beside_same a b : nexts_in_place (beside a b) = nexts_in_place (Both a b) /\
  has_next (beside a b) = has_next (Both a b) /\
  forall p vars day, run p vars (beside a b) day = run p vars (Both a b) day.
Proof.
  destruct b; try easy. simpl. rewrite andb_false_r, !andb_true_r, orb_false_r. repeat split. intros.
  destruct (Contract.run _ _ _ _ _ _); now rewrite ?app_nil_r.
Qed.

Definition keeps_nexts (c : contract) : Prop := forall p known day paid c',
  nexts_in_place c = true -> step c day p known = Some (paid, c') ->
  nexts_in_place c' = true /\ (has_next c = false -> has_next c' = false).

Lemma let_keeps_nexts x e c : keeps_nexts c -> keeps_nexts (LetIn x e c).
Proof. intros IH p known day paid c' Hok H. simpl in *. succeeded. simpl. eauto. Qed.

Lemma over_keeps_nexts : forall clk schedule lists state body rest,
  keeps_nexts body -> keeps_nexts rest -> keeps_nexts (Over clk schedule lists state body rest).
Proof.
  apply (loop_cases args); [exact let_keeps_nexts|..].
  - intros * Hwaits p known day paid c' Hok H. simpl in H. unfold step_waiting at 1 in H.
    destruct (Z.eqb_spec (hd 0 (dates args schedule)) (elapsed clk)); [|simpl in H; now succeeded].
    destruct Hwaits as [|E]; [easy|]. now rewrite E in H.
  - intros * E IHbody IHrest p known day paid c' Hok H. rewrite step_one_date in H by easy. unfold step_round in H.
    simpl in Hok. split_checks. succeeded. simpl. edestruct IHbody as [-> _]; eauto. split; [|easy].
    destruct (Contract.passes _ _ _ _ _ _); [edestruct IHrest; eauto|now succeeded].
  - intros * E Hrises IH p known day paid c' Hok H. erewrite step_unrolled in H by eassumption.
    destruct (unrolled_nexts clk (second :: later) lists state body rest) as [? Hnexts].
    apply IH in H; [tauto|now rewrite Hnexts].
Qed.

Lemma step_keeps_nexts c : keeps_nexts c.
Proof.
  induction c; auto using let_keeps_nexts, over_keeps_nexts; intros p known day paid c' Hok H;
    cbn [Reduce.step nexts_in_place has_next] in *; split_checks.
  1, 2, 7: now succeeded.
  - succeeded. simpl. edestruct IHc; eauto.
  - succeeded. simpl. edestruct IHc1 as [-> Ha]; eauto. edestruct IHc2 as [-> Hb]; eauto.
    destruct (has_next c1), (has_next c2), (has_next c), (has_next c0); intuition easy.
  - destruct (_ =? 0); succeeded; simpl; [edestruct IHc|]; eauto.
  - cases (eval args history p known condition day); try easy; [|destruct (_ =? 0) eqn:E].
    + edestruct IHc1; eauto. split; [easy|]. intros []%orb_false_elim. auto.
    + edestruct IHc2; eauto. split; [easy|]. intros []%orb_false_elim. auto.
    + succeeded. cbn [nexts_in_place has_next]. destruct (waiting_has_no_next _ _ _ _ H1 E) as [-> ->].
      now rewrite H0, H2, orb_true_r.
  - succeeded. destruct (_ =? day); succeeded; simpl; [edestruct IHc|]; eauto.
  - destruct (positions _) as [indices|]; [|easy]. revert paid c' H.
    induction indices as [|i indices IH]; cbn [step_each]; intros; succeeded; [easy|].
    edestruct beside_same as (-> & -> & _). simpl. destruct (IH _ _ eq_refl) as [-> ?].
    edestruct IHc as [-> _]; eauto.
Qed.

(** [paid] is the part of [tr] on [day], and [c'] means the rest of it from the day after. *)
Definition splits (p : period) (vars : variables) (day : Z) (tr paid : trace) (c' : contract) : Prop :=
  paid = on_day day tr /\ run p vars c' (day + 1) = Some (from_day (day + 1) tr).

Lemma splits_idle p vars day tr c' : run p vars c' (day + 1) = Some tr -> splits p vars day tr [] c'.
Proof.
  intros H. pose proof (run_from _ _ _ _ _ _ _ H) as Hdays.
  split; [now rewrite (none_before _ _ _ Hdays)|now rewrite (from_first_day _ _ _ Hdays)].
Qed.

Lemma splits_both p vars day a b first second c d : splits p vars day a first c -> splits p vars day b second d ->
  splits p vars day (a ++ b) (first ++ second) (Both c d).
Proof.
  intros [-> Ha] [-> Hb]. unfold splits. simpl. rewrite Ha, Hb. unfold on_day, from_day. now rewrite !filter_app.
Qed.

Lemma splits_undelayed p vars day tr paid c :
  splits p vars day tr paid c -> splits p vars day tr paid (Translate (whole 0) c).
Proof. intros [? ?]. split; [easy|]. simpl. now rewrite count_whole, Z.add_0_r. Qed.

Lemma step_passes p day c : forall known vars paid c', related refines known vars -> nexts_in_place c = true ->
  step c day p known = Some (paid, c') -> passes p vars c' (day + 1) = passes p vars c day.
Proof.
  induction c; intros known vars paid c' H Hok Hstep;
    try (apply no_next_passes; eapply step_keeps_nexts; eauto; fail); simpl in *; split_checks.
  - succeeded. simpl. f_equal; eauto.
  - cases_as (eval args history p known condition day) E; try easy;
      rewrite (condition_settled _ _ _ is_history _ _ _ _ _ _ H E); [eauto|].
    destruct (_ =? 0) eqn:Hwindow; [eauto|]. succeeded. destruct (waiting_has_no_next _ _ _ _ H1 Hwindow).
    rewrite !no_next_passes; auto using orb_false_intro. now apply orb_false_intro.
  - succeeded. simpl. rewrite eval_settled by easy. eapply IHc; eauto using bind_related, eval_refines.
  - succeeded. simpl. rewrite map_map. f_equal. apply map_ext. auto using eval_settled.
Qed.

Definition step_is_sound (c : contract) : Prop := forall p known vars day tr paid c',
  related refines known vars -> nexts_in_place c = true -> run p vars c day = Some tr ->
  step c day p known = Some (paid, c') -> splits p vars day tr paid c'.

Lemma let_step_sound x e c : step_is_sound c -> step_is_sound (LetIn x e c).
Proof.
  intros IH p known vars day tr paid c' H Hok Hrun Hstep. simpl in *. succeeded.
  unfold splits. simpl. rewrite eval_settled by easy. eapply IH; eauto using bind_related, eval_refines.
Qed.

Lemma round_step_sound clk schedule lists state body rest : dates args schedule = [elapsed clk] ->
  step_is_sound body -> step_is_sound rest -> step_is_sound (Over clk schedule lists state body rest).
Proof.
  intros E IHbody IHrest p known vars day tr paid c' H Hok Hrun Hstep. simpl in Hok. split_checks.
  rewrite run_one_date in Hrun by easy. rewrite step_one_date in Hstep by easy. unfold step_round in Hstep.
  cbv zeta in Hrun. set (own := period_of _ _ _) in *.
  set (inside := row _ 0 _) in Hrun. set (seen := row _ 0 _) in Hstep.
  assert (Hinside : related refines seen inside).
  { apply row_refines; [auto using of_all, eval_refines|]. apply state_refines; [|easy].
    unfold eval_all. rewrite !map_snd_values. now apply values_refine. }
  destruct (Reduce.step _ _ body _ _ _) as [[today begun]|] eqn:Hbody; [|easy].
  destruct (Contract.run _ _ _ _ body day) as [round|] eqn:Hround; [|easy].
  destruct (IHbody _ _ _ _ _ _ _ Hinside H0 Hround Hbody) as [-> Hbegun].
  pose proof (passes_refines args _ _ is_history _ _ _ _ _ _ Hinside H0 Hbody) as Hpasses.
  match type of Hstep with match ?a with _ => _ end = _ => destruct a as [[more others]|] eqn:Hothers; [|easy] end.
  injection Hstep as <- <-. unfold splits. rewrite run_one_date by easy. cbn [elapsed origin].
  unfold with_state. rewrite map_snd_names, !all_settled by easy.
  replace (day + 1 - elapsed clk + (origin clk - 1)) with (day - elapsed clk + origin clk) by lia.
  fold (with_state state) own inside. rewrite Hbegun, (step_passes _ _ _ _ _ _ _ Hinside H0 Hbody).
  destruct (Contract.passes _ history _ _ _ _) as [vs|], (Contract.passes _ w _ _ _ _) as [ws|]; try easy; succeeded.
  - destruct (IHrest _ _ _ _ _ _ _ (state_refines _ _ _ _ _ Hpasses H) H1 Heqo Hothers) as [-> ->].
    unfold on_day, from_day. now rewrite !filter_app.
  - now rewrite app_nil_r.
Qed.

Lemma over_step_sound : forall clk schedule lists state body rest,
  step_is_sound body -> step_is_sound rest -> step_is_sound (Over clk schedule lists state body rest).
Proof.
  apply (loop_cases args); [exact let_step_sound| |exact round_step_sound|].
  - intros * Hwaits p known vars day tr paid c' H _ Hrun Hstep. simpl in Hrun, Hstep.
    destruct (is_schedule _ _) eqn:Hrises; [|easy]. destruct Hwaits as [Hwaits|]; [|easy].
    rewrite (proj2 (Z.eqb_neq _ _) Hwaits) in Hstep. injection Hstep as <- <-. apply splits_idle. simpl.
    unfold with_state. rewrite map_snd_names, !all_settled by easy.
    replace (day + 1 - (elapsed clk + 1)) with (day - elapsed clk) by lia.
    now replace (is_schedule _ _) with true by (destruct (dates args schedule); simpl in *; lia).
  - intros * E Hrises IH p known vars day tr paid c' H Hok Hrun Hstep. erewrite step_unrolled in Hstep by eassumption.
    eapply IH; eauto; [now edestruct unrolled_nexts as [_ ->]|]. now erewrite run_unrolled by (eassumption || easy).
Qed.

Lemma each_step_sound c lists : step_is_sound c -> step_is_sound (Each c lists).
Proof.
  intros IH p known vars day tr paid c' H Hok Hrun Hstep. cbn [Reduce.step Contract.run nexts_in_place] in *.
  destruct (positions _) as [indices|] eqn:E in Hstep; [|easy].
  assert (Hlists : of_each (fun l => refines (eval args history p known l day) (eval args w p vars l day)) lists)
    by auto using of_all, eval_refines.
  unfold eval_all at 1 in Hrun. rewrite (positions_known _ _ _ (leader_refines _ _ _ Hlists) E) in Hrun.
  destruct lists as [|first others] eqn:Hsome; [injection E as <-; simpl in *; now succeeded|]. rewrite <- Hsome in *.
  clear E. revert tr paid c' Hrun Hstep.
  induction indices as [|i indices IHlater]; cbn [together step_each]; intros; [now succeeded|].
  destruct (Reduce.step _ _ c _ _ _) as [[today begun]|] eqn:Hpart; [|easy].
  destruct (Contract.run _ _ _ _ c _) as [part|] eqn:Hmeans; [|easy].
  destruct (together _ _); [|easy]. destruct (step_each _ _) as [[]|]; [|easy].
  injection Hrun as <-. injection Hstep as <- <-. unfold splits. edestruct beside_same as (_ & _ & ->).
  apply splits_both; [|auto].
  destruct (IH _ _ _ _ _ _ _ (row_refines _ _ _ _ _ _ Hlists H) Hok Hmeans Hpart) as [-> Hbegun]. split; [easy|].
  cbn [Contract.run]. unfold eval_all. rewrite map_snd_twice.
  erewrite map_snd_ext by (intros; now apply eval_settled). cbn [eval unary_value].
  replace (positions _) with (Some [O]) by now rewrite Hsome. cbn [together].
  unfold row, eval_all in *. rewrite bind_each_map in *. cbn [item nth]. now rewrite Hbegun, app_nil_r.
Qed.

Lemma step_sound c : step_is_sound c.
Proof.
  induction c; auto using let_step_sound, over_step_sound, each_step_sound;
    intros p known vars day tr paid c' H Hok Hrun Hstep; simpl in Hok, Hrun, Hstep; split_checks.
  1, 7: now succeeded.
  - destruct (Nat.eqb from to); [now succeeded|].
    assert (E : forall a, as_asset (option_map (referent known) asset) = Some a ->
                          as_asset (option_map (referent vars) asset) = Some a).
    { destruct asset as [l|]; [simpl|easy]. now destruct (referent_refines _ _ l H). }
    destruct (as_asset (option_map (referent known) asset)); [|easy]. rewrite (E _ eq_refl) in Hrun. succeeded.
    unfold splits. simpl. now rewrite Z.eqb_refl, (proj2 (Z.leb_gt _ _)) by lia.
  - succeeded. destruct (IHc _ _ _ _ _ _ _ H Hok Heqo1 Heqo) as [-> Hresidual]. split.
    + apply (scale_filtered (fun d => d =? day)) in Hrun. fold (on_day day t0) (on_day day tr) in Hrun.
      destruct (eval_refines args _ _ is_history p amount _ _ day H) as [v| |]; [|congruence|simpl in *; congruence].
      destruct (on_day day t0); [|easy]. destruct v; simpl in *; congruence.
    + simpl. rewrite Hresidual, eval_settled by easy. now apply (scale_filtered (Z.leb (day + 1))).
  - succeeded. eauto using splits_both.
  - destruct (Z.ltb_spec (count_days args delay) 0); [easy|].
    destruct (Z.eqb_spec (count_days args delay) 0) as [E|]; succeeded.
    + rewrite E, Z.add_0_r in Hrun. eauto using splits_undelayed.
    + apply splits_idle. simpl. rewrite count_whole, (proj2 (Z.ltb_ge _ _)), <- Hrun by lia. f_equal. lia.
  - destruct (Z.ltb_spec (count_days args window) 0); [easy|].
    cases_as (eval args history p known condition day) E; try easy;
      apply (condition_settled _ _ _ is_history _ _ _ _ _ _ H) in E.
    + destruct (Z.to_nat _); simpl in Hrun; rewrite E in Hrun; eauto.
    + destruct (Z.eqb_spec (count_days args window) 0) as [Hwindow|].
      * rewrite Hwindow in Hrun. simpl in Hrun. rewrite E in Hrun. eauto.
      * injection Hstep as <- <-. apply splits_idle. simpl. rewrite count_whole, (proj2 (Z.ltb_ge _ _)) by lia.
        replace (Z.to_nat (count_days args window)) with (S (Z.to_nat (count_days args window - 1))) in Hrun by lia.
        simpl in Hrun. now rewrite E in Hrun.
  - destruct (sent_to _ known _) as [later|] eqn:E; [|easy]. apply (sent_known _ _ _ _ _ H) in E. rewrite E in Hrun.
    destruct (_ && _) eqn:?; [|easy]. destruct (Z.eqb_spec later day); succeeded; [eauto using splits_undelayed|].
    apply splits_idle. simpl. rewrite E. now replace (_ && _) with true by lia.
Qed.

Lemma nothing_known : related refines no_variables no_variables.
Proof. constructor. Qed.

Lemma steps_sound n : forall c day tr paid c', nexts_in_place c = true -> run None no_variables c day = Some tr ->
  steps args history n c day = Some (paid, c') ->
  nexts_in_place c' = true /\ paid = flat_map (fun i => on_day (day + Z.of_nat i) tr) (seq 0 n) /\
  run None no_variables c' (day + Z.of_nat n) = Some (from_day (day + Z.of_nat n) tr).
Proof.
  induction n; cbn [steps]; intros c day tr paid c' Hok Hrun H; succeeded.
  - now rewrite Z.add_0_r, (from_first_day _ _ _ (run_from _ _ _ _ _ _ _ Hrun)).
  - destruct (step_sound _ _ _ _ _ _ _ _ nothing_known Hok Hrun Heqo) as [-> Hresidual].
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
Proof. constructor. Qed.

Lemma own_variables vars : related refines vars vars.
Proof. constructor. Qed.

Definition step_is_defined (c : contract) : Prop := forall p vars day tr,
  nexts_in_place c = true -> run args w p vars c day = Some tr ->
  exists paid c', step args w c day p vars = Some (paid, c').

Lemma let_step_defined x e c : step_is_defined c -> step_is_defined (LetIn x e c).
Proof. intros IH p vars day tr Hok Hrun. simpl in *. edestruct IH as (? & ? & ->); eauto. Qed.

Lemma over_step_defined : forall clk schedule lists state body rest,
  step_is_defined body -> step_is_defined rest -> step_is_defined (Over clk schedule lists state body rest).
Proof.
  apply (loop_cases args); [exact let_step_defined|..].
  - intros * Hwaits p vars day tr _ Hrun. simpl in *. destruct (is_schedule _ _); [|easy].
    destruct Hwaits as [->%Z.eqb_neq|]; [|easy]. repeat eexists.
  - intros * E IHbody IHrest p vars day tr Hok Hrun. rewrite run_one_date in Hrun by easy.
    rewrite step_one_date by easy. unfold step_round. simpl in Hok. cbv zeta in Hrun. split_checks. succeeded.
    edestruct IHbody as (? & ? & ->); eauto. destruct (passes _ _ _ _ _ _); [|eauto]. succeeded.
    edestruct IHrest as (? & ? & ->); eauto.
  - intros * E Hrises IH p vars day tr Hok Hrun. erewrite step_unrolled by eassumption.
    eapply IH; [now edestruct unrolled_nexts as [_ ->]|]. erewrite run_unrolled by (eassumption || easy). exact Hrun.
Qed.

Lemma step_defined c : step_is_defined c.
Proof.
  induction c; auto using let_step_defined, over_step_defined; intros p vars day tr Hok Hrun; cbn [step];
    rewrite ?Hrun; eauto; simpl in Hok, Hrun; split_checks.
  - succeeded. edestruct IHc as (paid & c' & E); eauto. rewrite E.
    eapply (step_sound args w w own_history) in E as [-> _]; eauto using own_variables.
    unfold on_day. rewrite (scale_filtered (fun d => d =? day) _ _ _ Hrun). eauto.
  - succeeded. edestruct IHc1 as (? & ? & ->); eauto. edestruct IHc2 as (? & ? & ->); eauto.
  - destruct (_ <? 0); [easy|]. destruct (Z.eqb_spec (count_days args delay) 0) as [E|]; [|eauto].
    rewrite E, Z.add_0_r in Hrun. edestruct IHc as (? & ? & ->); eauto.
  - destruct (_ <? 0); [easy|]. destruct (Z.eqb_spec (count_days args window) 0) as [E|];
      [rewrite E in Hrun|destruct (Z.to_nat _)]; simpl in Hrun; cases (eval args w p vars condition day); try easy;
        eauto.
  - destruct (sent_to _ _ _) as [later|]; [|easy]. destruct (_ && _); [|easy].
    destruct (Z.eqb_spec later day) as [->|]; [|eauto]. edestruct IHc as (? & ? & ->); eauto.
  - destruct (positions _) as [indices|]; [|easy]. revert tr Hrun.
    induction indices as [|i indices IH]; cbn [together step_each]; intros; [eauto|]. succeeded.
    edestruct IHc as (? & ? & ->); eauto. edestruct IH as (? & ? & ->); eauto.
Qed.

Lemma steps_defined n : forall c day tr, nexts_in_place c = true -> run args w None no_variables c day = Some tr ->
  exists paid c', steps args w n c day = Some (paid, c').
Proof.
  induction n; simpl; intros c day tr Hok Hrun; [eauto|].
  destruct (step_defined _ _ _ _ _ Hok Hrun) as (paid & c' & E). rewrite E.
  destruct (step_sound args w w own_history _ _ _ _ _ _ _ _ nothing_known Hok Hrun E) as [_ Hresidual].
  apply (step_keeps_nexts args w w) in E as [Hnexts _]; [|easy].
  destruct (IHn _ _ _ Hnexts Hresidual) as (? & ? & ->). eauto.
Qed.

Lemma reduce_defined n c tr : nexts_in_place c = true -> meaning args w c = Some tr ->
  exists paid residual, reduce args w n c = Some (paid, residual).
Proof. intros Hok H. unfold reduce. destruct (steps_defined n _ _ _ Hok H) as (? & ? & ->). eauto. Qed.

End Progress.
