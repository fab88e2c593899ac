(** A sum over transfers is the paper's sum over days. *)

From Payoffd Require Export Compilation.

Section Discounting.
Context {N : Numbers} {L : Laws N}.
Add Ring numbers : (@semiring N L).
Variables (args : tenv) (m : market).

Lemma sum_same {A} (f g : A -> number) l : (forall a, In a l -> f a = g a) -> sum f l = sum g l.
Proof. induction l; simpl; intros H; [easy|]. rewrite H, IHl; auto. Qed.

Lemma sum_zero {A} (l : list A) : sum (fun _ => zero) l = zero.
Proof. induction l; simpl; rewrite ?IHl; ring. Qed.

Lemma sum_plus {A} (f g : A -> number) l : sum (fun a => plus (f a) (g a)) l = plus (sum f l) (sum g l).
Proof. induction l; simpl; rewrite ?IHl; ring. Qed.

Lemma sum_map {A B} (f : B -> number) (g : A -> B) l : sum f (map g l) = sum (fun a => f (g a)) l.
Proof. induction l; simpl; congruence. Qed.

Lemma sum_one_day day x first last : day <= last ->
  sum (fun d => if day =? d then x else zero) (days_between first last) = if first <=? day then x else zero.
Proof.
  intros H. unfold days_between. rewrite sum_map.
  assert (E : forall n, sum (fun i => if day =? first + Z.of_nat i then x else zero) (seq 0 n) =
                        if (first <=? day) && (day <? first + Z.of_nat n) then x else zero).
  { induction n; [|rewrite seq_S, sum_app, IHn]; cbn [sum fold_right seq Nat.add];
      repeat match goal with |- context [?a <=? ?b] => destruct (Z.leb_spec a b)
                           | |- context [?a <? ?b] => destruct (Z.ltb_spec a b)
                           | |- context [?a =? ?b] => destruct (Z.eqb_spec a b) end; cbn [andb]; try lia; ring. }
  rewrite E. destruct (Z.leb_spec first day); [|easy]. now rewrite (proj2 (Z.ltb_lt _ _)) by lia.
Qed.

Lemma worth_by_days earliest first last tr :
  within earliest last tr -> worth m (Z.leb first) tr = discounted_sum m tr first last.
Proof.
  unfold discounted_sum, worth. induction 1 as [|t tr [_ H] _ IH]; simpl.
  - rewrite <- (sum_zero (days_between first last)) at 1. apply sum_same. intros. unfold net. simpl. ring.
  - rewrite IH, <- (sum_one_day _ _ first last H), <- sum_plus. apply sum_same. intros day _.
    unfold net, unit_worth. simpl. destruct (Z.eqb_spec (day_of t) day) as [->|]; simpl; ring.
Qed.

Lemma nothing_bound now : agree args m now 0 (fun _ => Undefined) None (fun _ => Unbound) None no_variables.
Proof. now split. Qed.

Lemma value_sound now e : evaluate args m now (compile_value e) = eval args (observed m) None no_variables e 0.
Proof. exact (expr_sound args m now e _ _ _ _ _ _ day_zero 0 (nothing_bound now)). Qed.

Section Defined.
Variables (c : contract) (tr : trace).
Hypotheses (in_place : nexts_in_place c = true) (means : meaning args (observed m) c = Some tr).

Lemma compiled_worth now : evaluate args m now (compile c) = Number (worth m (fun _ => true) tr).
Proof.
  unfold evaluate, compile. rewrite <- replace_nothing. eapply contract_sound; eauto using nothing_bound.
Qed.

Lemma cut_worth now : evaluate args m now (cut_payoff (compile c)) = Number (worth m (Z.leb now) tr).
Proof.
  eapply contract_sound; eauto using nothing_bound. intros. simpl. rewrite Z.ltb_antisym. now destruct (now <=? _).
Qed.

Lemma compiled_sum now : evaluate args m now (compile c) = Number (discounted_sum m tr 0 (horizon args c)).
Proof.
  pose proof (run_from _ _ _ _ _ _ _ means) as H. rewrite compiled_worth, <- (worth_by_days 0) by exact H.
  f_equal. apply sum_same. intros t Ht. eapply Forall_forall in H; [|exact Ht]. now rewrite (proj2 (Z.leb_le _ _)).
Qed.

Lemma cut_sum now : evaluate args m now (cut_payoff (compile c)) = Number (discounted_sum m tr now (horizon args c)).
Proof. now rewrite cut_worth, <- (worth_by_days 0) by exact (run_from _ _ _ _ _ _ _ means). Qed.

End Defined.

Lemma worth_advanced n tr :
  worth (advance n m) (fun _ => true) (map (earlier_by n) (from_day n tr)) = worth m (Z.leb n) tr.
Proof.
  unfold worth, unit_worth. induction tr as [|t tr IH]; simpl in *; [easy|].
  rewrite <- IH. destruct (n <=? day_of t); simpl; rewrite ?Z.sub_add; ring.
Qed.

End Discounting.
