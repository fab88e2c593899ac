(** What contracts and payoffs share: numbers, values, operators, days, template arguments and loops. *)

From Coq Require Export Bool List ZArith.
Export ListNotations.
Global Open Scope Z_scope.

Inductive function1 := Neg | Abs | Exp | Log | Sqrt.
Inductive function2 := Add | Sub | Mul | Div | Min | Max | Pow.
Inductive relation := Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual.
Inductive unary := Not | Function1 (f : function1).
Inductive binary := And | Or | Function2 (f : function2) | Relation (r : relation).

(** [plus] and [times] add up and scale what transfers are worth. A contract's own operators are [apply1], [apply2]
    and [holds]: they may be any functions, and [None] is a result that is undefined, such as [log(-1)]. *)
Class Numbers := {
  number : Type;
  zero : number;
  one : number;
  plus : number -> number -> number;
  times : number -> number -> number;
  is_zero : number -> bool;
  of_nat : nat -> number;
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

Section Values.
Context {N : Numbers}.

(** [Top] and [Bottom] are the infinities from which a fold of [min] or [max] starts. Only the IL has an [Index]. *)
Inductive value :=
  Number (x : number) | Truth (b : bool) | Label (l : label) | Index (i : nat) | Top | Bottom | Undefined.

Definition defined (result : option number) : value := match result with Some x => Number x | None => Undefined end.

Definition unary_value (op : unary) (a : value) : value :=
  match op, a with
  | Not, Truth p => Truth (negb p)
  | Function1 f, Number x => defined (apply1 f x)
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
Definition item (args : tenv) (index : nat) (l : listing value) : value := nth index (items args l) Undefined.
Definition count (args : tenv) (l : listing value) : value := Number (of_nat (length (items args l))).

Definition term_days (args : tenv) (t : term) : Z :=
  factor t * match which t with Last => last (days_in args (source t)) 0 | _ => hd 0 (days_in args (source t)) end.
Definition terms_days (args : tenv) (ts : list term) : Z := fold_right (fun t sum => term_days args t + sum) 0 ts.
Definition count_days (args : tenv) (d : days) : Z := constant d + terms_days args (terms d).

(** The value of each label on each day. *)
Definition world := label -> Z -> value.
Definition observe (w : world) (l : value) (day : Z) : value := match l with Label l => w l day | _ => Undefined end.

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

Definition join (op : binary) (item : nat -> value) (indices : list nat) (first : value) : value :=
  fold_left (fun so_far i => binary_value op so_far (item i)) indices first.

End Values.
