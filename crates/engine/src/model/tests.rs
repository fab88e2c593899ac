//! The seam, with a model that claims nothing. It has Black-Scholes's law, by weekly steps of two factors, so the
//! formula gives its prices.

use payoffd_contract::language::{Template, Tenv};
use payoffd_contract::payoff;
use payoffd_contract::program::{Arguments, Program, lower};

use super::*;
use crate::backend::cpu::{Cpu, Isa};
use crate::backend::cuda::{Device, Driver, ImageKind, Nvrtc, PayoffKernel};
use crate::backend::sharing::Valuation;
use crate::market::*;
use crate::plan::{Plan, Planner, Terms};
use crate::{Backend, Precision, Sample, Sampling, Stop};

const RATE: f64 = 0.05;

pub struct TwoFactors;

impl Scheme for TwoFactors {
    const STATE: usize = 1;
    const OWN_FACTORS: usize = 1;
    const COEFFICIENTS: usize = 3;

    #[inline(always)]
    fn advance<S: Step>(step: &S, state: &mut [S::Number]) {
        state[0] = step.diffuse(state[0], Coefficient(0)) + step.coefficient(Coefficient(1)) * step.own_increment(0);
    }

    #[inline(always)]
    fn observe<S: Step>(step: &S, state: &[S::Number]) -> S::Number {
        step.constant(Constant(0)) * step.exp(step.coefficient(Coefficient(2)) + state[0])
    }
}

/// Its correlated factor has 0.36 of its variance.
struct Modest<'q> {
    start: f64,
    growth: f64,
    variance: &'q VarianceCurve,
}

impl Model for Modest<'_> {
    fn dynamics(&self) -> Option<&dyn Dynamics> {
        Some(self)
    }
}

impl Dynamics for Modest<'_> {
    fn scheme(&self) -> SchemeKind {
        SchemeKind::TwoFactors
    }

    fn longest_step(&self, _: DaysAhead, _: DaysAhead) -> Option<f64> {
        Some(7.0)
    }

    fn constants(&self, constants: &mut Vec<f64>) {
        constants.push(self.start);
    }

    fn coefficients(&self, steps: &[TimeStep], coefficients: &mut Vec<f64>) {
        for step in steps {
            let vol = (self.variance.between(step.from, step.to) / step.drawn_days).sqrt();
            let drift = self.growth * step.to.years() - self.variance.total(step.to) / 2.0;
            coefficients.extend([0.6 * vol, 0.8 * vol, drift]);
        }
    }

    fn centre(&self, _: DaysAhead) -> f64 {
        self.start
    }

    fn variance(&self) -> &VarianceCurve {
        self.variance
    }
}

/// Which observables get the modest model.
#[derive(Clone, Copy, PartialEq)]
enum Swapped {
    Nothing,
    A,
    Discount,
}

/// `A` is at 100 with a vol of 0.2, and `B` at 50 with 0.3. The market gives them a correlation of 0.5.
fn planned(source: &str, swapped: Swapped, bump: Bump) -> (Program, Plan) {
    let rate = RatePillars::zero_rates("rate", Pillar::flat(RATE)).unwrap();
    let mut market = Market::new("USD".to_owned(), rate, None, None).unwrap();
    for (name, spot, vol) in [("A", 100.0, 0.2), ("B", 50.0, 0.3)] {
        let vol = Some(VolPillars::new("vol", Pillar::flat(vol)).unwrap());
        market.add_asset(name, Asset { spot: Some(spot), vol, ..Asset::default() }).unwrap();
    }
    market.add_correlation("A", "B", 0.5).unwrap();
    let template = Template::new(source).unwrap();
    let payoff = payoff::build(&template);
    let program = lower(&payoff, &template.signature);
    let tenv = Tenv { parameters: Vec::new(), labels: template.signature.labels.clone().into_iter().collect() };
    let arguments = Arguments::new(&template.signature, &payoff, &tenv, &[1.0]);

    let histories = Histories::new();
    let shift = Shift::default();
    let setting = Setting {
        market: &market,
        histories: &histories,
        clock: Clock::default(),
        shift: &shift,
        modelling: Modelling::default(),
        bump,
    };
    let view = View::new(setting, tenv.labels.iter().map(|(name, _)| name.as_str())).unwrap();
    let a = view.quotes[0].as_asset().unwrap();
    let variance = a.variance.as_ref().unwrap();
    let mut models = Models::new(&view);
    match swapped {
        Swapped::Nothing => {}
        Swapped::A => models.assets[0] = Some(Box::new(Modest { start: a.start.unwrap(), growth: RATE, variance })),
        Swapped::Discount => models.discount = Box::new(Modest { start: 1.0, growth: -RATE, variance }),
    }
    let terms =
        Terms { arguments: &arguments, labels: &tenv.labels, missing_fixings: MissingFixings::Error, choices: None };
    let planner = Planner { program: &program, terms, stop: &Stop::default() };
    let plan = planner.under(&view, models, None, &mut Vec::new()).unwrap();
    (program, plan)
}

