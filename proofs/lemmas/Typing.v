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
Proof. destruct found; [|easy]. intros H. now apply internal_type_dec_bl in H as ->. Qed.

Lemma provided_some is_met t own : provided is_met t = Some own -> is_met = true /\ t = own.
Proof. destruct is_met; simpl; intros; succeeded; auto. Qed.

Lemma typed_forms v t : type_of v = Some t ->
  match t with
  | Numeric => exists x, v = Number x
  | Logical => exists b, v = Truth b
  | NumericLabel => exists l, v = Label l /\ is_condition l = false
  | LogicalLabel => exists l, v = Label l /\ is_condition l = true
  end.
Proof. destruct v; simpl; intros; succeeded; eauto. destruct (is_condition l) eqn:?; eauto. Qed.

Ltac checked :=
  repeat match goal with
  | H : provided _ _ = Some _ |- _ => apply provided_some in H as [? ?]; subst
  | H : is_type _ _ = true |- _ => apply is_type_true in H
  | _ => progress split_checks
  end.

Lemma apply1_typed f x : type_of (defined (apply1 f x)) = Some Numeric.
Proof. pose proof (proj1 total f x). now destruct (apply1 f x). Qed.

Lemma apply2_typed f x y : type_of (defined (apply2 f x y)) = Some Numeric.
Proof. pose proof (proj2 total f x y). now destruct (apply2 f x y). Qed.

Lemma binary_typed op a b s t own :
  type_of a = Some s -> type_of b = Some t -> binary_type op s t = Some own -> type_of (binary_value op a b) = Some own.
Proof.
  intros Ha%typed_forms Hb%typed_forms H.
  destruct op as [| |[]|[]], s, t; simpl in H; succeeded; destruct Ha as [x ->], Hb as [y ->];
    try apply apply2_typed; try reflexivity; now destruct x, y.
Qed.

Lemma reference_typed types vars l :
  related has types vars -> has (reference_type is_condition types l) (referent vars l).
Proof. intros H. destruct l; [easy|apply H]. Qed.

Lemma walk_typed types vars n lists i :
  related has types vars -> lists_fit args is_condition n lists = true -> (i < n)%nat ->
  related has (bind_each (item_type args is_condition) lists types) (bind_each (item args i) lists vars).
Proof.
  intros H Hfit Hi. apply bind_each_related; [|easy]. intros x l Hin own E.
  eapply forallb_forall in Hfit; [|exact Hin]. cbv beta iota in Hfit. apply andb_prop in Hfit as [<-%Nat.eqb_eq Hall].
  rewrite E, forallb_forall in Hall. now apply is_type_true, Hall, nth_In.
Qed.

Lemma join_typed op t each indices :
  binary_type op t t = Some t -> (forall i, In i indices -> type_of (each i) = Some t) ->
  forall first, type_of first = Some t -> type_of (join op each indices first) = Some t.
Proof. intros Hop. unfold join. induction indices; simpl; intros; eauto 7 using binary_typed. Qed.

Lemma accumulate_typed t step : (forall a day, type_of a = Some t -> type_of (step a day) = Some t) ->
  forall n day a, type_of a = Some t -> type_of (accumulate step n day a) = Some t.
Proof. intros H. induction n; simpl; auto. Qed.

Definition fold_type (f : fold) : type := match f with FoldAny | FoldEvery => Logical | _ => Numeric end.

Lemma fold_typed f each n : (forall i, (i < S n)%nat -> type_of (each i) = Some (fold_type f)) ->
  type_of (join (fold_operator f) each (seq 0 (S n)) (fold_start f)) = Some (fold_type f).
Proof.
  intros H. apply (join_typed _ _ each (seq 1 n)); [now destruct f|intros i ?%in_seq; apply H; lia|].
  specialize (H O ltac:(lia)). apply typed_forms in H.
  destruct f, H as [x ->]; try apply apply2_typed; try reflexivity; now destruct x.
Qed.

Lemma eval_typed e : forall types vars day, related has types vars -> has (expr_type types e) (eval args w vars e day).
Proof.
  induction e; intros types vars day H own E; cbn [expr_type eval] in *; try easy.
  - now apply H.
  - succeeded. apply (reference_typed _ _ _ H), typed_forms in Heqo.
    destruct t; succeeded; destruct Heqo as (found & -> & Hfound); simpl; now rewrite typed_world, Hfound.
  - checked. eapply (IHe _ _ day H), typed_forms in H0. destruct op, H0 as [x ->]; [easy|apply apply1_typed].
  - succeeded. eapply binary_typed; [eapply IHe1|eapply IHe2|]; eassumption.
  - succeeded. checked. eapply (IHe1 _ _ day H), typed_forms in H0 as [[] ->]; [eapply IHe2|eapply IHe3]; eassumption.
  - succeeded. checked.
    apply accumulate_typed; [|eapply IHe2; eassumption].
    intros a t Ha. eapply IHe1; [|eassumption]. apply bind_related; [|easy]. now intros ? [= <-].
  - fold (fold_type f) in E. destruct (length _) as [|n]; checked; [now destruct f|].
    match goal with |- context [join _ ?each _ _] => pose proof (fold_typed f each n) as Hjoined end.
    lapply Hjoined; [clear Hjoined; intros Hjoined|intros; eapply IHe; eauto using walk_typed].
    destruct f; try exact Hjoined. now eapply binary_typed; [exact Hjoined|reflexivity|].
