(** The hypotheses on a contract, as programs, so that the tie can run them on what the Rust accepts. *)

From Payoffd Require Export Contract.

Inductive kind := Numeric | Logical | NumericLabel | LogicalLabel.

(** A list's type has the kind of each item, and so its length. *)
Inductive type := One (k : kind) | Many (items : list (option kind)).
Coercion One : kind >-> type.

Definition same_type (a b : type) : {a = b} + {a <> b}.
Proof. repeat decide equality. Defined.

Definition is_type (wanted : type) (found : option type) : bool :=
  match found with Some t => if same_type t wanted then true else false | None => false end.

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
  | Scale _ c | Translate _ c | LetIn _ _ c | At _ c | Each c _ => nexts_in_place c
  | Both a b => nexts_in_place a && nexts_in_place b && negb (has_next a && has_next b)
  | IfWithin _ window a b =>
      nexts_in_place a && nexts_in_place b && (is_today window || negb (has_next a || has_next b))
  | Over _ _ _ _ body rest => nexts_in_place body && nexts_in_place rest
  end.

Variables (args : tenv) (is_condition : label -> bool).

Definition kind_of (v : value) : option kind :=
  match v with
  | Number _ => Some Numeric
  | Truth _ => Some Logical
  | Label l => Some (if is_condition l then LogicalLabel else NumericLabel)
  | _ => None
  end.

Definition type_of (v : value) : option type :=
  match v with Items vs => Some (Many (map kind_of vs)) | _ => option_map One (kind_of v) end.

Definition reading_kind (r : reading) (of_a_condition : bool) : kind :=
  match r with Close => if of_a_condition then Logical else Numeric | Low | High => Numeric | Chosen => Logical end.

Definition world_is_typed (w : world) : Prop :=
  forall r l day, type_of (w r l day) = Some (One (reading_kind r (is_condition l))).

Definition context := name -> option type.

Definition reference_type (types : context) (l : reference) : option type :=
  match l with Named l => type_of (Label l) | Walked x => types x end.

Definition item_type (i : nat) (l : option type) : option type :=
  match l with Some (Many kinds) => option_map One (nth i kinds None) | _ => None end.

Definition leader_length (lists : list (name * option type)) : option nat :=
  match lists with [] => Some O | (_, Some (Many kinds)) :: _ => Some (length kinds) | _ => None end.

Definition provided (is_met : bool) (t : type) : option type := if is_met then Some t else None.

Definition unary_type (op : unary) (a : type) : option type :=
  match op, a with
  | Not, One Logical | Function1 _, One Numeric => Some a
  | Count, Many _ => Some (One Numeric)
  | Sorted, Many kinds => provided (forallb (fun k => is_type Numeric (option_map One k)) kinds) a
  | _, _ => None
  end.

Definition binary_type (op : binary) (a b : type) : option type :=
  match op, a, b with
  | Function2 _, One Numeric, One Numeric => Some (One Numeric)
  | Relation _, One Numeric, One Numeric
  | (And | Or | Relation Equal | Relation NotEqual), One Logical, One Logical => Some (One Logical)
  | _, _, _ => None
  end.

Definition fold_type (f : fold) : type := match f with FoldAny | FoldEvery => Logical | _ => Numeric end.
Definition needs_items (f : fold) : bool := match f with FoldMin | FoldMax | FoldMean => true | _ => false end.
Definition single (t : option type) : option kind := match t with Some (One k) => Some k | _ => None end.

(** What is walked is checked at each position. [p] is the current period, where all paths have the same. *)
Fixpoint expr_type (p : period) (types : context) (e : expr) : option type :=
  match e with
  | Constant v => type_of v
  | Var x => types x
  | Param q => type_of (value_in args q)
  | Obs r l _ =>
      match reference_type types l with
      | Some (One NumericLabel) => Some (One (reading_kind r false))
      | Some (One LogicalLabel) => Some (One (reading_kind r true))
      | _ => None
      end
  | Unary op a => do t <- expr_type p types a; unary_type op t
  | Binary op a b => do s <- expr_type p types a; do t <- expr_type p types b; binary_type op s t
  | Cond condition yes no =>
      do t <- expr_type p types yes;
      provided (is_type Logical (expr_type p types condition) && is_type t (expr_type p types no)) t
  | Acc x step window first =>
      do t <- expr_type p types first;
      provided ((0 <=? count_days args window) && is_type t (expr_type p (bind x (Some t) types) step)) t
  | Fold f each lists =>
      let lists := map_snd (expr_type p types) lists in
      do n <- leader_length lists;
      let fits i := is_type (fold_type f) (expr_type p (bind_each (item_type i) lists types) each) in
      provided (negb (needs_items f && Nat.eqb n 0) && forallb fits (seq 0 n)) (fold_type f)
  | Map each lists =>
      let lists := map_snd (expr_type p types) lists in
      do n <- leader_length lists;
      let kinds := map (fun i => single (expr_type p (bind_each (item_type i) lists types) each)) (seq 0 n) in
      provided (forallb is_some kinds) (Many kinds)
  | List l => type_of (Items (items args l))
  | Period schedule => type_of (in_period args p schedule)
  | End which l =>
      match expr_type p types l with
      | Some (Many kinds) => option_map One (nth match which with Last => pred (length kinds) | _ => 0 end kinds None)
      | _ => None
      end
  | ValueAt t e =>
      if match walker t with Some (x, _) => is_type Numeric (types x) | None => true end then expr_type p types e
      else None
  | LetValue x e body => do t <- expr_type p types e; expr_type p (bind x (Some t) types) body
  end.

Fixpoint have_types (wanted found : list (option type)) : bool :=
  match wanted, found with
  | [], [] => true
  | Some t :: wanted, own :: found => is_type t own && have_types wanted found
  | _, _ => false
  end.

(** The day of an item, if its list is known before any path is drawn. *)
Definition item_day (p : period) (i : nat) (l : expr) : option Z :=
  day_in (item i match l with List l => Items (items args l) | Period l => in_period args p l | _ => Undefined end).

(** [c] starts on a day from [earliest] to [latest]. [days] has the day of each variable that walks a schedule, and
    [state] has the types that a [next] takes, where one may stand. A loop's body is checked on each of its dates. *)
Fixpoint is_typed (p : period) (types : context) (days : name -> option Z) (state : option (list (option type)))
    (c : contract) (earliest latest : Z) : bool :=
  match c with
  | Zero | Transfer _ _ None => true
  | Transfer _ _ (Some asset) => is_type NumericLabel (reference_type types asset)
  | Scale amount c => is_type Numeric (expr_type p types amount) && is_typed p types days None c earliest latest
  | Both a b => is_typed p types days state a earliest latest && is_typed p types days state b earliest latest
  | Translate delay c =>
      let n := count_days args delay in (0 <=? n) && is_typed p types days None c (earliest + n) (latest + n)
  | IfWithin condition window yes no =>
      let n := count_days args window in
      is_type Logical (expr_type p types condition) && (0 <=? n) &&
      is_typed p types days state yes earliest (latest + n) &&
      is_typed p types days state no (earliest + n) (latest + n)
  | LetIn x e c =>
      let t := expr_type p types e in
      is_some t && is_typed p (bind x t types) (bind x None days) state c earliest latest
  | Over clk schedule lists firsts body rest =>
      let ds := dates args schedule in
      let own := map snd (map_snd (expr_type p types) firsts) in
      let list_types := map_snd (expr_type p types) lists in
      let types := bind_all None (map fst firsts) own types in
      let days := bind_all None (map fst firsts) [] days in
      let first := earliest - elapsed clk in
      let final := latest - elapsed clk in
      let fits i :=
        is_typed (if earliest =? latest then period_of (first + origin clk) ds i else None)
                 (bind_each (item_type i) list_types types) (bind_each (item_day p i) lists days) (Some own)
                 body (first + nth i ds 0) (final + nth i ds 0) in
      is_schedule (elapsed clk) ds && forallb is_some own && forallb fits (seq 0 (length ds)) &&
      is_typed p types days None rest (first + last ds 0) (final + last ds 0)
  | Next values => match state with Some own => have_types own (map (expr_type p types) values) | None => false end
  | At t c =>
      match match walker t with Some (x, _) => days x | None => Some 0 end with
      | Some day =>
          let day := day + count_days args (added t) in
          (latest <=? day) && (day <=? at_the_latest args t) && is_typed p types days None c day day
      | None => false
      end
  | Each c lists =>
      let list_types := map_snd (expr_type p types) lists in
      let fits i :=
        is_typed p (bind_each (item_type i) list_types types) (bind_each (item_day p i) lists days) None
                 c earliest latest in
      match leader_length list_types with Some n => forallb fits (seq 0 n) | None => false end
  end.

Definition well_typed (c : contract) : bool :=
  nexts_in_place c && is_typed None (fun _ => None) (fun _ => None) None c 0 0.

End Checks.

(** No operator is ever undefined, as in the paper, where even a division by zero has a value. *)
Definition operators_are_total (N : Numbers) : Prop :=
  (forall f x, apply1 f x <> None) /\ (forall f x y, apply2 f x y <> None).
