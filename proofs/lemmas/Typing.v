(** A well-typed contract has a meaning. *)

From Payoffd Require Export Basics.

Section Typing.
Context {N : Numbers}.
Variables (args : tenv) (is_condition : label -> bool) (w : world).
Hypotheses (total : operators_are_total N) (typed_world : world_is_typed is_condition w).

Notation type_of := (type_of is_condition).
Notation expr_type := (expr_type args is_condition).
Notation is_typed := (is_typed args is_condition).

(** [v] has the type, if there is one. *)
Definition has (t : option type) (v : value) : Prop := forall own, t = Some own -> type_of v = Some own.

Lemma is_type_true t found : is_type t found = true -> found = Some t.
Proof. destruct found as [own|]; [simpl|easy]. now destruct (same_type own t) as [->|]. Qed.

Lemma provided_some is_met t own : provided is_met t = Some own -> is_met = true /\ t = own.
Proof. destruct is_met; simpl; intros; succeeded; auto. Qed.

Lemma typed_forms v t : type_of v = Some t ->
  match t with
  | Many kinds => exists vs, v = Items vs /\ kinds = map (kind_of is_condition) vs
  | One Numeric => exists x, v = Number x
  | One Logical => exists b, v = Truth b
  | One NumericLabel => exists l, v = Label l /\ is_condition l = false
  | One LogicalLabel => exists l, v = Label l /\ is_condition l = true
  end.
Proof. destruct v; simpl; intros; succeeded; eauto. destruct (is_condition l) eqn:?; eauto. Qed.

Ltac checked :=
  repeat match goal with
  | H : provided _ _ = Some _ |- _ => apply provided_some in H as [? ?]; subst
  | H : is_type _ _ = true |- _ => apply is_type_true in H
  | _ => progress split_checks
  end.

Lemma apply1_typed f x : type_of (defined (apply1 f x)) = Some (One Numeric).
Proof. pose proof (proj1 total f x). now destruct (apply1 f x). Qed.

Lemma apply2_typed f x y : type_of (defined (apply2 f x y)) = Some (One Numeric).
Proof. pose proof (proj2 total f x y). now destruct (apply2 f x y). Qed.

Lemma binary_typed op a b s t own :
  type_of a = Some s -> type_of b = Some t -> binary_type op s t = Some own -> type_of (binary_value op a b) = Some own.
Proof.
  intros Ha%typed_forms Hb%typed_forms H.
  destruct op as [| |[]|[]], s as [[]|], t as [[]|]; try discriminate H; simpl in H; succeeded;
    destruct Ha as [x ->], Hb as [y ->];
    try apply apply2_typed; try reflexivity; now destruct x, y.
Qed.

Lemma reference_typed types vars l :
  related has types vars -> has (reference_type is_condition types l) (referent vars l).
Proof. intros H. destruct l; [easy|apply H]. Qed.

Lemma type_of_one v k : type_of v = Some (One k) <-> kind_of is_condition v = Some k.
Proof. destruct v; simpl; split; congruence. Qed.

Lemma unary_typed op a t own :
  type_of a = Some t -> unary_type op t = Some own -> type_of (unary_value op a) = Some own.
Proof.
  intros Ha%typed_forms H. destruct op, t as [[]|kinds]; try discriminate H; simpl in H; succeeded.
  - now destruct Ha as [x ->].
  - destruct Ha as [x ->]. apply apply1_typed.
  - now destruct Ha as (vs & -> & _).
  - destruct Ha as (vs & -> & ->). checked. simpl. do 2 f_equal.
    assert (Hall : exists xs, numbers_in vs = Some xs /\
                              map (kind_of is_condition) vs = repeat (Some Numeric) (length vs)).
    { induction vs as [|v vs IH]; simpl in *; [eauto|]. checked. destruct (IH H0) as (xs & -> & ->).
      destruct v; try easy; [eauto|]. simpl in H. now destruct (is_condition l). }
    destruct Hall as (xs & E & ->). rewrite <- sorted_length. unfold sorted. rewrite E.
    induction (fold_right _ _ _); simpl; congruence.
Qed.

Lemma item_typed t l i : has t l -> has (item_type i t) (item i l).
Proof.
  intros H own E. destruct t as [[|kinds]|]; try easy. destruct (typed_forms _ _ (H _ eq_refl)) as (vs & -> & ->).
  simpl in *. rewrite (map_nth (kind_of is_condition) vs Undefined i : nth i _ None = _) in E.
  destruct (kind_of _ _) eqn:?; simpl in E; succeeded. now apply type_of_one.
