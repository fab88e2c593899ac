(** The compiled payoff is the sum, over the trace, of what each transfer is worth. *)

From Payoffd Require Export Timing Compile.

Section Replacing.
Context {N : Numbers}.
Variable replace : time -> il -> il.

(** Only transfers become payoffs, so replacing payoffs leaves the rest alone. *)
Lemma replace_in_reference sc l : replace_payoffs replace (compile_reference sc l) = compile_reference sc l.
Proof. destruct l as [|x]; simpl; [|destruct (sc x)]; reflexivity. Qed.

Lemma replace_in_expr e :
  forall sc levels t, replace_payoffs replace (compile_expr sc levels e t) = compile_expr sc levels e t.
Proof.
  induction e; simpl; intros; rewrite ?replace_in_reference; try congruence.
  - now destruct (sc x).
  - destruct f; simpl; congruence.
Qed.

Lemma replace_in_passed position c : forall sc levels t p,
  passed_on position sc levels c t = Some p -> replace_payoffs replace p = p.
Proof.
  induction c; simpl; intros sc levels t p H; try easy.
  - destruct (passed_on _ _ _ c1 _) eqn:?; simpl in H; succeeded; eauto.
  - destruct (passed_on _ _ _ c1 _) eqn:?, (passed_on _ _ _ c2 _) eqn:?, position; simpl in H; succeeded;
      simpl; rewrite ?replace_in_expr; try f_equal; eauto.
  - succeeded. simpl. rewrite replace_in_expr. f_equal. eauto.
  - succeeded. destruct position; auto using replace_in_expr.
Qed.

Lemma replace_in_default position c sc levels t v :
  let p := or_default (IConstant v) (passed_on position sc levels c t) in replace_payoffs replace p = p.
Proof. simpl. destruct (passed_on _ _ _ _ _) eqn:?; simpl; eauto using replace_in_passed. Qed.

Lemma replace_in_over sc levels schedule lists state body rest t :
  replace_payoffs replace (compile_contract sc levels (Over schedule lists state body rest) t) =
  match compile_contract sc levels (Over schedule lists state body rest) t with
  | IOver level ds first worth goes_on next rest =>
      IOver level ds first (replace_payoffs replace worth) goes_on next (replace_payoffs replace rest)
  | p => p
  end.
Proof.
  simpl. rewrite !map_map, replace_in_default.
  f_equal; apply map_ext; intros; [apply replace_in_expr|apply replace_in_default].
Qed.

End Replacing.

Lemma replace_nothing {N : Numbers} c : forall sc levels t,
  replace_payoffs (fun _ p => p) (compile_contract sc levels c t) = compile_contract sc levels c t.
Proof.
  induction c; intros; rewrite ?replace_in_over; simpl; rewrite ?replace_in_expr; try congruence; auto.
  destruct (Nat.eqb from to), asset; simpl; now rewrite ?replace_in_reference.
Qed.

Section Compilation.
Context {N : Numbers}.
Variables (args : tenv) (m : market) (now : Z).

Notation eval := (eval args (observed m)).
Notation passes := (passes args (observed m)).
Notation run := (run args (observed m)).
Notation value_at := (value_at args m now).

Lemma time_after t d : time_days args (after t d) = time_days args t + count_days args d.
Proof. unfold time_days, count_days, after. destruct (terms d); simpl; lia. Qed.

Lemma time_window d : time_days args (after day_zero d) = count_days args d.
Proof. apply time_after. Qed.

Lemma count_last_date schedule : count_days args (last_date schedule) = last (dates args schedule) 0.
Proof.
  destruct schedule; [|apply count_whole]. unfold count_days, terms_days, term_days. cbn - [Z.mul Z.add]. lia.
Qed.

(** The place is one of the first [levels] of the stack, and holds the value. *)
Definition keeps (levels : nat) (s : stack) (p : place) (v : value) : Prop :=
  match p with
  | Unbound => v = Undefined
  | Level l => (l < levels)%nat /\ s l = v
  | ItemOf l list => (l < levels)%nat /\ exists i, s l = Index i /\ v = item args i list
  end.

Notation agree levels s := (related (keeps levels s)).

Lemma push_below level vs s l : (l < level)%nat -> push level vs s l = s l.
Proof. intros H. unfold push. apply Nat.ltb_lt in H. now rewrite H. Qed.

