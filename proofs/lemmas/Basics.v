(** Facts about scopes and loops that the other proofs share. *)

From Coq Require Export Lia ZifyBool.
From Payoffd Require Export Checks Sums.

(** Splits every conjunction of checks among the hypotheses. *)
Ltac split_checks :=
  repeat match goal with H : _ && _ = true |- _ => apply andb_prop in H; destruct H end.

(** Takes apart each hypothesis that some steps, any of which could have failed, gave a result. *)
Ltac succeeded :=
  repeat match goal with
  | H : None = Some _ |- _ => discriminate H
  | H : Some _ = Some _ |- _ => inversion H; subst; clear H
  | H : match ?a with _ => _ end = Some _ |- _ =>
      lazymatch type of a with
      | option _ => destruct a eqn:?; [|discriminate H]
      | prod _ _ => destruct a
      end
  end.

Lemma option_map_id {A} (a : option A) : option_map (fun x => x) a = a.
Proof. now destruct a. Qed.

Lemma nth_tl {A} i (l : list A) d : nth i (tl l) d = nth (S i) l d.
Proof. destruct l, i; reflexivity. Qed.

Lemma nth_map_seq {A} (f : nat -> A) first n i d : (i < n)%nat -> nth i (map f (seq first n)) d = f (first + i)%nat.
Proof.
  intros. rewrite (nth_indep _ d (f O)) by now rewrite map_length, seq_length. now rewrite map_nth, seq_nth.
Qed.

Lemma nth_related {A B C} (R : B -> C -> Prop) (f : A -> B) (g : A -> C) b c l :
  R b c -> (forall a, R (f a) (g a)) -> forall i, R (nth i (map f l) b) (nth i (map g l) c).
Proof. intros Hd H. induction l; intros [|i]; simpl; auto. Qed.

Lemma map_snd_names {A B} (f : A -> B) pairs : map fst (map_snd f pairs) = map fst pairs.
Proof. unfold map_snd. now rewrite map_map. Qed.

Lemma map_snd_values {A B C} (f : A -> B) (g : name * B -> C) pairs :
  map g (map_snd f pairs) = map (fun pair => g (fst pair, f (snd pair))) pairs.
Proof. unfold map_snd. now rewrite map_map. Qed.

Section Scopes.
Context {A B : Type} (R : A -> B -> Prop).

Definition related (s : name -> A) (t : name -> B) := forall x, R (s x) (t x).

Lemma bind_related x a b s t : R a b -> related s t -> related (bind x a s) (bind x b t).
Proof. intros ? ? y. unfold bind. now destruct (Nat.eqb y x). Qed.

Lemma bind_all_related a b names : forall vs ws s t,
  (forall i, (i < length names)%nat -> R (nth i vs a) (nth i ws b)) -> related s t ->
  related (bind_all a names vs s) (bind_all b names ws t).
Proof.
  induction names as [|x names IH]; simpl; intros vs ws s t H Hs; [easy|]. apply IH.
  - intros. rewrite !nth_tl. apply H. lia.
  - apply bind_related; [|easy]. specialize (H O ltac:(lia)). now destruct vs, ws.
Qed.

Lemma bind_each_related {C} (f : C -> A) (g : C -> B) pairs : forall s t,
  (forall x c, In (x, c) pairs -> R (f c) (g c)) -> related s t -> related (bind_each f pairs s) (bind_each g pairs t).
Proof. induction pairs as [|[x c] pairs IH]; simpl; intros; [easy|]. apply IH, bind_related; eauto. Qed.

End Scopes.

Lemma bind_each_map {A B C} (f : B -> A) (g : C -> B) pairs : forall s,
  bind_each f (map_snd g pairs) s = bind_each (fun c => f (g c)) pairs s.
Proof. induction pairs as [|[x c] pairs IH]; simpl; auto. Qed.

Section Loops.
Context {N : Numbers}.

Lemma count_whole args n : count_days args (whole n) = n.
Proof. unfold count_days. simpl. lia. Qed.

