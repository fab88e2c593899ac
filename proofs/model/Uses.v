(** What a contract takes from around it. The compiler asks whether a loop's body has a [period], and reduction asks
    for names that nothing reads. *)

From Payoffd Require Export Contract.

Inductive use := OfVariable (x : name) | OfPeriod.
Definition is_variable (u : use) : bool := match u with OfVariable _ => true | OfPeriod => false end.

Definition reference_uses (l : reference) : list use := match l with Walked x => [OfVariable x] | Named _ => [] end.
Definition moment_uses (t : moment) : list use := match walker t with Some (x, _) => [OfVariable x] | None => [] end.

Section Uses.
Context {N : Numbers}.

(** The variables that [e] binds itself are among them, which does no harm. *)
Fixpoint expr_uses (e : expr) : list use :=
  match e with
  | Constant _ | Param _ | List _ => []
  | Var x => [OfVariable x]
  | Period _ => [OfPeriod]
  | Obs _ l _ => reference_uses l
  | Unary _ a | End _ a => expr_uses a
  | Binary _ a b | Acc _ a _ b | LetValue _ a b => expr_uses a ++ expr_uses b
  | Cond condition yes no => expr_uses condition ++ expr_uses yes ++ expr_uses no
  | Fold _ each lists | Map each lists => expr_uses each ++ flat_map (fun pair => expr_uses (snd pair)) lists
  | ValueAt t e => moment_uses t ++ expr_uses e
  end.

Definition bindings_uses : bindings -> list use := flat_map (fun pair => expr_uses (snd pair)).

(** A [period] in a loop's body is that loop's own. *)
Fixpoint uses (c : contract) : list use :=
  match c with
  | Zero | Transfer _ _ None => []
  | Transfer _ _ (Some asset) => reference_uses asset
  | Scale e c | LetIn _ e c => expr_uses e ++ uses c
  | Both a b => uses a ++ uses b
  | Translate _ c => uses c
  | IfWithin condition _ yes no => expr_uses condition ++ uses yes ++ uses no
  | Over _ _ lists state body rest =>
      bindings_uses lists ++ bindings_uses state ++ filter is_variable (uses body) ++ uses rest
  | Next values => flat_map expr_uses values
  | At t c => moment_uses t ++ uses c
  | Each c lists => bindings_uses lists ++ uses c
  end.

Definition has_period (c : contract) : bool := negb (forallb is_variable (uses c)).

(** The first name above all that are used. *)
Definition above (us : list use) : name :=
  fold_right (fun u bound => match u with OfVariable x => Nat.max (S x) bound | OfPeriod => bound end) O us.

End Uses.
