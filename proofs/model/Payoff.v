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

Inductive il :=
  | IConstant (v : value)
  | IParameter (p : parameter)
  | ILength (l : listing value)
  | IVariable (level : nat)
  | IItem (l : listing value) (index : il)
  | IModel (l : il) (t : time)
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
  | IFold (level : nat) (op : binary) (l : listing value) (each first : il)
  | IOver (level : nat) (schedule : listing Z) (first : list il) (worth goes_on : il) (next : list il) (rest : il).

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

Fixpoint loop (worth goes_on : list value -> nat -> Z -> value) (next : list value -> nat -> Z -> list value)
    (rest : list value -> value) (ds : list Z) (index : nat) (state : list value) (sum : value) : value :=
  match ds with
  | [] => add_worths sum (rest state)
  | date :: later =>
      let sum := add_worths sum (worth state index date) in
      match goes_on state index date with
      | Truth true => loop worth goes_on next rest later (S index) (next state index date) sum
      | Truth false => sum
      | _ => Undefined
      end
  end.

Section Meaning.
Variables (args : tenv) (m : market) (now : Z).

Definition unit_worth (from to : party) (asset : option label) (day : Z) : number :=
  times (discount m day) (price m from to asset day).

(** [shift] is the paper's [t0]: loops move it, and it is added to every time. *)
Fixpoint value_at (s : stack) (p : il) (shift : Z) : value :=
  match p with
  | IConstant v => v
  | IParameter p => value_in args p
  | ILength l => count args l
  | IVariable level => s level
  | IItem l index => match value_at s index shift with Index i => item args i l | _ => Undefined end
  | IModel l t => observe (observed m) (value_at s l shift) (shift + time_days args t)
  | IPayoff from to None t => Number (unit_worth from to None (shift + time_days args t))
  | IPayoff from to (Some asset) t =>
      match value_at s asset shift with
      | Label l => Number (unit_worth from to (Some l) (shift + time_days args t))
      | _ => Undefined
      end
  | IPast t => Truth (shift + time_days args t <? now)
  | IUnary op a => unary_value op (value_at s a shift)
  | IBinary op a b => binary_value op (value_at s a shift) (value_at s b shift)
  | IScale amount worth => scale_worth (value_at s amount shift) (value_at s worth shift)
  | IBoth a b => add_worths (value_at s a shift) (value_at s b shift)
  | IIf condition yes no =>
      match value_at s condition shift with
      | Truth true => value_at s yes shift
      | Truth false => value_at s no shift
      | _ => Undefined
      end
  | ILoopIf condition window yes no =>
      match wait (value_at s condition) (Z.to_nat (time_days args window)) shift with
      | Some (true, shift) => value_at s yes shift
      | Some (false, shift) => value_at s no shift
      | None => Undefined
      end
  | ILet level e body => value_at (push level [value_at s e shift] s) body shift
  | IAcc level step window first =>
      let n := time_days args window in
      accumulate (fun so_far => value_at (push level [so_far] s) step) (Z.to_nat n) (shift - n)
                 (value_at s first (shift - n))
  | IFold level op l each first =>
      join op (fun i => value_at (push level [Index i] s) each shift) (seq 0 (length (items args l)))
           (value_at s first shift)
  | IOver level schedule first worth goes_on next rest =>
      let inside state i := push (level + length first) [Index i] (push level state s) in
      loop (fun state i date => value_at (inside state i) worth (shift + date))
           (fun state i date => value_at (inside state i) goes_on (shift + date))
           (fun state i date => map (fun p => value_at (inside state i) p (shift + date)) next)
           (fun state => value_at (push level state s) rest shift)
           (dates args schedule) 0 (map (fun p => value_at s p shift) first) (Number zero)
  end.

Definition evaluate (p : il) : value := value_at (fun _ => Undefined) p 0.

End Meaning.

(** [p] with [replace t payoff] for each of its payoffs, whose time is [t]. *)
Definition replace_payoffs (replace : time -> il -> il) : il -> il :=
  fix go p :=
    match p with
    | IConstant _ | IParameter _ | ILength _ | IVariable _ | IPast _ => p
    | IItem l index => IItem l (go index)
    | IModel l t => IModel (go l) t
    | IPayoff from to asset t => replace t (IPayoff from to (option_map go asset) t)
    | IUnary op a => IUnary op (go a)
    | IBinary op a b => IBinary op (go a) (go b)
    | IScale amount worth => IScale (go amount) (go worth)
    | IBoth a b => IBoth (go a) (go b)
    | IIf condition yes no => IIf (go condition) (go yes) (go no)
    | ILoopIf condition window yes no => ILoopIf (go condition) window (go yes) (go no)
    | ILet level e body => ILet level (go e) (go body)
    | IAcc level step window first => IAcc level (go step) window (go first)
    | IFold level op l each first => IFold level op l (go each) (go first)
    | IOver level schedule first worth goes_on next rest =>
        IOver level schedule (map go first) (go worth) (go goes_on) (map go next) (go rest)
    end.

Definition cut_payoff : il -> il := replace_payoffs (fun t payoff => IIf (IPast t) (IConstant (Number zero)) payoff).

End Payoffs.