Qed.

Section Walks.
Variables (typing : expr -> option type) (evaluating : expr -> value) (lists : bindings).
Hypothesis lists_typed : of_each (fun l => has (typing l) (evaluating l)) lists.

Lemma row_typed types vars i : related has types vars ->
  related has (bind_each (item_type i) (map_snd typing lists) types) (row (map_snd evaluating lists) i vars).
Proof.
  unfold row. rewrite !bind_each_map. apply bind_each_related, (of_each_impl _ _ _ lists_typed). auto using item_typed.
Qed.

Lemma leader_typed n : leader_length (map_snd typing lists) = Some n ->
  exists vs, leader (map_snd evaluating lists) = Items vs /\ length vs = n.
Proof.
  destruct lists_typed as [|[x l] ? H]; simpl in *; intros E; [exists []; now succeeded|].
  destruct (typing l) as [[|kinds]|]; succeeded. destruct (typed_forms _ _ (H _ eq_refl)) as (vs & -> & ->).
  rewrite map_length. eauto.
Qed.

End Walks.

Lemma join_typed op t (each : nat -> value) indices :
  binary_type op t t = Some t -> (forall i, In i indices -> type_of (each i) = Some t) ->
  forall first, type_of first = Some t ->
  type_of (fold_left (fun so_far i => binary_value op so_far (each i)) indices first) = Some t.
Proof. intros Hop. induction indices; simpl; intros; eauto 7 using binary_typed. Qed.

Lemma accumulate_typed t step : (forall a day, type_of a = Some t -> type_of (step a day) = Some t) ->
  forall n day a, type_of a = Some t -> type_of (accumulate step n day a) = Some t.
Proof. intros H. induction n; simpl; auto. Qed.

Lemma fold_typed f each vs : negb (needs_items f && Nat.eqb (length vs) 0) = true ->
  (forall i, In i (seq 0 (length vs)) -> type_of (each i) = Some (fold_type f)) ->
  type_of (folded f each (Items vs)) = Some (fold_type f).
Proof.
  intros Hitems H. destruct vs as [|v vs]; [now destruct f|].
  assert (Hjoined :
    type_of (join (binary_value (fold_operator f)) each (Items (v :: vs)) (fold_start f)) = Some (fold_type f)).
  { apply (join_typed _ _ each (seq 1 (length vs))); [now destruct f|intros; apply H; now right|].
    specialize (H O (or_introl eq_refl)). apply typed_forms in H.
    destruct f, H as [x ->]; try apply apply2_typed; try reflexivity; now destruct x. }
  destruct f; try exact Hjoined. now eapply binary_typed; [exact Hjoined|reflexivity|].
Qed.

(** What the check has worked out, if anything, is so. *)
Definition foresees {A} (foreseen actual : option A) : Prop := forall a, foreseen = Some a -> actual = Some a.

Lemma eval_typed foreseen p e : foresees foreseen p -> forall types vars day, related has types vars ->
  has (expr_type foreseen types e) (eval args w p vars e day).