Lemma push_above level vs s i : push level vs s (level + i)%nat = nth i vs Undefined.
Proof. unfold push. destruct (Nat.ltb_spec (level + i) level); [lia|]. f_equal. lia. Qed.

Lemma push_top level v s : push level [v] s level = v.
Proof. rewrite <- (Nat.add_0_r level) at 2. apply push_above. Qed.

Lemma agree_push levels more s vs sc vars :
  (levels <= more)%nat -> agree levels s sc vars -> agree more (push levels vs s) sc vars.
Proof.
  intros ? H x. specialize (H x). destruct (sc x); simpl in *; auto; destruct H; rewrite push_below; auto with zarith.
Qed.

Lemma agree_bind levels s sc vars x v :
  agree levels s sc vars -> agree (S levels) (push levels [v] s) (bind x (Level levels) sc) (bind x v vars).
Proof. intros. apply bind_related; simpl; auto using agree_push, push_top. Qed.

Lemma agree_walk levels s sc vars lists i : agree levels s sc vars ->
  agree (S levels) (push levels [Index i] s) (bind_each (ItemOf levels) lists sc) (bind_each (item args i) lists vars).
Proof. intros. apply bind_each_related; simpl; eauto 6 using agree_push, push_top. Qed.

Definition same_state (n : nat) (vs ws : list value) :=
  forall i, (i < n)%nat -> nth i ws Undefined = nth i vs Undefined.

Lemma agree_state levels s sc vars (state : list (name * expr)) vs ws :
  agree levels s sc vars -> same_state (length state) vs ws ->
  agree (levels + length state) (push levels ws s)
    (bind_all Unbound (map fst state) (map Level (seq levels (length state))) sc)
    (bind_all Undefined (map fst state) vs vars).
Proof.
  intros H Hsame. apply bind_all_related; [|apply agree_push; [lia|easy]].
  rewrite map_length. intros i Hi. rewrite nth_map_seq by easy. simpl. rewrite push_above. split; [lia|auto].
Qed.

Lemma fetch_sound levels s p v shift : keeps levels s p v -> value_at s (fetch p) shift = v.
Proof. destruct p; simpl; [auto|tauto|]. now intros (_ & i & -> & ->). Qed.

Lemma reference_sound levels s sc vars l shift :
  agree levels s sc vars -> value_at s (compile_reference sc l) shift = referent vars l.
Proof. destruct l; simpl; eauto using fetch_sound. Qed.

Lemma expr_sound e : forall levels s sc vars t shift, agree levels s sc vars ->
  value_at s (compile_expr sc levels e t) shift = eval vars e (shift + time_days args t).
Proof.
  induction e; simpl; intros levels s sc vars t shift H; eauto using fetch_sound.
  - now rewrite (reference_sound _ _ _ _ _ _ H), time_after, Z.add_assoc.
  - f_equal; auto.
  - f_equal; auto.
  - now rewrite (IHe1 _ _ _ _ _ _ H), (IHe2 _ _ _ _ _ _ H), (IHe3 _ _ _ _ _ _ H).
  - rewrite time_window. symmetry. apply (accumulate_related eq _ _ (time_days args t)); [|lia|].
    + intros a b day ->. symmetry. auto using agree_bind.
    + rewrite (IHe2 _ _ _ _ _ _ H). f_equal. lia.
  - destruct f; simpl; (erewrite join_same; [reflexivity|]); intros; apply IHe, agree_walk, H.
Qed.

Lemma passed_iff_next position c : forall sc levels t, is_some (passed_on position sc levels c t) = has_next c.
Proof.
  induction c; simpl; intros; auto.
  - rewrite <- (IHc1 sc levels t), <- (IHc2 sc levels t). now destruct (passed_on _ _ _ c1 _).
  - rewrite <- (IHc1 sc levels t), <- (IHc2 sc levels t).
    now destruct (passed_on _ _ _ c1 _), (passed_on _ _ _ c2 _), position.
  - rewrite <- (IHc (bind x (Level levels) sc) (S levels) t). now destruct (passed_on _ _ _ c _).
Qed.

