(* Runs the proved code, on floats, on each case of its input, and answers with three lines: the IL, the cut IL, and
   what they and the contract come to. crates/contract/tests/properties/tie/oracle.rs asks. *)

open Proved
open Wire

let unless_nan x = if Float.is_nan x then None else Some (boxed x)

(* Two libraries' erfc differ in the last bits. So the Rust is asked for its value, which must be close to OCaml's. *)
let answered = Hashtbl.create 64

let ncdf x =
  if not (Hashtbl.mem answered x) then begin
    Printf.printf "ncdf %Ld
%!" (Int64.bits_of_float x);
    let given = Read.float () and own = Float.erfc (-.x /. Float.sqrt 2.) /. 2. in
    let is_close = Float.abs (given -. own) <= (1e-14 *. own) +. Float.min_float in
    if not (is_close || (Float.is_nan given && Float.is_nan own)) then failwith (Printf.sprintf "ncdf(%h) is %h" x own);
    Hashtbl.add answered x given
  end;
  Hashtbl.find answered x

let function1 = function
  | Neg -> Float.neg
  | Abs -> Float.abs
  | Exp -> Float.exp
  | Log -> Float.log
  | Sqrt -> Float.sqrt
  | Floor -> Float.floor
  | Ncdf -> ncdf

let function2 f (x : float) y =
  match f with
  | Add -> x +. y
  | Sub -> x -. y
  | Mul -> x *. y
  | Div -> x /. y
  | Min -> if x < y then x else y
  | Max -> if x > y then x else y
  | Pow -> x ** y

let relation r (x : float) y =
  match r with
  | Less -> x < y
  | LessEqual -> x <= y
  | Greater -> x > y
  | GreaterEqual -> x >= y
  | Equal -> x = y
  | NotEqual -> x <> y

let sorts_before (x : float) y = x < y || (x = y && Float.sign_bit x && not (Float.sign_bit y))

let floats = {
  zero = boxed 0.;
  one = boxed 1.;
  plus = (fun x y -> boxed (unboxed x +. unboxed y));
  times = (fun x y -> boxed (unboxed x *. unboxed y));
  is_zero = (fun x -> unboxed x = 0.);
  of_count = (fun n -> boxed (float_of_int (int_of_nat n)));
  as_day = (fun x -> z_of_int (int_of_float (unboxed x)));
  sorts_before = (fun x y -> sorts_before (unboxed x) (unboxed y));
  apply1 = (fun f x -> unless_nan (function1 f (unboxed x)));
  apply2 = (fun f x y -> unless_nan (function2 f (unboxed x) (unboxed y)));
  holds = (fun r x y -> relation r (unboxed x) (unboxed y));
}

let slot table i = table.(int_of_nat i)

(* A series repeats, so that it has a value on every day. *)
let on series day = let n = Array.length series in series.(((int_of_z day mod n) + n) mod n)

let read_tenv () =
  let parameters = Read.(array (list value)) () in
  let days_in p = List.map (fun v -> z_of_int (int_of_float (Write.as_float v))) (slot parameters p) in
  { value_in = (fun p -> List.hd (slot parameters p)); items_in = slot parameters; days_in }

let no_tenv = { value_in = (fun _ -> Undefined); items_in = (fun _ -> []); days_in = (fun _ -> []) }

let read_market () =
  let labels = Read.(array (pair bool (array (array float)))) () in
  let choices = Read.(array (array float)) () in
  let discounts = Read.(array float) () in
  let weights = Read.(array (array float)) () in
  (* The type check asks this of a choice's number too, and ignores the answer. *)
  let is_condition l = int_of_nat l < Array.length labels && fst (slot labels l) in
  let level r l day =
    let series at = (snd (slot labels l)).(at) in
    on (match r with Close -> series 0 | Low -> series 1 | High -> series 2 | Chosen -> slot choices l) day in
  let observed r l day =
    if r = Chosen || (r = Close && is_condition l) then Truth (level r l day = 1.)
    else Number (boxed (level r l day)) in
  let price giver taker asset day =
    boxed (slot (slot weights giver) taker *. Option.fold asset ~none:1. ~some:(fun l -> level Close l day)) in
  (is_condition, { observed; discount = (fun day -> boxed (on discounts day)); price })

let answer () =
  let c = Read.contract () in
  let args = read_tenv () in
  let is_condition, m = read_market () in
  let now = Read.int () in
  let payoff = compile floats c in
  let cut = cut_payoff floats payoff in
  List.iter (fun p -> Write.il p; Write.end_line ()) [ payoff; cut ];
  Write.bool (well_typed floats args is_condition c);
  Write.z (horizon floats args c);
  List.iter (fun p -> Write.(float (as_float (evaluate floats args m (z_of_int now) p)))) [ payoff; cut ];
  Write.(option trace) (meaning floats args m.observed c);
  let days = Stdlib.max now 0 in
  let history r l day = if int_of_z day < days then m.observed r l day else Undefined in
  reduce floats no_tenv history (nat_of_int days) (instantiate floats args c)
  |> Write.option (fun (paid, residual) ->
         Write.trace paid;
         let later = advance floats (z_of_int days) m in
         Write.(float (as_float (evaluate floats no_tenv later Z0 (compile floats residual)))));
  Write.end_line ();
  Hashtbl.reset answered

let () = try while true do answer () done with End_of_file -> ()
