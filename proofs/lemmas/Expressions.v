(** A compiled expression has the expression's value. *)

From Payoffd Require Export Basics Compile.

Section Expressions.
Context {N : Numbers}.
Variables (args : tenv) (m : market) (now : Z).

Notation eval := (eval args (observed m)).
Notation value_at := (value_at args m now).

Lemma time_after t d : time_days args (after t d) = time_days args t + count_days args d.
Proof. unfold time_days, count_days, after. destruct (terms d); simpl; lia. Qed.

Lemma time_window d : time_days args (after day_zero d) = count_days args d.
Proof. apply time_after. Qed.

Lemma push_below level vs s l : (l < level)%nat -> push level vs s l = s l.
Proof. intros H. unfold push. apply Nat.ltb_lt in H. now rewrite H. Qed.

Lemma push_above level vs s i : push level vs s (level + i)%nat = nth i vs Undefined.
Proof. unfold push. destruct (Nat.ltb_spec (level + i) level); [lia|]. f_equal. lia. Qed.

Lemma push_top level v s : push level [v] s level = v.
Proof. rewrite <- (Nat.add_0_r level) at 2. apply push_above. Qed.

(** The second stack has all that the first has in scope. *)
Definition grows (levels : nat) (s : stack) (more : nat) (s' : stack) : Prop :=
  (levels <= more)%nat /\ forall l, (l < levels)%nat -> s' l = s l.

Lemma grows_refl levels s : grows levels s levels s.
Proof. now split. Qed.

Lemma grows_trans a r b s c t : grows a r b s -> grows b s c t -> grows a r c t.
Proof. intros [? H] [? H']. split; [lia|]. intros. rewrite H' by lia. auto. Qed.

Lemma grows_push levels more vs s : (levels <= more)%nat -> grows levels s more (push levels vs s).
Proof. split; auto using push_below. Qed.

(** [p] has the value [v] on every day, whatever else comes into scope. *)
Definition keeps (levels : nat) (s : stack) (p : il) (v : value) : Prop :=
  forall more s' day, grows levels s more s' -> value_at s' p day = v.

Lemma keeps_now levels s p v day : keeps levels s p v -> value_at s p day = v.
Proof. eauto using grows_refl. Qed.

Lemma keeps_grown levels s more s' p v : keeps levels s p v -> grows levels s more s' -> keeps more s' p v.
Proof. unfold keeps. eauto using grows_trans. Qed.

Lemma keeps_top levels s v : keeps (S levels) (push levels [v] s) (IVariable levels) v.
Proof. intros ? ? ? [_ H]. simpl. rewrite H by lia. apply push_top. Qed.

(** The IL finds each variable, and each [period]. *)
Definition agree (levels : nat) (s : stack) (d : option dated) (sc : scope) (p : period) (vars : variables) : Prop :=
  related (fun place => keeps levels s (fetch place)) sc vars /\
  forall l, keeps levels s (compile_period d l) (in_period args p l).

Lemma agree_grown levels s more s' d sc p vars :
  agree levels s d sc p vars -> grows levels s more s' -> agree more s' d sc p vars.
Proof. intros [H H'] ?. split; intros x; eapply keeps_grown; eauto; apply H. Qed.

Lemma agree_bind levels s d sc p vars x v is_list : agree levels s d sc p vars ->
  agree (S levels) (push levels [v] s) d (bind x (Level levels is_list) sc) p (bind x v vars).
Proof.
  intros H. destruct (agree_grown _ _ (S levels) (push levels [v] s) _ _ _ _ H); [auto using grows_push|].
  split; [|easy]. apply bind_related; [apply keeps_top|easy].
Qed.

Definition hold (levels : nat) (s : stack) : list (name * holder) -> list (name * value) -> Prop :=
  Forall2 (fun h l => fst h = fst l /\ keeps levels s (held (snd h)) (snd l)).

Lemma hold_grown levels s more s' hs lists : hold levels s hs lists -> grows levels s more s' -> hold more s' hs lists.
Proof. intros H ?. induction H; constructor; intuition eauto using keeps_grown. Qed.

Lemma leading_sound levels s w lists day : hold levels s (holders w) lists -> value_at s (leading w) day = leader lists.
Proof. unfold leading. destruct 1 as [|[] [] ? ? [_ H]]; [easy|]. apply (keeps_now _ _ _ _ _ H). Qed.

Lemma agree_row levels s d sc p vars w lists i : agree levels s d sc p vars -> hold levels s (holders w) lists ->
  agree (S levels) (push levels [Index i] s) d (with_items w levels sc) p (row lists i vars).
Proof.
  assert (Hgrows : grows levels s (S levels) (push levels [Index i] s)) by auto using grows_push.
  intros H Hlists. destruct (agree_grown _ _ _ _ _ _ _ _ H Hgrows) as [Hvars ?]. split; [clear H|easy].
  unfold with_items, row. revert sc vars Hvars.
  induction Hlists as [|[x h] [y l] ? ? [E Hl] _ IH]; simpl in *; intros; [easy|]. subst y.
  apply IH, bind_related; [|easy]. intros more s' day Hmore. simpl.
  rewrite (keeps_top _ _ _ _ _ day Hmore : s' levels = _). f_equal. eauto using grows_trans.
Qed.

Lemma reference_sound levels s d sc p vars l day :
  agree levels s d sc p vars -> value_at s (compile_reference sc l) day = referent vars l.
Proof. intros [H _]. destruct l; [easy|]. apply (keeps_now _ _ _ _ _ (H x)). Qed.

Lemma at_sound levels s d sc p vars t body day : agree levels s d sc p vars ->
  value_at s (compile_at sc t body) day =
  match sent_to args vars t with
  | Some later => value_at s (body (after day_zero (added t))) (later - count_days args (added t))
  | None => Undefined
  end.
Proof.
  intros [H _]. unfold compile_at, sent_to. simpl. destruct (walker t) as [[x]|]; simpl.
  - rewrite (keeps_now _ _ _ _ _ (H x)). destruct (day_in _); now rewrite ?Z.add_simpl_r.
  - now rewrite Z.sub_diag.
Qed.

Definition expr_is_sound (e : expr) : Prop := forall levels s d sc p vars t day, agree levels s d sc p vars ->
  value_at s (compile_expr d sc levels e t) day = eval p vars e (day + time_days args t).

(** Under the lets of some walks, the IL holds their lists. *)
Lemma walks_sound d sc p vars t day lists : of_each expr_is_sound lists -> forall levels s,
  agree levels s d sc p vars ->
  let w := compile_walks d sc levels lists t in
  exists s', grows levels s (levels + length (lets w)) s' /\
    hold (levels + length (lets w)) s' (holders w) (eval_all args (observed m) p vars lists (day + time_days args t)) /\
    forall body, value_at s (under levels (lets w) body) day = value_at s' body day.
Proof.
  unfold compile_walks. induction 1 as [|[x l] lists Hl _ IH]; simpl in *; intros levels s H.
  { exists s. rewrite Nat.add_0_r. repeat split; constructor. }
  destruct (as_holder _) as [h|] eqn:E; simpl.
  - destruct (IH _ _ H) as (s' & Hgrows & ? & ?). exists s'. split; [easy|]. split; [|easy].
    constructor; [|easy]. split; [easy|]. simpl. intros more s'' other Hmore.
    (* The list is a variable in scope: otherwise it would change with the levels above it. *)
    rewrite <- (Hl levels s'' d sc p vars t day).
    + destruct (compile_expr _ _ _ _ _); simpl in E; now succeeded.
    + apply (agree_grown _ _ _ _ _ _ _ _ H). split; [easy|]. apply (grows_trans _ _ _ _ _ _ Hgrows Hmore).
  - rewrite (Hl _ _ _ _ _ _ _ _ H), Nat.add_succ_r. set (v := eval p vars l _).
    assert (Hpush : grows levels s (S levels) (push levels [v] s)) by auto using grows_push.
    destruct (IH _ _ (agree_grown _ _ _ _ _ _ _ _ H Hpush)) as (s' & Hgrows & ? & ?). exists s'.
    split; [eauto using grows_trans|]. split; [|easy].
    constructor; [|easy]. split; [easy|]. apply (keeps_grown _ _ _ _ _ _ (keeps_top levels s v) Hgrows).
Qed.

Lemma expr_sound e : expr_is_sound e.
Proof.
  induct e; intros levels s d sc p vars t day H; cbn [compile_expr Contract.eval];
    try (destruct (walks_sound d sc p vars t day lists IHlists levels s H) as (s' & Hgrows & Hlists & ->);
         pose proof (agree_grown _ _ _ _ _ _ _ _ H Hgrows));
    rewrite ?(at_sound _ _ _ _ _ _ _ _ _ H); simpl;
    rewrite ?(IHe _ _ _ _ _ _ _ _ H), ?(IHe1 _ _ _ _ _ _ _ _ H), ?(IHe2 _ _ _ _ _ _ _ _ H), ?(IHe3 _ _ _ _ _ _ _ _ H);
    auto.
  - apply (reference_sound _ _ _ _ _ _ (Walked x) _ H).
  - now rewrite (reference_sound _ _ _ _ _ _ _ _ H), time_after, Z.add_assoc.
  - rewrite time_window. symmetry. apply (accumulate_related eq _ _ (time_days args t)); [|lia|f_equal; lia].
    intros a b other ->. symmetry. auto using agree_bind.
  - erewrite folded_same by (intros; symmetry; eapply IHe, agree_row; eassumption).
    destruct f; cbn [Payoff.value_at]; now rewrite (leading_sound _ _ _ _ _ Hlists).
  - rewrite (leading_sound _ _ _ _ _ Hlists). apply mapped_same. intros. eapply IHe, agree_row; eassumption.
  - apply (keeps_now _ _ _ _ _ (proj2 H l)).
  - destruct which; simpl; rewrite ?(IHe _ _ _ _ _ _ _ _ H); now destruct (eval _ _ _ _).
  - destruct (sent_to _ _ _); [|easy]. now rewrite (IHe _ _ _ _ _ _ _ _ H), time_window, Z.sub_add.
  - auto using agree_bind.
Qed.

End Expressions.
