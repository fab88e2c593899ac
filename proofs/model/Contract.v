(** Contracts, and what they mean: crates/contract/src/language/syntax.rs and meaning.rs. *)

From Payoffd Require Export Values.

Inductive fold := FoldMin | FoldMax | FoldSum | FoldMean | FoldAny | FoldEvery.

(** A label or an asset: one that the source names, or a variable that walks a list of them. *)
Inductive reference := Named (l : label) | Walked (x : name).

(** The day of an [at]: some days, added to day 0 or to a variable, which comes with the schedule that it walks. *)
Record moment := { walker : option (name * listing Z); added : days }.

(** Both are 0 in a source. A loop that reduction has left started [elapsed] days ago, and day 0 has become the day
    [origin] of the schedules that its [period]s cut. *)
Record clock := { elapsed : Z; origin : Z }.

Section Contracts.
Context {N : Numbers}.

Inductive expr :=
  | Constant (v : value)
  | Var (x : name)
  | Param (p : parameter)
  | Obs (r : reading) (l : reference) (offset : days)
  | Unary (op : unary) (a : expr)
  | Binary (op : binary) (a b : expr)
  | Cond (condition yes no : expr)
  | Acc (x : name) (step : expr) (window : days) (first : expr)
  | Fold (f : fold) (each : expr) (lists : list (name * expr))
  | Map (each : expr) (lists : list (name * expr))
  | List (l : listing value)
  | Period (schedule : listing value)
  | End (which : part) (l : expr)
  | ValueAt (t : moment) (e : expr)
  | LetValue (x : name) (e body : expr).

