(** Instantiation, and reduction a day at a time.

    crates/contract/src/language/reduce does both at once and tidies its residual. It is not modelled: the tie
    compares results. *)

From Payoffd Require Export Uses.

Section Reduce.
Context {N : Numbers}.
Variable args : tenv.

Definition fix_days (d : days) : days := whole (count_days args d).
Definition fix_list (l : listing value) : listing value := Written (items args l).
Definition fix_dates (s : listing Z) : listing Z := Written (dates args s).
Definition fix_moment (t : moment) : moment :=
  {| walker := option_map (fun pair => (fst pair, fix_dates (snd pair))) (walker t); added := fix_days (added t) |}.

Fixpoint instantiate_expr (e : expr) : expr :=
  match e with
  | Constant _ | Var _ => e
  | Param p => Constant (value_in args p)
  | Obs r l offset => Obs r l (fix_days offset)
  | Unary op a => Unary op (instantiate_expr a)
  | Binary op a b => Binary op (instantiate_expr a) (instantiate_expr b)
  | Cond condition yes no => Cond (instantiate_expr condition) (instantiate_expr yes) (instantiate_expr no)
  | Acc x step window first => Acc x (instantiate_expr step) (fix_days window) (instantiate_expr first)
  | Fold f each lists => Fold f (instantiate_expr each) (map_snd instantiate_expr lists)
  | Map each lists => Map (instantiate_expr each) (map_snd instantiate_expr lists)
  | List l => List (fix_list l)
  | Period schedule => Period (fix_list schedule)
  | End which l => End which (instantiate_expr l)
  | ValueAt t e => ValueAt (fix_moment t) (instantiate_expr e)
  | LetValue x e body => LetValue x (instantiate_expr e) (instantiate_expr body)
  end.

Fixpoint instantiate (c : contract) : contract :=
  match c with
  | Zero | Transfer _ _ _ => c
  | Scale amount c => Scale (instantiate_expr amount) (instantiate c)
  | Both a b => Both (instantiate a) (instantiate b)
  | Translate delay c => Translate (fix_days delay) (instantiate c)
  | IfWithin condition window yes no =>
      IfWithin (instantiate_expr condition) (fix_days window) (instantiate yes) (instantiate no)
  | LetIn x e c => LetIn x (instantiate_expr e) (instantiate c)
  | Over clk schedule lists state body rest =>
      Over clk (fix_dates schedule) (map_snd instantiate_expr lists) (map_snd instantiate_expr state)
           (instantiate body) (instantiate rest)
  | Next values => Next (map instantiate_expr values)
  | At t c => At (fix_moment t) (instantiate c)
  | Each c lists => Each (instantiate c) (map_snd instantiate_expr lists)
  end.

Definition less (n : Z) (d : days) : days := {| constant := constant d - n; terms := terms d |}.

(** An expression that has tomorrow the value that [e] has today. *)
Fixpoint yesterday (e : expr) : expr :=
  match e with
  | Constant _ | Var _ | Param _ | List _ | Period _ | ValueAt _ _ => e
  | Obs r l offset => Obs r l (less 1 offset)
  | Unary op a => Unary op (yesterday a)
  | Binary op a b => Binary op (yesterday a) (yesterday b)
  | Cond condition yes no => Cond (yesterday condition) (yesterday yes) (yesterday no)
  | Acc x step window first => Acc x (yesterday step) window (yesterday first)
  | Fold f each lists => Fold f (yesterday each) (map_snd yesterday lists)
  | Map each lists => Map (yesterday each) (map_snd yesterday lists)
  | End which l => End which (yesterday l)
  | LetValue x e body => LetValue x (yesterday e) (yesterday body)
  end.

(** Only an [at] and a [period] name days of the whole contract, so only they change when day [n] becomes day 0. *)
Section Rebase.
Variable n : Z.

Definition rebase_moment (t : moment) : moment := {| walker := walker t; added := less n (added t) |}.

