(* What reading and writing share. A message is a line of words: each constructor comes before its arguments, a list's
   length before its items, and a float is its bits.
   crates/contract/tests/properties/tie/words.rs is the other end. *)

open Proved

let rec nat_of_int n = if n = 0 then O else S (nat_of_int (n - 1))
let rec int_of_nat = function O -> 0 | S n -> 1 + int_of_nat n

let z_of_int n =
  let rec positive n = if n = 1 then XH else if n land 1 = 1 then XI (positive (n / 2)) else XO (positive (n / 2)) in
  if n = 0 then Z0 else if n > 0 then Zpos (positive n) else Zneg (positive (-n))

let int_of_z z =
  let rec positive = function XH -> 1 | XI n -> (2 * positive n) + 1 | XO n -> 2 * positive n in
  match z with Z0 -> 0 | Zpos n -> positive n | Zneg n -> -positive n

(* The model leaves the type of numbers open, and extraction erases it. Here it is always [float]. *)
let boxed (x : float) : number = Obj.repr x
let unboxed (x : number) : float = Obj.obj x

let parts = [ ("Whole", Whole); ("First", First); ("Last", Last) ]

let readings = [ ("Close", Close); ("Low", Low); ("High", High); ("Chosen", Chosen) ]

let unaries =
  [ ("Not", Not); ("Count", Count); ("Sorted", Sorted) ]
  @ List.map (fun (name, f) -> (name, Function1 f))
      [ ("Neg", Neg); ("Abs", Abs); ("Exp", Exp); ("Log", Log); ("Sqrt", Sqrt); ("Floor", Floor); ("Ncdf", Ncdf) ]

let binaries =
  [ ("And", And); ("Or", Or) ]
  @ List.map (fun (name, f) -> (name, Function2 f))
      [ ("Add", Add); ("Sub", Sub); ("Mul", Mul); ("Div", Div); ("Min", Min); ("Max", Max); ("Pow", Pow) ]
  @ List.map (fun (name, r) -> (name, Relation r))
      [ ("Less", Less); ("LessEqual", LessEqual); ("Greater", Greater); ("GreaterEqual", GreaterEqual);
        ("Equal", Equal); ("NotEqual", NotEqual) ]

let folds =
  [ ("Min", FoldMin); ("Max", FoldMax); ("Sum", FoldSum); ("Mean", FoldMean); ("Any", FoldAny); ("Every", FoldEvery) ]
