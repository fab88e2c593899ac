(** A contract to its payoff: crates/contract/src/payoff/compile/, case for case. *)

From Payoffd Require Export Uses Payoff.

Section Compile.
Context {N : Numbers}.

(** A list that is walked is a parameter, or is in a variable of the IL. *)
Inductive holder := Listed (l : listing value) | Held (level : nat).
Definition held (h : holder) : il := match h with Listed l => IList l | Held level => IVariable level end.

(** Where the IL keeps a contract's variable. An item of a list is found by the index at [level]. *)
Inductive place := Unbound | Level (level : nat) (is_list : bool) | ItemOf (level : nat) (l : holder).
Definition scope := name -> place.

(** What a [period] needs to know of its loop: the dates, and the levels of its first day and of the date's index. *)
Record dated := { loop_dates : listing Z; start_level : nat; index_level : nat }.

Definition fetch (p : place) : il :=
  match p with
  | Unbound => IConstant Undefined
  | Level level _ => IVariable level
  | ItemOf level l => IItem (held l) (IVariable level)
  end.

Definition compile_reference (sc : scope) (l : reference) : il :=
  match l with Named l => IConstant (Label l) | Walked x => fetch (sc x) end.

Definition compile_period (innermost : option dated) (days : listing value) : il :=
  match innermost with
  | Some d => IPeriod days (loop_dates d) (IVariable (start_level d)) (IVariable (index_level d))
  | None => IConstant Undefined
  end.

(** The current day becomes the item that [t] holds, or else day 0. The rest goes into the times of the body. *)
Definition compile_at (sc : scope) (t : moment) (body : time -> il) : il :=
  IAt match walker t with Some (x, _) => fetch (sc x) | None => IConstant (Day 0) end (body (after day_zero (added t))).

Fixpoint is_list (sc : scope) (e : expr) : bool :=
  match e with
  | Var x => match sc x with Level _ answer => answer | _ => false end
  | ValueAt _ e => is_list sc e
  | LetValue x e body => is_list (bind x (Level 0 (is_list sc e)) sc) body
  | List _ | Period _ | Map _ _ | Unary Sorted _ => true
  | _ => false
  end.

(** The lists of some walks. Those that are worked out go under [lets] first. *)
Record walked := { lets : list il; holders : list (name * holder) }.

Definition as_holder (p : il) : option holder :=
  match p with IList l => Some (Listed l) | IVariable level => Some (Held level) | _ => None end.

(** Each list comes as a function of the number of variables in scope. *)
Fixpoint walking (levels : nat) (lists : list (name * (nat -> il))) : walked :=
  match lists with
  | [] => {| lets := []; holders := [] |}
  | (x, l) :: others =>
      let p := l levels in
      match as_holder p with
      | Some h => let w := walking levels others in {| lets := lets w; holders := (x, h) :: holders w |}
      | None =>
          let w := walking (S levels) others in {| lets := p :: lets w; holders := (x, Held levels) :: holders w |}
      end
  end.

Fixpoint under (level : nat) (values : list il) (body : il) : il :=
  match values with [] => body | p :: values => ILet level p (under (S level) values body) end.

Definition leading (w : walked) : il := held match holders w with [] => Listed (Written []) | (_, h) :: _ => h end.
Definition with_items (w : walked) (index : nat) : scope -> scope := bind_each (ItemOf index) (holders w).

(** [levels] is the number of the IL's variables in scope, and [d] is the innermost loop if its body has a [period]. *)
Fixpoint compile_expr (d : option dated) (sc : scope) (levels : nat) (e : expr) (t : time) : il :=
  match e with
  | Constant v => IConstant v
  | Var x => fetch (sc x)
  | Param p => IParameter p
  | Obs r l offset => IModel r (compile_reference sc l) (after t offset)
  | Unary op a => IUnary op (compile_expr d sc levels a t)
  | Binary op a b => IBinary op (compile_expr d sc levels a t) (compile_expr d sc levels b t)
  | Cond condition yes no =>
      IIf (compile_expr d sc levels condition t) (compile_expr d sc levels yes t) (compile_expr d sc levels no t)
  | Acc x step window first =>
      IAcc levels (compile_expr d (bind x (Level levels false) sc) (S levels) step t) (after day_zero window)
           (compile_expr d sc levels first t)
  | Fold f each lists =>
      let w := walking levels (map_snd (fun l levels => compile_expr d sc levels l t) lists) in
      let index := (levels + length (lets w))%nat in
      let each := compile_expr d (with_items w index sc) (S index) each t in
      let joined := IFold index (fold_operator f) (leading w) each (IConstant (fold_start f)) in
      under levels (lets w)
        match f with FoldMean => IBinary (Function2 Div) joined (IUnary Count (leading w)) | _ => joined end
  | Map each lists =>
      let w := walking levels (map_snd (fun l levels => compile_expr d sc levels l t) lists) in
      let index := (levels + length (lets w))%nat in
      under levels (lets w) (IMap index (leading w) (compile_expr d (with_items w index sc) (S index) each t))
  | List l => IList l
  | Period schedule => compile_period d schedule
  | End which l =>
      let l := compile_expr d sc levels l t in
      IItem l match which with Last => IUnary LastIndex l | _ => IConstant (Index 0) end
  | ValueAt day e => compile_at sc day (compile_expr d sc levels e)
  | LetValue x e body =>
      ILet levels (compile_expr d sc levels e t)
           (compile_expr d (bind x (Level levels (is_list sc e)) sc) (S levels) body t)
  end.

Definition compile_walks (d : option dated) (sc : scope) (levels : nat) (lists : bindings) (t : time) : walked :=
  walking levels (map_snd (fun l levels => compile_expr d sc levels l t) lists).

(** What is wanted of the [next] that a body comes to: whether it comes to one, or one of its values. *)
Inductive passed := Whether | Value (position : nat) (is_list : bool).

Definition choice (wanted : passed) : il -> il -> il -> il := match wanted with Value _ true => IIfLists | _ => IIf end.

Fixpoint passed_on (wanted : passed) (d : option dated) (sc : scope) (levels : nat) (c : contract) (t : time) :=
  match c with
  | Next values =>
      Some match wanted with
           | Value i _ => compile_expr d sc levels (nth i values (Constant Undefined)) t
           | Whether => IConstant (Truth true)
           end
  | Both a b => or_else (passed_on wanted d sc levels a t) (passed_on wanted d sc levels b t)
  | LetIn x e c =>
      do body <- passed_on wanted d (bind x (Level levels (is_list sc e)) sc) (S levels) c t;
      Some (ILet levels (compile_expr d sc levels e t) body)
  | IfWithin condition _ yes no =>
      let choose a b := Some (choice wanted (compile_expr d sc levels condition t) a b) in
      match passed_on wanted d sc levels yes t, passed_on wanted d sc levels no t, wanted with
      | Some a, Some b, _ => choose a b
      | Some a, None, Whether => choose a (IConstant (Truth false))
      | None, Some b, Whether => choose (IConstant (Truth false)) b
      | a, b, _ => or_else a b
      end
  | _ => None
  end.

Definition last_date (schedule : listing Z) : days :=
  match schedule with
  | Given p => {| constant := 0; terms := [Build_term p Last 1] |}
  | Written ds => whole (last ds 0)
  end.

Definition nothing : il := IConstant (Number zero).

(** A loop, once its lists [w] and its first day are in scope. [start] is the level of that day, if it is needed.
    [worth] and [rest] compile the body and what follows [then]. *)
Definition looped (d : option dated) (sc : scope) (levels : nat) (start : option nat) (w : walked) (clk : clock)
    (schedule : listing Z) (state : bindings) (body : contract) (t : time)
    (worth rest : option dated -> scope -> nat -> time -> il) : il :=
  let positions := seq 0 (length state) in
  let kinds := map (fun pair => is_list sc (snd pair)) state in
  let index := (levels + length state)%nat in
  let outside :=
    bind_all Unbound (map fst state) (map (fun i => Level (levels + i) (nth i kinds false)) positions) sc in
  let inside := with_items w index outside in
  let own := option_map (fun start => Build_dated schedule start index) start in
  let started := after t (whole (- elapsed clk)) in
  let next i :=
    or_default (if nth i kinds false then IVariable (levels + i) else nothing)
               (passed_on (Value i (nth i kinds false)) own inside (S index) body started) in
  IOver levels schedule (map (fun pair => compile_expr d sc levels (snd pair) t) state)
    (worth own inside (S index) started)
    (or_default (IConstant (Truth false)) (passed_on Whether own inside (S index) body started))
    (map next positions)
    (rest d outside index (after started (last_date schedule))).

Fixpoint compile_contract (c : contract) (d : option dated) (sc : scope) (levels : nat) (t : time) : il :=
  match c with
  | Zero | Next _ => nothing
  | Transfer from to asset =>
      if Nat.eqb from to then nothing else IPayoff from to (option_map (compile_reference sc) asset) t
  | Scale amount c => IScale (compile_expr d sc levels amount t) (compile_contract c d sc levels t)
  | Both a b => IBoth (compile_contract a d sc levels t) (compile_contract b d sc levels t)
  | Translate delay c => compile_contract c d sc levels (after t delay)
  | IfWithin condition window yes no =>
      ILoopIf (compile_expr d sc levels condition t) (after day_zero window)
              (compile_contract yes d sc levels t) (compile_contract no d sc levels t)
  | LetIn x e c =>
      ILet levels (compile_expr d sc levels e t)
           (compile_contract c d (bind x (Level levels (is_list sc e)) sc) (S levels) t)
  | Over clk schedule lists state body rest =>
      let over levels start :=
        let w := compile_walks d sc levels lists t in
        under levels (lets w)
          (looped d sc (levels + length (lets w)) start w clk schedule state body t
                  (compile_contract body) (compile_contract rest)) in
      if has_period body
      then ILet levels (IDay (after t (whole (origin clk - elapsed clk)))) (over (S levels) (Some levels))
      else over levels None
  | At day c => compile_at sc day (compile_contract c d sc levels)
  | Each c lists =>
      let w := compile_walks d sc levels lists t in
      let index := (levels + length (lets w))%nat in
      under levels (lets w) (IEach index (leading w) (compile_contract c d (with_items w index sc) (S index) t))
  end.

Definition compile_value (e : expr) : il := compile_expr None (fun _ => Unbound) 0 e day_zero.
Definition compile (c : contract) : il := compile_contract c None (fun _ => Unbound) 0 day_zero.

End Compile.
