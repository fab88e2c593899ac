//! The planner and both back ends, against the payoff's reference interpreter on the same paths.

#![allow(clippy::unwrap_used, clippy::expect_used, reason = "a panic is how a test fails")]

mod generated_choices;
mod markets;
mod published_choices;

use payoffd_base::error::Code;
use payoffd_contract::payoff::meaning::{Inputs, evaluate};
use payoffd_contract::payoff::{build, build_recording};
use payoffd_contract::program::{Arguments, Kind, Program, Series, lower};
use payoffd_engine::backend::cpu::{Cpu, Isa, PathTable};
use payoffd_engine::backend::cuda::{Device, Driver, ImageKind, Nvrtc, PayoffKernel};
use payoffd_engine::backend::sharing::Valuation;
use payoffd_engine::market::{ContractDay, MissingFixings};
use payoffd_engine::model::Models;
use payoffd_engine::plan::sources::{Source, Sources};
use payoffd_engine::plan::{Entry, Outcome, Planner, Simulation, Terms};
use payoffd_engine::random::sobol::Points;
use payoffd_engine::{Backend, Precision, REPLICATES, ROUND_PATHS, Sample, Sampling, Stop};
use payoffd_testing::{Case, assert_close, for_cases};

use markets::{market, view};

/// A contract's two programs, which take the same arguments.
struct Compiled {
    program: Program,
    /// It also notes each transfer as a cash flow.
    recording: Program,
}

/// A planned case, with what the reference interpreter makes of its first round of paths.
struct Priced {
    compiled: Compiled,
    simulation: Box<Simulation>,
    sampling: Sampling,
    wanted: f64,
    /// The mean size of the payoff.
    size: f64,
}

/// The plan sees a market with gaps, and the reference one without. What the plan left out, the reference makes up,
/// so they agree only if the price does not depend on it. None if nothing is left to simulate.
fn priced(case: &Case, program: fn(&Compiled) -> &Program) -> Option<Priced> {
    priced_on(Isa::Baseline, case, program)
}

/// The same, with the reference on the paths that `isa` draws. Instruction sets draw normals that differ by 10⁻¹⁰,
/// which a payoff with a pole would magnify.
fn priced_on(isa: Isa, case: &Case, program: fn(&Compiled) -> &Program) -> Option<Priced> {
    let signature = &case.template.signature;
    let payoff = &build(&case.template);
    let compiled = Compiled {
        program: lower(payoff, signature),
        recording: lower(&build_recording(&case.template, payoff), signature),
    };
    let sign = |party: usize| f64::from(signature.parties[party] == "me");
    let signs: Vec<f64> = payoff.flows.iter().map(|flow| sign(flow.to) - sign(flow.from)).collect();
    let arguments = Arguments::new(signature, payoff, &case.tenv, &signs);
    let terms = Terms {
        arguments: &arguments,
        labels: &case.tenv.labels,
        missing_fixings: MissingFixings::Error,
        choices: None,
    };
    let whole = market(case, 0.0).unwrap();
    let gapped = market(case, if case.seed.is_multiple_of(3) { 0.3 } else { 0.0 }).unwrap();
    let planner = Planner { program: program(&compiled), terms, stop: &Stop::default() };
    let planned = planner
        .price(&view(case, &gapped), &mut Vec::new())
        .inspect_err(|error| assert!(error.code == Code::MissingFixing && case.seed.is_multiple_of(3), "{error}"))
        .ok()?;

    let sampling = Sampling { seed: case.seed, precision: Precision::F64 };
    let mut paths = Vec::new();
    if let Some(Simulation { generator, .. }) = planned.simulation() {
        let mut table = PathTable::<f64>::new(generator.height(), generator.factors, REPLICATES);
        let points = Points::new(case.seed, generator.dimensions());
        table.draw(isa, generator, &points, 0);
        table.finish(isa, generator, &points, 0);
        paths = table.values(isa).to_vec();
    }
    let view = view(case, &whole);
    let sources = Sources::new(&view, Models::new(&view), &case.tenv.labels);
    let on_path = |path: usize| {
        let read = |kind, label: usize, day| {
            let series = Series { kind, label: label as u32 };
            let entry = planned.simulation().map(|it| it.cells.get(series, ContractDay(day)));
            match (sources.source(series, ContractDay(day)), entry) {
                (Source::Known(value), _) => value,
                (_, Some(Entry::Row(row))) => paths[row * ROUND_PATHS as usize + path],
                _ if sources.is_condition(series) => f64::from(case.noise((day, path)) < 0.5),
                _ => 0.9 + 0.2 * case.noise((label, day, path)),
            }
        };
        let worth = |flow: usize, asset: Option<usize>, day| {
            let price =
                asset.map_or(1.0, |label| read(Kind::Transferred, label, day) * read(Kind::Conversion, label, day));
            signs[flow] * read(Kind::Discount, 0, day) * price
        };
        let model = |label, extreme, day| read(Kind::of(extreme), label, day);
        let chosen = |_, _| f64::NAN;
        evaluate(
            payoff,
            &Inputs { parameters: &case.tenv.parameters, now: case.now, model: &model, chosen: &chosen, worth: &worth },
        )
    };
    let count = if paths.is_empty() { 8 } else { ROUND_PATHS as usize };
    let payoffs: Vec<f64> = (0..count).map(|path| on_path(path) / count as f64).collect();
    let wanted = payoffs.iter().sum::<f64>();
    let size = 1e-3 + payoffs.iter().map(|it| it.abs()).sum::<f64>();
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
        let sums =
            backend.sums(&[Valuation::alone(code, &self.simulation)], self.sampling, 0..1, &Stop::default()).unwrap();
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
        Isa::available().all(|isa| {
            let Some(priced) = priced_on(isa, case, |compiled| &compiled.program) else { return false };
            priced.check(case, &Cpu(isa), &priced.compiled.program, isa.name());
            true
        })
    });
}

