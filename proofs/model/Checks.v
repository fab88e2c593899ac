(** The hypotheses on a contract, as programs, so that the tie can run them on what the Rust accepts. *)

From Payoffd Require Export Contract.

Inductive type := Numeric | Logical | NumericLabel | LogicalLabel.
Scheme Equality for type.

Definition is_type (wanted : type) (found : option type) : bool :=
  match found with Some t => type_beq t wanted | None => false end.

Definition is_today (window : days) : bool := match window with Build_days 0 [] => true | _ => false end.

Section Checks.
Context {N : Numbers}.

Fixpoint has_next (c : contract) : bool :=
  match c with
  | Next _ => true
  | Both a b | IfWithin _ _ a b => has_next a || has_next b
  | LetIn _ _ c => has_next c
  | _ => false
  end.

(** No [both] has a [next] on both sides, and none waits under an [ifWithin]. *)
Fixpoint nexts_in_place (c : contract) : bool :=
  match c with
  | Zero | Transfer _ _ _ | Next _ => true
  | Scale _ c | Translate _ c | LetIn _ _ c => nexts_in_place c
  | Both a b => nexts_in_place a && nexts_in_place b && negb (has_next a && has_next b)
  | IfWithin _ window a b =>
      nexts_in_place a && nexts_in_place b && (is_today window || negb (has_next a || has_next b))
  | Over _ _ _ body rest => nexts_in_place body && nexts_in_place rest
  end.

Variables (args : tenv) (is_condition : label -> bool).

Definition type_of (v : value) : option type :=
  match v with
  | Number _ => Some Numeric
  | Truth _ => Some Logical
  | Label l => Some (if is_condition l then LogicalLabel else NumericLabel)
  | _ => None
  end.

Definition world_is_typed (w : world) : Prop :=
  forall l day, type_of (w l day) = Some (if is_condition l then Logical else Numeric).

Definition context := name -> option type.

Definition reference_type (types : context) (l : reference) : option type :=
  match l with Named l => type_of (Label l) | Walked x => types x end.

Definition item_type (l : listing value) : option type := type_of (item args 0 l).

(** Every list has [n] items, of one type. *)
Definition lists_fit (n : nat) (lists : walks) : bool :=
  forallb (fun '(_, l) =>
    Nat.eqb (length (items args l)) n &&
    forallb (fun v => match item_type l with Some t => is_type t (type_of v) | None => false end) (items args l)) lists.

Definition binary_type (op : binary) (a b : type) : option type :=
  match op, a, b with
  | Function2 _, Numeric, Numeric => Some Numeric
  | Relation _, Numeric, Numeric | (And | Or | Relation Equal | Relation NotEqual), Logical, Logical => Some Logical
  | _, _, _ => None
  end.

Definition provided (is_met : bool) (t : type) : option type := if is_met then Some t else None.

Fixpoint expr_type (types : context) (e : expr) : option type :=
  match e with
  | Constant v => type_of v
  | Var x => types x
  | Param p => type_of (value_in args p)
  | Obs l _ =>
      match reference_type types l with
      | Some NumericLabel => Some Numeric
      | Some LogicalLabel => Some Logical
      | _ => None
      end
  | Unary op a => let t := match op with Not => Logical | _ => Numeric end in provided (is_type t (expr_type types a)) t
  | Binary op a b => do s <- expr_type types a; do t <- expr_type types b; binary_type op s t
  | Cond condition yes no =>
      do t <- expr_type types yes;
      provided (is_type Logical (expr_type types condition) && is_type t (expr_type types no)) t
  | Acc x step window first =>
      do t <- expr_type types first;
      provided ((0 <=? count_days args window) && is_type t (expr_type (bind x (Some t) types) step)) t
  | Fold f each lists =>
      let t := match f with FoldAny | FoldEvery => Logical | _ => Numeric end in
      match length (items args (leader lists)) with
      | O => provided (match f with FoldMin | FoldMax | FoldMean => false | _ => true end) t
      | n => provided (lists_fit n lists && is_type t (expr_type (bind_each item_type lists types) each)) t
      end
  | Count _ => Some Numeric
  end.

Definition is_some {A} (a : option A) : bool := match a with Some _ => true | None => false end.

Fixpoint have_types (wanted found : list (option type)) : bool :=
  match wanted, found with
  | [], [] => true
  | Some t :: wanted, own :: found => is_type t own && have_types wanted found
  | _, _ => false
  end.

(** [state] has the types that a [next] takes, where one may stand. *)
Fixpoint is_typed (types : context) (state : option (list (option type))) (c : contract) : bool :=
  match c with
  | Zero | Transfer _ _ None => true
  | Transfer _ _ (Some asset) => is_type NumericLabel (reference_type types asset)
  | Scale amount c => is_type Numeric (expr_type types amount) && is_typed types None c
  | Both a b => is_typed types state a && is_typed types state b
  | Translate delay c => (0 <=? count_days args delay) && is_typed types None c
  | IfWithin condition window yes no =>
      is_type Logical (expr_type types condition) && (0 <=? count_days args window) &&
      is_typed types state yes && is_typed types state no
  | LetIn x e c => is_some (expr_type types e) && is_typed (bind x (expr_type types e) types) state c
  | Over schedule lists firsts body rest =>
      let own := map (fun pair => expr_type types (snd pair)) firsts in
      let with_state := bind_all None (map fst firsts) own types in
      is_schedule (dates args schedule) && lists_fit (length (dates args schedule)) lists && forallb is_some own &&
      is_typed (bind_each item_type lists with_state) (Some own) body && is_typed with_state None rest
  | Next values => match state with Some own => have_types own (map (expr_type types) values) | None => false end
  end.

Definition well_typed (c : contract) : bool := nexts_in_place c && is_typed (fun _ => None) None c.

End Checks.

(** No operator is ever undefined, as in the paper, where even a division by zero has a value. *)
Definition operators_are_total (N : Numbers) : Prop :=
  (forall f x, apply1 f x <> None) /\ (forall f x y, apply2 f x y <> None).
