//! A request with all that it names: its contract, its parameters and its market.

use std::collections::BTreeSet;
use std::sync::Arc;

use indexmap::IndexSet;
use payoffd_base::error::{Code, Error, Result, list};
use payoffd_contract::language::Tenv;
use payoffd_contract::program::Arguments;
use payoffd_engine::Workload;
use payoffd_engine::choices::{ChoiceDay, ChoiceTerms, Side};
use payoffd_engine::market::{Bump, Clock, Histories, Market, Setting, Shift, View};
use payoffd_engine::plan::{self, Terms};

use super::inputs::TradeInputs;
use super::{day_fixings, quanto};
use crate::api::market::MarketAsWritten;
use crate::api::request::{MarketChoice, PricingSettings, Request, Subject, TradeTerms};
use crate::api::tenv::{self, Dating, Given, TenvValues, ageing, stubs};
use crate::desk::Instrument;
use crate::runtime::Compiled;
use crate::store::digest;

/// Most searches for a solution take no more prices than this.
const PRICES_TO_SOLVE: u64 = 12;

/// All that a plan needs.
pub struct Trade {
    pub terms: TradeTerms,
    pub settings: Arc<PricingSettings>,
    /// None for a source.
    pub instrument: Option<Arc<Instrument>>,
    pub compiled: Arc<Compiled>,
    pub market: Arc<MarketAsWritten>,
    /// Its `now` as a contract day, and the date of day 0.
    pub clock: Clock,
    /// Its parameters as numbers, and its labels as names in the market.
    pub tenv: Tenv,
    /// The same, as the program takes them.
    pub arguments: Arguments,
    /// The choices that have been taken, by their slots and days.
    pub taken: BTreeSet<ChoiceDay>,
    /// Whose transfers count.
    holder: Side,
    /// The statements of its payoff on one path.
    pub steps: u64,
    /// Those that are stored beside its market, for the labels that it reads.
    pub histories: Histories,
    /// The numbers that its sensitivities are to, if those are asked for.
    pub inputs: Option<TradeInputs>,
    /// The value that the search starts from, if a number of its `tenv` is to be solved for.
    pub first_guess: Option<f64>,
    /// What its terms alone give cause for.
    warnings: Vec<String>,
}

impl Trade {
    /// Its market has no histories yet.
    pub fn new(
        Request { mut terms, settings }: Request,
        compiled: Arc<Compiled>,
        instrument: Option<Arc<Instrument>>,
        market: Arc<MarketAsWritten>,
    ) -> Result<Trade> {
        let clock = Clock::new(settings.now, terms.start, market.as_of)?;
        let none = TenvValues::default();
        let template = &compiled.template;
        let defaults = instrument.as_ref().map_or(&none, |it| &it.defaults);
        settings.shift.check(&market).map_err(|error| error.under("shift"))?;
        if terms.is_tenv_text {
            tenv::interpret_texts(&template.signature, &mut terms.tenv);
        }
        let dating = Dating { clock, has_start: terms.start.is_some(), calendar: market.calendar.as_deref() };
        let mut tenv = tenv::read(template, &terms.tenv, defaults, dating).map_err(|error| error.under("tenv"))?;
        let given = Given { signature: &template.signature, own: &terms.tenv, defaults, dating };
        tenv::check_timing(template, given, &tenv)?;
        quanto::default_currency(given, &market, &mut tenv);
        let warnings = [
            stubs::warning(template, given, &tenv),
            matches!(terms.subject, Subject::Booked(_)).then(|| ageing::warning(template, given)).flatten(),
            quanto::warning(given, instrument.as_deref(), &market, &tenv),
        ];
        let warnings = warnings.into_iter().flatten().collect();
        let holder = holder(&template.signature.parties, &terms)?;
        let arguments = arguments(&compiled, &tenv, holder);
        let taken = terms.choices.on_days(&template.signature, clock)?;
        let steps = plan::steps(&compiled.program, &arguments)?;
        let inputs = settings.sensitivities.then(|| TradeInputs::new(&market, given, &tenv)).transpose()?;
        let first_guess = settings.solve.as_ref().map(|solve| solve.start(given)).transpose()?;
        Ok(Trade {
            terms,
            settings,
            instrument,
            compiled,
            market,
            clock,
            tenv,
            arguments,
            taken,
            holder,
            steps,
            histories: Histories::new(),
            inputs,
            first_guess,
            warnings,
        })
    }

