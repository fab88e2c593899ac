//! Generated contracts with choices. A policy is trained on a graph that is written out from the syntax, and is then
//! followed by the compiled program. On the same paths the two must come to one price.

use std::collections::BTreeSet;

use payoffd_base::error::Code;
use payoffd_contract::payoff::build;
use payoffd_contract::program::{Arguments, Program, lower};
use payoffd_engine::backend::cpu::{Cpu, Isa};
use payoffd_engine::backend::cuda::PayoffKernel;
use payoffd_engine::backend::sharing::Valuation;
use payoffd_engine::choices::{ChoiceTerms, Side};
use payoffd_engine::market::MissingFixings;
use payoffd_engine::plan::{Outcome, Planner, Simulation, Terms};
use payoffd_engine::{Backend, Precision, Sample, Sampling, Stop};
use payoffd_testing::{Case, assert_close, for_cases_with_chooses};

use crate::gpu;
use crate::markets::{market, view};

/// None unless the case has a policy to train.
fn planned(case: &Case) -> Option<(Program, Box<Simulation>)> {
    let template = &case.template;
    let party = template.signature.parties.get_index_of("me").filter(|_| case.is_total)?;
    let holder = Side { party, counterparty: None };
    let payoff = build(template);
    let program = lower(&payoff, &template.signature);
    let signs = Vec::from_iter(payoff.flows.iter().map(|flow| holder.sign(flow.from, flow.to)));
    let arguments = Arguments::new(&template.signature, &payoff, &case.tenv, &signs);
    let choices = Some(ChoiceTerms { template, tenv: &case.tenv, taken: &BTreeSet::new(), holder });
    let terms =
        Terms { arguments: &arguments, labels: &case.tenv.labels, missing_fixings: MissingFixings::Error, choices };
    let market = market(case, 0.0).unwrap();
    let plan =
        Planner { program: &program, terms, stop: &Stop::default() }.price(&view(case, &market), &mut Vec::new());
    let overlaps =
        |error: &payoffd_base::error::Error| error.code == Code::InvalidParameter && error.message.contains("twice");
    match plan.inspect_err(|error| assert!(overlaps(error), "{error}")).ok()?.outcome {
        Outcome::Simulate(simulation) if simulation.choices.is_some() => Some((program, simulation)),
        _ => None,
    }
}

fn check<B: Backend>(backend: &B, code: &B::Code, simulation: &Simulation, seed: u64) {
    let choices = simulation.choices.as_ref().unwrap();
    let training = choices.start_training(Sampling { seed, precision: Precision::F64 }, 1);
    let sampling = Sampling { seed: training.seed, precision: Precision::F64 };
    backend.train(simulation, training, &Stop::default()).unwrap();
    let sums = backend.sums(&[Valuation::alone(code, simulation)], sampling, 0..1, &Stop::default()).unwrap();
    let trained = choices.trained().unwrap();
    assert_close(Sample::new(&sums[0], 1).mean(), trained.price, 1.0 + trained.price.abs(), "under the policy");
    assert!(trained.chances.iter().all(|chance| (0.0..=1.0).contains(chance)), "{:?}", trained.chances);
}

#[test]
fn the_compiled_payoff_is_worth_what_the_policy_was_trained_on() {
    for_cases_with_chooses(400, |case| {
        let Some((program, simulation)) = planned(case) else { return false };
        check(&Cpu(Isa::best()), &program, &simulation, case.seed);
        true
    });
}

#[test]
#[ignore = "needs NVRTC and a GPU or its emulation, which tests/run installs"]
fn the_same_holds_on_cuda() {
    let (nvrtc, device) = &gpu();
    let image = std::cell::OnceCell::new();
    // The emulator takes minutes over the largest policies.
    let is_small = |simulation: &Simulation| simulation.choices.as_ref().unwrap().training_steps() <= 12_000;
    let cases = (0..2_000).filter_map(Case::with_chooses);
    let small = cases.filter(|case| planned(case).is_some_and(|(_, simulation)| is_small(&simulation)));
    let small = Vec::from_iter(small.take(30));
    assert_eq!(small.len(), 30);
    for case in &small {
        payoffd_testing::check(case, |case| {
            let Some((program, simulation)) = planned(case).filter(|(_, it)| is_small(it)) else { return };
            let kernel = PayoffKernel::interpreted(&program);
            let image = image.get_or_init(|| nvrtc.compile(&kernel.source, device.target).unwrap());
            check(device, &device.load(image, kernel.needs).unwrap(), &simulation, case.seed);
        });
    }
}