Qed.

Definition have (own : list (option type)) (vs : list value) : Prop :=
  forall i, has (nth i own None) (nth i vs Undefined).

Lemma values_typed {A} (f : A -> expr) types vars day l : related has types vars ->
  have (map (fun a => expr_type types (f a)) l) (map (fun a => eval args w vars (f a) day) l).
Proof. intros H i. apply nth_related; [easy|]. intros. now apply eval_typed. Qed.

Lemma have_types_same wanted : forall found, have_types wanted found = true -> found = wanted.
Proof. induction wanted as [|[t|] wanted IH]; intros [|own found] H; try easy. simpl in H. checked. f_equal; auto. Qed.

Lemma passes_typed own c : forall types vars day vs, related has types vars -> is_typed types (Some own) c = true ->
  passes args w vars c day = Some vs -> have own vs.
Proof.
  induction c; simpl; intros types vars day vs H Hok Hvs; try easy; split_checks.
  - destruct (passes _ _ _ c1 _) eqn:?; simpl in Hvs; succeeded; eauto.
  - destruct (eval _ _ _ _ _) as [|[]| | | | |]; try easy; eauto.
  - eapply IHc; [|eassumption..]. auto using bind_related, eval_typed.
  - succeeded. apply have_types_same in Hok as <-. now apply (values_typed (fun e => e)).
Qed.

Lemma wait_defined f :
  (forall day, type_of (f day) = Some Logical) -> forall n day, exists found, wait f n day = Some found.
Proof. intros H. induction n; intros day; simpl; destruct (typed_forms _ _ (H day)) as [[] ->]; eauto. Qed.

Lemma rounds_defined (P : list value -> Prop) n round next rest :
  (forall vs i date, P vs -> (i < n)%nat -> exists tr, round vs i date = Some tr) ->
  (forall vs i date ws, P vs -> (i < n)%nat -> next vs i date = Some ws -> P ws) ->
  (forall vs, P vs -> exists tr, rest vs = Some tr) ->
  forall ds i vs, P vs -> (i + length ds = n)%nat -> exists tr, rounds round next rest ds i vs = Some tr.
Proof.
  intros Hround Hnext Hrest. induction ds as [|date ds IH]; simpl; intros i vs H Hi; [auto|].
  destruct (Hround vs i date H) as [tr ->]; [lia|]. destruct (next vs i date) as [ws|] eqn:E; [|eauto].
  destruct (IH (S i) ws) as [more ->]; [eapply Hnext; eauto; lia|lia|eauto].
Qed.

Lemma run_defined c : forall types state vars day, related has types vars -> is_typed types state c = true ->
  exists tr, run args w vars c day = Some tr.
Proof.
  induction c; simpl; intros types own vars day H Hok; eauto.
  - destruct (Nat.eqb from to); [eauto|]. destruct asset; simpl; [|eauto].
    checked. apply (reference_typed _ _ _ H), typed_forms in Hok as (l & -> & _). eauto.
  - checked. edestruct IHc as [tr ->]; eauto. eapply (eval_typed _ _ _ day H), typed_forms in H0 as [x ->]. simpl.
    eauto.
  - checked. edestruct IHc1 as [? ->]; eauto. edestruct IHc2 as [? ->]; eauto.
  - checked. rewrite Z.ltb_antisym, H0. simpl. eauto.
  - checked. rewrite Z.ltb_antisym, H3. simpl.
    edestruct (wait_defined (eval args w vars condition)) as [[[] today] ->]; eauto.
    intros. eapply eval_typed; eassumption.
  - checked. eapply IHc; [|eassumption]. auto using bind_related, eval_typed.
  - checked. rewrite H0. set (firsts := map (fun pair => expr_type types (snd pair)) state) in *.
    assert (Hstate : forall vs, have firsts vs ->
      related has (bind_all None (map fst state) firsts types) (bind_all Undefined (map fst state) vs vars))
      by (intros; now apply bind_all_related).
    apply (rounds_defined (have firsts) (length (dates args schedule))); eauto using walk_typed.
    + intros. eapply passes_typed; [|eassumption..]. eauto using walk_typed.
    + now apply values_typed.
Qed.

Lemma meaning_defined c : well_typed args is_condition c = true ->
  nexts_in_place c = true /\ exists tr, meaning args w c = Some tr.
Proof. intros [? ?]%andb_prop. split; [easy|]. now eapply run_defined; [|eassumption]. Qed.

End Typing.
