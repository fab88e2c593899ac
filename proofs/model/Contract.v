(** Contracts, and what they mean: crates/contract/src/language/syntax.rs and meaning.rs. *)

From Payoffd Require Export Values.

Inductive fold := FoldMin | FoldMax | FoldSum | FoldMean | FoldAny | FoldEvery.

(** A label or an asset: one that the source names, or a variable that walks a list of them. *)
Inductive reference := Named (l : label) | Walked (x : name).

Section Contracts.
Context {N : Numbers}.

Definition walks := list (name * listing value).

Inductive expr :=
  | Constant (v : value)
  | Var (x : name)
  | Param (p : parameter)
  | Obs (l : reference) (offset : days)
  | Unary (op : unary) (a : expr)
  | Binary (op : binary) (a b : expr)
  | Cond (condition yes no : expr)
  | Acc (x : name) (step : expr) (window : days) (first : expr)
  | Fold (f : fold) (each : expr) (lists : walks)
  | Count (l : listing value).

Inductive contract :=
  | Zero
  | Transfer (from to : party) (asset : option reference)
  | Scale (amount : expr) (c : contract)
  | Both (a b : contract)
  | Translate (delay : days) (c : contract)
  | IfWithin (condition : expr) (window : days) (yes no : contract)
  | LetIn (x : name) (e : expr) (c : contract)
  | Over (schedule : listing Z) (lists : walks) (state : list (name * expr)) (body rest : contract)
  | Next (values : list expr).

Record transfer := { day_of : Z; giver : party; taker : party; asset_of : option label; amount_of : number }.
Definition trace := list transfer.

Definition fold_operator (f : fold) : binary :=
  match f with
  | FoldMin => Function2 Min | FoldMax => Function2 Max | FoldSum | FoldMean => Function2 Add
  | FoldAny => Or | FoldEvery => And
  end.

Definition fold_start (f : fold) : value :=
  match f with
  | FoldMin => Top | FoldMax => Bottom | FoldSum | FoldMean => Number zero
  | FoldAny => Truth false | FoldEvery => Truth true
  end.

(** The list that says how many items a fold has. *)
Definition leader (lists : walks) : listing value := match lists with [] => Written [] | (_, l) :: _ => l end.

Definition scaled_by (x : number) (t : transfer) : transfer :=
  Build_transfer (day_of t) (giver t) (taker t) (asset_of t) (times x (amount_of t)).

(** An amount that scales nothing may be undefined. *)
Definition scale (amount : value) (tr : trace) : option trace :=
  match amount, tr with
  | Number x, _ => Some (map (scaled_by x) tr)
  | _, [] => Some []
  | _, _ => None
  end.

(** The asset that a transfer's third argument stands for. [Some None] is the market's currency. *)
Definition as_asset (asset : option value) : option (option label) :=
  match asset with None => Some None | Some (Label l) => Some (Some l) | Some _ => None end.

Fixpoint rises_from (earliest : Z) (ds : list Z) : bool :=
  match ds with [] => true | d :: later => (earliest <=? d) && rises_from (d + 1) later end.
Definition is_schedule (ds : list Z) : bool := match ds with [] => false | _ => rises_from 0 ds end.

(** A loop from its date number [index] on: [round] on each date while there is a [next], and then [rest]. *)
Fixpoint rounds (round : list value -> nat -> Z -> option trace) (next : list value -> nat -> Z -> option (list value))
    (rest : list value -> option trace) (ds : list Z) (index : nat) (state : list value) : option trace :=
  match ds with
  | [] => rest state
  | date :: later =>
      do tr <- round state index date;
      match next state index date with
      | None => Some tr
      | Some state => do more <- rounds round next rest later (S index) state; Some (tr ++ more)
      end
  end.

Definition variables := name -> value.
Definition no_variables : variables := fun _ => Undefined.

Section Meaning.
Variables (args : tenv) (w : world).

Definition referent (vars : variables) (l : reference) : value :=
  match l with Named l => Label l | Walked x => vars x end.

