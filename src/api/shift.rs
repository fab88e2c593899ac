//! A request's scenario.

use std::collections::BTreeMap;

use macro_rules_attribute::derive;
use payoffd_base::error::Result;
use payoffd_base::limits;
use payoffd_engine::market::{self, Moves};
use payoffd_json::{Field, Read, derive_read};
use utoipa::ToSchema;

use super::numbers::Fraction;

/// A scenario, by name or by `*` for every name that is not given. Fixings stay.
#[derive(ToSchema, derive_read!)]
pub struct Shift {
    /// Relative: -0.1 is a fall of a tenth.
    #[schema(value_type = Option<BTreeMap<String, Fraction>>)]
    spot: Option<SpotMoves>,
    /// Absolute. The market's currency stands for its short rate, which `*` leaves alone.
    #[schema(value_type = Option<BTreeMap<String, Fraction>>)]
    vol: Option<CurveMoves>,
    /// Absolute, by currency.
    #[schema(value_type = Option<BTreeMap<String, Fraction>>)]
    rate: Option<CurveMoves>,
}

impl From<Shift> for market::Shift {
    fn from(shift: Shift) -> market::Shift {
        market::Shift {
            spot: shift.spot.unwrap_or_default().0,
            vol: shift.vol.unwrap_or_default().0,
            rate: shift.rate.unwrap_or_default().0,
        }
    }
}

#[derive(Default)]
struct SpotMoves(Moves);

impl Read for SpotMoves {
    fn read(field: Field) -> Result<SpotMoves> {
        moves(field, limits::SPOT_SHIFT).map(SpotMoves)
    }
}

#[derive(Default)]
struct CurveMoves(Moves);

impl Read for CurveMoves {
    fn read(field: Field) -> Result<CurveMoves> {
        moves(field, limits::CURVE_SHIFT).map(CurveMoves)
    }
}

fn moves(group: Field, most: f64) -> Result<Moves> {
    let by_name: BTreeMap<String, f64> = group.entries(|field| match field.read()? {
        Fraction(size) if size > -1.0 && size <= most => Ok((field.name.to_owned(), size)),
        _ => Err(field.expected(&format!("above -1 and at most {most}")).help("a move of 10% is 0.1 or \"10%\"")),
    })?;
    Ok(Moves(by_name))
}
