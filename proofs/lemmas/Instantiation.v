(** An instantiated contract means the same, whatever arguments it is then given. *)

From Payoffd Require Export Basics Reduce.

Section Instantiation.
Context {N : Numbers}.
Variables (args other : tenv) (w : world).

Lemma count_fixed d : count_days other (fix_days args d) = count_days args d.
Proof. apply count_whole. Qed.

Lemma sent_fixed vars t : sent_to other vars (fix_moment args t) = sent_to args vars t.
Proof. unfold sent_to. simpl. rewrite count_fixed. now destruct (walker t) as [[]|]. Qed.

Lemma latest_fixed t : at_the_latest other (fix_moment args t) = at_the_latest args t.
Proof. unfold at_the_latest. simpl. rewrite count_fixed. now destruct (walker t) as [[]|]. Qed.

Lemma eval_instantiated p e :
  forall vars day, eval other w p vars (instantiate_expr args e) day = eval args w p vars e day.
Proof.
  induct e; simpl; intros vars day; rewrite ?count_fixed, ?IHe, ?IHe1, ?IHe2, ?IHe3; auto using accumulate_same.
  - rewrite map_snd_twice, (map_snd_same _ _ (fun l => eval args w p vars l day) _ IHlists); auto using folded_same.
  - rewrite map_snd_twice, (map_snd_same _ _ (fun l => eval args w p vars l day) _ IHlists); auto using mapped_same.
  - rewrite sent_fixed. now destruct (sent_to _ _ _).
Qed.

Lemma eval_all_instantiated p vars pairs day :
  eval_all other w p vars (map_snd (instantiate_expr args) pairs) day = eval_all args w p vars pairs day.
Proof. unfold eval_all. rewrite map_snd_twice. apply map_snd_ext. auto using eval_instantiated. Qed.

Lemma passes_instantiated p c :
  forall vars day, passes other w p vars (instantiate args c) day = passes args w p vars c day.
Proof.
  induction c; simpl; intros vars day; rewrite ?eval_instantiated, ?IHc1, ?IHc2; auto.
  rewrite map_map. f_equal. apply map_ext. auto using eval_instantiated.
Qed.

Lemma run_instantiated c : forall p vars day, run other w p vars (instantiate args c) day = run args w p vars c day.
Proof.
  induction c; simpl; intros p vars day;
    rewrite ?count_fixed, ?eval_instantiated, ?eval_all_instantiated, ?IHc, ?IHc1, ?IHc2; auto.
  - rewrite (wait_same _ (eval args w p vars condition)) by auto using eval_instantiated.
    destruct (wait _ _ _) as [[]|]; now rewrite ?IHc1, ?IHc2.
  - destruct (is_schedule _ _); [|easy]. unfold with_state. rewrite map_snd_names.
    apply rounds_same; auto using passes_instantiated.
  - rewrite sent_fixed, latest_fixed. destruct (sent_to _ _ _); now rewrite ?IHc.
  - destruct (positions _); auto using together_same.
Qed.

End Instantiation.
