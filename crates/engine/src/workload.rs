//! What a request will cost, counted before the work is done.
//!
//! The unit is that of `--max-work`: one step of one path, which takes a core about a nanosecond or less. Planning is
//! counted at its worst, with every retry and every probe.

use crate::ROUND_PATHS;
use crate::choices::training_rounds;
use crate::market::{AssetQuote, HullWhite, ModelKind, PlacedSurface, Quote, Shift, View};
use crate::plan::{Plan, Probe};
use crate::risk::{Effort, Greek};
use payoffd_base::limits;

/// A step of the planner, which runs on one thread and looks things up, in steps of a path.
const PLANNER_STEP: u64 = 64;
/// The planner's steps to set up one name, and to look up one pair's correlation wherever it is needed.
const STEPS_A_NAME: u64 = 8;
const STEPS_A_PAIR: u64 = 4;
/// A plan walks the program, and then lays out what was read.
const WALKS_A_PLAN: u64 = 2;
/// To find the barriers that a shift crosses takes at most so many more.
const WALKS_TO_WARN: u64 = 5;
/// A fit of one expiry of a surface takes about so long, with so much more for each quote.
const FIT_AN_EXPIRY: u64 = 5_000_000;
const FIT_A_QUOTE: u64 = 20_000;
/// The fits of one surface: the price's, and with Greeks those for its spot, its vols, two rates, the vol of the short
/// rate and theta.
const FITS_WITH_GREEKS: u64 = 24;
/// The planner's steps for each period of an index that it reads, and of a swaption that it fits.
const STEPS_A_PERIOD: u64 = 4;
const STEPS_A_FITTED_PERIOD: u64 = 32;
/// Before it is planned, a model that is not exact is taken to cost so much on a path.
const STEPPED_PATH: u64 = 500;
/// What a scenario keeps of its own: for each name, for each simulated price if it moves them, and for each number.
const BYTES_A_NAME: u64 = 32;
const BYTES_A_PRICE: u64 = 32;
const BYTES_A_NUMBER: u64 = 8;
const BYTES_A_TAPE_STEP: u64 = 40;
/// Before it is planned, a contract with choices is taken to have so long a tape. Each step takes the planner so many.
const TAPE_STEPS_A_STATEMENT: u64 = 6;
const PLANNER_STEPS_A_TAPE_STEP: u64 = 4;
/// The work of reading a byte of a market's text again.
const READ_A_BYTE: u64 = 100;
/// A surface whose numbers have moved slightly is not fitted anew. So many of those take as long as one fit.
const MOVES_A_FIT: u64 = 50;
/// Before it is planned, a path of the adjoint is taken to cost as much as so many of the price.
const PATHS_AN_ADJOINT: u64 = 4;
/// What a sensitivity keeps besides its slopes: its name, and its sum for each replicate.
const BYTES_AN_INPUT: u64 = 512;
const BYTES_A_SLOPE: u64 = 16;
/// A shift's plan and its sums take as much memory as so many entries of a table, however short its paths are.
const ENTRIES_A_SHIFT: u64 = 64;

/// The sizes that a request's cost depends on.
#[derive(Clone, Copy, Default)]
pub struct Workload {
    greeks: Effort,
    /// The statements of the payoff on one path.
    statements: u64,
    /// The work of one path of one scenario.
    path_steps: u64,
    /// The names that the contract reads, and the pillars of their vols.
    names: u64,
    pillars: u64,
    /// The most periods of any index that it reads, and the planner's steps to set up the short rate.
    index_periods: u64,
    short_rate: u64,
    /// The assets that are simulated, and their prices on one path.
    assets: u64,
    prices: u64,
    /// The steps that span a pillar of a vol. Each has a Cholesky factor of its own.
    curved_steps: u64,
    /// The days that the price spans, summed over its series, and how many of them hold a known number.
    cells: u64,
    known_cells: u64,
    /// The work of fitting every surface once.
    fits: u64,
    /// The numbers that a scenario keeps where a model has tables of its own, or takes short steps.
    model_numbers: u64,
    /// The steps of a policy's tapes, and the work of training it on one path.
    tape_steps: u64,
    training_steps: u64,
    /// The numbers that sensitivities are to, and the text that is read again to move them all.
    inputs: u64,
    input_text: u64,
    /// The shifts that it is priced under besides, and those of them that move a vol or a rate.
    shifts: u64,
    curve_shifts: u64,
}

