(** Only transfers become payoffs, so replacing payoffs leaves the rest of a compiled contract alone. *)

From Payoffd Require Export Basics Compile.

Section Replacing.
Context {N : Numbers}.
Variable replace : time -> il -> il.

Notation replaced := (replace_payoffs replace).

Lemma replace_in_held h : replaced (held h) = held h.
Proof. now destruct h. Qed.

Lemma replace_in_fetch p : replaced (fetch p) = fetch p.
Proof. destruct p; simpl; now rewrite ?replace_in_held. Qed.

Lemma replace_in_reference sc l : replaced (compile_reference sc l) = compile_reference sc l.
Proof. destruct l; simpl; auto using replace_in_fetch. Qed.

Lemma replace_in_at sc t body : replaced (compile_at sc t body) = compile_at sc t (fun t => replaced (body t)).
Proof. unfold compile_at. simpl. destruct (walker t) as [[]|]; now rewrite ?replace_in_fetch. Qed.

Lemma replace_under (compile : expr -> nat -> il) body lists :
  of_each (fun l => forall levels, replaced (compile l levels) = compile l levels) lists -> forall levels,
  replaced (under levels (lets (walking levels (map_snd compile lists))) body) =
  under levels (lets (walking levels (map_snd compile lists))) (replaced body).
Proof.
  induction 1 as [|[x l] lists H _ IH]; simpl in *; intros; [easy|]. destruct (as_holder _); simpl; now rewrite ?H, IH.
Qed.

Lemma replace_in_expr d e :
  forall sc levels t, replaced (compile_expr d sc levels e t) = compile_expr d sc levels e t.
Proof.
  induct e; cbn [compile_expr]; intros; rewrite ?replace_in_at;
    rewrite ?replace_under by (apply (of_each_impl _ _ _ IHlists); auto);
    simpl; unfold leading, compile_at;
    rewrite ?replace_in_reference, ?replace_in_fetch, ?replace_in_held; try congruence.
  - destruct f; simpl; now rewrite replace_in_held, IHe.
  - now destruct d.
  - destruct which; simpl; now rewrite IHe.
Qed.

Lemma replace_in_walks d sc levels lists t body :
  replaced (under levels (lets (compile_walks d sc levels lists t)) body) =
  under levels (lets (compile_walks d sc levels lists t)) (replaced body).
Proof. apply replace_under, of_all. auto using replace_in_expr. Qed.

Lemma replace_in_passed wanted d c : forall sc levels t p, passed_on wanted d sc levels c t = Some p -> replaced p = p.
Proof.
  induction c; simpl; intros sc levels t' p H; try easy.
  - destruct (passed_on _ _ _ _ c1 _) eqn:?; simpl in H; succeeded; eauto.
  - destruct (passed_on _ _ _ _ c1 _) eqn:?, (passed_on _ _ _ _ c2 _) eqn:?, wanted as [|? []]; simpl in H; succeeded;
      simpl; rewrite ?replace_in_expr; try f_equal; eauto.
  - succeeded. simpl. rewrite replace_in_expr. f_equal. eauto.
  - succeeded. destruct wanted; auto using replace_in_expr.
Qed.

Lemma replace_in_default wanted d c sc levels t default : replaced default = default ->
  let p := or_default default (passed_on wanted d sc levels c t) in replaced p = p.
Proof. simpl. destruct (passed_on _ _ _ _ _ _) eqn:?; simpl; eauto using replace_in_passed. Qed.

Lemma replace_in_loop d sc levels start w clk schedule state body t worth rest :
  replaced (looped d sc levels start w clk schedule state body t worth rest) =
  looped d sc levels start w clk schedule state body t (fun d sc levels t => replaced (worth d sc levels t))
         (fun d sc levels t => replaced (rest d sc levels t)).
Proof.
  unfold looped. simpl. rewrite !map_map, replace_in_default by easy.
  f_equal; apply map_ext; intros; [apply replace_in_expr|apply replace_in_default; now destruct (nth _ _ _)].
Qed.

End Replacing.

Lemma replace_nothing {N : Numbers} c : forall d sc levels t,
  replace_payoffs (fun _ p => p) (compile_contract c d sc levels t) = compile_contract c d sc levels t.
Proof.
  induction c; intros; cbn [compile_contract]; try destruct (has_period _); cbn [replace_payoffs];
    rewrite ?replace_in_walks, ?replace_in_loop, ?replace_in_at; unfold looped, compile_at, leading; simpl;
    rewrite ?replace_in_expr, ?replace_in_held, ?IHc, ?IHc1, ?IHc2; auto.
  destruct (Nat.eqb from to), asset; simpl; now rewrite ?replace_in_reference.
Qed.
