(** The three ways in which reduction rewrites an [over], and that each keeps its meaning. *)

From Payoffd Require Export Timing Reduce.

Lemma bind_all_outside {A} (missing : A) names x : forall vs s, ~ In x names -> bind_all missing names vs s x = s x.
Proof.
  induction names as [|y names IH]; simpl; intros vs s H; [easy|]. rewrite IH by tauto.
  unfold bind. destruct (Nat.eqb_spec x y); [subst; tauto|easy].
Qed.

Lemma bind_all_hides {A} (missing : A) names x : forall vs s t,
  (~ In x names -> s x = t x) -> bind_all missing names vs s x = bind_all missing names vs t x.
Proof.
  induction names as [|y names IH]; simpl; intros vs s t H; [auto|]. apply IH. intros.
  unfold bind. destruct (Nat.eqb_spec x y); [easy|]. apply H. intuition congruence.
Qed.

Lemma bind_all_again {A} (missing : A) (f : name -> A) names : forall s,
  related eq f s -> related eq f (bind_all missing names (map f names) s).
Proof.
  induction names as [|y names IH]; simpl; intros s H; [easy|]. apply IH. intros x.
  unfold bind. destruct (Nat.eqb_spec x y); [congruence|apply H].
Qed.

Lemma rises_earlier ds :
  forall earliest, rises_from (earliest + 1) ds = true -> rises_from earliest (map Z.pred ds) = true.
Proof.
  induction ds as [|d ds IH]; simpl; intros earliest H; [easy|]. split_checks.
  rewrite IH by now rewrite Z.add_1_r with (n := Z.pred d), Z.succ_pred. rewrite andb_true_r. lia.
Qed.

Lemma schedule_earlier ds : ds <> [] -> rises_from 1 ds = true ->
  is_schedule (map Z.pred ds) = true /\ last (map Z.pred ds) 0 = last ds 0 - 1.
Proof.
  intros Hsome H. split; [destruct ds; [easy|]; now apply (rises_earlier (_ :: _) 0)|].
  destruct (exists_last Hsome) as (others & final & ->). rewrite map_app. simpl. rewrite !last_last. lia.
Qed.

Section Loops.
Context {N : Numbers}.
Variables (args : tenv) (w : world) (lists : walks) (state : list (name * expr)) (vars : variables).

Definition with_state (values : list value) : variables := bind_all Undefined (map fst state) values vars.
Definition inside (values : list value) (i : nat) : variables := bind_each (item args i) lists (with_state values).

(** The loop that started on [day], from the date number [i], the first of [ds], on. *)
Definition rounds_from (body rest : contract) (day final : Z) : list Z -> nat -> list value -> option trace :=
  rounds (fun values i date => run args w (inside values i) body (day + date))
         (fun values i date => passes args w (inside values i) body (day + date))
         (fun values => run args w (with_state values) rest (day + final)).

Definition values_of (pairs : list (name * expr)) (day : Z) := map (fun pair => eval args w vars (snd pair) day) pairs.

Lemma run_over schedule body rest day : let ds := dates args schedule in
  run args w vars (Over schedule lists state body rest) day =
  if is_schedule ds then rounds_from body rest day (last ds 0) ds 0 (values_of state day) else None.
Proof. reflexivity. Qed.

Lemma run_before_first_date ds settled body rest day : ds <> [] -> rises_from 1 ds = true ->
  map fst settled = map fst state ->
  run args w vars (Over (Written (map Z.pred ds)) lists settled body rest) (day + 1) =
  rounds_from body rest day (last ds 0) ds 0 (values_of settled (day + 1)).
Proof.
  intros Hsome Hrises Hnames. simpl. destruct (schedule_earlier ds Hsome Hrises) as [-> ->]. rewrite Hnames.
  apply rounds_same; intros; f_equal; lia.
Qed.

Lemma run_one_date settled begun others day : map fst settled = map fst state ->
  run args w vars (Over (Written [0]) (first_items args lists) settled begun others) day =
  do tr <- run args w (inside (values_of settled day) 0) begun day;
  match passes args w (inside (values_of settled day) 0) begun day with
  | None => Some tr
  | Some values => do more <- run args w (with_state values) others day; Some (tr ++ more)
  end.
Proof.
  intros Hnames. simpl. rewrite Hnames, Z.add_0_r. unfold first_items. rewrite bind_each_map.
  match goal with |- context [run _ _ ?s begun] => assert (H : related eq s (inside (values_of settled day) 0)) end.
  { apply bind_each_related; [|easy]. intros x l _. unfold item. simpl. now destruct (items args l). }
  now rewrite (run_same _ _ _ _ _ _ H), (passes_same _ _ _ _ _ _ H).
Qed.

Lemma run_later_dates ds body rest day values : ds <> [] -> rises_from 1 ds = true ->
  run args w (with_state values) (Over (Written (map Z.pred ds)) (later_items args lists) (carried state) body rest)
      (day + 1) =
  rounds_from body rest day (last ds 0) ds 1 values.
Proof.
  intros Hsome Hrises. simpl. destruct (schedule_earlier ds Hsome Hrises) as [-> ->].
  unfold carried. rewrite !map_map. simpl. change (fun x : name * expr => fst x) with (@fst name expr).
  set (R vs ws := related eq (bind_all Undefined (map fst state) ws (with_state values)) (with_state vs)).
  assert (Hinside : forall vs ws i, R vs ws -> related eq
    (bind_each (item args i) (later_items args lists) (bind_all Undefined (map fst state) ws (with_state values)))
    (inside vs (S i))).
  { intros. unfold later_items. rewrite bind_each_map. apply bind_each_related; [|easy]. intros. apply nth_tl. }
  rewrite <- option_map_id. apply (rounds_related R (fun tr => tr) Z.pred 1); intros; rewrite ?option_map_id.
  - easy.
  - intros x. apply bind_all_hides, bind_all_outside.
  - replace (day + 1 + Z.pred date) with (day + date) by lia. apply run_same. auto.
  - replace (day + 1 + Z.pred date) with (day + date) by lia. apply passes_same. auto.
  - replace (day + 1 + (last ds 0 - 1)) with (day + last ds 0) by lia. now apply run_same.
  - intros x. rewrite <- (map_map fst (with_state values)). symmetry. now apply bind_all_again.
Qed.

End Loops.