#[test]
fn recorded_cash_flows_sum_to_the_reference() {
    for_cases(600, |case| {
        let Some(priced) = priced(case, |compiled| &compiled.recording).filter(|_| case.is_total) else { return false };
        priced.check(case, &Cpu(Isa::best()), &priced.compiled.program, "on the recording's plan");
        let totals = Cpu(Isa::best())
            .cash_flows(&priced.compiled.recording, &priced.simulation, priced.sampling, 0..1, &Stop::default())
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
#[ignore = "needs NVRTC and a GPU or its emulation, which tests/run installs"]
fn generated_cuda_agrees_with_the_reference() {
    let (nvrtc, device) = &gpu();
    for_cases(140, |case| {
        let Some(priced) = priced(case, |compiled| &compiled.program) else { return false };
        let kernel = PayoffKernel::written_out(&priced.compiled.program);
        priced.check(
            case,
            device,
            &device.load(&nvrtc.compile(&kernel.source, device.target).unwrap(), kernel.needs).unwrap(),
            "CUDA",
        );
        true
    });
}

#[test]
#[ignore = "needs NVRTC and a GPU or its emulation, which tests/run installs"]
fn the_cuda_interpreter_agrees_with_the_reference() {
    let (nvrtc, device) = &gpu();
    let image = std::cell::OnceCell::new();
    for_cases(400, |case| {
        let Some(priced) = priced(case, |compiled| &compiled.program) else { return false };
        let kernel = PayoffKernel::interpreted(&priced.compiled.program);
        let image = image.get_or_init(|| nvrtc.compile(&kernel.source, device.target).unwrap());
        priced.check(case, device, &device.load(image, kernel.needs).unwrap(), "the CUDA interpreter");
        true
    });
}

#[test]
#[ignore = "needs NVRTC and a GPU or its emulation, which tests/run installs"]
fn cuda_records_the_cash_flows_that_the_cpu_does() {
    let (_, device) = &gpu();
    for_cases(300, |case| {
        let Some(priced) = priced(case, |compiled| &compiled.recording).filter(|_| case.is_total) else { return false };
        let Priced { compiled, simulation, sampling, .. } = &priced;
        let stop = &Stop::default();
        let mut on_cpu = Cpu(Isa::best()).cash_flows(&compiled.recording, simulation, *sampling, 0..1, stop).unwrap();
        on_cpu.retain(|_, total| total.paths > 0 || total.worth != 0.0);
        let on_gpu = device.cash_flows(&compiled.recording, simulation, *sampling, 0..1, stop).unwrap();
        for account in on_cpu.keys().chain(on_gpu.keys()) {
            let [wanted, got] = [&on_cpu, &on_gpu].map(|totals| totals.get(account).copied().unwrap_or_default());
            assert_close(got.amount, wanted.amount, ROUND_PATHS as f64, "an amount");
            assert_close(got.worth, wanted.worth, ROUND_PATHS as f64, "a worth");
            // Transfers that cancel leave a rounding on some paths, and not on the same ones.
            assert!(
                got.paths == wanted.paths || wanted.amount.abs() < 1e-9,
                "{} paths, not {}",
                got.paths,
                wanted.paths
            );
        }
        !on_cpu.is_empty()
    });
}
