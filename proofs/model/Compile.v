(** A contract to its payoff: [compile] of crates/contract/src/payoff/compile.rs, case for case. *)

From Payoffd Require Export Contract Payoff.

Section Compile.
Context {N : Numbers}.

(** Where the IL keeps a contract's variable. An item of a list is found by the index at [level]. *)
Inductive place := Unbound | Level (level : nat) | ItemOf (level : nat) (l : listing value).
Definition scope := name -> place.

Definition fetch (p : place) : il :=
  match p with
  | Unbound => IConstant Undefined
  | Level level => IVariable level
  | ItemOf level l => IItem l (IVariable level)
  end.

Definition compile_reference (sc : scope) (l : reference) : il :=
  match l with Named l => IConstant (Label l) | Walked x => fetch (sc x) end.

(** [levels] is the number of the IL's variables in scope. *)
Fixpoint compile_expr (sc : scope) (levels : nat) (e : expr) (t : time) : il :=
  match e with
  | Constant v => IConstant v
  | Var x => fetch (sc x)
  | Param p => IParameter p
  | Obs l offset => IModel (compile_reference sc l) (after t offset)
  | Unary op a => IUnary op (compile_expr sc levels a t)
  | Binary op a b => IBinary op (compile_expr sc levels a t) (compile_expr sc levels b t)
  | Cond condition yes no =>
      IIf (compile_expr sc levels condition t) (compile_expr sc levels yes t) (compile_expr sc levels no t)
  | Acc x step window first =>
      IAcc levels (compile_expr (bind x (Level levels) sc) (S levels) step t) (after day_zero window)
           (compile_expr sc levels first t)
  | Fold f each lists =>
      let each := compile_expr (bind_each (ItemOf levels) lists sc) (S levels) each t in
      let joined := IFold levels (fold_operator f) (leader lists) each (IConstant (fold_start f)) in
      match f with FoldMean => IBinary (Function2 Div) joined (ILength (leader lists)) | _ => joined end
  | Count l => ILength l
  end.

(** One value of the [next] that [c] comes to, or with no [position], whether it comes to one. *)
Fixpoint passed_on (position : option nat) (sc : scope) (levels : nat) (c : contract) (t : time) : option il :=
  match c with
  | Next values =>
      Some match position with
           | Some i => compile_expr sc levels (nth i values (Constant Undefined)) t
           | None => IConstant (Truth true)
           end
  | Both a b => or_else (passed_on position sc levels a t) (passed_on position sc levels b t)
  | LetIn x e c =>
      do body <- passed_on position (bind x (Level levels) sc) (S levels) c t;
      Some (ILet levels (compile_expr sc levels e t) body)
  | IfWithin condition _ yes no =>
      let choose a b := Some (IIf (compile_expr sc levels condition t) a b) in
      match passed_on position sc levels yes t, passed_on position sc levels no t, position with
      | Some a, Some b, _ => choose a b
      | Some a, None, None => choose a (IConstant (Truth false))
      | None, Some b, None => choose (IConstant (Truth false)) b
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

Fixpoint compile_contract (sc : scope) (levels : nat) (c : contract) (t : time) : il :=
  match c with
  | Zero | Next _ => nothing
  | Transfer from to asset =>
      if Nat.eqb from to then nothing else IPayoff from to (option_map (compile_reference sc) asset) t
  | Scale amount c => IScale (compile_expr sc levels amount t) (compile_contract sc levels c t)
  | Both a b => IBoth (compile_contract sc levels a t) (compile_contract sc levels b t)
  | Translate delay c => compile_contract sc levels c (after t delay)
  | IfWithin condition window yes no =>
      ILoopIf (compile_expr sc levels condition t) (after day_zero window)
              (compile_contract sc levels yes t) (compile_contract sc levels no t)
  | LetIn x e c =>
      ILet levels (compile_expr sc levels e t) (compile_contract (bind x (Level levels) sc) (S levels) c t)
  | Over schedule lists state body rest =>
      let index := (levels + length state)%nat in
      let with_state := bind_all Unbound (map fst state) (map Level (seq levels (length state))) sc in
      let inside := bind_each (ItemOf index) lists with_state in
      IOver levels schedule (map (fun pair => compile_expr sc levels (snd pair) t) state)
        (compile_contract inside (S index) body t)
        (or_default (IConstant (Truth false)) (passed_on None inside (S index) body t))
        (map (fun i => or_default nothing (passed_on (Some i) inside (S index) body t)) (seq 0 (length state)))
        (compile_contract with_state index rest (after t (last_date schedule)))
  end.

Definition compile_value (e : expr) : il := compile_expr (fun _ => Unbound) 0 e day_zero.
Definition compile (c : contract) : il := compile_contract (fun _ => Unbound) 0 c day_zero.

End Compile.
