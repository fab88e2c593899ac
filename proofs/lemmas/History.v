(** What a history settles, it settles as the whole world would. *)

From Payoffd Require Export Timing Rebasing.

Section History.
Context {N : Numbers}.
Variables (args : tenv) (history w : world).
Hypothesis is_history : is_history_of history w.

#[local] Hint Constructors refines : core.

Lemma nth_refines vs ws : Forall2 refines vs ws -> forall i, refines (nth i vs Undefined) (nth i ws Undefined).
Proof. induction 1; intros [|i]; simpl; auto. Qed.

Lemma refines_length (vs ws : list value) : Forall2 refines vs ws -> length vs = length ws.
Proof. induction 1; simpl; auto. Qed.

Lemma item_refines i a b : refines a b -> refines (item i a) (item i b).
Proof. destruct 1; simpl; auto using nth_refines. Qed.

Lemma one_value_known a b : refines a b -> is_one_value a = true -> b = a.
Proof. now destruct 1. Qed.

Lemma settled_known a b : refines a b -> is_settled a = true -> b = a.
Proof.
  destruct 1 as [| |vs ws H]; try easy. simpl. intros Hall. f_equal.
  induction H; simpl in *; split_checks; f_equal; auto using one_value_known.
Qed.

Lemma positions_known a b indices : refines a b -> positions a = Some indices -> positions b = Some indices.
Proof. destruct 1 as [| |vs ws H]; try easy. simpl. now rewrite (refines_length _ _ H). Qed.

Lemma sorted_refines vs ws : Forall2 refines vs ws -> refines (Items (sorted vs)) (Items (sorted ws)).
Proof.
  intros H. destruct (numbers_in vs) as [xs|] eqn:E.
  - replace ws with vs; [auto|]. revert xs E. induction H as [|? ? ? ? []]; simpl; intros; try easy.
    destruct v; succeeded. f_equal. eauto.
  - apply item_by_item. unfold sorted at 1. rewrite E. apply refines_length in H. rewrite <- (sorted_length ws) in H.
    clear E. revert H. generalize (sorted ws). induction vs; intros []; simpl; intros; auto; discriminate.
Qed.

Lemma unary_refines op a b : refines a b -> refines (unary_value op a) (unary_value op b).
Proof.
  intros H. pose proof (fun i => item_refines i _ _ H). destruct op; cbn [unary_value]; auto;
    destruct H as [| |vs ws H]; rewrite ?(refines_length _ _ H); auto using sorted_refines.
  destruct H; simpl; auto.
Qed.

Lemma binary_refines op a a' b b' :
  refines a a' -> refines b b' -> refines (binary_value op a b) (binary_value op a' b').
Proof.
  intros [x|x|] [y|y|]; auto; destruct op as [| |[]|[]]; cbn [binary_value]; auto;
    try (cases x; auto; fail); cases y; auto; cases x; auto.
Qed.

Lemma folded_refines how f g a b :
  refines a b -> (forall i, refines (f i) (g i)) -> refines (folded how f a) (folded how g b).
Proof.
  intros Hl H. assert (Hjoined : forall op x y, refines x y ->
                         refines (join (binary_value op) f a x) (join (binary_value op) g b y)).
  { intros op. unfold join. destruct (positions a) as [indices|] eqn:E; [|auto]. rewrite (positions_known _ _ _ Hl E).
    clear E. induction indices; simpl; auto using binary_refines. }
  destruct how; unfold folded; auto using binary_refines, unary_refines.
Qed.

Lemma mapped_refines f g a b : refines a b -> (forall i, refines (f i) (g i)) -> refines (mapped f a) (mapped g b).
Proof.
  intros Hl H. unfold mapped. destruct (positions a) as [indices|] eqn:E; [|auto]. rewrite (positions_known _ _ _ Hl E).
  apply item_by_item. clear E. induction indices; simpl; auto.
Qed.

Lemma referent_refines known vars l : related refines known vars -> refines (referent known l) (referent vars l).
Proof. destruct l; simpl; auto. Qed.

Lemma sent_known known vars t day :
  related refines known vars -> sent_to args known t = Some day -> sent_to args vars t = Some day.
Proof. intros H. unfold sent_to. destruct (walker t) as [[x]|]; [|easy]. now destruct (H x). Qed.

Lemma row_refines (f g : expr -> value) i lists known vars : of_each (fun l => refines (f l) (g l)) lists ->
  related refines known vars -> related refines (row (map_snd f lists) i known) (row (map_snd g lists) i vars).
Proof.
  intros H. unfold row. rewrite !bind_each_map.
  apply bind_each_related, (of_each_impl _ _ _ H). auto using item_refines.
Qed.

Lemma leader_refines (f g : expr -> value) lists :
  of_each (fun l => refines (f l) (g l)) lists -> refines (leader (map_snd f lists)) (leader (map_snd g lists)).
Proof. destruct 1; simpl; auto. Qed.

Lemma eval_refines p e : forall known vars day,
  related refines known vars -> refines (eval args history p known e day) (eval args w p vars e day).
