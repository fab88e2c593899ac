(** Reduction splits the first date off a loop. That keeps its meaning, so the other proofs can leave that case out. *)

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

Lemma rises_earlier n ds : forall earliest, rises_from earliest ds = true ->
  forall sooner, sooner <= earliest - n -> rises_from sooner (map (fun d => d - n) ds) = true.
Proof.
  induction ds as [|d ds IH]; simpl; intros earliest H sooner ?; [easy|]. split_checks.
  rewrite (IH (d + 1)) by (easy || lia). lia.
Qed.

Lemma last_map {A B} (f : A -> B) a b l : l <> [] -> last (map f l) b = f (last l a).
Proof. intros (others & final & ->)%exists_last. rewrite map_app. simpl. now rewrite !last_last. Qed.

Lemma nth_earlier n ds i : (i < length ds)%nat -> nth i (map (fun d => d - n) ds) 0 = nth i ds 0 - n.
Proof. intros. rewrite (nth_indep _ 0 (0 - n)) by now rewrite map_length. apply (map_nth (fun d => d - n)). Qed.

Section Loops.
Context {N : Numbers}.
Variable args : tenv.

Definition under_lets (pairs : bindings) (c : contract) : contract :=
  fold_right (fun pair => LetIn (fst pair) (snd pair)) c pairs.

Definition unrolled clk later lists state body rest : contract :=
  let free := free_name lists state body rest in
  under_lets (put_by free lists)
    (Over clk (Written [elapsed clk]) lists state body
       (Over (restarted clk) (later_dates clk later) (later_items free lists) (carried state) body rest)).

Lemma unrolled_nexts clk later lists state body rest : let c := unrolled clk later lists state body rest in
  has_next c = false /\ nexts_in_place c = nexts_in_place body && nexts_in_place rest.
Proof. unfold unrolled. induction (put_by _ _); simpl; [now destruct (nexts_in_place body)|easy]. Qed.

Lemma step_one_date history clk schedule lists state body rest day p known : dates args schedule = [elapsed clk] ->
  step args history (Over clk schedule lists state body rest) day p known =
  step_round args history p clk lists state body day (step args history body day) (step args history rest day p) known.
Proof. intros E. simpl. rewrite E. simpl. now rewrite Z.eqb_refl, Z.leb_refl. Qed.

Lemma step_unrolled history clk schedule second later lists state body rest day p known :
  dates args schedule = elapsed clk :: second :: later -> is_schedule (elapsed clk) (dates args schedule) = true ->
  step args history (Over clk schedule lists state body rest) day p known =
  step args history (unrolled clk (second :: later) lists state body rest) day p known.
Proof.
  intros E H. cbn [step]. rewrite H, E in *. cbn [hd tl]. rewrite Z.eqb_refl. cbn [negb]. unfold unrolled.
  revert known. induction (put_by _ _) as [|[x e] pairs IH]; intros; [|simpl in *; now rewrite IH].
  cbn [step_lets under_lets fold_right]. rewrite step_one_date by easy. unfold step_round. simpl in *.
  now replace (second - elapsed clk =? 0) with false by lia.
Qed.

(** Induction in which a loop waits, or is at its only date, or has no meaning, or else is unrolled. *)
Lemma loop_cases (P : contract -> Prop) :
  (forall x e c, P c -> P (LetIn x e c)) ->
  (forall clk schedule lists state body rest,
     hd 0 (dates args schedule) <> elapsed clk \/ is_schedule (elapsed clk) (dates args schedule) = false ->
     P (Over clk schedule lists state body rest)) ->
  (forall clk schedule lists state body rest, dates args schedule = [elapsed clk] -> P body -> P rest ->
     P (Over clk schedule lists state body rest)) ->
  (forall clk schedule second later lists state body rest,
     dates args schedule = elapsed clk :: second :: later -> is_schedule (elapsed clk) (dates args schedule) = true ->
     P (unrolled clk (second :: later) lists state body rest) -> P (Over clk schedule lists state body rest)) ->
  forall clk schedule lists state body rest, P body -> P rest -> P (Over clk schedule lists state body rest).