Lemma today_is_zero args window : is_today window = true -> count_days args window = 0.
Proof. now destruct window as [[] []]. Qed.

Lemma no_next_passes args w c : forall vars day, has_next c = false -> passes args w vars c day = None.
Proof.
  induction c; simpl; intros vars day H; try easy; auto; apply orb_false_elim in H as [? ?]; rewrite IHc1, IHc2; auto.
  now destruct (eval _ _ _ _ _) as [|[]| | | | |].
Qed.

Lemma wait_moved f g k : (forall t, f (t + k) = g t) -> forall n day,
  wait f n (day + k) = option_map (fun found => (fst found, snd found + k)) (wait g n day).
Proof.
  intros H. induction n; intros day; simpl; rewrite H; destruct (g day) as [|[]| | | | |]; auto.
  rewrite <- IHn. f_equal. lia.
Qed.

Lemma wait_same f g : (forall t, f t = g t) -> forall n day, wait f n day = wait g n day.
Proof. intros H. induction n; intros day; simpl; rewrite H, ?IHn; reflexivity. Qed.

Lemma wait_bounds f n :
  forall day is_hit today, wait f n day = Some (is_hit, today) -> day <= today <= day + Z.of_nat n.
Proof.
  induction n; simpl wait; intros day is_hit today H; destruct (f day) as [|[]| | | | |]; succeeded; try lia.
  apply IHn in H. lia.
Qed.

Lemma accumulate_related (R : value -> value -> Prop) f g k :
  (forall a b t, R a b -> R (f a (t + k)) (g b t)) ->
  forall n day day' a b, day = day' + k -> R a b -> R (accumulate f n day a) (accumulate g n day' b).
Proof.
  intros H. induction n; simpl; intros day day' a b -> ?; [easy|]. apply IHn; [lia|].
  replace (day' + k + 1) with (day' + 1 + k) by lia. auto.
Qed.

Lemma join_same op f g indices : (forall i, f i = g i) -> forall a, join op f indices a = join op g indices a.
Proof. intros H. unfold join. induction indices; simpl; intros; [easy|]. now rewrite H. Qed.

(** Two loops whose rounds correspond have transfers that correspond. The second has [skipped] fewer dates behind it. *)
Lemma rounds_related (R : list value -> list value -> Prop) (change : trace -> trace) (move : Z -> Z) skipped
    round next rest round' next' rest' :
  (forall a b, change (a ++ b) = change a ++ change b) ->
  (forall vs, R vs vs) ->
  (forall vs ws i date, R vs ws -> round' ws i (move date) = option_map change (round vs (skipped + i)%nat date)) ->
  (forall vs ws i date, R vs ws -> next' ws i (move date) = next vs (skipped + i)%nat date) ->
  (forall vs ws, R vs ws -> rest' ws = option_map change (rest vs)) ->
  forall ds i vs ws, R vs ws ->
  rounds round' next' rest' (map move ds) i ws = option_map change (rounds round next rest ds (skipped + i) vs).
Proof.
  intros Happ Hrefl Hround Hnext Hrest. induction ds as [|date ds IH]; simpl; intros i vs ws H; [auto|].
  rewrite (Hround vs), (Hnext vs) by easy. destruct (round _ _ _); [|easy]. destruct (next _ _ _) as [state|]; [|easy].
  simpl. rewrite (IH _ state), Nat.add_succ_r by easy. destruct (rounds _ _ _ _ _ _); simpl; now rewrite ?Happ.
Qed.

Lemma rounds_same (move : Z -> Z) round next rest round' next' rest' ds vs :
  (forall vs i date, round' vs i (move date) = round vs i date) ->
  (forall vs i date, next' vs i (move date) = next vs i date) ->
  (forall vs, rest' vs = rest vs) ->
  rounds round' next' rest' (map move ds) 0 vs = rounds round next rest ds 0 vs.
Proof.
  intros. rewrite <- option_map_id.
  apply (rounds_related eq (fun tr => tr) move 0); intros; subst; rewrite ?option_map_id; auto.
Qed.

End Loops.