Proof.
  intros Hp. induct e; intros types vars day H own E; cbn [Checks.expr_type eval] in *; try easy;
    try (assert (Hlists : of_each (fun l => has (expr_type foreseen types l) (eval args w p vars l day)) lists)
           by (apply (of_each_impl _ _ _ IHlists); auto);
         destruct (leader_length _) eqn:Hlength; [|easy];
         destruct (leader_typed _ _ _ Hlists _ Hlength) as (vs & -> & <-); checked).
  - now apply H.
  - succeeded. apply (reference_typed _ _ _ H), typed_forms in Heqo.
    destruct t as [[]|]; succeeded; destruct Heqo as (found & -> & Hfound); simpl; now rewrite typed_world, Hfound.
  - succeeded. eapply unary_typed; [eapply IHe|]; eassumption.
  - succeeded. eapply binary_typed; [eapply IHe1|eapply IHe2|]; eassumption.
  - succeeded. checked. eapply (IHe1 _ _ day H), typed_forms in H0 as [[] ->]; [eapply IHe2|eapply IHe3]; eassumption.
  - succeeded. checked.
    apply accumulate_typed; [|eapply IHe2; eassumption].
    intros a t Ha. eapply IHe1; [|eassumption]. apply bind_related; [|easy]. now intros ? [= <-].
  - apply fold_typed; [easy|]. rewrite forallb_forall in H1. intros i Hi%H1%is_type_true.
    eapply IHe; [|exact Hi]. now apply row_typed.
  - simpl. do 2 f_equal. rewrite map_map. apply map_ext_in. intros i Hi. rewrite forallb_forall in H0.
    specialize (H0 _ (in_map _ _ _ Hi)). cbv beta in H0.
    destruct (expr_type _ _ e) as [[k|]|] eqn:Hk; try easy. apply type_of_one. eapply IHe; [|exact Hk].
    now apply row_typed.
  - destruct foreseen; [|easy]. now rewrite (Hp _ eq_refl).
  - specialize (IHe _ _ day H). destruct (expr_type _ _ e) as [[|kinds]|]; try easy.
    pose proof (fun i => item_typed _ _ i IHe own) as Hitem.
    destruct (typed_forms _ _ (IHe _ eq_refl)) as (vs & Hvs & ->). rewrite Hvs, map_length in *.
    destruct which; now apply Hitem.
  - unfold sent_to. destruct (walker moment) as [[x]|]; [|eapply IHe; eassumption].
    destruct (is_type _ _) eqn:Hx; [|easy]. checked. apply H, typed_forms in Hx as [? ->]. eapply IHe; eassumption.
  - succeeded. eapply IHe2; [|eassumption]. apply bind_related; [|easy]. rewrite <- Heqo. auto.
Qed.

Definition have (own : list (option type)) (vs : list value) : Prop :=
  forall i, has (nth i own None) (nth i vs Undefined).

Lemma values_typed {A} (f : A -> expr) foreseen p types vars day l : foresees foreseen p -> related has types vars ->
  have (map (fun a => expr_type foreseen types (f a)) l) (map (fun a => eval args w p vars (f a) day) l).
Proof. intros ? H i. apply nth_related; [easy|]. intros. now apply eval_typed. Qed.

Lemma have_types_same wanted : forall found, have_types wanted found = true -> found = wanted.
Proof. induction wanted as [|[t|] wanted IH]; intros [|own found] H; try easy. simpl in H. checked. f_equal; auto. Qed.

Lemma passes_typed foreseen p own day vs c : foresees foreseen p -> forall types days vars earliest latest,
  related has types vars -> is_typed foreseen types days (Some own) c earliest latest = true ->
  passes args w p vars c day = Some vs -> have own vs.
Proof.
  intros Hp. induction c; simpl; intros types days vars earliest latest H Hok Hvs; try easy; split_checks.
  - destruct (passes _ _ _ _ c1 _) eqn:?; simpl in Hvs; succeeded; eauto.
  - cases (eval args w p vars condition day); try easy; eauto.
  - eapply IHc; [|eassumption..]. auto using bind_related, eval_typed.
  - succeeded. apply have_types_same in Hok as <-. now apply (values_typed (fun e => e)).
Qed.

Lemma wait_defined f :
  (forall day, type_of (f day) = Some (One Logical)) -> forall n day, exists found, wait f n day = Some found.
Proof. intros H. induction n; intros day; simpl; destruct (typed_forms _ _ (H day)) as [[] ->]; eauto. Qed.

Lemma wait_missed f n : forall day today, wait f n day = Some (false, today) -> today = day + Z.of_nat n.
Proof. induction n; simpl wait; intros day today H; cases (f day); succeeded; try lia. apply IHn in H. lia. Qed.

Lemma rounds_defined (P : list value -> Prop) round next rest indices :
  (forall vs i, P vs -> In i indices -> (exists tr, round vs i = Some tr) /\ forall ws, next vs i = Some ws -> P ws) ->
  (forall vs, P vs -> exists tr, rest vs = Some tr) ->
  forall vs, P vs -> exists tr, rounds round next rest indices vs = Some tr.
Proof.
  intros Hround Hrest. induction indices as [|i indices IH]; simpl in *; intros vs H; [auto|].
  destruct (Hround vs i H) as [[tr ->] Hnext]; [auto|]. destruct (next vs i) as [ws|]; [|eauto].
  destruct IH with (vs := ws) as [more ->]; eauto.
Qed.

Lemma together_defined part indices :
  (forall i, In i indices -> exists tr, part i = Some tr) -> exists tr, together part indices = Some tr.
Proof.
  induction indices as [|i indices IH]; simpl; intros H; [eauto|].
  destruct (H i) as [? ->]; [auto|]. destruct IH as [? ->]; eauto.
