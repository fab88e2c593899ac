(** What a history settles, it settles as the whole world would. *)

From Payoffd Require Export Timing Reduce.

Section History.
Context {N : Numbers}.
Variables (args : tenv) (history w : world).
Hypothesis is_history : is_history_of history w.

Lemma refines_refl v : refines v v.
Proof. now right. Qed.

Lemma unary_refines op a b : refines a b -> refines (unary_value op a) (unary_value op b).
Proof. intros [->| ->]; [left; now destruct op|now right]. Qed.

Lemma binary_refines op a a' b b' :
  refines a a' -> refines b b' -> refines (binary_value op a b) (binary_value op a' b').
Proof.
  unfold refines. intros [->| ->] [->| ->]; auto; destruct op as [| |[]|[]]; auto;
    try (destruct a' as [|[]| | | | |]; auto; fail); destruct b' as [|[]| | | | |]; auto;
      now destruct a' as [|[]| | | | |]; auto.
Qed.

Lemma join_refines op f g indices : (forall i, refines (f i) (g i)) ->
  forall a b, refines a b -> refines (join op f indices a) (join op g indices b).
Proof. intros H. unfold join. induction indices; simpl; auto using binary_refines. Qed.

Lemma referent_refines known vars l : related refines known vars -> refines (referent known l) (referent vars l).
Proof. destruct l; simpl; auto using refines_refl. Qed.

Lemma walk_refines i lists known vars :
  related refines known vars ->
  related refines (bind_each (item args i) lists known) (bind_each (item args i) lists vars).
Proof. apply bind_each_related. auto using refines_refl. Qed.

Lemma eval_refines e : forall known vars day,
  related refines known vars -> refines (eval args history known e day) (eval args w vars e day).
Proof.
  induction e; intros known vars day H; cbn [eval]; auto using refines_refl, unary_refines, binary_refines.
  - destruct (referent_refines _ _ l H) as [->| ->]; [now left|].
    destruct (referent vars l); simpl; auto using refines_refl.
  - destruct (IHe1 _ _ day H) as [->| ->]; [now left|].
    destruct (eval _ _ _ e1 _) as [|[]| | | | |]; auto using refines_refl.
  - apply (accumulate_related refines _ _ 0); [|lia|auto]. intros. rewrite Z.add_0_r. auto using bind_related.
  - destruct f; auto 6 using binary_refines, join_refines, walk_refines, refines_refl.
Qed.

Lemma condition_settled e known vars day b :
  related refines known vars -> eval args history known e day = Truth b -> eval args w vars e day = Truth b.
Proof. intros H E. destruct (eval_refines e _ _ day H); congruence. Qed.

Lemma eval_yesterday e : forall vars day, eval args w vars (yesterday e) (day + 1) = eval args w vars e day.
Proof.
  induction e; simpl; intros vars day; rewrite ?IHe, ?IHe1, ?IHe2, ?IHe3; auto.
  - f_equal. unfold count_days. simpl. lia.
  - apply (accumulate_related eq _ _ 1); [now intros a b t ->|lia|]. rewrite <- (IHe2 vars (day - _)). f_equal. lia.
  - erewrite join_same; [reflexivity|]. intros. apply IHe.
Qed.

Lemma eval_settled e known vars day :
  related refines known vars -> eval args w vars (settle args history known day e) (day + 1) = eval args w vars e day.
Proof.
  intros H. unfold settle. destruct (eval_refines e _ _ day H) as [->| ->]; [apply eval_yesterday|].
  destruct (eval args w vars e day) eqn:E; try reflexivity. now rewrite eval_yesterday.
Qed.

Lemma state_settled (state : list (name * expr)) known vars day : related refines known vars ->
  map (fun pair => eval args w vars (snd pair) (day + 1)) (map_snd (settle args history known day) state) =
  map (fun pair => eval args w vars (snd pair) day) state.
Proof. intros. rewrite map_snd_values. apply map_ext. intros. now apply eval_settled. Qed.

Definition all_refine (vs ws : list value) : Prop := forall i, refines (nth i vs Undefined) (nth i ws Undefined).

Lemma values_refine {A} (f : A -> expr) known vars day l : related refines known vars ->
  all_refine (map (fun a => eval args history known (f a) day) l) (map (fun a => eval args w vars (f a) day) l).
Proof. intros H i. apply nth_related; auto using refines_refl, eval_refines. Qed.

Lemma state_refines names vs ws known vars : all_refine vs ws -> related refines known vars ->
  related refines (bind_all Undefined names vs known) (bind_all Undefined names ws vars).
Proof. intros. now apply bind_all_related. Qed.

(** A [next] that waits for nothing is under no window but 0. *)
Lemma waiting_has_no_next window (a b : contract) : is_today window || negb (has_next a || has_next b) = true ->
  (count_days args window =? 0) = false -> has_next a = false /\ has_next b = false.
Proof.
  intros [H|H]%orb_prop E; [now rewrite (today_is_zero _ _ H) in E|]. now apply orb_false_elim, negb_true_iff.
Qed.

(** Once a day's step is made, the history knows whether the body has come to a [next]. *)
Lemma passes_refines c : forall known vars day result, related refines known vars -> nexts_in_place c = true ->
  step args history known c day = Some result ->
  match passes args history known c day, passes args w vars c day with
  | Some vs, Some ws => all_refine vs ws
  | None, None => True
  | _, _ => False
  end.
Proof.
  induction c; intros known vars day result H Hok Hstep; try exact I; simpl in *; split_checks.
  - succeeded. specialize (IHc1 _ _ _ _ H H0 Heqo). specialize (IHc2 _ _ _ _ H H2 Heqo0).
    now destruct (passes _ history _ c1 _), (passes _ w _ c1 _).
  - destruct (eval _ history _ _ _) as [|[]| | | | |] eqn:E; try easy; rewrite (condition_settled _ _ _ _ _ H E).
    + eapply IHc1; eassumption.
    + destruct (_ =? 0) eqn:Hwindow; [eapply IHc2; eassumption|].
      destruct (waiting_has_no_next _ _ _ H1 Hwindow). now rewrite !no_next_passes.
  - succeeded. eapply IHc; eauto using bind_related, eval_refines.
  - now apply (values_refine (fun e => e)).
Qed.

End History.