Proof.
  induct e; intros known vars day H; cbn [eval]; auto using unary_refines, binary_refines, bind_related;
    try (assert (of_each (fun l => refines (eval args history p known l day) (eval args w p vars l day)) lists)
           by (apply (of_each_impl _ _ _ IHlists); auto)).
  - destruct (referent_refines _ _ l H) as [|[]|]; simpl; auto.
  - destruct (IHe1 _ _ day H) as [|v|]; auto. cases v; auto.
  - apply (accumulate_related refines _ _ 0); [|lia|auto]. intros. rewrite Z.add_0_r. auto using bind_related.
  - auto using folded_refines, leader_refines, row_refines.
  - auto using mapped_refines, leader_refines, row_refines.
  - destruct (IHe _ _ day H) as [| |vs ws Hitems], which; simpl; rewrite ?(refines_length _ _ Hitems);
      auto using nth_refines.
  - destruct (sent_to _ known _) eqn:E; [|auto]. rewrite (sent_known _ _ _ _ H E). auto.
Qed.

Lemma condition_settled p e known vars day b :
  related refines known vars -> eval args history p known e day = Truth b -> eval args w p vars e day = Truth b.
Proof. intros H E. apply one_value_known; [|easy]. rewrite <- E. now apply eval_refines. Qed.

Lemma eval_yesterday p e : forall vars day, eval args w p vars (yesterday e) (day + 1) = eval args w p vars e day.
Proof.
  induct e; simpl; intros vars day; rewrite ?IHe, ?IHe1, ?IHe2, ?IHe3; auto.
  - f_equal. rewrite count_less. lia.
  - apply (accumulate_related eq _ _ 1); [now intros a b t ->|lia|]. rewrite <- (IHe2 vars (day - _)). f_equal. lia.
  - rewrite map_snd_twice, (map_snd_same _ _ (fun l => eval args w p vars l day) _ IHlists); auto using folded_same.
  - rewrite map_snd_twice, (map_snd_same _ _ (fun l => eval args w p vars l day) _ IHlists); auto using mapped_same.
Qed.

Lemma eval_settled p e known vars day : related refines known vars ->
  eval args w p vars (settle args history p known day e) (day + 1) = eval args w p vars e day.
Proof.
  intros H. unfold settle. destruct (is_constant e) eqn:E; [now destruct e|].
  destruct (is_settled _) eqn:Hsettled; [|apply eval_yesterday].
  symmetry. apply settled_known; [now apply eval_refines|easy].
Qed.

Lemma all_settled p pairs known vars day : related refines known vars ->
  eval_all args w p vars (map_snd (settle args history p known day) pairs) (day + 1) = eval_all args w p vars pairs day.
Proof. intros. unfold eval_all. rewrite map_snd_twice. apply map_snd_ext. auto using eval_settled. Qed.

Definition all_refine (vs ws : list value) : Prop := forall i, refines (nth i vs Undefined) (nth i ws Undefined).

Lemma values_refine {A} (f : A -> expr) p known vars day l : related refines known vars ->
  all_refine (map (fun a => eval args history p known (f a) day) l) (map (fun a => eval args w p vars (f a) day) l).
Proof. intros H i. apply nth_related; auto using eval_refines. Qed.

Lemma state_refines state vs ws known vars : all_refine vs ws -> related refines known vars ->
  related refines (with_state state vs known) (with_state state ws vars).
Proof. intros. now apply bind_all_related. Qed.

(** A [next] that waits for nothing is under no window but 0. *)
Lemma waiting_has_no_next window (a b : contract) : is_today window || negb (has_next a || has_next b) = true ->
  (count_days args window =? 0) = false -> has_next a = false /\ has_next b = false.
Proof.
  intros [H|H]%orb_prop E; [now rewrite (today_is_zero _ _ H) in E|]. now apply orb_false_elim, negb_true_iff.
Qed.

(** Once a day's step is made, the history knows whether the body has come to a [next]. *)
Lemma passes_refines p day c : forall known vars result, related refines known vars -> nexts_in_place c = true ->
  step args history c day p known = Some result ->
  match passes args history p known c day, passes args w p vars c day with
  | Some vs, Some ws => all_refine vs ws
  | None, None => True
  | _, _ => False
  end.
Proof.
  induction c; intros known vars result H Hok Hstep; try exact I; simpl in *; split_checks.
  - succeeded. specialize (IHc1 _ _ _ H H0 Heqo). specialize (IHc2 _ _ _ H H2 Heqo0).
    now destruct (passes _ history _ _ c1 _), (passes _ w _ _ c1 _).
  - cases_as (eval args history p known condition day) E; try easy; rewrite (condition_settled _ _ _ _ _ _ H E).
    + eapply IHc1; eassumption.
    + destruct (_ =? 0) eqn:Hwindow; [eapply IHc2; eassumption|].
      destruct (waiting_has_no_next _ _ _ H1 Hwindow). now rewrite !no_next_passes.
  - succeeded. eapply IHc; eauto using bind_related, eval_refines.
  - now apply (values_refine (fun e => e)).
Qed.

End History.