Lemma unpassed position c sc levels t vars day : passed_on position sc levels c t = None -> passes vars c day = None.
Proof. intros H. apply no_next_passes. now rewrite <- (passed_iff_next position c sc levels t), H. Qed.

(** Of two sides of a [both], one with a [next] in its text is the only one that can come to one. *)
Lemma passed_alone position a b sc levels t p vars day :
  negb (has_next a && has_next b) = true -> passed_on position sc levels a t = Some p ->
  or_else (passes vars a day) (passes vars b day) = passes vars a day.
Proof.
  intros H E. rewrite <- (passed_iff_next position a sc levels t), E in H. apply negb_true_iff in H.
  rewrite (no_next_passes _ _ b) by easy. now destruct (passes vars a day).
Qed.

Lemma next_value_sound i c : forall levels s sc vars t shift vs, agree levels s sc vars -> nexts_in_place c = true ->
  passes vars c (shift + time_days args t) = Some vs ->
  exists p, passed_on (Some i) sc levels c t = Some p /\ value_at s p shift = nth i vs Undefined.
Proof.
  induction c; simpl; intros levels s sc vars t shift vs H Hok Hvs; try easy; split_checks.
  - destruct (passed_on _ _ _ c1 _) eqn:E; simpl.
    + erewrite passed_alone in Hvs by eassumption. rewrite <- E. eauto.
    + erewrite (unpassed _ c1) in Hvs by eassumption. eauto.
  - pose proof (expr_sound condition _ _ _ _ t shift H) as Hcondition.
    destruct (eval vars condition _) as [|[]| | | | |]; try easy.
    + edestruct IHc1 as (p & -> & ?); eauto.
      destruct (passed_on _ _ _ c2 _); simpl; eexists; split; eauto. simpl. now rewrite Hcondition.
    + edestruct IHc2 as (p & -> & ?); eauto.
      destruct (passed_on _ _ _ c1 _); simpl; eexists; split; eauto. simpl. now rewrite Hcondition.
  - edestruct IHc as (p & -> & ?); [apply agree_bind, H|easy|eassumption|].
    eexists. split; eauto. simpl. now rewrite (expr_sound _ _ _ _ _ _ _ H).
  - succeeded. eexists. split; eauto. rewrite (expr_sound _ _ _ _ _ _ _ H).
    symmetry. apply (map_nth (fun e => eval vars e _) values (Constant Undefined)).
Qed.

Lemma goes_on_sound c : forall levels s sc vars t shift tr, agree levels s sc vars -> nexts_in_place c = true ->
  run vars c (shift + time_days args t) = Some tr ->
  value_at s (or_default (IConstant (Truth false)) (passed_on None sc levels c t)) shift =
  Truth (is_some (passes vars c (shift + time_days args t))).
Proof.
  induction c; intros levels s sc vars t shift tr H Hok Hrun; try reflexivity.
  - simpl in *. split_checks. succeeded. destruct (passed_on _ _ _ c1 _) eqn:E; cbn [or_else].
    + erewrite passed_alone, <- E by eassumption. eauto.
    + erewrite (unpassed _ c1) by eassumption. eauto.
  - pose proof (passed_iff_next None (IfWithin condition window c1 c2) sc levels t) as Hnext.
    destruct (passed_on _ _ _ _ _) as [p|] eqn:E; [|now erewrite unpassed by eassumption].
    simpl in *. split_checks. rewrite <- Hnext, orb_false_r in H1. rewrite (today_is_zero _ _ H1) in Hrun.
    simpl in Hrun.
    pose proof (expr_sound condition _ _ _ _ t shift H) as Hcondition.
    destruct (eval vars condition _) as [|[]| | | | |]; try easy; [erewrite <- IHc1|erewrite <- IHc2]; eauto;
      destruct (passed_on _ _ _ c1 _), (passed_on _ _ _ c2 _); simpl in E; succeeded; simpl; now rewrite Hcondition.
  - simpl in *. erewrite <- IHc; [|apply agree_bind, H|easy|eassumption].
    destruct (passed_on _ _ _ c _); simpl; now rewrite ?(expr_sound _ _ _ _ _ _ _ H).
Qed.

Context {L : Laws N}.
Add Ring numbers : (@semiring N L).

Lemma sum_app {A} (f : A -> number) a b : sum f (a ++ b) = plus (sum f a) (sum f b).
Proof. induction a; simpl; rewrite ?IHa; ring. Qed.

