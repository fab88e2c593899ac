(** An instantiated contract means the same, whatever arguments it is then given. *)

From Payoffd Require Export Basics Reduce.

Section Instantiation.
Context {N : Numbers}.
Variables (args other : tenv) (w : world).

Lemma count_fixed d : count_days other (fix_days args d) = count_days args d.
Proof. apply count_whole. Qed.

Lemma walk_fixed i lists vars :
  bind_each (item other i) (map_snd (fix_list args) lists) vars = bind_each (item args i) lists vars.
Proof. now rewrite bind_each_map. Qed.

Lemma eval_instantiated e : forall vars day, eval other w vars (instantiate_expr args e) day = eval args w vars e day.
Proof.
  induction e; simpl; intros vars day; rewrite ?count_fixed, ?IHe, ?IHe1, ?IHe2, ?IHe3; auto.
  - apply (accumulate_related eq _ _ 0); [|lia|easy]. intros a b t ->. now rewrite Z.add_0_r.
  - unfold count. replace (items other (leader _)) with (items args (leader lists)) by now destruct lists as [|[]].
    erewrite join_same; [reflexivity|]. intros. cbv beta. now rewrite walk_fixed.
Qed.

Lemma passes_instantiated c : forall vars day, passes other w vars (instantiate args c) day = passes args w vars c day.
Proof.
  induction c; simpl; intros vars day; rewrite ?eval_instantiated, ?IHc1, ?IHc2; auto.
  rewrite map_map. f_equal. apply map_ext. auto using eval_instantiated.
Qed.

Lemma run_instantiated c : forall vars day, run other w vars (instantiate args c) day = run args w vars c day.
Proof.
  induction c; simpl; intros vars day; rewrite ?count_fixed, ?eval_instantiated, ?IHc, ?IHc1, ?IHc2; auto.
  - rewrite (wait_same _ (eval args w vars condition)) by auto using eval_instantiated.
    destruct (wait _ _ _) as [[]|]; now rewrite ?IHc1, ?IHc2.
  - destruct (is_schedule _); [|easy]. rewrite map_snd_names, map_snd_values. simpl.
    rewrite (map_ext _ _ (fun pair => eval_instantiated (snd pair) vars day)).
    rewrite <- (map_id (dates args schedule)) at 1.
    apply rounds_same; intros; rewrite ?walk_fixed; auto using passes_instantiated.
Qed.

End Instantiation.