Qed.

Definition dates_it (day : option Z) (v : value) : Prop := foresees day (day_in v).

Lemma row_dated foreseen p lists outer day i days vars : foresees foreseen p -> related dates_it days vars ->
  related dates_it (bind_each (item_day args foreseen i) lists days) (row (eval_all args w p outer lists day) i vars).
Proof.
  intros Hp. unfold row, eval_all. rewrite bind_each_map. apply bind_each_related, of_all. intros [] d; try easy.
  destruct foreseen; [|easy]. now rewrite (Hp _ eq_refl).
Qed.

Lemma run_defined c : forall foreseen p types days state vars earliest latest day,
  is_typed foreseen types days state c earliest latest = true ->
  foresees foreseen p -> related has types vars -> related dates_it days vars -> earliest <= day <= latest ->
  exists tr, run args w p vars c day = Some tr.
Proof.
  induction c; simpl; intros foreseen p types days own vars earliest latest day Hok Hp H Hdays Hday; eauto;
    pose proof (fun e day => eval_typed _ _ e Hp _ _ day H) as Heval.
  - destruct (Nat.eqb from to); [eauto|]. destruct asset; simpl; [|eauto].
    checked. apply (reference_typed _ _ _ H), typed_forms in Hok as (l & -> & _). eauto.
  - checked. edestruct IHc as [tr ->]; eauto. eapply (Heval _ day), typed_forms in H0 as [x ->]. simpl. eauto.
  - checked. edestruct IHc1 as [? ->]; eauto. edestruct IHc2 as [? ->]; eauto.
  - checked. rewrite Z.ltb_antisym, H0. eapply IHc; eauto. lia.
  - checked. rewrite Z.ltb_antisym, H3. simpl.
    edestruct (wait_defined (eval args w p vars condition)) as [[is_hit today] E]; [intros; now apply Heval|].
    rewrite E. destruct is_hit; [apply wait_bounds in E; eapply IHc1|apply wait_missed in E; eapply IHc2]; eauto; lia.
  - checked. eapply IHc; eauto using bind_related. now apply bind_related.
  - checked. rewrite H0. rewrite forallb_forall in H2.
    set (firsts := map snd (map_snd (expr_type foreseen types) state)) in *.
    assert (Hstate : forall vs, have firsts vs ->
      related has (bind_all None (map fst state) firsts types) (with_state state vs vars))
      by (intros; now apply bind_all_related).
    assert (Hundated : forall vs, related dates_it (bind_all None (map fst state) [] days) (with_state state vs vars))
      by (intros; apply bind_all_related; [now intros []|easy]).
    apply (rounds_defined (have firsts)).
    + intros vs i Hvs Hi%H2.
      match type of Hi with is_typed ?foreseen ?types _ _ _ _ _ = _ =>
        match goal with |- (exists _, run _ _ ?p ?vars _ _ = _) /\ _ =>
          assert (foresees foreseen p)
            by (destruct (Z.eqb_spec earliest latest); [now replace day with earliest by lia|easy]);
          assert (related has types vars) by (apply row_typed; auto using of_all)
        end end.
      split; [eapply IHc1; eauto using row_dated; lia|eauto using passes_typed].
    + intros. eapply IHc2; eauto. lia.
    + unfold firsts, eval_all. rewrite !map_snd_values. now apply values_typed.
  - unfold sent_to. destruct (match walker t with Some (x, _) => days x | _ => _ end) as [item|] eqn:E; [|easy].
    replace (match walker t with Some _ => _ | _ => _ end) with (Some item)
      by (destruct (walker t) as [[x]|]; [symmetry; now apply Hdays|easy]).
    checked. replace (_ && _) with true by lia. eapply IHc; eauto. lia.
  - destruct (leader_length _) eqn:E; [|easy]. unfold eval_all at 1.
    apply leader_typed with (evaluating := fun e => eval args w p vars e day) in E as (vs & -> & <-); auto using of_all.
    rewrite forallb_forall in Hok. apply together_defined. intros i Hi%Hok. eapply IHc; eauto using row_dated.
    apply row_typed; auto using of_all.
Qed.

Lemma meaning_defined c : well_typed args is_condition c = true ->
  nexts_in_place c = true /\ exists tr, meaning args w c = Some tr.
Proof. intros [? ?]%andb_prop. split; [easy|]. now eapply run_defined; [eassumption|..]. Qed.

End Typing.