Proof.
  intros Hlet Hwaits Hlast Hunrolled clk schedule lists state body rest Hbody Hrest.
  destruct (Z.eq_dec (hd 0 (dates args schedule)) (elapsed clk)) as [Htoday|]; [|auto].
  destruct (is_schedule (elapsed clk) (dates args schedule)) eqn:H; [|auto].
  destruct (dates args schedule) as [|first [|second later]] eqn:E; [easy| |]; simpl in Htoday; subst first; [auto|].
  apply (Hunrolled _ _ second later); [easy|now rewrite E|]. unfold unrolled. induction (put_by _ _); simpl; auto.
  apply Hlast, Hwaits; auto. left. simpl in *. lia.
Qed.

Variables (w : world) (p : period) (day : Z).

Lemma run_one_date clk schedule lists state body rest vars : dates args schedule = [elapsed clk] ->
  run args w p vars (Over clk schedule lists state body rest) day =
  let own := period_of (day - elapsed clk + origin clk) [elapsed clk] 0 in
  let firsts := map snd (eval_all args w p vars state day) in
  let inside := row (eval_all args w p vars lists day) 0 (with_state state firsts vars) in
  do tr <- run args w own inside body day;
  match passes args w own inside body day with
  | None => Some tr
  | Some values => do more <- run args w p (with_state state values vars) rest day; Some (tr ++ more)
  end.
Proof. intros E. simpl. rewrite E. simpl. now rewrite Z.leb_refl, Z.sub_add. Qed.

Lemma put_by_below (value_of : expr -> value) lists : forall free vars x, (x < free)%nat ->
  bind_each value_of (put_by free lists) vars x = vars x.
Proof.
  induction lists as [|[y l] lists IH]; simpl; intros; [easy|]. rewrite IH by lia.
  unfold bind. now destruct (Nat.eqb_spec x free); [lia|].
Qed.

Lemma alike_below free vars others us : (forall x, (x < free)%nat -> vars x = others x) -> (above us <= free)%nat ->
  alike p p vars others us.
Proof. intros H ?. apply Forall_forall. intros [x|] Hin; [|easy]. apply above_spec in Hin. apply H. lia. Qed.

Lemma above_app a b : above (a ++ b) = Nat.max (above a) (above b).
Proof. unfold above. induction a as [|[]]; cbn [app fold_right]; lia. Qed.

Lemma run_put_by c vars bound lists : (above (bindings_uses lists) <= bound)%nat ->
  forall free others, (bound <= free)%nat -> (forall x, (x < bound)%nat -> others x = vars x) ->
  run args w p others (under_lets (put_by free lists) c) day =
  run args w p (bind_each (fun l => eval args w p vars l day) (put_by free lists) others) c day.
Proof.
  induction lists as [|[y l] lists IH]; simpl; intros Hbound free others ? H'; [easy|]. rewrite above_app in Hbound.
  rewrite (eval_alike _ _ p p l others vars) by (apply (alike_below bound); [easy|lia]).
  apply IH; [lia|lia|]. intros x ?. unfold bind. destruct (Nat.eqb_spec x free); [lia|auto].
Qed.

Lemma later_items_values (value_of : expr -> value) vars lists : forall free outer,
  (forall x, (free <= x)%nat -> vars x = bind_each value_of (put_by free lists) outer x) ->
  eval_all args w p vars (later_items free lists) day = map_snd (fun l => unary_value Later (value_of l)) lists.
Proof.
  induction lists as [|[y l] lists IH]; intros free outer H; [easy|].
  cbn [later_items put_by bind_each eval_all map_snd map fst snd eval] in *. f_equal.
  - rewrite H, put_by_below by lia. unfold bind. now rewrite Nat.eqb_refl.
  - eapply IH. intros. apply H. lia.
Qed.

Lemma item_later i l : item i (unary_value Later l) = item (S i) l.
Proof. destruct l; try easy. apply nth_tl. Qed.

Lemma run_unrolled clk schedule later lists state body rest vars :
  dates args schedule = elapsed clk :: later -> later <> [] -> is_schedule (elapsed clk) (dates args schedule) = true ->
  run args w p vars (unrolled clk later lists state body rest) day =
  run args w p vars (Over clk schedule lists state body rest) day.
