(** Facts about scopes and loops that the other proofs share. *)

From Coq Require Export Lia ZifyBool.
From Payoffd Require Export Checks Sums Uses.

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

(** Splits on a value, and on its truth if it has one. *)
Ltac cases v := destruct v as [|[]| | | | | | |].
Ltac cases_as v E := destruct v as [|[]| | | | | | |] eqn:E.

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

Lemma map_snd_twice {A B C} (f : A -> B) (g : B -> C) pairs :
  map_snd g (map_snd f pairs) = map_snd (fun a => g (f a)) pairs.
Proof. unfold map_snd. now rewrite map_map. Qed.

Lemma map_snd_values {A B} (f : A -> B) pairs : map snd (map_snd f pairs) = map (fun pair => f (snd pair)) pairs.
Proof. unfold map_snd. now rewrite map_map. Qed.

(** [P] holds of what each name is bound to. *)
Definition of_each {A} (P : A -> Prop) : list (name * A) -> Prop := Forall (fun pair => P (snd pair)).

Lemma of_all {A} (P : A -> Prop) pairs : (forall a, P a) -> of_each P pairs.
Proof. intros. now apply Forall_forall. Qed.

Lemma of_each_impl {A} (P Q : A -> Prop) pairs : of_each P pairs -> (forall a, P a -> Q a) -> of_each Q pairs.
Proof. intros H ?. eapply Forall_impl; [|exact H]. simpl. auto. Qed.

Lemma map_snd_same {A B} (P : A -> Prop) (f g : A -> B) pairs :
  of_each P pairs -> (forall a, P a -> f a = g a) -> map_snd f pairs = map_snd g pairs.
Proof. intros H E. induction H; simpl; [easy|]. f_equal; [f_equal; auto|easy]. Qed.

Lemma map_snd_ext {A B} (f g : A -> B) pairs : (forall a, f a = g a) -> map_snd f pairs = map_snd g pairs.
Proof. intros. apply (map_snd_same (fun _ => True)); auto using of_all. Qed.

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

Lemma bind_each_related {C} (f : C -> A) (g : C -> B) pairs : of_each (fun c => R (f c) (g c)) pairs ->
  forall s t, related s t -> related (bind_each f pairs s) (bind_each g pairs t).
Proof. induction 1 as [|[x c]]; simpl; auto using bind_related. Qed.

End Scopes.

Lemma bind_each_map {A B C} (f : B -> A) (g : C -> B) pairs : forall s,
  bind_each f (map_snd g pairs) s = bind_each (fun c => f (g c)) pairs s.
Proof. induction pairs as [|[x c] pairs IH]; simpl; auto. Qed.

Section Loops.
Context {N : Numbers}.

(** Induction that reaches the lists of a fold. *)
Lemma expr_induction (P : expr -> Prop) :
  (forall v, P (Constant v)) -> (forall x, P (Var x)) -> (forall q, P (Param q)) ->
  (forall r l offset, P (Obs r l offset)) ->
  (forall op a, P a -> P (Unary op a)) ->
  (forall op a, P a -> forall b, P b -> P (Binary op a b)) ->
  (forall a, P a -> forall b, P b -> forall c, P c -> P (Cond a b c)) ->
  (forall x a, P a -> forall window b, P b -> P (Acc x a window b)) ->
  (forall f a, P a -> forall lists, of_each P lists -> P (Fold f a lists)) ->
  (forall a, P a -> forall lists, of_each P lists -> P (Map a lists)) ->
  (forall l, P (List l)) -> (forall l, P (Period l)) ->
  (forall which a, P a -> P (End which a)) ->
  (forall moment a, P a -> P (ValueAt moment a)) ->
  (forall x a, P a -> forall b, P b -> P (LetValue x a b)) ->
  forall e, P e.
Proof.
  intros Hconstant Hvar Hparam Hobs Hunary Hbinary Hcond Hacc Hfold Hmap Hlist Hperiod Hend Hat Hlet. fix IH 1.
  intros []; [apply Hconstant|apply Hvar|apply Hparam|apply Hobs|apply Hunary|apply Hbinary|apply Hcond|apply Hacc
             |apply Hfold|apply Hmap|apply Hlist|apply Hperiod|apply Hend|apply Hat|apply Hlet]; try apply IH;
    (induction lists as [|[x l] lists IHlists]; constructor; [apply IH|exact IHlists]).
Qed.

Lemma count_whole args n : count_days args (whole n) = n.
Proof. unfold count_days. simpl. lia. Qed.

Lemma today_is_zero args window : is_today window = true -> count_days args window = 0.
Proof. now destruct window as [[] []]. Qed.

Lemma no_next_passes args w p c : forall vars day, has_next c = false -> passes args w p vars c day = None.
Proof.
  induction c; simpl; intros vars day H; try easy; auto; apply orb_false_elim in H as [? ?]; rewrite IHc1, IHc2; auto.
  now cases (eval args w p vars condition day).
Qed.

Lemma wait_moved f g k : (forall t, f (t + k) = g t) -> forall n day,
  wait f n (day + k) = option_map (fun found => (fst found, snd found + k)) (wait g n day).
Proof.
  intros H. induction n; intros day; simpl; rewrite H; cases (g day); auto.
  rewrite <- IHn. f_equal. lia.
Qed.

