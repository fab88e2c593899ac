(** A rebased contract means the same in a world whose day 0 has moved. *)

From Payoffd Require Export Basics Reduce.

Section Rebasing.
Context {N : Numbers}.
Variables (args : tenv) (w w' : world) (k : Z).
Hypothesis moved : forall r l day, w r l (day + k) = w' r l day.

Lemma count_less n d : count_days args (less n d) = count_days args d - n.
Proof. unfold count_days. simpl. lia. Qed.

Lemma sent_rebased vars t : sent_to args vars (rebase_moment k t) = option_map (fun d => d - k) (sent_to args vars t).
Proof.
  unfold sent_to. cbn [rebase_moment walker added]. rewrite count_less.
  destruct (match walker t with Some _ => _ | None => _ end); simpl; f_equal; lia.
Qed.

Lemma latest_rebased t : at_the_latest args (rebase_moment k t) = at_the_latest args t - k.
Proof. unfold at_the_latest. cbn [rebase_moment walker added]. rewrite count_less. lia. Qed.

Lemma eval_rebased p e : forall vars day, eval args w' p vars (rebase_expr k e) day = eval args w p vars e (day + k).
Proof.
  induct e; simpl; intros vars day; rewrite ?IHe, ?IHe1, ?IHe2, ?IHe3; auto.
  - destruct (referent vars l); simpl; auto. rewrite <- moved. f_equal. lia.
  - symmetry. apply (accumulate_related eq _ _ k); [now intros a b t ->|lia|]. f_equal. lia.
  - rewrite map_snd_twice, (map_snd_same _ _ (fun l => eval args w p vars l (day + k)) _ IHlists) by auto.
    now apply folded_same.
  - rewrite map_snd_twice, (map_snd_same _ _ (fun l => eval args w p vars l (day + k)) _ IHlists) by auto.
    now apply mapped_same.
  - rewrite sent_rebased. destruct (sent_to _ _ _); simpl; now rewrite ?IHe, ?Z.sub_add.
Qed.

Lemma eval_all_rebased p vars pairs day :
  eval_all args w' p vars (map_snd (rebase_expr k) pairs) day = eval_all args w p vars pairs (day + k).
Proof. unfold eval_all. rewrite map_snd_twice. apply map_snd_ext. auto using eval_rebased. Qed.

Lemma passes_rebased p c : forall vars day, passes args w' p vars (rebase k c) day = passes args w p vars c (day + k).
Proof.
  induction c; simpl; intros vars day; rewrite ?eval_rebased, ?IHc1, ?IHc2; auto.
  rewrite map_map. f_equal. apply map_ext. auto using eval_rebased.
Qed.

Lemma run_rebased c : forall p vars day,
  run args w' p vars (rebase k c) day = option_map (map (earlier_by k)) (run args w p vars c (day + k)).
Proof.
  induction c; cbn [rebase run elapsed origin]; intros p vars day; rewrite ?eval_rebased, ?eval_all_rebased; auto.
  - destruct (Nat.eqb from to); [easy|].
    destruct (as_asset _); [|easy]. unfold earlier_by. simpl. now rewrite Z.add_simpl_r.
  - rewrite IHc. destruct (run _ _ _ _ _ _) as [tr|]; [|easy].
    destruct (eval _ _ _ _ _ _); simpl; try now destruct tr. now rewrite !map_map.
  - rewrite IHc1, IHc2. destruct (run _ _ _ _ c1 _), (run _ _ _ _ c2 _); simpl; now rewrite ?map_app.
  - destruct (_ <? 0); [easy|]. rewrite IHc. do 2 f_equal. lia.
  - destruct (_ <? 0); [easy|].
    rewrite (wait_moved _ (eval args w' p vars (rebase_expr k condition))) by (symmetry; apply eval_rebased).
    destruct (wait _ _ _) as [[[] today]|]; simpl; auto.
  - destruct (is_schedule _ _); [|easy]. unfold with_state. rewrite map_snd_names.
    replace (day - elapsed clk + (origin clk + k)) with (day + k - elapsed clk + origin clk) by lia.
    rewrite <- (map_id (seq 0 (length (dates args schedule)))) at 2. apply (rounds_related eq); intros; subst; auto.
    + apply map_app.
    + rewrite IHc1. do 2 f_equal. lia.
    + rewrite passes_rebased. f_equal. lia.
    + rewrite IHc2. do 2 f_equal. lia.
  - rewrite sent_rebased, latest_rebased. destruct (sent_to _ _ _) as [later|]; [simpl|easy].
    replace (_ && _) with ((day + k <=? later) && (later <=? at_the_latest args t)) by lia.
    destruct (_ && _); now rewrite ?IHc, ?Z.sub_add.
  - destruct (positions _); [|easy]. apply together_related; auto. apply map_app.
Qed.

Lemma rebase_keeps_nexts c : has_next (rebase k c) = has_next c /\ nexts_in_place (rebase k c) = nexts_in_place c.
Proof. induction c; simpl; intuition congruence. Qed.

End Rebasing.