    /// The warnings that every reply about it starts from. It may take as long as a plan.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.iter().cloned().chain(day_fixings::warning(self)).collect()
    }

    /// What the planner needs of it.
    pub fn plan_terms(&self) -> Terms<'_> {
        Terms {
            arguments: &self.arguments,
            labels: &self.tenv.labels,
            missing_fixings: self.settings.missing_fixings,
            choices: self.choice_terms(),
        }
    }

    /// None unless its contract has choices.
    pub fn choice_terms(&self) -> Option<ChoiceTerms<'_>> {
        (!self.compiled.template.signature.choices.is_empty()).then(|| self.contract_terms())
    }

    /// Its contract and its terms, with or without choices.
    pub fn contract_terms(&self) -> ChoiceTerms<'_> {
        ChoiceTerms { template: &self.compiled.template, tenv: &self.tenv, taken: &self.taken, holder: self.holder }
    }

    /// What the program takes for another `tenv` of the same shape.
    pub fn arguments_for(&self, tenv: &Tenv) -> Arguments {
        arguments(&self.compiled, tenv, self.holder)
    }

    /// What it will cost in a `view` of its market, before it is planned.
    pub fn workload_in(&self, view: &View) -> Workload {
        let workload =
            Workload::expected(self.steps, view, &self.settings.greeks).with_shifts(&self.settings.scenarios.shifts);
        let workload = self.inputs.as_ref().map_or(workload, |it| workload.with_inputs(it.all.len(), it.bytes_read));
        if self.choice_terms().is_some() { workload.with_choices() } else { workload }
    }

    /// Its labels in its market on its day, under its shift and then `bump`.
    pub fn view<'t>(&'t self, bump: Bump<'t>) -> Result<View<'t>> {
        self.view_of(&self.market, bump)
    }

    /// The same in another `market`.
    pub fn view_of<'t>(&'t self, market: &'t Market, bump: Bump<'t>) -> Result<View<'t>> {
        self.view_in(market, &self.settings.shift, bump)
    }

    /// Its labels in its market on its day, under another `shift` than its own.
    pub fn view_under<'t>(&'t self, shift: &'t Shift) -> Result<View<'t>> {
        self.view_in(&self.market, shift, Bump::None)
    }

    fn view_in<'t>(&'t self, market: &'t Market, shift: &'t Shift, bump: Bump<'t>) -> Result<View<'t>> {
        let Trade { histories, clock, settings, .. } = self;
        let setting = Setting { market, histories, clock: *clock, shift, modelling: settings.modelling, bump };
        View::new(setting, self.tenv.labels.iter().map(|(name, _)| name.as_str()))
    }

    /// What it will cost, as far as that can be told before it is planned. A market that it cannot view costs nothing,
    /// since that is its first step.
    pub fn workload(&self) -> Workload {
        self.view(Bump::None).map(|view| self.workload_in(&view)).unwrap_or_default()
    }

    /// About all the work that it will take, to choose its lane by.
    pub fn expected_work(&self, workload: &Workload) -> u64 {
        let prices = if self.settings.solve.is_some() { PRICES_TO_SOLVE } else { 1 };
        workload.total(self.settings.wanted_paths()).saturating_mul(prices)
    }

    /// What two trades in progress have in common only if their prices are the same. Markets and histories count by
    /// address: a write makes a new one, and the old address is not reused while a trade holds it.
    pub fn identity(&self, request_digest: &[u8]) -> String {
        let market = matches!(self.settings.market, MarketChoice::Stored(_)).then(|| Arc::as_ptr(&self.market));
        let histories: Vec<_> = self.histories.values().map(Arc::as_ptr).collect();
        let instrument = self.instrument.as_ref().map(|it| (&it.name, it.version));
        let stored = format!("{instrument:?} {market:?} {histories:?}");
        digest(&[stored.as_bytes(), &[self.terms.is_tenv_text.into()], request_digest])
    }

    /// A pointer cannot lead into a stored market, only to its name.
    pub fn within_body(&self, error: Error) -> Error {
        let is_in_market = error.pointer.as_ref().is_some_and(|pointer| pointer.starts_with("/market/"));
        match self.settings.market {
            MarketChoice::Stored(_) if is_in_market => error.without_pointer().under("market"),
            _ => error,
        }
    }
}

fn arguments(compiled: &Compiled, tenv: &Tenv, holder: Side) -> Arguments {
    let signs = Vec::from_iter(compiled.payoff.flows.iter().map(|flow| holder.sign(flow.from, flow.to)));
    Arguments::new(&compiled.template.signature, &compiled.payoff, tenv, &signs)
}

/// The holder and any counterparty, by their slots. In a contract with no parties, any slot serves.
fn holder(parties: &IndexSet<String>, terms: &TradeTerms) -> Result<Side> {
    let slot = |field: &str, name: &str| match parties.get_index_of(name) {
        None if !parties.is_empty() => Err(Code::InvalidRequest
            .error(format!("the {field}, `{name}`, is not a party to the contract"))
            .help(format!("set `{field}` to one of {}", list(&Vec::from_iter(parties))))
            .under(field)),
        slot => Ok(slot),
    };
    let holder = slot("holder", &terms.holder)?;
    let counterparty = terms.counterparty.as_ref().map(|name| slot("counterparty", name)).transpose()?.flatten();
    if holder.is_some() && holder == counterparty {
        let message = format!("`{}` is both the holder and the counterparty", terms.holder);
        return Err(Code::InvalidRequest.error(message).under("counterparty"));
    }
    Ok(Side { party: holder.unwrap_or(0), counterparty })
}