fn price<B: Backend>(backend: &B, code: &B::Code, plan: &Plan, rounds: u32) -> Sample {
    let sampling = Sampling { seed: 0, precision: Precision::F64 };
    let valuations = [Valuation::alone(code, plan.simulation().unwrap())];
    Sample::new(&backend.sums(&valuations, sampling, 0..rounds, &Stop::default()).unwrap()[0], rounds)
}

fn assert_estimates(source: &str, swapped: Swapped, expected: f64) {
    let (program, plan) = planned(source, swapped, Bump::None);
    let price = price(&Cpu(Isa::best()), &program, &plan, 64);
    let error = price.std_error();
    assert!((price.mean() - expected).abs() < 4.0 * error && error < 2e-3 * expected, "{price:?} for {expected}");
}

const EXCHANGE: &str = "translate(73, scale(max(obs(A, 0) - 2 * obs(B, 0), 0), transfer(you, me)))";
const DELIVERY: &str = "translate(73, transfer(you, me, A))";

/// Margrabe's formula at the money is `S erf(s / √8)`, where `s` is the deviation of the log of the ratio.
#[test]
fn models_with_their_own_steps_and_factors_mix_in_a_basket() {
    let variance: f64 = (0.04 + 0.09 - 2.0 * (0.6 * 0.5) * 0.2 * 0.3) * 0.2;
    assert_estimates(EXCHANGE, Swapped::A, 100.0 * libm::erf((variance / 8.0).sqrt()));
    let (_, plan) = planned(EXCHANGE, Swapped::A, Bump::None);
    assert_eq!(plan.simulation().unwrap().generator.dimensions(), 11 * 3);
}

#[test]
fn a_delivery_is_simulated_unless_forwards_and_discount_factors_are_claimed() {
    assert!(planned(DELIVERY, Swapped::Nothing, Bump::None).1.simulation().is_none());
    assert_estimates(DELIVERY, Swapped::A, 100.0);
    assert_estimates(DELIVERY, Swapped::Discount, 100.0);
    assert_eq!(planned(DELIVERY, Swapped::Discount, Bump::None).1.simulated_assets().count(), 2);
}

#[test]
fn paths_are_rescaled_only_for_a_model_that_claims_it() {
    let is_rescaled = |swapped, name| {
        let (_, base) = planned(EXCHANGE, swapped, Bump::None);
        let (_, bumped) = planned(EXCHANGE, swapped, Bump::Spot(name, SpotBump { paths: 0.01, today: 0.01 }));
        bumped.simulation().unwrap().generator.is_multiple_of(&base.simulation().unwrap().generator)
    };
    assert!(is_rescaled(Swapped::Nothing, "A") && is_rescaled(Swapped::A, "B"));
    assert!(!is_rescaled(Swapped::A, "A"));
}

#[test]
#[ignore = "needs NVRTC and a GPU or its emulation, which tests/run installs"]
fn one_kernel_serves_every_model_and_agrees_with_the_cpu() {
    let path = std::env::var_os("PAYOFFD_NVRTC").unwrap();
    let driver = Driver::find().unwrap();
    let nvrtc = Nvrtc::load(Some(path.as_ref()), Some(&driver)).unwrap().unwrap();
    let device = Device::open(&driver, &driver.cards[0], &nvrtc, ImageKind::Ptx).unwrap();
    let (program, _) = planned(EXCHANGE, Swapped::Nothing, Bump::None);
    let kernel = PayoffKernel::new(&program);
    let kernel = device.load(&nvrtc.compile(&kernel.source, device.target).unwrap(), kernel.needs).unwrap();
    for swapped in [Swapped::Nothing, Swapped::A, Swapped::Discount] {
        let (_, plan) = planned(EXCHANGE, swapped, Bump::None);
        let on_cpu = price(&Cpu(Isa::best()), &program, &plan, 1).mean();
        assert!((price(&device, &kernel, &plan, 1).mean() / on_cpu - 1.0).abs() < 1e-9);
    }
}
