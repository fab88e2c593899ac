//! The market of a generated case.

use std::sync::LazyLock;

use payoffd_base::error::Result;
use payoffd_contract::language::Label;
use payoffd_contract::language::syntax::Extreme;
use payoffd_engine::dates::DayCount;
use payoffd_engine::market::{Amount, Dividend, ModelKind, Modelling, PricesByDay, Surface, VolQuote};
use payoffd_engine::market::{
    Asset, Bump, Clock, ContractDay, Event, Fixings, Histories, Market, Moment, Pillar, RatePillars, Setting, Shift,
    Tenor, View, VolPillars,
};
use payoffd_engine::market::{HullWhite, Index, IndexTerms, RateVols, ShortRateVols};
use payoffd_engine::smile::HestonParameters;
use payoffd_testing::{Case, EVENT_DAY, PRICES};

/// From pairs of days ahead and a value.
fn pillars(quotes: &[(u32, f64)]) -> Vec<Pillar> {
    quotes.iter().map(|&(days, value)| Pillar { tenor: Tenor::Days(days), value }).collect()
}

pub fn asset(spot: f64, vols: Vec<Pillar>) -> Result<Asset> {
    Ok(Asset { spot: Some(spot), vol: Some(VolPillars::new("vol", vols)?), ..Asset::default() })
}

/// Half the choices of [`under_model`] are plain Black-Scholes.
const MODELS: u64 = 14;

/// `asset`, under the model and with the dividends that `choice` picks. Among them they have every scheme.
fn under_model(choice: u64, asset: Asset) -> Asset {
    let dividend = |days, amount| Dividend { ex_date: Tenor::Days(days), amount };
    let dividends =
        vec![dividend(2, Amount::Cash(0.03)), dividend(5, Amount::Share(0.02)), dividend(9, Amount::Cash(0.05))];
    let heston = Some(HestonParameters { v0: 0.3, kappa: 3.0, theta: 0.8, sigma: 9.0, rho: -0.6 });
    let quotes = [4, 30].into_iter().flat_map(|days| {
        [(0.85, 0.9), (1.0, 0.8), (1.15, 0.77)].map(|(strike, vol)| VolQuote { expiry: Tenor::Days(days), strike, vol })
    });
    let smiling = Asset {
        vol: None,
        surface: Some(Surface::ByStrike(quotes.collect())),
        spot: asset.spot,
        foreign_currency: asset.foreign_currency.clone(),
        ..Asset::default()
    };
    match choice % MODELS {
        0 => Asset { dividends, ..asset },
        1 => Asset { heston, ..asset },
        2 => Asset { heston, dividends, ..asset },
        3 => smiling,
        4 => Asset { dividends, ..smiling },
        5 => Asset { dividends, model: Some(ModelKind::Heston), ..smiling },
        6 => Asset { dividends, model: Some(ModelKind::BlackScholes), ..smiling },
        _ => asset,
    }
}

/// In two cases of five the short rate moves, and by enough to matter within days.
fn has_moving_rate(case: &Case) -> bool {
    case.noise("moving rate") < 0.4
}

/// `B` as the rate of a swap, which is near 1 like the prices. There is none if the contract needs it to be a price.
fn index_in_place_of_b(case: &Case) -> Result<Option<Index>> {
    let needs_price = |(name, usage): &(String, Label)| name == "B" && (usage.is_transferred || usage.has_extremes);
    let swap_every = case.seed.is_multiple_of(2).then_some(Tenor::Days(7));
    let terms = IndexTerms { tenor: Tenor::Days(30), swap_every, day_count: DayCount::Actual360 };
    let index = Index { terms, curve: Some(RatePillars::zero_rates("curve", Pillar::flat(0.95))?) };
    Ok((case.noise("index") < 0.5 && !case.tenv.labels.iter().any(needs_price)).then_some(index))
}

/// Its fixings are the case's own, less one in `1 / gaps`.
pub fn market(case: &Case, gaps: f64) -> Result<Market> {
    let rate = RatePillars::zero_rates("rate", pillars(&[(3, 0.3), (20, 0.1)]))?;
    let mut market = Market::new("USD".to_owned(), rate, None, None)?;
    if has_moving_rate(case) {
        let vols = RateVols::Given(ShortRateVols::new("vol", pillars(&[(4, 0.6), (6, 0.0), (30, 0.4)]))?);
        market.set_hull_white(HullWhite { mean_reversion: (case.seed % 3) as f64, vols })?;
    }

    let income = |rate| RatePillars::zero_rates("income", Pillar::flat(rate)).map(Some);
    let vol_of_b = if case.seed.is_multiple_of(5) { 0.0 } else { 0.7 };
    market.add_asset("EUR", Asset { is_currency: true, income: income(0.2)?, ..asset(1.01, Pillar::flat(0.5))? })?;
    market.add_asset("A", under_model(case.seed, asset(1.02, pillars(&[(2, 1.0), (9, 0.8)]))?))?;
    match index_in_place_of_b(case)? {
        Some(index) => market.add_index("B", index)?,
        None => {
            market.add_asset("B", Asset { income: income(0.5)?, ..asset(0.97, Pillar::flat(vol_of_b))? })?;
            market.add_correlation("A", "B", 0.5)?;
        }
    }
    let foreign = Asset { foreign_currency: Some("EUR".to_owned()), ..asset(1.0, Pillar::flat(0.9))? };
    market.add_asset("C", under_model(case.seed / MODELS, foreign))?;

    let event_day = EVENT_DAY as i32;
    let hazard_rate = Some(RatePillars::hazard_rates("hazard_rate", Pillar::flat(1.0))?);
    let happened = (case.now >= event_day).then_some(Moment::Day(ContractDay(event_day)));
    market.add_event("E", Event { hazard_rate, happened })?;

    market.add_correlation("C", "EUR", -0.4)?;
    let can_move_with_rate = ["A", "C", "EUR"].into_iter().filter(|name| market.surface_quotes(name) == 0);
    for name in Vec::from_iter(can_move_with_rate.filter(|name| has_moving_rate(case) && case.noise(name) < 0.7)) {
        market.add_correlation(name, "USD", 0.3)?;
    }
    market.correlations.check_complete_groups()?;

    let names = |label: &str| [label.to_owned(), Extreme::Low.of(label), Extreme::High.of(label)];
    for label in PRICES.into_iter().flat_map(names) {
        let label = label.as_str();
        let days = (-120..case.now).filter(|day| case.noise(("gap", label, day)) >= gaps);
        let by_day = PricesByDay::new(days.map(|day| (ContractDay(day), case.observed(label, day.into()))).collect());
        market.add_fixings(label.to_owned(), Fixings { by_day, ..Fixings::default() })?;
    }
    Ok(market)
}

pub fn view<'v>(case: &'v Case, market: &'v Market) -> View<'v> {
    static NO_HISTORIES: LazyLock<Histories> = LazyLock::new(Histories::default);
    static NO_SHIFT: LazyLock<Shift> = LazyLock::new(Shift::default);
    let clock = Clock { start: None, now: ContractDay(case.now) };
    // The back ends must agree on any steps, and long ones keep the emulator quick.
    let modelling = Modelling { model: None, step_days: Some(3.0) };
    let setting = Setting { market, histories: &NO_HISTORIES, clock, shift: &NO_SHIFT, modelling, bump: Bump::None };
    View::new(setting, case.tenv.labels.iter().map(|(name, _)| name.as_str())).unwrap()
}