Lemma wait_same f g : (forall t, f t = g t) -> forall n day, wait f n day = wait g n day.
Proof. intros H. induction n; intros day; simpl; rewrite H, ?IHn; reflexivity. Qed.

Lemma wait_bounds f n :
  forall day is_hit today, wait f n day = Some (is_hit, today) -> day <= today <= day + Z.of_nat n.
Proof.
  induction n; simpl wait; intros day is_hit today H; cases (f day); succeeded; try lia.
  apply IHn in H. lia.
Qed.

Lemma accumulate_related (R : value -> value -> Prop) f g k :
  (forall a b t, R a b -> R (f a (t + k)) (g b t)) ->
  forall n day day' a b, day = day' + k -> R a b -> R (accumulate f n day a) (accumulate g n day' b).
Proof.
  intros H. induction n; simpl; intros day day' a b -> ?; [easy|]. apply IHn; [lia|].
  replace (day' + k + 1) with (day' + 1 + k) by lia. auto.
Qed.

Lemma accumulate_same f g n day a : (forall a t, f a t = g a t) -> accumulate f n day a = accumulate g n day a.
Proof. intros H. revert day a. induction n; simpl; intros; [easy|]. now rewrite H. Qed.

Lemma join_same op f g l a : (forall i, f i = g i) -> join op f l a = join op g l a.
Proof.
  intros H. unfold join. destruct (positions l) as [indices|]; [|easy].
  revert a. induction indices; simpl; intros; [easy|]. now rewrite H.
Qed.

Lemma folded_same how f g l : (forall i, f i = g i) -> folded how f l = folded how g l.
Proof. intros H. unfold folded. now rewrite (join_same _ f g). Qed.

Lemma mapped_same f g l : (forall i, f i = g i) -> mapped f l = mapped g l.
Proof. intros H. unfold mapped. destruct (positions l); [|easy]. f_equal. now apply map_ext. Qed.

Lemma sorted_length vs : length (sorted vs) = length vs.
Proof.
  unfold sorted. destruct (numbers_in vs) as [xs|] eqn:E; rewrite map_length; [|easy].
  assert (Hinsert : forall x ys, length (insert x ys) = S (length ys)).
  { induction ys as [|y ys IH]; simpl; [easy|]. destruct (sorts_before y x); simpl; auto. }
  revert xs E. induction vs as [|[] vs IH]; simpl; intros; succeeded; simpl; rewrite ?Hinsert; auto.
Qed.

Lemma together_related (change : trace -> trace) f g indices :
  change [] = [] -> (forall a b, change (a ++ b) = change a ++ change b) ->
  (forall i, g i = option_map change (f i)) -> together g indices = option_map change (together f indices).
Proof.
  intros Hnil Happ H. induction indices as [|i indices IH]; simpl; [now rewrite Hnil|]. rewrite H, IH.
  destruct (f i), (together f indices); simpl; now rewrite ?Happ.
Qed.

Lemma together_same f g indices : (forall i, f i = g i) -> together f indices = together g indices.
Proof. intros H. induction indices as [|i indices IH]; simpl; now rewrite ?H, ?IH. Qed.

(** Two loops whose rounds correspond have transfers that correspond. The first numbers its dates by [number]. *)
Lemma rounds_related (R : list value -> list value -> Prop) (change : trace -> trace) (number : nat -> nat)
    round next rest round' next' rest' indices :
  (forall a b, change (a ++ b) = change a ++ change b) ->
  (forall vs, R vs vs) ->
  (forall vs ws i, In i indices -> R vs ws -> round' ws i = option_map change (round vs (number i))) ->
  (forall vs ws i, In i indices -> R vs ws -> next' ws i = next vs (number i)) ->
  (forall vs ws, R vs ws -> rest' ws = option_map change (rest vs)) ->
  forall vs ws, R vs ws ->
  rounds round' next' rest' indices ws = option_map change (rounds round next rest (map number indices) vs).
Proof.
  intros Happ Hrefl Hround Hnext Hrest. induction indices as [|i indices IH]; simpl in *; intros vs ws H; [auto|].
  rewrite (Hround vs), (Hnext vs) by auto. destruct (round _ _); [|easy]. destruct (next _ _) as [state|]; [|easy].
  simpl. rewrite IH with (vs := state) by auto. destruct (rounds _ _ _ _ _); simpl; now rewrite ?Happ.
Qed.

Lemma rounds_same round next rest round' next' rest' indices :
  (forall vs i, round' vs i = round vs i) -> (forall vs i, next' vs i = next vs i) -> (forall vs, rest' vs = rest vs) ->
  forall vs, rounds round' next' rest' indices vs = rounds round next rest indices vs.
Proof.
  intros Hround Hnext Hrest. induction indices as [|i indices IH]; simpl; intros; [easy|].
  rewrite Hround, Hnext. destruct (next vs i); now rewrite ?IH.
Qed.

End Loops.

Ltac induct e :=
  induction e as [v|x|slot|r l offset|op e IHe|op e1 IHe1 e2 IHe2|e1 IHe1 e2 IHe2 e3 IHe3|x e1 IHe1 window e2 IHe2
                 |f e IHe lists IHlists|e IHe lists IHlists|l|l|which e IHe|moment e IHe|x e1 IHe1 e2 IHe2]
    using expr_induction.