(** The walks of a fold or a loop, or a loop's state. *)
Definition bindings := list (name * expr).

Inductive contract :=
  | Zero
  | Transfer (from to : party) (asset : option reference)
  | Scale (amount : expr) (c : contract)
  | Both (a b : contract)
  | Translate (delay : days) (c : contract)
  | IfWithin (condition : expr) (window : days) (yes no : contract)
  | LetIn (x : name) (e : expr) (c : contract)
  | Over (clk : clock) (schedule : listing Z) (lists state : bindings) (body rest : contract)
  | Next (values : list expr)
  | At (t : moment) (c : contract)
  | Each (c : contract) (lists : bindings).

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
Definition leader (lists : list (name * value)) : value := match lists with [] => Items [] | (_, l) :: _ => l end.

Definition folded (f : fold) (each : nat -> value) (l : value) : value :=
  let joined := join (binary_value (fold_operator f)) each l (fold_start f) in
  match f with FoldMean => binary_value (Function2 Div) joined (unary_value Count l) | _ => joined end.

Definition end_of (which : part) (l : value) : value :=
  match which, l with Last, Items vs => item (pred (length vs)) l | _, _ => item 0 l end.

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
Definition is_schedule (earliest : Z) (ds : list Z) : bool :=
  match ds with [] => false | _ => rises_from earliest ds end.

(** [round] for each of a loop's dates, by their numbers, while there is a [next], and then [rest]. *)
Fixpoint rounds (round : list value -> nat -> option trace) (next : list value -> nat -> option (list value))
    (rest : list value -> option trace) (indices : list nat) (state : list value) : option trace :=
  match indices with
  | [] => rest state
  | i :: later =>
      do tr <- round state i;
      match next state i with
      | None => Some tr
      | Some state => do more <- rounds round next rest later state; Some (tr ++ more)
      end
  end.

Fixpoint together (part : nat -> option trace) (indices : list nat) : option trace :=
  match indices with
  | [] => Some []
  | i :: later => do tr <- part i; do more <- together part later; Some (tr ++ more)
  end.

Definition variables := name -> value.
Definition no_variables : variables := fun _ => Undefined.

(** The variables at one position of some lists that are walked side by side. *)
Definition row (lists : list (name * value)) (i : nat) : variables -> variables := bind_each (item i) lists.
Definition with_state (state : bindings) : list value -> variables -> variables := bind_all Undefined (map fst state).

Definition referent (vars : variables) (l : reference) : value :=
  match l with Named l => Label l | Walked x => vars x end.

Section Meaning.
Variables (args : tenv) (w : world).

Definition sent_to (vars : variables) (t : moment) : option Z :=
  do day <- match walker t with Some (x, _) => day_in (vars x) | None => Some 0 end;
  Some (day + count_days args (added t)).

Definition at_the_latest (t : moment) : Z :=
  match walker t with Some (_, schedule) => last (dates args schedule) 0 | None => 0 end + count_days args (added t).

(** [p] is the current period of the innermost loop. *)
Fixpoint eval (p : period) (vars : variables) (e : expr) (day : Z) : value :=
  match e with
  | Constant v => v
  | Var x => vars x
  | Param q => value_in args q
  | Obs r l offset => observe w r (referent vars l) (day + count_days args offset)
  | Unary op a => unary_value op (eval p vars a day)
  | Binary op a b => binary_value op (eval p vars a day) (eval p vars b day)
  | Cond condition yes no =>
      match eval p vars condition day with
      | Truth true => eval p vars yes day
      | Truth false => eval p vars no day
      | _ => Undefined
      end
  | Acc x step window first =>
      let n := count_days args window in
      accumulate (fun so_far => eval p (bind x so_far vars) step) (Z.to_nat n) (day - n) (eval p vars first (day - n))
  | Fold f each lists =>
      let lists := map_snd (fun l => eval p vars l day) lists in
      folded f (fun i => eval p (row lists i vars) each day) (leader lists)
  | Map each lists =>
      let lists := map_snd (fun l => eval p vars l day) lists in
      mapped (fun i => eval p (row lists i vars) each day) (leader lists)
  | List l => Items (items args l)
  | Period schedule => in_period args p schedule
  | End which l => end_of which (eval p vars l day)
  | ValueAt t e => match sent_to vars t with Some day => eval p vars e day | None => Undefined end
  | LetValue x e body => eval p (bind x (eval p vars e day) vars) body day
  end.

Definition eval_all (p : period) (vars : variables) (pairs : bindings) (day : Z) : list (name * value) :=
  map_snd (fun e => eval p vars e day) pairs.

(** The values of the [next] that a loop's body comes to, if it comes to one. *)
Fixpoint passes (p : period) (vars : variables) (c : contract) (day : Z) : option (list value) :=
  match c with
  | Next values => Some (map (fun e => eval p vars e day) values)
  | Both a b => or_else (passes p vars a day) (passes p vars b day)
  | LetIn x e c => passes p (bind x (eval p vars e day) vars) c day
  | IfWithin condition _ yes no =>
      match eval p vars condition day with
      | Truth true => passes p vars yes day
      | Truth false => passes p vars no day
      | _ => None
      end
  | _ => None
  end.

(** The transfers of [c] if it starts on [day]. It is [None] if [c] comes to a condition or pays an amount that is
    undefined, or comes to a negative delay or window, to a schedule that does not rise, or to an [at] that sends it
    into its own past or beyond the end of the [at]'s schedule. *)
Fixpoint run (p : period) (vars : variables) (c : contract) (day : Z) : option trace :=
  match c with
  | Zero | Next _ => Some []
  | Transfer from to asset =>
      if Nat.eqb from to then Some [] else
      do asset <- as_asset (option_map (referent vars) asset); Some [Build_transfer day from to asset one]
  | Scale amount c => do tr <- run p vars c day; scale (eval p vars amount day) tr
  | Both a b => do first <- run p vars a day; do second <- run p vars b day; Some (first ++ second)
  | Translate delay c => if count_days args delay <? 0 then None else run p vars c (day + count_days args delay)
  | IfWithin condition window yes no =>
      if count_days args window <? 0 then None else
      do (is_hit, today) <- wait (eval p vars condition) (Z.to_nat (count_days args window)) day;
      if is_hit : bool then run p vars yes today else run p vars no today
  | LetIn x e c => run p (bind x (eval p vars e day) vars) c day
  | Over clk schedule lists state body rest =>
      let ds := dates args schedule in
      let start := day - elapsed clk in
      let own := period_of (start + origin clk) ds in
      let lists := eval_all p vars lists day in
      if is_schedule (elapsed clk) ds then
        rounds (fun values i => run (own i) (row lists i (with_state state values vars)) body (start + nth i ds 0))
               (fun values i => passes (own i) (row lists i (with_state state values vars)) body (start + nth i ds 0))
               (fun values => run p (with_state state values vars) rest (start + last ds 0))
               (seq 0 (length ds)) (map snd (eval_all p vars state day))
      else None
  | At t c =>
      do later <- sent_to vars t;
      if (day <=? later) && (later <=? at_the_latest t) then run p vars c later else None
  | Each c lists =>
      let lists := eval_all p vars lists day in
      do indices <- positions (leader lists);
      together (fun i => run p (row lists i vars) c day) indices
  end.

Definition meaning (c : contract) : option trace := run None no_variables c 0.

(** [last_day] of crates/contract/src/language/horizon.rs, for a contract that starts no later than [today]. *)
Fixpoint last_day (c : contract) (today : Z) : Z :=
  match c with
  | Zero | Transfer _ _ _ | Next _ => today
  | Scale _ c | LetIn _ _ c | Each c _ => last_day c today
  | Both a b => Z.max (last_day a today) (last_day b today)
  | Translate delay c => last_day c (today + count_days args delay)
  | At t c => last_day c (at_the_latest t)
  | IfWithin _ window yes no =>
      let final := today + count_days args window in Z.max (last_day yes final) (last_day no final)
  | Over clk schedule _ _ body rest =>
      let final := today - elapsed clk + last (dates args schedule) 0 in
      Z.max (last_day body final) (last_day rest final)
  end.

Definition horizon (c : contract) : Z := last_day c 0.

End Meaning.

End Contracts.
