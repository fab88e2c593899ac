(** The compiled payoff is the sum, over the trace, of what each transfer is worth. *)

From Payoffd Require Export Timing Replacing Expressions.

Section Compilation.
Context {N : Numbers}.
Variables (args : tenv) (m : market) (now : Z).

Notation eval := (eval args (observed m)).
Notation passes := (passes args (observed m)).
Notation run := (run args (observed m)).
Notation value_at := (value_at args m now).
Notation agree := (agree args m now).
Notation sound H := (expr_sound args m now _ _ _ _ _ _ _ _ _ H).

Lemma count_last_date schedule : count_days args (last_date schedule) = last (dates args schedule) 0.
Proof.
  destruct schedule; [|apply count_whole]. unfold count_days, terms_days, term_days. cbn - [Z.mul Z.add]. lia.
Qed.

Definition same_state (n : nat) (vs ws : list value) :=
  forall i, (i < n)%nat -> nth i ws Undefined = nth i vs Undefined.

Lemma agree_state levels s d sc p vars (state : bindings) is_list vs ws :
  agree levels s d sc p vars -> same_state (length state) vs ws ->
  agree (levels + length state) (push levels ws s) d
    (bind_all Unbound (map fst state) (map (fun i => Level (levels + i) (is_list i)) (seq 0 (length state))) sc)
    p (with_state state vs vars).
