(** A contract depends only on the variables that it uses, and on the period only if it has a [period]. *)

From Payoffd Require Export Basics.

Section Independence.
Context {N : Numbers}.
Variables (args : tenv) (w : world).

Definition alike (p q : period) (vars others : variables) : list use -> Prop :=
  Forall (fun u => match u with OfVariable x => vars x = others x | OfPeriod => p = q end).

Lemma alike_app p q vars others a b :
  alike p q vars others (a ++ b) -> alike p q vars others a /\ alike p q vars others b.
Proof. apply Forall_app. Qed.

Ltac split_uses := repeat match goal with H : alike _ _ _ _ (_ ++ _) |- _ => apply alike_app in H as [? ?] end.

Lemma alike_bind p q vars others us x v : alike p q vars others us -> alike p q (bind x v vars) (bind x v others) us.
Proof. apply Forall_impl. intros [y|]; [|easy]. unfold bind. now destruct (Nat.eqb y x). Qed.

Lemma alike_row p q us lists i :
  forall vars others, alike p q vars others us -> alike p q (row lists i vars) (row lists i others) us.
Proof. unfold row. induction lists as [|[]]; simpl; auto using alike_bind. Qed.

Lemma alike_state p q us state : forall vs vars others,
  alike p q vars others us -> alike p q (with_state state vs vars) (with_state state vs others) us.
Proof. unfold with_state. induction state; simpl; auto using alike_bind. Qed.

Lemma alike_inside p q own vars others us :
  alike p q vars others (filter is_variable us) -> alike own own vars others us.
Proof.
  unfold alike. rewrite !Forall_forall. intros H [x|] Hin; [|easy]. apply (H (OfVariable x)), filter_In. auto.
Qed.

Lemma referent_alike p q vars others l :
  alike p q vars others (reference_uses l) -> referent vars l = referent others l.
Proof. destruct l; [easy|]. now intros H%Forall_inv. Qed.

Lemma sent_alike p q vars others t :
  alike p q vars others (moment_uses t) -> sent_to args vars t = sent_to args others t.
Proof. unfold moment_uses, sent_to. destruct (walker t) as [[]|]; [|easy]. now intros ->%Forall_inv. Qed.

Lemma uses_of_each p q vars others pairs : alike p q vars others (bindings_uses pairs) ->
  of_each (fun e => alike p q vars others (expr_uses e)) pairs.
Proof. apply Forall_flat_map. Qed.

Lemma eval_alike p q e : forall vars others day, alike p q vars others (expr_uses e) ->
  eval args w p vars e day = eval args w q others e day.
Proof.
  induct e; simpl; intros vars others day H; split_uses; auto.
  - now apply Forall_inv in H.
  - now rewrite (referent_alike _ _ _ _ _ H).
  - f_equal; auto.
  - f_equal; auto.
  - now rewrite (IHe1 _ others), (IHe2 _ others), (IHe3 _ others).
  - rewrite (IHe2 _ others) by easy. apply accumulate_same. auto using alike_bind.
  - replace (map_snd _ lists) with (eval_all args w q others lists day); [apply folded_same; auto using alike_row|].
    apply uses_of_each in H0. induction IHlists; inversion H0; simpl; [easy|]. do 2 f_equal; auto. symmetry. auto.
  - replace (map_snd _ lists) with (eval_all args w q others lists day); [apply mapped_same; auto using alike_row|].
    apply uses_of_each in H0. induction IHlists; inversion H0; simpl; [easy|]. do 2 f_equal; auto. symmetry. auto.
  - now apply Forall_inv in H as ->.
  - f_equal; auto.
  - rewrite (sent_alike _ _ _ _ _ H). destruct (sent_to _ _ _); auto.
  - rewrite (IHe1 _ others) by easy. auto using alike_bind.
Qed.

Lemma eval_all_alike p q vars others pairs day : alike p q vars others (bindings_uses pairs) ->
  eval_all args w p vars pairs day = eval_all args w q others pairs day.
Proof. intros H%uses_of_each. apply (map_snd_same _ _ _ _ H). auto using eval_alike. Qed.

Lemma passes_alike p q c : forall vars others day, alike p q vars others (uses c) ->
  passes args w p vars c day = passes args w q others c day.
Proof.
  induction c; simpl; intros vars others day H; split_uses; auto.
  - f_equal; auto.
  - now rewrite (eval_alike p q _ _ others), (IHc1 _ others), (IHc2 _ others).
  - rewrite (eval_alike p q _ _ others) by easy. auto using alike_bind.
  - f_equal. apply map_ext_Forall. apply Forall_flat_map in H.
    revert H. apply Forall_impl. intros. now apply eval_alike.
Qed.

Lemma run_alike c : forall p q vars others day, alike p q vars others (uses c) ->
  run args w p vars c day = run args w q others c day.
Proof.
  induction c; simpl; intros p q vars others day H; split_uses; auto.
  - destruct asset; simpl; now rewrite ?(referent_alike _ _ _ _ _ H).
  - now rewrite (eval_alike p q _ _ others), (IHc p q _ others).
  - now rewrite (IHc1 p q _ others), (IHc2 p q _ others).
  - now rewrite (IHc p q _ others).
  - rewrite (wait_same _ (eval args w q others condition)) by auto using eval_alike.
    destruct (wait _ _ _) as [[]|]; now rewrite ?(IHc1 p q vars others), ?(IHc2 p q vars others).
  - rewrite (eval_alike p q _ _ others) by easy. auto using alike_bind.
  - rewrite !(eval_all_alike p q vars others) by easy. destruct (is_schedule _ _); [|easy].
    apply rounds_same; intros; [apply IHc1|apply passes_alike|]; eauto using alike_row, alike_state, alike_inside.
  - rewrite (sent_alike _ _ _ _ _ H). destruct (sent_to _ _ _); now rewrite ?(IHc p q vars others).
  - rewrite (eval_all_alike p q vars others) by easy. destruct (positions _); [|easy].
    apply together_same. auto using alike_row.
Qed.

Lemma alike_same p vars others us : related eq vars others -> alike p p vars others us.
Proof. intros H. apply Forall_forall. intros [x|] _; auto. Qed.

Lemma alike_undated p q vars c : has_period c = false -> alike p q vars vars (uses c).
Proof.
  intros H%negb_false_iff. rewrite forallb_forall in H. apply Forall_forall. now intros [x|] Hin%H.
Qed.

Lemma above_spec us x : In (OfVariable x) us -> (x < above us)%nat.
Proof.
  induction us as [|[y|] us IH]; cbn [In above fold_right]; [easy| |]; fold (above us); intros [E|H]; try easy; auto.
  - injection E as ->. lia.
  - apply IH in H. lia.
Qed.

End Independence.
