(** Instantiation, and reduction a day at a time.

    crates/contract/src/language/reduce does both at once and tidies its residual. It is not modelled: the tie
    compares results. *)

From Payoffd Require Export Contract.

Section Reduce.
Context {N : Numbers}.
Variable args : tenv.

Definition fix_days (d : days) : days := whole (count_days args d).
Definition fix_list (l : listing value) : listing value := Written (items args l).

Fixpoint instantiate_expr (e : expr) : expr :=
  match e with
  | Constant _ | Var _ => e
  | Param p => Constant (value_in args p)
  | Obs l offset => Obs l (fix_days offset)
  | Unary op a => Unary op (instantiate_expr a)
  | Binary op a b => Binary op (instantiate_expr a) (instantiate_expr b)
  | Cond condition yes no => Cond (instantiate_expr condition) (instantiate_expr yes) (instantiate_expr no)
  | Acc x step window first => Acc x (instantiate_expr step) (fix_days window) (instantiate_expr first)
  | Fold f each lists => Fold f (instantiate_expr each) (map_snd fix_list lists)
  | Count l => Count (fix_list l)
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
  | Over schedule lists state body rest =>
      Over (Written (dates args schedule)) (map_snd fix_list lists) (map_snd instantiate_expr state)
           (instantiate body) (instantiate rest)
  | Next values => Next (map instantiate_expr values)
  end.

(** An expression that has tomorrow the value that [e] has today. *)
Fixpoint yesterday (e : expr) : expr :=
  match e with
  | Constant _ | Var _ | Param _ | Count _ => e
  | Obs l offset => Obs l {| constant := constant offset - 1; terms := terms offset |}
  | Unary op a => Unary op (yesterday a)
  | Binary op a b => Binary op (yesterday a) (yesterday b)
  | Cond condition yes no => Cond (yesterday condition) (yesterday yes) (yesterday no)
  | Acc x step window first => Acc x (yesterday step) window (yesterday first)
  | Fold f each lists => Fold f (yesterday each) lists
  end.

(** What has been observed. It is [Undefined] elsewhere, and so is a variable whose value is not yet [known]. *)
Variable history : world.

Definition settle (known : variables) (day : Z) (e : expr) : expr :=
  match eval args history known e day with Undefined => yesterday e | v => Constant v end.

Definition first_items : walks -> walks := map_snd (fun l => Written (firstn 1 (items args l))).
Definition later_items : walks -> walks := map_snd (fun l => Written (tl (items args l))).
Definition carried (state : list (name * expr)) := map (fun pair => (fst pair, Var (fst pair))) state.

(** The transfers that [c] makes on [day], and what is left of it on the day after.
    It is [None] if the history does not settle a condition or a payment of that day. *)
Fixpoint step (known : variables) (c : contract) (day : Z) : option (trace * contract) :=
  match c with
  | Zero | Transfer _ _ _ => do paid <- run args history known c day; Some (paid, Zero)
  | Scale amount c =>
      do (paid, c) <- step known c day;
      do paid <- scale (eval args history known amount day) paid;
      Some (paid, Scale (settle known day amount) c)
  | Both a b => do (first, a) <- step known a day; do (second, b) <- step known b day; Some (first ++ second, Both a b)
  | Translate delay c =>
      if count_days args delay =? 0 then do (paid, c) <- step known c day; Some (paid, Translate (whole 0) c)
      else Some ([], Translate (whole (count_days args delay - 1)) c)
  | IfWithin condition window yes no =>
      match eval args history known condition day with
      | Truth true => step known yes day
      | Truth false =>
          if count_days args window =? 0 then step known no day
          else Some ([], IfWithin condition (whole (count_days args window - 1)) yes no)
      | _ => None
      end
  | LetIn x e c =>
      do (paid, c) <- step (bind x (eval args history known e day) known) c day;
      Some (paid, LetIn x (settle known day e) c)
  | Next values => Some ([], Next (map (settle known day) values))
  | Over schedule lists state body rest =>
      let ds := dates args schedule in
      let settled := map_snd (settle known day) state in
      if negb (hd 0 ds =? 0) then Some ([], Over (Written (map Z.pred ds)) lists settled body rest) else
      (* Today's round becomes a loop of one date, which goes on to the others. So no variable needs a new name. *)
      let with_state values := bind_all Undefined (map fst state) values known in
      let firsts := map (fun pair => eval args history known (snd pair) day) state in
      let inside := bind_each (item args 0) lists (with_state firsts) in
      do (paid, begun) <- step inside body day;
      do (more, others) <-
        match passes args history inside body day, tl ds with
        | None, _ => Some ([], Zero)
        | Some values, [] => step (with_state values) rest day
        | Some _, later => Some ([], Over (Written (map Z.pred later)) (later_items lists) (carried state) body rest)
        end;
      Some (paid ++ more, Over (Written [0]) (first_items lists) settled begun others)
  end.

Fixpoint steps (n : nat) (c : contract) (day : Z) : option (trace * contract) :=
  match n with
  | O => Some ([], c)
  | S n =>
      do (paid, c) <- step no_variables c day;
      do (more, c) <- steps n c (day + 1);
      Some (paid ++ more, c)
  end.

(** The transfers of the first [n] days, and the residual, whose day 0 is day [n]. *)
Definition reduce (n : nat) (c : contract) : option (trace * contract) := steps n c 0.

End Reduce.
