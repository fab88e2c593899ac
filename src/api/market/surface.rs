//! A surface of implied vols: a grid, a list of quotes, or a currency's quotes by delta.

use macro_rules_attribute::derive;
use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;
use payoffd_engine::market::{self, DeltaConventions, DeltaQuotes, Tenor, VolQuote, Wings};
use payoffd_json::{Field, Kind, Read, derive_read};
use utoipa::ToSchema;

use super::curves::{tenor, within};
use crate::api::numbers::Fraction;
use crate::api::schema::NumberOrText;
use crate::api::words::DeltaKind;

const GRID: &[&str] = &["expiries", "strikes", "moneyness", "vols"];
const LIST: &[&str] = &["quotes"];
const DELTAS: &[&str] = &["expiries", "atm", "rr25", "bf25", "rr10", "bf10", "delta", "premium_adjusted"];
/// A moneyness outside this range is more likely a strike, or in points.
const MONEYNESS: std::ops::RangeInclusive<f64> = 0.001..=20.0;

/// Black's implied vols on the forward. Give `expiries` and `vols` with `strikes` or `moneyness`; or `quotes` alone; or
/// `expiries`, `atm`, `rr25`, `bf25`, `delta` and `premium_adjusted`.
#[derive(ToSchema, derive_read!)]
pub struct Surface {
    /// Tenors: days from `now`, periods such as "3M", or dates.
    #[schema(value_type = Option<Vec<NumberOrText>>)]
    expiries: Option<Vec<Expiry>>,
    /// The vols stay at these when the spot moves.
    #[schema(value_type = Option<Vec<f64>>)]
    strikes: Option<Vec<Strike>>,
    /// Strikes over the spot, such as 0.9 or "90%". The vols move with the spot.
    #[schema(value_type = Option<Vec<Fraction>>)]
    moneyness: Option<Vec<Moneyness>>,
    /// A row for each expiry, with null for a gap.
    #[schema(value_type = Option<Vec<Vec<Option<Fraction>>>>)]
    vols: Option<Vec<Vec<Cell>>>,
    /// `[expiry, strike, vol]` triples.
    #[schema(value_type = Option<Vec<Vec<NumberOrText>>>)]
    quotes: Option<Vec<Triple>>,
    /// For each expiry, the vol of the straddle that has no delta.
    #[schema(value_type = Option<Vec<Fraction>>)]
    atm: Option<Vec<Vol>>,
    /// The vol of the 25-delta call, less that of the put.
    #[schema(value_type = Option<Vec<Fraction>>)]
    rr25: Option<Vec<Spread>>,
    /// The mean of those two vols, less `atm`.
    #[schema(value_type = Option<Vec<Fraction>>)]
    bf25: Option<Vec<Spread>>,
    /// The same at a delta of 10.
    #[schema(value_type = Option<Vec<Fraction>>)]
    rr10: Option<Vec<Spread>>,
    #[schema(value_type = Option<Vec<Fraction>>)]
    bf10: Option<Vec<Spread>>,
    delta: Option<DeltaKind>,
    /// Whether the premium is taken off a delta.
    premium_adjusted: Option<bool>,
}

/// A [`Surface`] whose fields have been checked against each other.
pub struct VolSurface(pub market::Surface);

impl Read for VolSurface {
    fn read(field: Field) -> Result<VolSurface> {
        let given = field.object(Surface::FIELDS)?;
        let has = |name: &&&str| !field.value.get(name).is(Kind::Null);
        let is_by_delta = DELTAS[1..].iter().any(|name| has(&name));
        let form = if has(&&"quotes") {
            LIST
        } else if is_by_delta {
            DELTAS
        } else {
            GRID
        };
        if let Some(other) = Surface::FIELDS.iter().filter(has).find(|name| !form.contains(name)) {
            let own = form.iter().rfind(has).unwrap_or(&form[0]);
            return Err(refuse(format!("has both `{own}` and `{other}`"))
                .help("give the vols in one form")
                .under(other));
        }
        let mut surface = Surface::from_fields(&given)?;
        let checked = match surface.quotes.take() {
            Some(triples) => market::Surface::ByStrike(triples.into_iter().map(|triple| triple.0).collect()),
            None if is_by_delta => surface.by_delta()?,
            None => surface.grid()?,
        };
        Ok(VolSurface(checked))
    }
}

impl Surface {
    fn grid(self) -> Result<market::Surface> {
        let expiries = needed("expiries", self.expiries)?;
        let is_by_moneyness = self.moneyness.is_some();
        let strikes: Vec<f64> = match (self.strikes, self.moneyness) {
            (Some(strikes), None) => strikes.iter().map(|strike| strike.0).collect(),
            (None, Some(moneyness)) => moneyness.iter().map(|ratio| ratio.0).collect(),
            (None, None) => return Err(refuse("has neither `strikes` nor `moneyness`".to_owned())),
            _ => {
                return Err(refuse("has both `strikes` and `moneyness`".to_owned())
                    .help("give one")
                    .under("moneyness"));
            }
        };
        let rows = for_each_expiry("vols", self.vols, expiries.len())?;
        let mut quotes = Vec::new();
        for (position, (Expiry(expiry), row)) in expiries.into_iter().zip(rows).enumerate() {
            if row.len() != strikes.len() {
                let error = refuse(format!("has {} vols at {expiry}, for {} strikes", row.len(), strikes.len()));
                return Err(error.help("write null for a gap").under(position).under("vols"));
            }
            let quote = |(&strike, cell): (&f64, Cell)| Some(VolQuote { expiry, strike, vol: cell.0?.0 });
            quotes.extend(strikes.iter().zip(row).filter_map(quote));
        }
        Ok(if is_by_moneyness { market::Surface::ByMoneyness(quotes) } else { market::Surface::ByStrike(quotes) })
    }