impl Workload {
    /// Before anything is planned. Whatever has a vol is taken to be simulated.
    pub fn expected(statements: u64, view: &View, wanted: &[Greek]) -> Workload {
        let variances = || view.quotes.iter().filter_map(|quote| quote.as_asset()?.variance.as_ref());
        let rates = usize::from(view.moving_rate().is_some());
        let assets = (variances().count() + rates).min(limits::UNDERLYINGS) as u64;
        let mut corners = Vec::from_iter(variances().flat_map(|curve| curve.corners()));
        let pillars = corners.len() as u64;
        corners.sort_unstable();
        corners.dedup();
        let most_curved = if assets > 1 { limits::STEP_CORRELATIONS as u64 / assets.pow(2) } else { 0 };
        let is_stepped = |asset: &&AssetQuote| asset.model.is_some_and(|model| model != ModelKind::BlackScholes);
        let stepped = || view.quotes.iter().filter_map(Quote::as_asset).filter(is_stepped);
        let fit = |surface: &PlacedSurface| {
            FIT_AN_EXPIRY * surface.expiries.len() as u64 + FIT_A_QUOTE * surface.count() as u64
        };
        let indices = view.quotes.iter().filter_map(Quote::as_index);
        let index_periods = indices.map(|index| index.terms.periods() as u64).max().unwrap_or(0);
        // The rate's two factors take every step that another model does.
        let stepped_factors = stepped().count() + 2 * rates * usize::from(stepped().next().is_some());
        let of_rates = (rates as u64 * statements).saturating_mul(1 + index_periods / 4);
        let set_up = |it: &HullWhite| it.count() as u64 + STEPS_A_FITTED_PERIOD * it.fitted_periods() as u64;
        Workload {
            greeks: Effort::new(wanted, view, &|_| true),
            statements,
            path_steps: statements + assets * (1 + assets / 32) + STEPPED_PATH * stepped_factors as u64 + of_rates,
            names: view.quotes.len() as u64,
            pillars,
            index_periods,
            short_rate: view.market.hull_white().map_or(0, set_up),
            assets,
            prices: assets,
            curved_steps: (corners.len() as u64).min(most_curved),
            cells: 0,
            known_cells: 0,
            fits: stepped().filter_map(|asset| asset.surface.as_deref()).map(fit).sum(),
            model_numbers: 0,
            tape_steps: 0,
            training_steps: 0,
            inputs: 0,
            input_text: 0,
            shifts: 0,
            curve_shifts: 0,
        }
    }

    /// The same with sensitivities to so many `inputs`, for which so many `bytes` of text are read again.
    pub fn with_inputs(self, inputs: usize, bytes: u64) -> Workload {
        Workload { inputs: inputs as u64, input_text: bytes, ..self }
    }

    /// The same with a price under each of these `shifts` too.
    pub fn with_shifts(self, shifts: &[Shift]) -> Workload {
        let of_curves = shifts.iter().filter(|shift| !(shift.vol.0.is_empty() && shift.rate.0.is_empty()));
        Workload { shifts: shifts.len() as u64, curve_shifts: of_curves.count() as u64, ..self }
    }

    /// The valuations besides the price.
    fn scenarios(&self) -> u64 {
        self.greeks.scenarios() + self.shifts
    }

    /// Those that may change the covariances.
    fn vol_scenarios(&self) -> u64 {
        self.greeks.vol_scenarios + self.curve_shifts
    }

    /// The same for a contract that has choices.
    pub fn with_choices(self) -> Workload {
        let tape_steps = TAPE_STEPS_A_STATEMENT * self.statements;
        Workload { tape_steps, training_steps: tape_steps, path_steps: self.path_steps + tape_steps / 2, ..self }
    }

    /// Once the price itself is planned, and before its Greeks are.
    pub fn knowing(self, plan: &Plan, view: &View, wanted: &[Greek]) -> Workload {
        let greeks = Effort::new(wanted, view, &|name| !plan.times_of(name).is_empty());
        let Some(simulation) = plan.simulation() else {
            return Workload {
                greeks,
                path_steps: 0,
                assets: 0,
                prices: 0,
                curved_steps: 0,
                training_steps: 0,
                ..self
            };
        };
        let choices = simulation.choices.as_ref();
        Workload {
            greeks,
            tape_steps: choices.map_or(0, |it| (it.training.steps.len() + it.policy.steps.len()) as u64),
            training_steps: choices.map_or(0, |it| it.training_steps() + simulation.generator.work()),
            path_steps: simulation.steps,
            assets: simulation.generator.processes.len() as u64,
            prices: simulation.generator.height() as u64,
            curved_steps: simulation.generator.cholesky.own_factors() as u64,
            cells: simulation.cells.entries.len() as u64,
            known_cells: simulation.cells.shared.len() as u64,
            model_numbers: if simulation.generator.is_lognormal() { 0 } else { simulation.generator.size() as u64 },
            ..self
        }
    }