Proof.
  intros E Hlater Hrises. unfold unrolled. set (free := free_name _ _ _ _).
  assert (Hfree : (above (map OfVariable (map fst state)) <= free /\ above (bindings_uses lists) <= free /\
                   above (uses (Over clk schedule lists state body rest)) <= free)%nat)
    by (unfold free, free_name; simpl; rewrite !above_app; lia).
  destruct Hfree as (Hstate & Hlists & Hall). rewrite (run_put_by _ vars free) by easy.
  set (outer := bind_each _ _ vars).
  assert (Houter : forall us, (above us <= free)%nat -> alike p p vars outer us)
    by (intros us; apply alike_below; intros; symmetry; now apply put_by_below).
  rewrite (run_alike _ _ (Over clk schedule _ _ _ _) p p vars outer), run_one_date by auto.
  cbn [run]. rewrite Hrises, E in *. cbn [length seq rounds nth dates later_dates restarted elapsed origin].
  rewrite Z.sub_add, Z.sub_0_r.
  change (period_of ?start (elapsed clk :: later) 0) with (period_of start [elapsed clk] 0).
  destruct (run _ _ _ _ body day); [|easy]. destruct (passes _ _ _ _ body day) as [values|]; [|easy].
  replace (is_schedule 0 _) with true
    by (simpl in Hrises; split_checks; symmetry; destruct later; [easy|];
        eapply (rises_earlier _ (_ :: _)); eauto; lia).
  rewrite (later_items_values (fun l => eval args w p vars l day) _ _ _ vars).
  2: { intros x ?. apply bind_all_outside. intros Hin%(in_map OfVariable)%above_spec. lia. }
  rewrite <- (eval_all_alike _ _ p p vars outer lists), map_length, <- seq_shift by auto.
  match goal with |- match ?a with _ => _ end = match ?b with _ => _ end => enough (a = b) as -> by easy end.
  unfold with_state, carried, eval_all. rewrite map_snd_values, !map_map.
  change (fun x : name * expr => fst (fst x, Var (fst x))) with (@fst name expr). fold (with_state state).
  set (R vs ws := related eq (with_state state ws (with_state state values outer)) (with_state state vs outer)).
  assert (Hsame : forall own vs ws i us, R vs ws -> alike own own
    (row (map_snd (fun l => unary_value Later (eval args w p vars l day)) lists) i
         (with_state state ws (with_state state values outer)))
    (row (map_snd (fun l => eval args w p vars l day) lists) (S i) (with_state state vs outer)) us).
  { intros. apply alike_same. unfold row. rewrite !bind_each_map.
    apply bind_each_related; auto using of_all, item_later. }
  assert (Hdates : forall i, In i (seq 0 (length later)) ->
    day + nth i (map (fun d => d - elapsed clk) later) 0 = day - elapsed clk + nth i later 0 /\
    period_of (day + origin clk) (map (fun d => d - elapsed clk) later) i =
    period_of (day - elapsed clk + origin clk) (elapsed clk :: later) (S i)).
  { intros i ?%in_seq. unfold period_of. destruct i; cbn [nth]; rewrite !nth_earlier by lia;
      (split; [|do 2 f_equal]; lia). }
  rewrite <- option_map_id. apply (rounds_related R (fun tr => tr) S).
  - easy.
  - intros vs x. apply bind_all_hides, bind_all_outside.
  - intros vs ws i [-> ->]%Hdates ?. rewrite option_map_id. apply run_alike. auto.
  - intros vs ws i [-> ->]%Hdates ?. apply passes_alike. auto.
  - intros vs ws ?. rewrite option_map_id, (last_map _ 0) by easy.
    replace (day + _) with (day - elapsed clk + last (elapsed clk :: later) 0)
      by (destruct later; [easy|]; change (last (elapsed clk :: ?l) 0) with (last l 0); lia).
    now apply run_alike, alike_same.
  - intros x. cbn [snd eval]. rewrite <- (map_map fst (with_state state values outer)).
    symmetry. now apply bind_all_again.
Qed.

End Loops.
