(** What contracts and payoffs share: numbers, values, operators, days, template arguments and loops. *)

From Coq Require Export Bool List ZArith.
Export ListNotations.
Global Open Scope Z_scope.

Inductive function1 := Neg | Abs | Exp | Log | Sqrt | Floor | Ncdf.
Inductive function2 := Add | Sub | Mul | Div | Min | Max | Pow.
Inductive relation := Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual.
Inductive binary := And | Or | Function2 (f : function2) | Relation (r : relation).

(** No source has the last three. The compiler writes [LastIndex] for [last]. Reduction writes [Only], which keeps one
    item of a list, and [Later], which drops the first. *)
Inductive unary := Not | Function1 (f : function1) | Count | Sorted | LastIndex | Only (index : nat) | Later.

(** What can be observed on a day: a label's close, low or high, or whether a choice is taken. *)
Inductive reading := Close | Low | High | Chosen.

(** [plus] and [times] add up and scale what transfers are worth. The fields from [of_count] on are a contract's
    own operators: they may be any functions, and [None] is a result that is undefined, such as [log(-1)]. *)
Class Numbers := {
  number : Type;
  zero : number;
  one : number;
  plus : number -> number -> number;
  times : number -> number -> number;
  is_zero : number -> bool;
  of_count : nat -> number;
  as_day : number -> Z;
  sorts_before : number -> number -> bool;
  apply1 : function1 -> number -> option number;
  apply2 : function2 -> number -> number -> option number;
  holds : relation -> number -> number -> bool;
}.

(** All that the proofs assume of numbers. Floating point does not meet it. *)
Class Laws (N : Numbers) : Prop := {
  semiring : semi_ring_theory zero one plus times eq;
  is_zero_spec : forall x, is_zero x = true <-> x = zero;
}.

Definition name := nat.
Definition parameter := nat.
Definition label := nat.
Definition party := nat.

Notation "'do' x <- a ; b" := (match a with Some x => b | None => None end)
  (at level 200, x pattern, a at level 100, b at level 200, only parsing).

Definition is_some {A} (a : option A) : bool := match a with Some _ => true | None => false end.
Definition or_else {A} (a b : option A) : option A := match a with Some _ => a | None => b end.
Definition or_default {A} (default : A) (a : option A) : A := match a with Some x => x | None => default end.
Definition map_snd {A B} (f : A -> B) (pairs : list (name * A)) := map (fun pair => (fst pair, f (snd pair))) pairs.

(** A scope is a function of names. A later binding hides an earlier one. *)
Definition bind {A} (x : name) (a : A) (scope : name -> A) : name -> A := fun y => if Nat.eqb y x then a else scope y.

Fixpoint bind_all {A} (missing : A) (names : list name) (items : list A) (scope : name -> A) : name -> A :=
  match names with
  | [] => scope
  | x :: names => bind_all missing names (tl items) (bind x (hd missing items) scope)
  end.

Fixpoint bind_each {A B} (f : B -> A) (pairs : list (name * B)) (scope : name -> A) : name -> A :=
  match pairs with
  | [] => scope
  | (x, b) :: pairs => bind_each f pairs (bind x (f b) scope)
  end.

(** A number of days is a constant plus multiples of parameters, or of the ends of schedules. *)
Inductive part := Whole | First | Last.
Record term := { source : parameter; which : part; factor : Z }.
Record days := { constant : Z; terms : list term }.
Definition whole (n : Z) : days := {| constant := n; terms := [] |}.

(** A list is a parameter, or is written out. *)
Inductive listing (A : Type) := Given (p : parameter) | Written (items : list A).
Arguments Given {A}.
Arguments Written {A}.

(** The days after [since], up to and including [until]. Outside the body of a loop there is no period. *)
Record span := { since : Z; until : Z }.
Definition period := option span.

(** That of the date number [index] of a loop, whose dates [ds] count from [start]. *)
Definition period_of (start : Z) (ds : list Z) (index : nat) : period :=
  Some {| since := start + nth index (0 :: ds) 0; until := start + nth index ds 0 |}.

Section Values.
Context {N : Numbers}.

(** [Top] and [Bottom] are the infinities from which a fold of [min] or [max] starts. Only the IL has an [Index]
    or a [Day]. *)
Inductive value :=
  | Number (x : number) | Truth (b : bool) | Label (l : label) | Items (vs : list value)
  | Index (i : nat) | Day (d : Z) | Top | Bottom | Undefined.

Definition defined (result : option number) : value := match result with Some x => Number x | None => Undefined end.

Definition item (index : nat) (l : value) : value :=
  match l with Items vs => nth index vs Undefined | _ => Undefined end.
Definition positions (l : value) : option (list nat) :=
  match l with Items vs => Some (seq 0 (length vs)) | _ => None end.
Definition day_in (v : value) : option Z := match v with Number x => Some (as_day x) | Day d => Some d | _ => None end.

Fixpoint numbers_in (vs : list value) : option (list number) :=
  match vs with [] => Some [] | Number x :: vs => do xs <- numbers_in vs; Some (x :: xs) | _ => None end.

Fixpoint insert (x : number) (xs : list number) : list number :=
  match xs with [] => [x] | y :: ys => if sorts_before y x then y :: insert x ys else x :: xs end.

(** All items are undefined if any is. *)
Definition sorted (vs : list value) : list value :=
  match numbers_in vs with Some xs => map Number (fold_right insert [] xs) | None => map (fun _ => Undefined) vs end.

Definition unary_value (op : unary) (a : value) : value :=
  match op, a with
  | Not, Truth p => Truth (negb p)
  | Function1 f, Number x => defined (apply1 f x)
  | Count, Items vs => Number (of_count (length vs))
  | Sorted, Items vs => Items (sorted vs)
  | LastIndex, Items vs => Index (pred (length vs))
  | Only index, _ => Items [item index a]
  | Later, Items vs => Items (tl vs)
  | _, _ => Undefined
  end.

(** [false and x] and [true or x] do not depend on [x], so they are defined even where it is not. *)
Definition binary_value (op : binary) (a b : value) : value :=
  match op, a, b with
  | And, Truth false, _ | And, _, Truth false => Truth false
  | And, Truth true, Truth true => Truth true
  | Or, Truth true, _ | Or, _, Truth true => Truth true
  | Or, Truth false, Truth false => Truth false
  | Function2 f, Number x, Number y => defined (apply2 f x y)
  | Function2 Min, Top, Number y | Function2 Max, Bottom, Number y => Number y
  | Relation r, Number x, Number y => Truth (holds r x y)
  | Relation Equal, Truth p, Truth q => Truth (eqb p q)
  | Relation NotEqual, Truth p, Truth q => Truth (xorb p q)
  | _, _, _ => Undefined
  end.

(** A template environment. A parameter that counts days has a list of one in [days_in]. *)
Record tenv := { value_in : parameter -> value; items_in : parameter -> list value; days_in : parameter -> list Z }.

Definition items (args : tenv) (l : listing value) := match l with Given p => items_in args p | Written vs => vs end.
Definition dates (args : tenv) (s : listing Z) := match s with Given p => days_in args p | Written ds => ds end.

Definition in_period (args : tenv) (p : period) (schedule : listing value) : value :=
  match p with
  | Some days =>
      let is_within v := match day_in v with Some d => (since days <? d) && (d <=? until days) | None => false end in
      Items (filter is_within (items args schedule))
  | None => Undefined
  end.

Definition term_days (args : tenv) (t : term) : Z :=
  factor t * match which t with Last => last (days_in args (source t)) 0 | _ => hd 0 (days_in args (source t)) end.
Definition terms_days (args : tenv) (ts : list term) : Z := fold_right (fun t sum => term_days args t + sum) 0 ts.
Definition count_days (args : tenv) (d : days) : Z := constant d + terms_days args (terms d).

(** The value of each reading on each day. Choices are numbered like labels, and apart from them. *)
Definition world := reading -> label -> Z -> value.
Definition observe (w : world) (r : reading) (l : value) (day : Z) : value :=
  match l with Label l => w r l day | _ => Undefined end.

(** The first of [day] and the [more] days after it on which [condition] holds, or else the last of them. *)
Fixpoint wait (condition : Z -> value) (more : nat) (day : Z) : option (bool * Z) :=
  match condition day, more with
  | Truth true, _ => Some (true, day)
  | Truth false, O => Some (false, day)
  | Truth false, S more => wait condition more (day + 1)
  | _, _ => None
  end.

(** [step] on each of the [more] days after [day]. *)
Fixpoint accumulate (step : value -> Z -> value) (more : nat) (day : Z) (so_far : value) : value :=
  match more with
  | O => so_far
  | S more => accumulate step more (day + 1) (step so_far (day + 1))
  end.

(** Joins [first] with [each] at every position of the list [l]. *)
Definition join (op : value -> value -> value) (each : nat -> value) (l first : value) : value :=
  match positions l with
  | Some indices => fold_left (fun so_far i => op so_far (each i)) indices first
  | None => Undefined
  end.

Definition mapped (each : nat -> value) (l : value) : value :=
  match positions l with Some indices => Items (map each indices) | None => Undefined end.

End Values.