Fixpoint rebase_expr (e : expr) : expr :=
  match e with
  | Constant _ | Var _ | Param _ | List _ | Period _ | Obs _ _ _ => e
  | Unary op a => Unary op (rebase_expr a)
  | Binary op a b => Binary op (rebase_expr a) (rebase_expr b)
  | Cond condition yes no => Cond (rebase_expr condition) (rebase_expr yes) (rebase_expr no)
  | Acc x step window first => Acc x (rebase_expr step) window (rebase_expr first)
  | Fold f each lists => Fold f (rebase_expr each) (map_snd rebase_expr lists)
  | Map each lists => Map (rebase_expr each) (map_snd rebase_expr lists)
  | End which l => End which (rebase_expr l)
  | ValueAt t e => ValueAt (rebase_moment t) (rebase_expr e)
  | LetValue x e body => LetValue x (rebase_expr e) (rebase_expr body)
  end.

Fixpoint rebase (c : contract) : contract :=
  match c with
  | Zero | Transfer _ _ _ => c
  | Scale amount c => Scale (rebase_expr amount) (rebase c)
  | Both a b => Both (rebase a) (rebase b)
  | Translate delay c => Translate delay (rebase c)
  | IfWithin condition window yes no => IfWithin (rebase_expr condition) window (rebase yes) (rebase no)
  | LetIn x e c => LetIn x (rebase_expr e) (rebase c)
  | Over clk schedule lists state body rest =>
      Over {| elapsed := elapsed clk; origin := origin clk + n |} schedule
           (map_snd rebase_expr lists) (map_snd rebase_expr state) (rebase body) (rebase rest)
  | Next values => Next (map rebase_expr values)
  | At t c => At (rebase_moment t) (rebase c)
  | Each c lists => Each (rebase c) (map_snd rebase_expr lists)
  end.

End Rebase.

(** A loop with several dates is a loop of its first date, which goes on to a loop of the others. That one takes over
    the state under the same names. These could hide what the lists read, so the lists are put by first, under names
    from [free] on. *)
Definition free_name (lists state : bindings) (body rest : contract) : name :=
  above (map OfVariable (map fst state) ++ uses (Over (Build_clock 0 0) (Written []) lists state body rest)).

Fixpoint put_by (free : name) (lists : bindings) : bindings :=
  match lists with [] => [] | (_, l) :: others => (free, l) :: put_by (S free) others end.

Fixpoint later_items (free : name) (lists : bindings) : bindings :=
  match lists with [] => [] | (x, _) :: others => (x, Unary Later (Var free)) :: later_items (S free) others end.

Definition carried (state : bindings) : bindings := map (fun pair => (fst pair, Var (fst pair))) state.
Definition restarted (clk : clock) : clock := {| elapsed := 0; origin := origin clk |}.
Definition later_dates (clk : clock) (later : list Z) : listing Z := Written (map (fun d => d - elapsed clk) later).

(** What has been observed. It is [Undefined] elsewhere, and so is a variable whose value is not yet [known]. *)
Variable history : world.

Definition is_one_value (v : value) : bool := match v with Undefined | Items _ => false | _ => true end.
Definition is_settled (v : value) : bool := match v with Items vs => forallb is_one_value vs | _ => is_one_value v end.
Definition is_constant (e : expr) : bool := match e with Constant _ => true | _ => false end.

Definition settle (p : period) (known : variables) (day : Z) (e : expr) : expr :=
  if is_constant e then e else
  let v := eval args history p known e day in
  if is_settled v then Constant v else yesterday e.

(** The transfers of a day, and what is left on the day after.
    It is [None] if the history does not settle a condition or a payment of that day. *)
Notation stepped := (option (trace * contract)).

Fixpoint step_lets (p : period) (pairs : bindings) (day : Z) (inner : variables -> stepped) (known : variables) :=
  match pairs with
  | [] => inner known
  | (x, e) :: pairs =>
      do (paid, c) <- step_lets p pairs day inner (bind x (eval args history p known e day) known);
      Some (paid, LetIn x (settle p known day e) c)
  end.

Definition beside (a b : contract) : contract := match b with Zero => a | _ => Both a b end.

Fixpoint step_each (part : nat -> stepped) (indices : list nat) : stepped :=
  match indices with
  | [] => Some ([], Zero)
  | i :: later => do (first, a) <- part i; do (second, b) <- step_each part later; Some (first ++ second, beside a b)
  end.

