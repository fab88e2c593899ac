(** When a contract's transfers fall, and how they move with day 0. *)

From Payoffd Require Export Basics.

Section Timing.
Context {N : Numbers}.
Variable args : tenv.

Definition within (first last : Z) : trace -> Prop := Forall (fun t => first <= day_of t <= last).

Lemma within_wider a b c d tr : within a b tr -> c <= a -> b <= d -> within c d tr.
Proof. intros H ? ?. eapply Forall_impl; [|exact H]. simpl. lia. Qed.

Lemma rises_bounds ds :
  forall earliest date, rises_from earliest ds = true -> In date ds -> earliest <= date <= last ds 0.
Proof.
  induction ds as [|d ds IH]; intros earliest date H Hin; [easy|]. simpl in H. split_checks.
  destruct ds as [|e ds]; [destruct Hin as [<-|[]]; simpl; lia|].
  change (last (d :: e :: ds) 0) with (last (e :: ds) 0).
  destruct Hin as [<-|Hin]; [specialize (IH _ e H0 (or_introl eq_refl))|specialize (IH _ _ H0 Hin)]; lia.
Qed.

Lemma rounds_within a b round next rest ds :
  (forall vs i date tr, In date ds -> round vs i date = Some tr -> within a b tr) ->
  (forall vs tr, rest vs = Some tr -> within a b tr) ->
  forall i vs tr, rounds round next rest ds i vs = Some tr -> within a b tr.
Proof.
  intros Hround Hrest. induction ds as [|date ds IH]; simpl in *; intros i vs tr H; [eauto|].
  destruct (round vs i date) eqn:E; [|easy]. apply Hround in E; [|auto].
  destruct (next vs i date); succeeded; [|easy]. apply Forall_app. split; [easy|]. eapply IH; eauto.
Qed.

Lemma scale_cases amount tr scaled : scale amount tr = Some scaled ->
  (exists x, amount = Number x /\ scaled = map (scaled_by x) tr) \/ (tr = [] /\ scaled = []).
Proof. destruct amount, tr; simpl; intros; succeeded; eauto. Qed.

Lemma run_within w c : forall vars day tr, run args w vars c day = Some tr -> within day (day + horizon args c) tr.
Proof.
  induction c; simpl; intros vars day tr H.
  - succeeded. constructor.
  - destruct (Nat.eqb from to); succeeded; repeat constructor; simpl; lia.
  - succeeded. apply IHc in Heqo. apply scale_cases in H as [(x & _ & ->)|[_ ->]]; [|constructor]. now apply Forall_map.
  - succeeded. apply Forall_app. split; eapply within_wider; eauto; lia.
  - destruct (_ <? 0) eqn:?; [easy|]. eapply within_wider; eauto; lia.
  - destruct (_ <? 0) eqn:?; [easy|]. succeeded. apply wait_bounds in Heqo. destruct b; eapply within_wider; eauto; lia.
  - eauto.
  - destruct (is_schedule _) eqn:E; [|easy]. destruct (dates args schedule) as [|d ds]; [easy|].
    pose proof (fun date => rises_bounds (d :: ds) 0 date E) as Hdates.
    eapply rounds_within; [| |exact H]; cbv beta.
    + intros vs i date tr' Hin ?. apply Hdates in Hin. eapply within_wider; eauto; lia.
    + intros. specialize (Hdates d (or_introl eq_refl)). eapply within_wider; eauto; lia.
  - succeeded. constructor.
Qed.

Section Moved.
Variables (w w' : world) (k : Z).
Hypothesis moved : forall l day, w l (day + k) = w' l day.

Lemma referent_same vars vars' l : related eq vars vars' -> referent vars l = referent vars' l.
Proof. destruct l; simpl; auto. Qed.

Lemma eval_moved e :
  forall vars vars' day, related eq vars vars' -> eval args w vars e (day + k) = eval args w' vars' e day.
Proof.
  induction e; simpl; intros vars vars' day H; auto.
  - rewrite (referent_same _ _ _ H). destruct (referent vars' l); simpl; auto. rewrite <- moved. f_equal. lia.
  - f_equal; auto.
  - f_equal; auto.
  - now rewrite (IHe1 _ _ _ H), (IHe2 _ _ _ H), (IHe3 _ _ _ H).
  - apply (accumulate_related eq _ _ k); [auto using bind_related|lia|]. rewrite <- (IHe2 _ _ _ H). f_equal. lia.
  - erewrite join_same; [reflexivity|]. intros. apply IHe, bind_each_related; auto.
Qed.

Lemma passes_moved c : forall vars vars' day,
  related eq vars vars' -> passes args w vars c (day + k) = passes args w' vars' c day.
Proof.
  induction c; simpl; intros vars vars' day H; auto using bind_related, eval_moved.
  - f_equal; auto.
  - now rewrite (eval_moved _ _ _ _ H), (IHc1 _ _ _ H), (IHc2 _ _ _ H).
  - f_equal. apply map_ext. auto using eval_moved.
Qed.

Lemma run_moved c : forall vars vars' day, related eq vars vars' ->
  run args w' vars' c day = option_map (map (earlier_by k)) (run args w vars c (day + k)).
Proof.
  induction c; simpl; intros vars vars' day H; auto.
  - destruct (Nat.eqb from to); [easy|].
    replace (option_map (referent vars) asset) with (option_map (referent vars') asset)
      by (destruct asset; simpl; now rewrite ?(referent_same _ _ _ H)).
    destruct (as_asset _); [|easy]. unfold earlier_by. simpl. now rewrite Z.add_simpl_r.
  - rewrite (IHc _ _ _ H), (eval_moved _ _ _ _ H). destruct (run _ _ _ _ _) as [tr|]; [|easy].
    destruct (eval _ _ _ _ _); simpl; try now destruct tr. now rewrite !map_map.
  - rewrite (IHc1 _ _ _ H), (IHc2 _ _ _ H). destruct (run _ _ _ c1 _), (run _ _ _ c2 _); simpl; now rewrite ?map_app.
  - destruct (_ <? 0); [easy|]. rewrite (IHc _ _ _ H). do 2 f_equal. lia.
  - destruct (_ <? 0); [easy|]. rewrite (wait_moved _ (eval args w' vars' condition)) by auto using eval_moved.
    destruct (wait _ _ _) as [[[] today]|]; simpl; auto.
  - auto using bind_related, eval_moved.
  - destruct (is_schedule _); [|easy].
    assert (Hstate : forall vs, related eq (bind_all Undefined (map fst state) vs vars)
                                           (bind_all Undefined (map fst state) vs vars'))
      by (intros; now apply bind_all_related).
    rewrite <- (map_id (dates args schedule)) at 1.
    apply (rounds_related eq _ (fun date => date) 0); intros; subst; auto.
    + apply map_app.
    + rewrite (Z.add_shuffle0 day). apply IHc1, bind_each_related; auto.
    + rewrite (Z.add_shuffle0 day). symmetry. apply passes_moved, bind_each_related; auto.
    + rewrite (Z.add_shuffle0 day). auto.
    + apply map_ext. auto using eval_moved.
Qed.

End Moved.

Lemma passes_same w c vars vars' day : related eq vars vars' -> passes args w vars c day = passes args w vars' c day.
Proof. intros. rewrite <- (Z.add_0_r day) at 1. apply passes_moved; auto. intros. now rewrite Z.add_0_r. Qed.

Lemma run_same w c vars vars' day : related eq vars vars' -> run args w vars c day = run args w vars' c day.
Proof.
  intros H. assert (Hw : forall l t, w l (t + 0) = w l t) by (intros; now rewrite Z.add_0_r).
  rewrite (run_moved w w 0 Hw c vars vars' day H). now apply run_moved.
Qed.

End Timing.
