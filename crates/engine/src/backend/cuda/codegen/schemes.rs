//! The models' schemes as CUDA C. Each is run once on numbers that are only names, and what it does is written down.

use std::cell::RefCell;
use std::ops::{Add, Mul};

use crate::model::{Coefficient, Constant, MOST_STATE, Scheme, SchemeKind, Step, WithScheme};

/// The functions `advance` and `observe` of `kernels/paths.cu`, each with a case for every scheme.
pub fn all() -> String {
    let cases = |part: Part| -> String {
        let case = |scheme: &SchemeKind| {
            format!("    case {}: {{  // {scheme:?}\n{}    }}\n", *scheme as u32, scheme.with(part))
        };
        SchemeKind::ALL.iter().map(case).collect()
    };
    let heading = "template <typename T, typename Step> INLINE";
    let arguments = "u32 scheme, const Step& step, T (&state)[MOST_STATE]";
    format!(
        "#define MOST_STATE {MOST_STATE}\n\n\
         {heading} void advance({arguments}) {{\n    switch (scheme) {{\n    default:\n{}    }}\n}}\n\n\
         {heading} T observe({arguments}) {{\n    switch (scheme) {{\n    default:\n{}    }}\n}}\n",
        cases(Part::Advance),
        cases(Part::Observe),
    )
}

/// One of a scheme's two methods.
#[derive(Clone, Copy)]
enum Part {
    Advance,
    Observe,
}

impl WithScheme for Part {
    /// Its statements.
    type Output = String;

    fn run<S: Scheme>(self) -> String {
        let listing = Listing::default();
        let step = &listing;
        let mut state = Vec::from_iter((0..S::STATE).map(|at| step.define(format!("state[{at}]"))));
        let ending = match self {
            Part::Advance => {
                S::advance(&step, &mut state);
                let stores = state.iter().enumerate().map(|(at, value)| format!("state[{at}] = v{};", value.number));
                stores.chain(["return;".to_owned()]).collect()
            }
            Part::Observe => vec![format!("return v{};", S::observe(&step, &state).number)],
        };
        listing.0.take().into_iter().chain(ending).map(|line| format!("        {line}\n")).collect()
    }
}

/// The statements so far. Each defines one variable.
#[derive(Default)]
struct Listing(RefCell<Vec<String>>);

/// A variable of a listing.
#[derive(Clone, Copy)]
struct Variable<'l> {
    listing: &'l Listing,
    number: usize,
}

impl Listing {
    fn define(&self, expression: String) -> Variable<'_> {
        let mut statements = self.0.borrow_mut();
        let number = statements.len();
        statements.push(format!("const T v{number} = {expression};"));
        Variable { listing: self, number }
    }
}

impl<'l> Step for &'l Listing {
    type Number = Variable<'l>;

    fn constant(&self, Constant(at): Constant) -> Variable<'l> {
        self.define(format!("step.constant({at})"))
    }

    fn coefficient(&self, Coefficient(at): Coefficient) -> Variable<'l> {
        self.define(format!("step.coefficient({at})"))
    }

    fn diffuse(&self, x: Variable<'l>, Coefficient(vol): Coefficient) -> Variable<'l> {
        self.define(format!("step.diffuse(v{}, step.coefficient({vol}))", x.number))
    }

    fn own_increment(&self, factor: usize) -> Variable<'l> {
        self.define(format!("step.own_increment({factor})"))
    }

    fn exp(&self, x: Variable<'l>) -> Variable<'l> {
        self.define(format!("step.exp(v{})", x.number))
    }
}

impl<'l> Add for Variable<'l> {
    type Output = Variable<'l>;

    fn add(self, other: Variable<'l>) -> Variable<'l> {
        self.listing.define(format!("v{} + v{}", self.number, other.number))
    }
}

impl<'l> Mul for Variable<'l> {
    type Output = Variable<'l>;

    fn mul(self, other: Variable<'l>) -> Variable<'l> {
        self.listing.define(format!("v{} * v{}", self.number, other.number))
    }
}