Proof.
  intros H Hsame. apply agree_grown with (more := (levels + length state)%nat) (s' := push levels ws s) in H as [? ?];
    [|apply grows_push; lia].
  split; [|easy]. apply bind_all_related; [|easy]. rewrite map_length. intros i Hi. rewrite nth_map_seq by easy.
  intros ? s' ? [_ Hs]. simpl. rewrite Hs, push_above by lia. auto.
Qed.

Lemma passed_iff_next wanted d c : forall sc levels t, is_some (passed_on wanted d sc levels c t) = has_next c.
Proof.
  induction c; simpl; intros sc levels t'; auto.
  - rewrite <- (IHc1 sc levels t'), <- (IHc2 sc levels t'). now destruct (passed_on _ _ _ _ c1 _).
  - rewrite <- (IHc1 sc levels t'), <- (IHc2 sc levels t').
    now destruct (passed_on _ _ _ _ c1 _), (passed_on _ _ _ _ c2 _), wanted.
  - rewrite <- (IHc (bind x (Level levels (is_list sc e)) sc) (S levels) t'). now destruct (passed_on _ _ _ _ c _).
Qed.

Lemma unpassed wanted c d sc levels t p vars day :
  passed_on wanted d sc levels c t = None -> passes p vars c day = None.
Proof. intros H. apply no_next_passes. now rewrite <- (passed_iff_next wanted d c sc levels t), H. Qed.

(** Of two sides of a [both], one with a [next] in its text is the only one that can come to one. *)
Lemma passed_alone wanted a b d sc levels t found p vars day :
  negb (has_next a && has_next b) = true -> passed_on wanted d sc levels a t = Some found ->
  or_else (passes p vars a day) (passes p vars b day) = passes p vars a day.
Proof.
  intros H E. rewrite <- (passed_iff_next wanted d a sc levels t), E in H. apply negb_true_iff in H.
  rewrite (no_next_passes _ _ _ b) by easy. now destruct (passes p vars a day).
Qed.

Lemma next_value_sound i is_list d p t day c : forall levels s sc vars vs,
  agree levels s d sc p vars -> nexts_in_place c = true -> passes p vars c (day + time_days args t) = Some vs ->
  exists found, passed_on (Value i is_list) d sc levels c t = Some found /\ value_at s found day = nth i vs Undefined.
Proof.
  induction c; simpl; intros levels s sc vars vs H Hok Hvs; try easy; split_checks.
  - destruct (passed_on _ _ _ _ c1 _) eqn:E; simpl.
    + erewrite passed_alone in Hvs by eassumption. rewrite <- E. eauto.
    + erewrite (unpassed _ c1) in Hvs by eassumption. eauto.
  - cases_as (eval p vars condition (day + time_days args t)) E; try easy;
      [edestruct IHc1 as (found & -> & ?)|edestruct IHc2 as (found & -> & ?)]; eauto;
      destruct (passed_on _ _ _ _ _ _); simpl; eexists; split; eauto; destruct is_list; simpl; now rewrite (sound H), E.
  - edestruct IHc as (found & -> & ?); [apply agree_bind, H|easy|eassumption|].
    eexists. split; eauto. simpl. now rewrite (sound H).
  - succeeded. eexists. split; eauto. rewrite (sound H).
    symmetry. apply (map_nth (fun e => eval p vars e _) values (Constant Undefined)).
Qed.

Lemma goes_on_sound d p t day c : forall levels s sc vars tr, agree levels s d sc p vars -> nexts_in_place c = true ->
  run p vars c (day + time_days args t) = Some tr ->
  value_at s (or_default (IConstant (Truth false)) (passed_on Whether d sc levels c t)) day =
  Truth (is_some (passes p vars c (day + time_days args t))).
Proof.
  induction c; intros levels s sc vars tr H Hok Hrun; try reflexivity.
  - simpl in *. split_checks. succeeded. destruct (passed_on _ _ _ _ c1 _) eqn:E; cbn [or_else].
    + erewrite passed_alone, <- E by eassumption. eauto.
    + erewrite (unpassed _ c1) by eassumption. eauto.
  - pose proof (passed_iff_next Whether d (IfWithin condition window c1 c2) sc levels t) as Hnext.
    destruct (passed_on _ _ _ _ _ _) as [found|] eqn:E; [|now erewrite unpassed by eassumption].
    simpl in *. split_checks. rewrite <- Hnext, orb_false_r in H1. rewrite (today_is_zero _ _ H1) in Hrun.
    simpl in Hrun.
    cases_as (eval p vars condition (day + time_days args t)) Hcondition; try easy;
      [erewrite <- IHc1|erewrite <- IHc2]; eauto; destruct (passed_on _ _ _ _ c1 _), (passed_on _ _ _ _ c2 _);
      simpl in E; succeeded; simpl; now rewrite (sound H), Hcondition.
  - simpl in *. erewrite <- IHc; [|apply agree_bind with (is_list := is_list sc e), H|easy|eassumption].
    destruct (passed_on _ _ _ _ c _); simpl; now rewrite ?(sound H).
Qed.

Context {L : Laws N}.
Add Ring numbers : (@semiring N L).

Lemma sum_app {A} (f : A -> number) a b : sum f (a ++ b) = plus (sum f a) (sum f b).
Proof. induction a; simpl; rewrite ?IHa; ring. Qed.

(** One proof serves the payoff and the cut payoff: [replace] keeps the payoffs of the days that [counts]. *)
Variables (replace : time -> il -> il) (counts : Z -> bool).
Hypothesis replace_keeps : forall s t p day,
  value_at s (replace t p) day = if counts (day + time_days args t) then value_at s p day else Number zero.

Definition worth : trace -> number :=
  sum (fun t => if counts (day_of t) then times (amount_of t) (unit_worth m (giver t) (taker t) (asset_of t) (day_of t))
                else zero).

Lemma scale_sound amount tr scaled :
  scale amount tr = Some scaled -> scale_worth amount (Number (worth tr)) = Number (worth scaled).
Proof.
  intros H. apply scale_cases in H as [(x & -> & ->)|[-> ->]]; simpl.
  - assert (E : worth (map (scaled_by x) tr) = times x (worth tr)).
    { unfold worth. induction tr as [|t tr IH]; simpl; [ring|]. rewrite IH. destruct (counts _); ring. }
    rewrite E. destruct (is_zero _) eqn:Hzero; [|easy]. apply is_zero_spec in Hzero as ->. f_equal. ring.
  - now rewrite (proj2 (is_zero_spec zero)).
Qed.

Lemma loop_sound (R : list value -> list value -> Prop) round next rest iworth igoes_on inext irest :
  (forall vs ws i tr, R vs ws -> round vs i = Some tr ->
     iworth ws i = Number (worth tr) /\ igoes_on ws i = Truth (is_some (next vs i)) /\
     forall state, next vs i = Some state -> R state (inext ws i)) ->
  (forall vs ws tr, R vs ws -> rest vs = Some tr -> irest ws = Number (worth tr)) ->
  forall indices vs ws so_far tr, R vs ws -> rounds round next rest indices vs = Some tr ->
  loop iworth igoes_on inext irest indices ws (Number so_far) = Number (plus so_far (worth tr)).
Proof.
  intros Hround Hrest. induction indices as [|i indices IH]; simpl rounds; cbn [loop]; intros vs ws so_far tr HR H.
  - now erewrite Hrest by eassumption.
  - destruct (round vs i) eqn:E; [|easy]. destruct (Hround _ _ _ _ HR E) as (-> & -> & Hnext).
    destruct (next vs i); succeeded; simpl; [|easy].
    erewrite IH by eauto. unfold worth. rewrite sum_app. f_equal. ring.
Qed.

Lemma together_sound part each : (forall i tr, part i = Some tr -> each i = Number (worth tr)) ->
  forall indices so_far tr, together part indices = Some tr ->
  fold_left (fun sum i => add_worths sum (each i)) indices (Number so_far) = Number (plus so_far (worth tr)).
Proof.
  intros H. induction indices as [|i indices IH]; simpl; intros; succeeded; [|erewrite H, IH by eauto];
    unfold worth; rewrite ?sum_app; simpl; f_equal; ring.
Qed.

Definition contract_is_sound (c : contract) : Prop := forall levels s d sc p vars t day tr,
  agree levels s d sc p vars -> nexts_in_place c = true -> run p vars c (day + time_days args t) = Some tr ->
  value_at s (replace_payoffs replace (compile_contract c d sc levels t)) day = Number (worth tr).

(** [start] is where the IL keeps the loop's first day. A body that has no [period] does without. *)
Lemma over_sound clk schedule lists state body rest levels s d sc p vars t day tr start :
  contract_is_sound body -> contract_is_sound rest ->
  agree levels s d sc p vars -> nexts_in_place body = true -> nexts_in_place rest = true ->
  run p vars (Over clk schedule lists state body rest) (day + time_days args t) = Some tr ->
  match start with
  | Some level => keeps args m now levels s (IVariable level) (Day (day + time_days args t - elapsed clk + origin clk))
  | None => has_period body = false
  end ->
  let w := compile_walks d sc levels lists t in
  let over := looped d sc (levels + length (lets w)) start w clk schedule state body t in
  let compiled := under levels (lets w) (over (compile_contract body) (compile_contract rest)) in
  value_at s (replace_payoffs replace compiled) day = Number (worth tr).
Proof.
  intros IHbody IHrest H Hbody Hrest Hrun Hstart. cbv zeta. rewrite replace_in_walks, replace_in_loop.
  edestruct walks_sound as (s' & Hgrows & Hlists & ->); [apply of_all, expr_sound|exact H|].
  apply (agree_grown _ _ _ _ _ _ _ _ _ _ _) with (2 := Hgrows) in H.
  set (w := compile_walks _ _ _ _ _) in *. set (level := (levels + length (lets w))%nat) in *.
  simpl in Hrun. destruct (is_schedule _ _); [|easy]. unfold looped. cbn [Payoff.value_at].
  rewrite map_length. replace (worth tr) with (plus zero (worth tr)) by ring.
  set (started := after t _). set (index := (level + length state)%nat).
  assert (Hday : forall date, day + time_days args t - elapsed clk + date = day + date + time_days args started)
    by (intros; unfold started; rewrite time_after, count_whole; lia).
  eapply (loop_sound (same_state (length state))); [| | |exact Hrun]; cbv beta.
  - intros vs ws i tr' Hsame. rewrite (Hday (nth i _ 0)).
    set (own := period_of _ _ i). set (inside := row _ i _).
    assert (Hstate : grows level s' index (push level ws s')) by (apply grows_push; lia).
    set (seen := if start then own else None).
    assert (Hseen : alike own seen inside inside (uses body))
      by (destruct start; [now apply alike_same|now apply alike_undated]).
    rewrite (run_alike _ _ _ _ _ _ _ _ Hseen), (passes_alike _ _ _ _ _ _ _ _ Hseen). intros Hround.
    match goal with |- value_at ?s (_ (compile_contract _ ?d ?sc _ _)) _ = _ /\ _ =>
      assert (Hinside : agree (S index) s d sc seen inside) end.
    { split; [eapply agree_row; [now apply agree_state; [exact H|]|eauto using hold_grown]|].
      intros l more s'' other Hmore. destruct start as [first|]; [cbn [option_map compile_period Payoff.value_at]|easy].
      simpl start_level. simpl index_level. rewrite (keeps_top args m now _ _ _ _ _ other Hmore : s'' index = _).
      erewrite (Hstart more s'' other : _ -> s'' first = _); [easy|].
      eapply grows_trans, grows_trans, grows_trans, Hmore; eauto using grows_push. }
    split; [eauto|]. split; [eauto using goes_on_sound|].
    intros values Hvalues j Hj. rewrite map_map, nth_map_seq by easy. cbn [Nat.add].
    edestruct (next_value_sound j) as (found & -> & ?); eauto.
  - intros vs ws tr' Hsame Hround. eapply IHrest; [apply agree_state; eassumption|easy|].
    rewrite <- Hround, time_after, count_last_date, Hday. f_equal. lia.
  - intros j _. unfold eval_all. rewrite map_map, map_snd_values. f_equal. apply map_ext. intros. apply (sound H).
Qed.

Lemma contract_sound c : contract_is_sound c.
Proof.
  induction c as [| | | | | | | | |moment c IHc|]; intros levels s d sc p vars t day tr H Hok Hrun.
  8: { simpl in Hok. split_checks. cbn [compile_contract].
       destruct (has_period c1) eqn:E; [|now eapply over_sound; eauto].
       cbn [replace_payoffs Payoff.value_at]. eapply over_sound; eauto using agree_grown, grows_push.
       rewrite time_after, count_whole.
       replace (day + time_days args t - _ + _) with (day + (time_days args t + (origin clk - elapsed clk))) by lia.
       apply keeps_top. }
  all: cbn [compile_contract]; rewrite ?replace_in_at, ?replace_in_walks, ?(at_sound _ _ _ _ _ _ _ _ _ _ _ _ H);
    simpl in *; split_checks; rewrite ?replace_in_expr, ?(sound H).
  - now succeeded.
  - destruct (Nat.eqb from to); [now succeeded|]. simpl. rewrite replace_keeps. destruct asset as [l|]; simpl in *.
    + rewrite replace_in_reference, (reference_sound _ _ _ _ _ _ _ _ _ _ _ H).
      destruct (referent vars l); succeeded. simpl. destruct (counts _); f_equal; ring.
    + succeeded. simpl. destruct (counts _); f_equal; ring.
  - succeeded. erewrite IHc by eassumption. now apply scale_sound.
  - succeeded. erewrite IHc1, IHc2 by eassumption. unfold worth. now rewrite sum_app.
  - destruct (_ <? 0); [easy|]. eapply IHc; eauto. now rewrite time_after, Z.add_assoc.
  - destruct (_ <? 0); [easy|]. rewrite time_window.
    rewrite (wait_moved _ (value_at s (compile_expr d sc levels condition t))) in Hrun by (symmetry; apply (sound H)).
    destruct (wait _ _ day) as [[[] today]|]; simpl in Hrun; [eauto|eauto|easy].
  - eauto using agree_bind.
  - now succeeded.
  - succeeded. destruct (_ && _); [|easy]. eapply IHc; eauto. now rewrite time_window, Z.sub_add.
  - edestruct walks_sound as (s' & Hgrows & Hlists & ->); [apply of_all, expr_sound|exact H|].
    unfold leading. simpl. rewrite replace_in_held. fold (leading (compile_walks d sc levels lists t)).
    rewrite (leading_sound _ _ _ _ _ _ _ _ Hlists). unfold join. destruct (positions _); [|easy].
    replace (worth tr) with (plus zero (worth tr)) by ring. eapply together_sound; [|exact Hrun].
    intros. eapply IHc; eauto using agree_row, agree_grown.
Qed.

End Compilation.
