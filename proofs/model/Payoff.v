(** The payoff IL, what it means, and [cutPayoff]:
    crates/contract/src/payoff/il.rs, time.rs, meaning.rs and cut.rs. *)

From Payoffd Require Export Values.

(** One list of terms for each [translate] that had any, the innermost first, and the sum of the constants. *)
Record time := { bases : list (list term); offset : Z }.
Definition day_zero : time := {| bases := []; offset := 0 |}.

Definition after (t : time) (d : days) : time :=
  {| bases := match terms d with [] => bases t | ts => ts :: bases t end; offset := offset t + constant d |}.

Section Payoffs.
Context {N : Numbers}.

(** The Rust writes [IEach] as a fold of [Add] from 0, and [LastIndex] as the length less 1. They stand apart here as
    nothing is assumed of a contract's own [+] and [-]. *)
Inductive il :=
  | IConstant (v : value)
  | IParameter (p : parameter)
  | IList (l : listing value)
  | IVariable (level : nat)
  | IItem (l index : il)
  | IModel (r : reading) (l : il) (t : time)
  | IPayoff (from to : party) (asset : option il) (t : time)
  | IPast (t : time)
  | IUnary (op : unary) (a : il)
  | IBinary (op : binary) (a b : il)
  | IScale (amount worth : il)
  | IBoth (a b : il)
  | IIf (condition yes no : il)
  | ILoopIf (condition : il) (window : time) (yes no : il)
  | ILet (level : nat) (e body : il)
  | IAcc (level : nat) (step : il) (window : time) (first : il)
  | IFold (level : nat) (op : binary) (l each first : il)
  | IOver (level : nat) (schedule : listing Z) (first : list il) (worth goes_on : il) (next : list il) (rest : il)
  | IEach (level : nat) (l worth : il)
  | IMap (level : nat) (l each : il)
  | IIfLists (condition yes no : il)
  | IPeriod (days : listing value) (schedule : listing Z) (start index : il)
  | IDay (t : time)
  | IAt (day body : il).

(** [price from to asset day] is what one unit is worth to the holder on its day. The paper's is 1, -1 or 0. *)
Record market := {
  observed : world;
  discount : Z -> number;
  price : party -> party -> option label -> Z -> number;
}.

Definition time_days (args : tenv) (t : time) : Z :=
  fold_right (fun ts sum => terms_days args ts + sum) 0 (bases t) + offset t.

(** The variables in scope, by level. *)
Definition stack := nat -> value.
Definition push (level : nat) (values : list value) (s : stack) : stack :=
  fun l => if Nat.ltb l level then s l else nth (l - level) values Undefined.

Definition add_worths (a b : value) : value :=
  match a, b with Number x, Number y => Number (plus x y) | _, _ => Undefined end.

Definition scale_worth (amount worth : value) : value :=
  match worth with
  | Number y => if is_zero y then Number zero else match amount with Number x => Number (times x y) | _ => Undefined end
  | _ => Undefined
  end.

Fixpoint loop (worth goes_on : list value -> nat -> value) (next : list value -> nat -> list value)
    (rest : list value -> value) (indices : list nat) (state : list value) (sum : value) : value :=
  match indices with
  | [] => add_worths sum (rest state)
  | i :: later =>
      let sum := add_worths sum (worth state i) in
      match goes_on state i with
      | Truth true => loop worth goes_on next rest later (next state i) sum
      | Truth false => sum
      | _ => Undefined
      end
  end.

Section Meaning.
Variables (args : tenv) (m : market) (now : Z).

Definition unit_worth (from to : party) (asset : option label) (day : Z) : number :=
  times (discount m day) (price m from to asset day).

(** [day] is the current day, the paper's [t0]: loops move it, [IAt] sets it, and it is added to every time. *)
Fixpoint value_at (s : stack) (p : il) (day : Z) : value :=
  match p with
  | IConstant v => v
  | IParameter p => value_in args p
  | IList l => Items (items args l)
  | IVariable level => s level
  | IItem l index => match value_at s index day with Index i => item i (value_at s l day) | _ => Undefined end
  | IModel r l t => observe (observed m) r (value_at s l day) (day + time_days args t)
  | IPayoff from to None t => Number (unit_worth from to None (day + time_days args t))
  | IPayoff from to (Some asset) t =>
      match value_at s asset day with
      | Label l => Number (unit_worth from to (Some l) (day + time_days args t))
      | _ => Undefined
      end
  | IPast t => Truth (day + time_days args t <? now)
  | IUnary op a => unary_value op (value_at s a day)
  | IBinary op a b => binary_value op (value_at s a day) (value_at s b day)
  | IScale amount worth => scale_worth (value_at s amount day) (value_at s worth day)
  | IBoth a b => add_worths (value_at s a day) (value_at s b day)
  (* The Rust chooses between lists item by item, which is the same for lists of one length, if the loop goes on. *)
  | IIf condition yes no | IIfLists condition yes no =>
      match value_at s condition day with
      | Truth true => value_at s yes day
      | Truth false => value_at s no day
      | _ => Undefined
      end
  | ILoopIf condition window yes no =>
      match wait (value_at s condition) (Z.to_nat (time_days args window)) day with
      | Some (true, day) => value_at s yes day
      | Some (false, day) => value_at s no day
      | None => Undefined
      end
  | ILet level e body => value_at (push level [value_at s e day] s) body day
  | IAcc level step window first =>
      let n := time_days args window in
      accumulate (fun so_far => value_at (push level [so_far] s) step) (Z.to_nat n) (day - n)
                 (value_at s first (day - n))
  | IFold level op l each first =>
      join (binary_value op) (fun i => value_at (push level [Index i] s) each day) (value_at s l day)
           (value_at s first day)
  | IOver level schedule first worth goes_on next rest =>
      let ds := dates args schedule in
      let inside state i := push (level + length first) [Index i] (push level state s) in
      loop (fun state i => value_at (inside state i) worth (day + nth i ds 0))
           (fun state i => value_at (inside state i) goes_on (day + nth i ds 0))
           (fun state i => map (fun p => value_at (inside state i) p (day + nth i ds 0)) next)
           (fun state => value_at (push level state s) rest day)
           (seq 0 (length ds)) (map (fun p => value_at s p day) first) (Number zero)
  | IEach level l worth =>
      join add_worths (fun i => value_at (push level [Index i] s) worth day) (value_at s l day) (Number zero)
  | IMap level l each => mapped (fun i => value_at (push level [Index i] s) each day) (value_at s l day)
  | IPeriod days schedule start index =>
      match value_at s start day, value_at s index day with
      | Day start, Index i => in_period args (period_of start (dates args schedule) i) days
      | _, _ => Undefined
      end
  | IDay t => Day (day + time_days args t)
  | IAt other body => match day_in (value_at s other day) with Some day => value_at s body day | None => Undefined end
  end.

Definition evaluate (p : il) : value := value_at (fun _ => Undefined) p 0.

End Meaning.

(** [p] with [replace t payoff] for each of its payoffs, whose time is [t]. *)
Definition replace_payoffs (replace : time -> il -> il) : il -> il :=
  fix go p :=
    match p with
    | IConstant _ | IParameter _ | IList _ | IVariable _ | IPast _ | IDay _ => p
    | IItem l index => IItem (go l) (go index)
    | IModel r l t => IModel r (go l) t
    | IPayoff from to asset t => replace t (IPayoff from to (option_map go asset) t)
    | IUnary op a => IUnary op (go a)
    | IBinary op a b => IBinary op (go a) (go b)
    | IScale amount worth => IScale (go amount) (go worth)
    | IBoth a b => IBoth (go a) (go b)
    | IIf condition yes no => IIf (go condition) (go yes) (go no)
    | ILoopIf condition window yes no => ILoopIf (go condition) window (go yes) (go no)
    | ILet level e body => ILet level (go e) (go body)
    | IAcc level step window first => IAcc level (go step) window (go first)
    | IFold level op l each first => IFold level op (go l) (go each) (go first)
    | IOver level schedule first worth goes_on next rest =>
        IOver level schedule (map go first) (go worth) (go goes_on) (map go next) (go rest)
    | IEach level l worth => IEach level (go l) (go worth)
    | IMap level l each => IMap level (go l) (go each)
    | IIfLists condition yes no => IIfLists (go condition) (go yes) (go no)
    | IPeriod days schedule start index => IPeriod days schedule (go start) (go index)
    | IAt day body => IAt (go day) (go body)
    end.

Definition cut_payoff : il -> il := replace_payoffs (fun t payoff => IIf (IPast t) (IConstant (Number zero)) payoff).

End Payoffs.