    /// The most work that planning takes.
    pub fn planning(&self) -> u64 {
        let statements = self.statements * (1 + STEPS_A_PERIOD * self.index_periods);
        let walk = PLANNER_STEP * (statements + STEPS_A_NAME * self.names + self.pillars);
        let of_tables = self.prices + self.short_rate + PLANNER_STEPS_A_TAPE_STEP * self.tape_steps;
        let plan = WALKS_A_PLAN * walk + PLANNER_STEP * of_tables + self.cells;
        let cholesky = self.assets.pow(3);
        // They are factored for the paths, to check the quantos, and twice over to size the bumps.
        let factorings = if self.greeks.plans > 0 { 4 } else { 2 };
        let correlations = factorings * cholesky + PLANNER_STEP * STEPS_A_PAIR * self.assets.pow(2);
        let parts = [
            plan.saturating_mul(1 + self.greeks.plans),
            (plan + WALKS_TO_WARN * walk + self.fits).saturating_mul(self.shifts),
            walk.saturating_mul(Probe::WALKS_FOR_SOUNDNESS + self.greeks.walks),
            correlations,
            self.fits * if self.greeks.plans > 0 { FITS_WITH_GREEKS } else { 1 },
            (self.curved_steps * cholesky).saturating_mul(1 + self.vol_scenarios()),
            (plan + correlations + self.curved_steps * cholesky + self.fits / MOVES_A_FIT).saturating_mul(self.inputs),
            READ_A_BYTE * self.input_text,
        ];
        parts.into_iter().fold(0, u64::saturating_add)
    }

    /// The work of one path, with its Greeks and its sensitivities. Beside a barrier they take more.
    pub fn steps_a_path(&self) -> u64 {
        let adjoint = if self.inputs > 0 { PATHS_AN_ADJOINT } else { 0 };
        self.path_steps * (1 + self.scenarios() + adjoint)
    }

    /// The work of training the policies of a price of so many paths, and those of its Greeks.
    pub fn training(&self, paths: u64) -> u64 {
        let training_paths = u64::from(training_rounds(paths)) * ROUND_PATHS;
        (self.training_steps * training_paths).saturating_mul(1 + self.scenarios())
    }

    /// All the work, on so many paths.
    pub fn total(&self, paths: u64) -> u64 {
        self.steps_a_path().saturating_mul(paths).saturating_add(self.planning()).saturating_add(self.training(paths))
    }

    /// About how many entries the tables of all its plans have.
    pub fn entries(&self) -> u64 {
        let factors = (1 + self.curved_steps * (1 + self.vol_scenarios())) * self.assets.pow(2);
        (self.statements + self.names + self.tape_steps) * (1 + self.scenarios())
            + factors
            + ENTRIES_A_SHIFT * self.shifts
            + self.input_bytes() / BYTES_A_PRICE
    }

    /// The memory of the sensitivities, if each input moves all that one asset has on a path.
    pub fn input_bytes(&self) -> u64 {
        let of_an_asset = (self.prices.max(self.statements) + self.model_numbers) / self.assets.max(1);
        (BYTES_AN_INPUT + BYTES_A_SLOPE * of_an_asset).saturating_mul(self.inputs)
    }

    /// The memory of the scenarios, besides what they share with the price.
    pub fn scenario_bytes(&self) -> u64 {
        let rate_scenarios = self.greeks.rate_scenarios;
        let vol_scenarios = self.vol_scenarios();
        let any = BYTES_A_NAME * self.names
            + BYTES_A_NUMBER * (self.known_cells + self.model_numbers)
            + BYTES_A_TAPE_STEP * self.tape_steps;
        let factors = BYTES_A_NUMBER * self.curved_steps * self.assets.pow(2) / 2;
        any * self.scenarios()
            + BYTES_A_PRICE * self.prices * (rate_scenarios + vol_scenarios)
            + factors * vol_scenarios
    }
}
