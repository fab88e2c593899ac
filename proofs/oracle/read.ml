(* Reads from standard input. OCaml does not say in which order arguments are evaluated, hence all the [let]s. *)

open Proved
open Wire

let word () = Scanf.scanf " %s" (fun word -> if word = "" then raise End_of_file else word)
let unknown word = failwith ("unknown word: " ^ word)
let int () = int_of_string (word ())
let bool () = bool_of_string (word ())
let float () = Int64.float_of_bits (Int64.of_string (word ()))
let nat () = nat_of_int (int ())
let z () = z_of_int (int ())
let named table = List.assoc (word ()) table
let array item () = Array.init (int ()) (fun _ -> item ())
let list item () = Array.to_list (array item ())
let option item () = List.nth_opt (list item ()) 0
let pair first second () = let a = first () in (a, second ())

let value () =
  match word () with
  | "Number" -> Number (boxed (float ()))
  | "Truth" -> Truth (bool ())
  | "Label" -> Label (nat ())
  | other -> unknown other

let listing item () =
  match word () with "Given" -> Given (nat ()) | "Written" -> Written (list item ()) | other -> unknown other

let reference () = match word () with "Named" -> Named (nat ()) | "Walked" -> Walked (nat ()) | other -> unknown other
let term () = let source = nat () in let which = named parts in { source; which; factor = z () }
let days () = let terms = list term () in { terms; constant = z () }
let moment () = let walker = option (pair nat (listing z)) () in { walker; added = days () }

let rec expr () =
  match word () with
  | "Constant" -> Constant (value ())
  | "Var" -> Var (nat ())
  | "Param" -> Param (nat ())
  | "Obs" -> let r = named readings in let l = reference () in Obs (r, l, days ())
  | "Unary" -> let op = named unaries in Unary (op, expr ())
  | "Binary" -> let op = named binaries in let a = expr () in Binary (op, a, expr ())
  | "Cond" -> let condition = expr () in let yes = expr () in Cond (condition, yes, expr ())
  | "Acc" -> let x = nat () in let step = expr () in let window = days () in Acc (x, step, window, expr ())
  | "Fold" -> let f = named folds in let each = expr () in Fold (f, each, bindings ())
  | "Map" -> let each = expr () in Map (each, bindings ())
  | "List" -> List (listing value ())
  | "Period" -> Period (listing value ())
  | "End" -> let which = named parts in End (which, expr ())
  | "At" -> let day = moment () in ValueAt (day, expr ())
  | "Let" -> let x = nat () in let e = expr () in LetValue (x, e, expr ())
  | other -> unknown other

and bindings () = list (pair nat expr) ()

let rec contract () =
  match word () with
  | "Zero" -> Zero
  | "Transfer" -> let giver = nat () in let taker = nat () in Transfer (giver, taker, option reference ())
  | "Scale" -> let amount = expr () in Scale (amount, contract ())
  | "Both" -> let a = contract () in Both (a, contract ())
  | "Translate" -> let delay = days () in Translate (delay, contract ())
  | "IfWithin" ->
      let condition = expr () in let window = days () in let yes = contract () in
      IfWithin (condition, window, yes, contract ())
  | "Let" -> let x = nat () in let e = expr () in LetIn (x, e, contract ())
  | "Over" ->
      let schedule = listing z () in let lists = bindings () in let state = bindings () in
      let body = contract () in
      Over ({ elapsed = Z0; origin = Z0 }, schedule, lists, state, body, contract ())
  | "Next" -> Next (list expr ())
  | "At" -> let day = moment () in At (day, contract ())
  | "Each" -> let part = contract () in Each (part, bindings ())
  | other -> unknown other
