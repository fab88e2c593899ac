(* Writes to standard output, a line at a time. *)

open Proved
open Wire

let line = Buffer.create 4096
let end_line () = print_endline (Buffer.contents line); Buffer.clear line
let word text = Buffer.add_string line text; Buffer.add_char line ' '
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
  | Index i -> float_of_int (int_of_nat i)
  | Day d -> float_of_int (int_of_z d)
  | Label _ | Items _ | Undefined -> nan

let value = function Label l -> word "Label"; nat l | v -> word "Number"; float (as_float v)
let listing item = function Given p -> word "Given"; nat p | Written items -> word "Written"; list item items
let time t = list (list (fun term -> nat term.source; named parts term.which; z term.factor)) t.bases; z t.offset

let rec il = function
  | IConstant v -> value v
  | IParameter p -> word "Parameter"; nat p
  | IList l -> word "List"; listing value l
  | IVariable level -> word "Variable"; nat level
  | IItem (l, index) -> word "Item"; il l; il index
  | IModel (r, l, t) -> word "Model"; named readings r; il l; time t
  | IPayoff (giver, taker, asset, t) -> word "Payoff"; nat giver; nat taker; option il asset; time t
  | IPast t -> word "Past"; time t
  | IUnary (LastIndex, l) -> il (IBinary (Function2 Sub, IUnary (Count, l), IConstant (Index (S O))))
  | IUnary (op, a) -> named unaries op; il a
  | IBinary (op, a, b) -> named binaries op; il a; il b
  | IScale (amount, worth) -> word "Scale"; il amount; il worth
  | IBoth (a, b) -> word "Both"; il a; il b
  | IIf (condition, yes, no) -> word "If"; il condition; il yes; il no
  | ILoopIf (condition, window, yes, no) -> word "LoopIf"; il condition; time window; il yes; il no
  | ILet (level, e, body) -> word "Let"; nat level; il e; il body
  | IAcc (level, step, window, first) -> word "Acc"; nat level; il step; time window; il first
  | IFold (level, op, l, each, first) -> word "Fold"; nat level; named binaries op; il l; il each; il first
  | IOver (level, schedule, first, worth, goes_on, next, rest) ->
      word "Over"; nat level; listing z schedule; list il first; il worth; il goes_on; list il next; il rest
  | IEach (level, l, worth) -> il (IFold (level, Function2 Add, l, worth, IConstant (Number (boxed 0.))))
  | IMap (level, l, each) -> word "Map"; nat level; il l; il each
  | IIfLists (condition, yes, no) -> word "IfLists"; il condition; il yes; il no
  | IPeriod (days, schedule, start, index) -> word "Period"; listing value days; listing z schedule; il start; il index
  | IDay t -> word "Day"; time t
  | IAt (day, body) -> word "At"; il day; il body

let trace = list (fun t -> z t.day_of; nat t.giver; nat t.taker; option nat t.asset_of; float (unboxed t.amount_of))
