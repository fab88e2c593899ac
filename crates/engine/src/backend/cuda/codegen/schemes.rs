//! The models' schemes as CUDA C. Each is run once on numbers that are only names, and what it does is written down.

use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Sub};

use indexmap::IndexMap;

use crate::model::{BetweenCloses, Coefficient, Constant, MOST_STATE, Scheme, SchemeKind, Step, WithScheme};

/// The functions `advance`, `observe` and `variance` of the path kernels, each with a case for every scheme.
pub fn all() -> String {
    let cases = |part: Part| -> String {
        // Schemes that differ only in their other method share a case.
        let mut labels: IndexMap<String, String> = IndexMap::new();
        for scheme in SchemeKind::ALL {
            *labels.entry(scheme.with(part)).or_default() += &format!("    case {}:  // {scheme:?}\n", *scheme as u32);
        }
        labels.iter().map(|(statements, labels)| format!("{labels}    {{\n{statements}    }}\n")).collect()
    };
    let heading = "template <typename T, typename Step> INLINE";
    let arguments = "u32 scheme, const Step& step, T (&state)[MOST_STATE]";
    let day = "u32 scheme, const Step& step, T price, T state, T years, T mean_variance";
    format!(
        "#define MOST_STATE {MOST_STATE}\n#define LOGNORMAL {}\n\n\
         {heading} void advance({arguments}) {{\n    switch (scheme) {{\n    default:\n{}    }}\n}}\n\n\
         {heading} T observe({arguments}) {{\n    switch (scheme) {{\n    default:\n{}    }}\n}}\n\n\
         {heading} T variance({day}) {{\n    switch (scheme) {{\n    default:\n{}    }}\n}}\n",
        SchemeKind::Lognormal as u32,
        cases(Part::Advance),
        cases(Part::Observe),
        cases(Part::Variance),
    )
}

/// One of a scheme's methods.
#[derive(Clone, Copy)]
enum Part {
    Advance,
    Observe,
    Variance,
}

impl WithScheme for Part {
    /// Its statements.
    type Output = String;

    fn run<S: Scheme>(self) -> String {
        let listing = Listing { correlates_own_factor: S::CORRELATES_OWN_FACTOR, statements: RefCell::default() };
        let step = &listing;
        let state = || Vec::from_iter((0..S::STATE).map(|at| step.define(format!("state[{at}]"))));
        let ending = match self {
            Part::Advance => {
                let mut state = state();
                S::advance(&step, &mut state);
                let stores = state.iter().enumerate().map(|(at, value)| format!("state[{at}] = v{};", value.number));
                stores.chain(["return;".to_owned()]).collect()
            }
            Part::Observe => vec![format!("return v{};", S::observe(&step, &state()).number)],
            Part::Variance => {
                let names = ["price", "state", "years", "mean_variance"];
                let [price, state, years, mean_variance] = names.map(|name| step.define(name.to_owned()));
                let variance = S::variance(&step, BetweenCloses { price, state, years, mean_variance });
                vec![format!("return v{};", variance.number)]
            }
        };
        listing.statements.take().into_iter().chain(ending).map(|line| format!("        {line}\n")).collect()
    }
}

/// What a scheme has done so far.
struct Listing {
    correlates_own_factor: bool,
    /// Each defines one variable.
    statements: RefCell<Vec<String>>,
}

/// A variable of a listing.
#[derive(Clone, Copy)]
struct Variable<'l> {
    listing: &'l Listing,
    number: usize,
}

impl Listing {
    fn define(&self, expression: String) -> Variable<'_> {
        let mut statements = self.statements.borrow_mut();
        let number = statements.len();
        statements.push(format!("const T v{number} = {expression};"));
        Variable { listing: self, number }
    }
}

impl<'l> Step for &'l Listing {
    type Number = Variable<'l>;

    fn literal(&self, value: f64) -> Variable<'l> {
        self.define(format!("T({value:e})"))
    }

    fn table_row<const WIDTH: usize>(
        &self,
        Constant(table): Constant,
        position: Variable<'l>,
    ) -> [Variable<'l>; WIDTH] {
        let row = format!("{table} + {WIDTH} * (u32)v{}", position.number);
        std::array::from_fn(|column| self.define(format!("step.constant({row} + {column})")))
    }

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
        match self.correlates_own_factor {
            true => self.define("step.correlated_own_increment()".to_owned()),
            false => self.define(format!("step.own_increment({factor})")),
        }
    }

    fn log_discount(&self) -> Variable<'l> {
        self.define("step.log_discount()".to_owned())
    }

    fn exp(&self, x: Variable<'l>) -> Variable<'l> {
        self.define(format!("step.exp(v{})", x.number))
    }

    fn ln(&self, x: Variable<'l>) -> Variable<'l> {
        self.define(format!("log(v{})", x.number))
    }

    fn sqrt(&self, x: Variable<'l>) -> Variable<'l> {
        self.define(format!("sqrt(v{})", x.number))
    }

    fn if_below(&self, x: Variable<'l>, bound: f64, then: Variable<'l>, otherwise: Variable<'l>) -> Variable<'l> {
        self.define(format!("v{} < T({bound:e}) ? v{} : v{}", x.number, then.number, otherwise.number))
    }

    fn at_least(&self, x: Variable<'l>, least: f64) -> Variable<'l> {
        self.define(format!("fmax(v{}, T({least:e}))", x.number))
    }

    fn at_most(&self, x: Variable<'l>, most: f64) -> Variable<'l> {
        self.define(format!("fmin(v{}, T({most:e}))", x.number))
    }
}

macro_rules! infix {
    ($($trait:ident $method:ident $sign:literal),*) => {$(
        impl<'l> $trait for Variable<'l> {
            type Output = Variable<'l>;

            fn $method(self, other: Variable<'l>) -> Variable<'l> {
                self.listing.define(format!("v{} {} v{}", self.number, $sign, other.number))
            }
        }
    )*};
}

infix!(Add add "+", Sub sub "-", Mul mul "*", Div div "/");