(** One proof serves the payoff and the cut payoff: [replace] keeps the payoffs of the days that [counts]. *)
Variables (replace : time -> il -> il) (counts : Z -> bool).
Hypothesis replace_keeps : forall s t p shift,
  value_at s (replace t p) shift = if counts (shift + time_days args t) then value_at s p shift else Number zero.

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
  (forall vs ws i date tr, R vs ws -> round vs i date = Some tr ->
     iworth ws i date = Number (worth tr) /\ igoes_on ws i date = Truth (is_some (next vs i date))) ->
  (forall vs ws i date state, R vs ws -> next vs i date = Some state -> R state (inext ws i date)) ->
  (forall vs ws tr, R vs ws -> rest vs = Some tr -> irest ws = Number (worth tr)) ->
  forall ds i vs ws so_far tr, R vs ws -> rounds round next rest ds i vs = Some tr ->
  loop iworth igoes_on inext irest ds i ws (Number so_far) = Number (plus so_far (worth tr)).
Proof.
  intros Hround Hnext Hrest. induction ds as [|date ds IH]; simpl rounds; cbn [loop]; intros i vs ws so_far tr HR H.
  - now erewrite Hrest by eassumption.
  - destruct (round vs i date) eqn:E; [|easy]. destruct (Hround _ _ _ _ _ HR E) as [-> ->].
    destruct (next vs i date) eqn:?; succeeded; simpl; [|easy].
    erewrite IH by eauto. unfold worth. rewrite sum_app. f_equal. ring.
Qed.

Lemma contract_sound c : forall levels s sc vars t shift tr, agree levels s sc vars -> nexts_in_place c = true ->
  run vars c (shift + time_days args t) = Some tr ->
  value_at s (replace_payoffs replace (compile_contract sc levels c t)) shift = Number (worth tr).
Proof.
  induction c; intros levels s sc vars t shift tr H Hok Hrun; rewrite ?replace_in_over; simpl in *; split_checks;
    rewrite ?replace_in_expr, ?(expr_sound _ _ _ _ _ _ _ H).
  - now succeeded.
  - destruct (Nat.eqb from to); [now succeeded|]. simpl. rewrite replace_keeps. destruct asset as [l|]; simpl in *.
    + rewrite replace_in_reference, (reference_sound _ _ _ _ _ _ H).
      destruct (referent vars l); succeeded. simpl. destruct (counts _); f_equal; ring.
    + succeeded. simpl. destruct (counts _); f_equal; ring.
  - succeeded. erewrite IHc by eassumption. now apply scale_sound.
  - succeeded. erewrite IHc1, IHc2 by eassumption. unfold worth. now rewrite sum_app.
  - destruct (_ <? 0); [easy|]. eapply IHc; eauto. now rewrite time_after, Z.add_assoc.
  - destruct (_ <? 0); [easy|]. rewrite time_window.
    rewrite (wait_moved _ (value_at s (compile_expr sc levels condition t))) in Hrun
      by (symmetry; now apply expr_sound).
    destruct (wait _ _ shift) as [[[] today]|]; simpl in Hrun; [eauto|eauto|easy].
  - eauto using agree_bind.
  - destruct (is_schedule _); [|easy]. rewrite map_length. replace (worth tr) with (plus zero (worth tr)) by ring.
    eapply (loop_sound (same_state (length state))); [| | | |exact Hrun]; cbv beta.
    + intros vs ws i date tr' Hsame. rewrite (Z.add_shuffle0 shift).
      split; [eapply IHc1|eapply goes_on_sound]; eauto using agree_walk, agree_state.
    + intros vs ws i date values Hsame. rewrite (Z.add_shuffle0 shift). intros Hvalues j Hj.
      rewrite map_map, nth_map_seq by easy. simpl.
      edestruct (next_value_sound j c1) as (p & -> & ?); eauto using agree_walk, agree_state.
    + intros vs ws tr' Hsame ?. eapply IHc2; eauto using agree_state.
      now rewrite time_after, count_last_date, Z.add_assoc.
    + intros j _. rewrite map_map. f_equal. apply map_ext. auto using expr_sound.
  - now succeeded.
Qed.

End Compilation.