(** A loop whose first date is still to come. *)
Definition step_waiting p clk schedule lists state body rest (day : Z) (known : variables) : stepped :=
  Some ([], Over {| elapsed := elapsed clk + 1; origin := origin clk |} schedule
                 (map_snd (settle p known day) lists) (map_snd (settle p known day) state) body rest).

(** A loop whose only date is today. It stays around what is left of its body, so no variable needs a new name. Its
    date becomes tomorrow, and its period stays. *)
Definition step_round p clk lists state body (day : Z) (step_body : period -> variables -> stepped)
    (step_rest : variables -> stepped) (known : variables) : stepped :=
  let own := period_of (day - elapsed clk + origin clk) [elapsed clk] 0 in
  let firsts := map snd (eval_all args history p known state day) in
  let inside := row (eval_all args history p known lists day) 0 (with_state state firsts known) in
  do (paid, begun) <- step_body own inside;
  do (more, others) <-
    match passes args history own inside body day with
    | None => Some ([], Zero)
    | Some values => step_rest (with_state state values known)
    end;
  Some (paid ++ more, Over {| elapsed := elapsed clk; origin := origin clk - 1 |} (Written [elapsed clk])
                           (map_snd (settle p known day) lists) (map_snd (settle p known day) state) begun others).

Fixpoint step (c : contract) (day : Z) (p : period) (known : variables) : stepped :=
  match c with
  | Zero | Transfer _ _ _ => do paid <- run args history p known c day; Some (paid, Zero)
  | Scale amount c =>
      do (paid, c) <- step c day p known;
      do paid <- scale (eval args history p known amount day) paid;
      Some (paid, Scale (settle p known day amount) c)
  | Both a b =>
      do (first, a) <- step a day p known; do (second, b) <- step b day p known; Some (first ++ second, Both a b)
  | Translate delay c =>
      if count_days args delay =? 0 then do (paid, c) <- step c day p known; Some (paid, Translate (whole 0) c)
      else Some ([], Translate (whole (count_days args delay - 1)) c)
  | IfWithin condition window yes no =>
      match eval args history p known condition day with
      | Truth true => step yes day p known
      | Truth false =>
          if count_days args window =? 0 then step no day p known
          else Some ([], IfWithin condition (whole (count_days args window - 1)) yes no)
      | _ => None
      end
  | LetIn x e c => step_lets p [(x, e)] day (step c day p) known
  | Next values => Some ([], Next (map (settle p known day) values))
  | Over clk schedule lists state body rest =>
      let ds := dates args schedule in
      if negb (hd 0 ds =? elapsed clk) then step_waiting p clk schedule lists state body rest day known else
      if negb (is_schedule (elapsed clk) ds) then None else
      let round := step_round p clk lists state body day (step body day) in
      match tl ds with
      | [] => round (step rest day p) known
      | later =>
          let free := free_name lists state body rest in
          let others :=
            step_waiting p (restarted clk) (later_dates clk later) (later_items free lists) (carried state) body rest in
          step_lets p (put_by free lists) day (round (others day)) known
      end
  | At t inner =>
      do later <- sent_to args known t;
      if later =? day then do (paid, c) <- step inner day p known; Some (paid, Translate (whole 0) c) else Some ([], c)
  | Each c lists =>
      let values := eval_all args history p known lists day in
      let part i :=
        do (paid, c) <- step c day p (row values i known);
        Some (paid, Each c (map_snd (fun l => settle p known day (Unary (Only i) l)) lists)) in
      do indices <- positions (leader values); step_each part indices
  end.

Fixpoint steps (n : nat) (c : contract) (day : Z) : stepped :=
  match n with
  | O => Some ([], c)
  | S n =>
      do (paid, c) <- step c day None no_variables;
      do (more, c) <- steps n c (day + 1);
      Some (paid ++ more, c)
  end.

(** The transfers of the first [n] days, and the residual, whose day 0 is day [n]. *)
Definition reduce (n : nat) (c : contract) : option (trace * contract) :=
  do (paid, residual) <- steps n c 0; Some (paid, rebase (Z.of_nat n) residual).

End Reduce.
