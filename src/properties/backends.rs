//! The planner and both back ends, against the payoff's reference interpreter on the same paths.

use std::sync::LazyLock;

use serde_json::{Map, Value, json};

use super::generator::{Case, EVENT_DAY, PRICES};
use super::{assert_close, for_cases};
use crate::codegen::PayoffKernel;
use crate::engine::cpu::paths::Table;
use crate::engine::cpu::{Cpu, Isa};
use crate::engine::cuda::{Device, Driver, ImageKind, Nvrtc};
use crate::engine::plan::quotes::{Cell, Quotes};
use crate::engine::plan::{Entry, Outcome, Simulation, Terms, plan};
use crate::engine::sharing::Turn;
use crate::engine::sobol::Points;
use crate::engine::{Backend, Precision, REPLICATES, ROUND_PATHS, Sample, Sampling, Stop};
use crate::error::Code;
use crate::market::{Bump, Clock, Histories, Market, MissingFixings, Setting, Shift, View};
use crate::payoff::meaning::{Inputs, evaluate};
use crate::program::{Arguments, Kind, Program, Series};
use crate::service::Compiled;

/// A planned case, with what the reference interpreter makes of its first round of paths.
struct Priced {
    compiled: Compiled,
    simulation: Box<Simulation>,
    sampling: Sampling,
    wanted: f64,
    /// The mean size of the payoff.
    size: f64,
}

/// Its fixings are the case's own, less one in `1 / gaps`.
fn market(case: &Case, gaps: f64) -> Market {
    let fixings = PRICES.map(|label| {
        let days = (-120..case.now.into()).filter(|day: &i64| case.noise(("gap", label, day)) >= gaps);
        (label.to_owned(), Value::Object(days.map(|day| (day.to_string(), case.observed(label, day).into())).collect()))
    });
    let mut event = json!({"hazard_rate": 1});
    event["happened"] = (i64::from(case.now) >= EVENT_DAY).then_some(EVENT_DAY).into();
    let market = json!({
        "currency": "USD", "rate": [[3, 0.3], [20, 0.1]], "events": {"E": event}, "fixings": Map::from_iter(fixings),
        "underlyings": {
            "A": {"spot": 1.02, "vol": [[2, 1.0], [9, 0.8]]},
            "B": {"spot": 0.97, "vol": if case.seed.is_multiple_of(5) { 0.0 } else { 0.7 }, "dividend_yield": 0.5},
            "C": {"spot": 1.0, "vol": 0.9, "currency": "EUR"},
        },
        "currencies": {"EUR": {"spot": 1.01, "rate": 0.2, "vol": 0.5}},
        "correlations": [["A", "B", 0.5], ["C", "EUR", -0.4]],
    });
    Market::read(&market).unwrap()
}

fn view<'v>(case: &'v Case, market: &'v Market) -> View<'v> {
    static NONE: LazyLock<(Histories, Shift)> = LazyLock::new(Default::default);
    let clock = Clock { start: None, now: case.now };
    let setting = Setting { market, histories: &NONE.0, clock, shift: &NONE.1, bump: Bump::None };
    View::new(setting, case.tenv.labels.iter().map(|(name, _)| name.as_str())).unwrap()
}

/// The plan sees a market with gaps, and the reference one without. What the plan left out, the reference makes up,
/// so they agree only if the price does not depend on it. None if nothing is left to simulate.
fn priced(case: &Case, program: fn(&Compiled) -> &Program) -> Option<Priced> {
    let compiled = Compiled::new(&case.template.source).unwrap();
    let (signature, payoff) = (&compiled.template.signature, &compiled.payoff);
    let sign = |party: usize| f64::from(signature.parties[party] == "me");
    let signs: Vec<f64> = payoff.flows.iter().map(|flow| sign(flow.to) - sign(flow.from)).collect();
    let arguments = Arguments::new(signature, payoff, &case.tenv, &signs);
    let terms = Terms { arguments: &arguments, labels: &case.tenv.labels, missing_fixings: MissingFixings::Error };
    let (whole, gapped) = (market(case, 0.0), market(case, if case.seed.is_multiple_of(3) { 0.3 } else { 0.0 }));
    let planned = plan(program(&compiled), terms, &view(case, &gapped), None, &mut Vec::new(), &Stop::default());
    let planned = planned
        .inspect_err(|error| assert!(error.code == Code::MissingFixing && case.seed.is_multiple_of(3), "{error}"))
        .ok()?;

    let (sampling, mut paths) = (Sampling { seed: case.seed, precision: Precision::F64 }, Vec::new());
    if let Some(Simulation { model, .. }) = planned.simulation() {
        let (mut table, points) =
            (Table::<f64>::new(model.height(), model.assets(), REPLICATES), Points::new(case.seed, model.dimensions()));
        table.bridge(Isa::Baseline, model, &points, 0);
        table.prices(Isa::Baseline, model, false);
        table.events(Isa::Baseline, model, &points, 0);
        paths = table.flat().to_vec();
    }
    let view = view(case, &whole);
    let quotes = Quotes::new(&view, &case.tenv.labels);
    let on_path = |path: usize| {
        let read = |kind, label: usize, day| {
            let series = Series { kind, label: label as u32 };
            match (quotes.cell(series, day), planned.simulation().map(|it| it.cells.get(series, day))) {
                (Cell::Known(value), _) => value,
                (_, Some(Entry::Row(row))) => paths[row * ROUND_PATHS as usize + path],
                _ if quotes.is_condition(series) => f64::from(case.noise((day, path)) < 0.5),
                _ => 0.9 + 0.2 * case.noise((label, day, path)),
            }
        };
        let worth = |flow: usize, asset: Option<usize>, day| {
            let price =
                asset.map_or(1.0, |label| read(Kind::Transferred, label, day) * read(Kind::Conversion, label, day));
            signs[flow] * read(Kind::Discount, 0, day) * price
        };
        let (is_list, model) =
            (|slot: usize| signature.parameters[slot].kind.is_list(), |label, day| read(Kind::Observed, label, day));
        evaluate(
            payoff,
            &Inputs {
                parameters: &case.tenv.parameters,
                is_list: &is_list,
                now: case.now,
                model: &model,
                worth: &worth,
            },
        )
    };
    let count = if paths.is_empty() { 8 } else { ROUND_PATHS as usize };
    let payoffs: Vec<f64> = (0..count).map(|path| on_path(path) / count as f64).collect();
    let (wanted, size) = (payoffs.iter().sum::<f64>(), 1e-3 + payoffs.iter().map(|it| it.abs()).sum::<f64>());
    match planned.outcome {
        _ if !wanted.is_finite() => None,
        Outcome::Exact(price) => {
            assert_close(price, wanted, size, "planned");
            None
        }
        Outcome::Simulate(simulation) => Some(Priced { compiled, simulation, sampling, wanted, size }),
    }
}

