(* Writes to standard output. *)

open Proved
open Wire

let word text = print_string text; print_char ' '
let int n = word (string_of_int n)
let bool b = word (string_of_bool b)
let float x = word (Int64.to_string (Int64.bits_of_float x))
let nat n = int (int_of_nat n)
let z n = int (int_of_z n)
let named table thing = word (fst (List.find (fun (_, own) -> own = thing) table))
let list item items = int (List.length items); List.iter item items
let option item it = list item (Option.to_list it)

(* The Rust's IL holds all of these as floats. *)
let as_float = function
  | Number x -> unboxed x
  | Truth b -> if b then 1. else 0.
  | Top -> infinity
  | Bottom -> neg_infinity
  | Label _ | Index _ | Undefined -> nan

let value = function Label l -> word "Label"; nat l | v -> word "Number"; float (as_float v)
let listing item = function Given p -> word "Given"; nat p | Written items -> word "Written"; list item items
let time t = list (list (fun term -> nat term.source; named parts term.which; z term.factor)) t.bases; z t.offset

let rec il = function
  | IConstant v -> value v
  | IParameter p -> word "Parameter"; nat p
  | ILength l -> word "Length"; listing value l
  | IVariable level -> word "Variable"; nat level
  | IItem (l, index) -> word "Item"; listing value l; il index
  | IModel (l, t) -> word "Model"; il l; time t
  | IPayoff (giver, taker, asset, t) -> word "Payoff"; nat giver; nat taker; option il asset; time t
  | IPast t -> word "Past"; time t
  | IUnary (op, a) -> named unaries op; il a
  | IBinary (op, a, b) -> named binaries op; il a; il b
  | IScale (amount, worth) -> word "Scale"; il amount; il worth
  | IBoth (a, b) -> word "Both"; il a; il b
  | IIf (condition, yes, no) -> word "If"; il condition; il yes; il no
  | ILoopIf (condition, window, yes, no) -> word "LoopIf"; il condition; time window; il yes; il no
  | ILet (level, e, body) -> word "Let"; nat level; il e; il body
  | IAcc (level, step, window, first) -> word "Acc"; nat level; il step; time window; il first
  | IFold (level, op, l, each, first) -> word "Fold"; nat level; named binaries op; listing value l; il each; il first
  | IOver (level, schedule, first, worth, goes_on, next, rest) ->
      word "Over"; nat level; listing z schedule; list il first; il worth; il goes_on; list il next; il rest

let trace = list (fun t -> z t.day_of; nat t.giver; nat t.taker; option nat t.asset_of; float (unboxed t.amount_of))