Fixpoint eval (vars : variables) (e : expr) (day : Z) : value :=
  match e with
  | Constant v => v
  | Var x => vars x
  | Param p => value_in args p
  | Obs l offset => observe w (referent vars l) (day + count_days args offset)
  | Unary op a => unary_value op (eval vars a day)
  | Binary op a b => binary_value op (eval vars a day) (eval vars b day)
  | Cond condition yes no =>
      match eval vars condition day with
      | Truth true => eval vars yes day
      | Truth false => eval vars no day
      | _ => Undefined
      end
  | Acc x step window first =>
      let n := count_days args window in
      accumulate (fun so_far => eval (bind x so_far vars) step) (Z.to_nat n) (day - n) (eval vars first (day - n))
  | Fold f each lists =>
      let each i := eval (bind_each (item args i) lists vars) each day in
      let joined := join (fold_operator f) each (seq 0 (length (items args (leader lists)))) (fold_start f) in
      match f with FoldMean => binary_value (Function2 Div) joined (count args (leader lists)) | _ => joined end
  | Count l => count args l
  end.

(** The values of the [next] that a loop's body comes to, if it comes to one. *)
Fixpoint passes (vars : variables) (c : contract) (day : Z) : option (list value) :=
  match c with
  | Next values => Some (map (fun e => eval vars e day) values)
  | Both a b => or_else (passes vars a day) (passes vars b day)
  | LetIn x e c => passes (bind x (eval vars e day) vars) c day
  | IfWithin condition _ yes no =>
      match eval vars condition day with
      | Truth true => passes vars yes day
      | Truth false => passes vars no day
      | _ => None
      end
  | _ => None
  end.

(** The transfers of [c] if it starts on [day]. It is [None] if [c] comes to a condition or pays an amount that is
    undefined, or comes to a negative delay or window, or to a schedule that does not rise. *)
Fixpoint run (vars : variables) (c : contract) (day : Z) : option trace :=
  match c with
  | Zero | Next _ => Some []
  | Transfer from to asset =>
      if Nat.eqb from to then Some [] else
      do asset <- as_asset (option_map (referent vars) asset); Some [Build_transfer day from to asset one]
  | Scale amount c => do tr <- run vars c day; scale (eval vars amount day) tr
  | Both a b => do first <- run vars a day; do second <- run vars b day; Some (first ++ second)
  | Translate delay c => if count_days args delay <? 0 then None else run vars c (day + count_days args delay)
  | IfWithin condition window yes no =>
      if count_days args window <? 0 then None else
      do (is_hit, today) <- wait (eval vars condition) (Z.to_nat (count_days args window)) day;
      if is_hit : bool then run vars yes today else run vars no today
  | LetIn x e c => run (bind x (eval vars e day) vars) c day
  | Over schedule lists state body rest =>
      let ds := dates args schedule in
      let with_state values := bind_all Undefined (map fst state) values vars in
      if is_schedule ds then
        rounds (fun values i date => run (bind_each (item args i) lists (with_state values)) body (day + date))
               (fun values i date => passes (bind_each (item args i) lists (with_state values)) body (day + date))
               (fun values => run (with_state values) rest (day + last ds 0))
               ds 0 (map (fun pair => eval vars (snd pair) day) state)
      else None
  end.

Definition meaning (c : contract) : option trace := run no_variables c 0.

End Meaning.

(** [horizon] of crates/contract/src/language/timing.rs. *)
Fixpoint horizon (args : tenv) (c : contract) : Z :=
  match c with
  | Zero | Transfer _ _ _ | Next _ => 0
  | Scale _ c | LetIn _ _ c => horizon args c
  | Both a b => Z.max (horizon args a) (horizon args b)
  | Translate delay c => count_days args delay + horizon args c
  | IfWithin _ window yes no => count_days args window + Z.max (horizon args yes) (horizon args no)
  | Over schedule _ _ body rest => last (dates args schedule) 0 + Z.max (horizon args body) (horizon args rest)
  end.

End Contracts.
