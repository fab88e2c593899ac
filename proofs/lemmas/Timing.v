(** When a contract's transfers fall. *)

From Payoffd Require Export Independence.

Section Timing.
Context {N : Numbers}.
Variable args : tenv.

Definition within (first last : Z) : trace -> Prop := Forall (fun t => first <= day_of t <= last).

Lemma within_wider a b c d tr : within a b tr -> c <= a -> b <= d -> within c d tr.
Proof. intros H ? ?. eapply Forall_impl; [|exact H]. simpl. lia. Qed.

Lemma rises_bounds ds :
  forall earliest date, rises_from earliest ds = true -> In date ds -> earliest <= date <= last ds 0.
Proof.
  induction ds as [|d ds IH]; intros earliest date H Hin; [easy|]. simpl in H. split_checks.
  destruct ds as [|e ds]; [destruct Hin as [<-|[]]; simpl; lia|].
  change (last (d :: e :: ds) 0) with (last (e :: ds) 0).
  destruct Hin as [<-|Hin]; [specialize (IH _ e H0 (or_introl eq_refl))|specialize (IH _ _ H0 Hin)]; lia.
Qed.

Lemma schedule_bounds earliest ds : is_schedule earliest ds = true ->
  earliest <= last ds 0 /\ forall i, In i (seq 0 (length ds)) -> earliest <= nth i ds 0 <= last ds 0.
Proof.
  destruct ds as [|d ds]; [easy|]. intros H. pose proof (fun date => rises_bounds (d :: ds) earliest date H) as Hdates.
  split; [specialize (Hdates d (or_introl eq_refl)); lia|]. intros i ?%in_seq. apply Hdates, nth_In. lia.
Qed.

Lemma rounds_within a b round next rest indices :
  (forall vs i tr, In i indices -> round vs i = Some tr -> within a b tr) ->
  (forall vs tr, rest vs = Some tr -> within a b tr) ->
  forall vs tr, rounds round next rest indices vs = Some tr -> within a b tr.
Proof.
  intros Hround Hrest. induction indices as [|i indices IH]; simpl in *; intros vs tr H; [eauto|].
  destruct (round vs i) eqn:E; [|easy]. apply Hround in E; [|auto].
  destruct (next vs i); succeeded; [|easy]. apply Forall_app. split; [easy|]. eapply IH; eauto.
Qed.

Lemma scale_cases amount tr scaled : scale amount tr = Some scaled ->
  (exists x, amount = Number x /\ scaled = map (scaled_by x) tr) \/ (tr = [] /\ scaled = []).
Proof. destruct amount, tr; simpl; intros; succeeded; eauto. Qed.

Lemma run_within w c : forall p vars day today tr,
  run args w p vars c day = Some tr -> day <= today -> within day (last_day args c today) tr.
Proof.
  induction c; simpl; intros p vars day today tr H Hday.
  - succeeded. constructor.
  - destruct (Nat.eqb from to); succeeded; repeat constructor; simpl; lia.
  - succeeded. apply scale_cases in H as [(x & _ & ->)|[_ ->]]; [|constructor]. apply Forall_map. eapply IHc; eauto.
  - succeeded. apply Forall_app. split; eapply within_wider; eauto; lia.
  - destruct (_ <? 0) eqn:?; [easy|]. eapply within_wider; [eapply IHc; [exact H|]| |reflexivity]; lia.
  - destruct (_ <? 0) eqn:?; [easy|]. succeeded. apply wait_bounds in Heqo.
    destruct b; [eapply IHc1 with (today := today + count_days args window) in H
                |eapply IHc2 with (today := today + count_days args window) in H];
      try apply (within_wider _ _ _ _ _ H); lia.
  - eauto.
  - destruct (is_schedule _ _) eqn:E; [|easy]. apply schedule_bounds in E as [? Hdates].
    eapply rounds_within; [| |exact H]; cbv beta.
    + intros vs i tr' Hin%Hdates Hrun. eapply within_wider; [eapply IHc1; [exact Hrun|]| |apply Z.le_max_l]; lia.
    + intros vs tr' Hrun. eapply within_wider; [eapply IHc2; [exact Hrun|]| |apply Z.le_max_r]; lia.
  - succeeded. constructor.
  - succeeded. destruct (_ && _) eqn:?; [|easy]. eapply within_wider; [eapply IHc; [exact H|]| |reflexivity]; lia.
  - destruct (positions _) as [indices|]; [|easy]. revert tr H.
    induction indices as [|i indices IH]; simpl; intros; succeeded; [constructor|].
    apply Forall_app. split; [eapply IHc|apply IH]; eauto.
Qed.

Lemma run_from w c p vars day tr : run args w p vars c day = Some tr -> within day (last_day args c day) tr.
Proof. intros H. now apply (run_within _ _ _ _ _ _ _ H). Qed.

End Timing.