impl Priced {
    fn check<B: Backend>(&self, case: &Case, backend: &B, code: &B::Code, what: &str) {
        let sums = backend.sums(&[Turn::alone(code, &self.simulation)], self.sampling, 0..1, &Stop::default()).unwrap();
        let price = Sample::new(&sums[0], 1).mean();
        // A stand-in for a price that does not matter may be outside a logarithm's domain. That is a refusal.
        if price.is_finite() || case.is_total {
            assert_close(price, self.wanted, self.size, what);
        }
    }
}

#[test]
fn every_instruction_set_agrees_with_the_reference() {
    for_cases(1_500, |case| {
        let Some(priced) = priced(case, |compiled| &compiled.program) else { return false };
        Isa::available().for_each(|isa| priced.check(case, &Cpu(isa), &priced.compiled.program, isa.name()));
        true
    });
}

#[test]
fn recorded_cash_flows_sum_to_the_reference() {
    for_cases(600, |case| {
        let Some(priced) = priced(case, Compiled::recording).filter(|_| case.is_total) else { return false };
        priced.check(case, &Cpu(Isa::best()), &priced.compiled.program, "on the recording's plan");
        let totals = Cpu(Isa::best())
            .cash_flows(priced.compiled.recording(), &priced.simulation, priced.sampling, 0..1, &Stop::default())
            .unwrap();
        let worths = || totals.values().map(|total| total.worth / ROUND_PATHS as f64);
        assert_close(worths().sum(), priced.wanted, priced.size + worths().map(f64::abs).sum::<f64>(), "recorded");
        true
    });
}

fn gpu() -> (Nvrtc, Device) {
    let path = std::env::var_os("PAYOFFD_NVRTC").expect("`tests/run` sets PAYOFFD_NVRTC, and a GPU or its emulation");
    let driver = Driver::find().unwrap();
    let nvrtc = Nvrtc::load(Some(path.as_ref()), Some(&driver)).unwrap().unwrap();
    let kind = if std::env::var("PAYOFFD_CUDA_IMAGE").is_ok_and(|kind| kind == "ptx") {
        ImageKind::Ptx
    } else {
        ImageKind::Cubin
    };
    let device = Device::open(&driver, &driver.cards[0], &nvrtc, kind).unwrap();
    (nvrtc, device)
}

#[test]
fn generated_cuda_agrees_with_the_reference() {
    let (nvrtc, device) = &gpu();
    for_cases(140, |case| {
        let Some(priced) = priced(case, |compiled| &compiled.program) else { return false };
        let kernel = PayoffKernel::in_form(&priced.compiled.program, true);
        priced.check(
            case,
            device,
            &device.load(&nvrtc.compile(&kernel.source, device.target).unwrap(), None).unwrap(),
            "CUDA",
        );
        true
    });
}

#[test]
fn the_cuda_table_agrees_with_the_reference() {
    let ((nvrtc, device), image) = (&gpu(), std::cell::OnceCell::new());
    for_cases(400, |case| {
        let Some(priced) = priced(case, |compiled| &compiled.program) else { return false };
        let kernel = PayoffKernel::in_form(&priced.compiled.program, false);
        let image = image.get_or_init(|| nvrtc.compile(&kernel.source, device.target).unwrap());
        priced.check(case, device, &device.load(image, kernel.table).unwrap(), "the CUDA table");
        true
    });
}