    fn by_delta(self) -> Result<market::Surface> {
        let expiries = needed("expiries", self.expiries)?;
        let count = expiries.len();
        let atm = for_each_expiry("atm", self.atm, count)?;
        let mut wings =
            vec![(0.25, for_each_expiry("rr25", self.rr25, count)?, for_each_expiry("bf25", self.bf25, count)?)];
        if self.rr10.is_some() || self.bf10.is_some() {
            wings.push((0.1, for_each_expiry("rr10", self.rr10, count)?, for_each_expiry("bf10", self.bf10, count)?));
        }
        let never_guessed = |error: Error| error.help("the conventions decide the strikes, so they are never guessed");
        let conventions = DeltaConventions {
            kind: needed("delta", self.delta).map_err(never_guessed)?.0,
            is_premium_adjusted: needed("premium_adjusted", self.premium_adjusted).map_err(never_guessed)?,
        };
        let quotes = expiries.iter().enumerate().map(|(at, expiry)| {
            let wings = wings.iter().map(|(delta, risk_reversals, butterflies)| Wings {
                delta: *delta,
                risk_reversal: risk_reversals[at].0,
                butterfly: butterflies[at].0,
            });
            DeltaQuotes { expiry: expiry.0, atm: atm[at].0, wings: wings.collect() }
        });
        Ok(market::Surface::ByDelta(quotes.collect(), conventions))
    }
}

fn needed<T>(name: &str, value: Option<T>) -> Result<T> {
    value.ok_or_else(|| refuse(format!("has no `{name}`")).under(name))
}

fn for_each_expiry<T>(name: &str, list: Option<Vec<T>>, expiries: usize) -> Result<Vec<T>> {
    let list = needed(name, list)?;
    if list.len() != expiries {
        let error = refuse(format!("has {expiries} `expiries`, and {} items in `{name}`", list.len()));
        return Err(error.help("give one for each expiry").under(name));
    }
    Ok(list)
}

fn refuse(fault: String) -> Error {
    Code::InvalidMarket.error(format!("`surface` {fault}"))
}

struct Expiry(Tenor);

impl Read for Expiry {
    fn read(field: Field) -> Result<Expiry> {
        tenor(Field { name: "expiry", ..field }).map(Expiry)
    }
}

struct Strike(f64);

impl Read for Strike {
    fn read(field: Field) -> Result<Strike> {
        let strike = field.value.as_f64().filter(|strike| *strike > 0.0);
        strike.map(Strike).ok_or_else(|| Field { name: "strike", ..field }.expected("a number above 0"))
    }
}

struct Moneyness(f64);

impl Read for Moneyness {
    fn read(field: Field) -> Result<Moneyness> {
        within(field, MONEYNESS).map(Moneyness)
    }
}

struct Vol(f64);

impl Read for Vol {
    fn read(field: Field) -> Result<Vol> {
        let field = Field { name: "vol", ..field };
        match field.read()? {
            Fraction(..=0.0) => Err(field.expected("above 0").help("write null for a gap in a grid")),
            _ => within(field, 0.0..=limits::VOL).map(Vol),
        }
    }
}

/// A vol of a grid, or a gap.
struct Cell(Option<Vol>);

impl Read for Cell {
    fn read(field: Field) -> Result<Cell> {
        (!field.value.is(Kind::Null)).then(|| field.read()).transpose().map(Cell)
    }
}

/// A difference between vols.
struct Spread(f64);

impl Read for Spread {
    fn read(field: Field) -> Result<Spread> {
        match field.read()? {
            Fraction(spread) if spread.abs() < 1.0 => Ok(Spread(spread)),
            _ => Err(field.expected("between -1 and 1").help("for 1.2 vol points, write 0.012 or \"1.2%\"")),
        }
    }
}

struct Triple(VolQuote);

impl Read for Triple {
    fn read(triple: Field) -> Result<Triple> {
        let Some([expiry, strike, vol]) = triple.value.as_tuple() else {
            return Err(triple.expected("made of `[expiry, strike, vol]` triples"));
        };
        Ok(Triple(VolQuote {
            expiry: Field { value: expiry, ..triple }.read::<Expiry>().map_err(|error| error.under(0))?.0,
            strike: Field { value: strike, ..triple }.read::<Strike>().map_err(|error| error.under(1))?.0,
            vol: Field { value: vol, ..triple }.read::<Vol>().map_err(|error| error.under(2))?.0,
        }))
    }
}
