//! Curves of rates, vols and hazard rates: one level, or `[tenor, level]` pillars.

use std::ops::RangeInclusive;

use macro_rules_attribute::derive;
use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_engine::market::{Pillar, RatePillars, Tenor, VolPillars};
use payoffd_json::{Field, Kind, Read, derive_read};
use utoipa::ToSchema;

use crate::api::dates::read_date;
use crate::api::numbers::Fraction;
use crate::api::schema::{NumberOrText, list, named, one_of, schema, tuple};

/// The shape that all curves share.
pub struct Curve;

schema!(
    Curve as "Curve" uses [Fraction, NumberOrText],
    "A level such as 0.041 or \"4.1%\", or `[tenor, level]` pillars. A tenor is days from `now`, \"3M\" or a date.",
    one_of([named::<Fraction>(), list(tuple(2))])
);

/// Zero rates, or the discount factors that give them.
pub struct RateCurve(pub RatePillars);

schema!(
    RateCurve as "RateCurve" uses [Curve, DiscountCurve],
    "Zero rates, or discount factors.",
    one_of([named::<Curve>(), named::<DiscountCurve>()])
);

impl Read for RateCurve {
    fn read(field: Field) -> Result<RateCurve> {
        if field.value.is(Kind::Object) {
            return Ok(RateCurve(field.read::<DiscountCurve>()?.discount_factors.0));
        }
        let rates = pillars(field, |it| within(it, -limits::RATE..=limits::RATE))?;
        RatePillars::zero_rates(field.name, rates).map(RateCurve)
    }
}

/// Rates, given as discount factors.
#[derive(ToSchema, derive_read!)]
struct DiscountCurve {
    /// `[tenor, factor]` pillars.
    #[schema(value_type = Vec<Vec<NumberOrText>>)]
    discount_factors: DiscountFactors,
}

struct DiscountFactors(RatePillars);

impl Read for DiscountFactors {
    fn read(field: Field) -> Result<DiscountFactors> {
        if !field.value.is(Kind::List) {
            return Err(field.expected("a list of `[tenor, factor]` pairs"));
        }
        let factors = pillars(field, |it| match it.read()? {
            Fraction(factor) if factor > 0.0 => Ok(factor),
            _ => Err(it.expected("above 0")),
        })?;
        RatePillars::discount_factors(field.name, factors).map(DiscountFactors)
    }
}

/// Implied vols.
pub struct VolCurve(pub VolPillars);

impl Read for VolCurve {
    fn read(field: Field) -> Result<VolCurve> {
        VolPillars::new(field.name, pillars(field, |it| within(it, 0.0..=limits::VOL))?).map(VolCurve)
    }
}

/// An event's mean hazard rates.
pub struct HazardCurve(pub RatePillars);

impl Read for HazardCurve {
    fn read(field: Field) -> Result<HazardCurve> {
        RatePillars::hazard_rates(field.name, pillars(field, |it| within(it, 0.0..=limits::RATE))?).map(HazardCurve)
    }
}

/// One or more, each with a value that `level` reads.
pub fn pillars(field: Field, level: fn(Field) -> Result<f64>) -> Result<Vec<Pillar>> {
    if !field.value.is(Kind::List) {
        return level(field).map(Pillar::flat);
    }
    match field.value.items().count() {
        0 => Err(field.expected("a number, or a list with at least one `[tenor, value]`")),
        count if count > limits::PILLARS => {
            let message = format!("`{}` has {count} pillars, over the limit of {}", field.name, limits::PILLARS);
            Err(Code::LimitExceeded.error(message))
        }
        _ => field.items(|pair| {
            let [when, value] = pair.value.as_tuple().ok_or_else(|| pair.expected("made of `[tenor, value]` pairs"))?;
            Ok(Pillar {
                tenor: tenor(Field { value: when, name: "tenor", ..pair }).map_err(|error| error.under(0))?,
                value: level(Field { value, ..pair }).map_err(|error| error.under(1))?,
            })
        }),
    }
}

/// Days, a period or a date.
pub fn tenor(field: Field) -> Result<Tenor> {
    let tenor = match field.value.as_text() {
        Some(text) if text.contains(['-', '/']) => return read_date(field, "a date").map(Tenor::Date),
        Some(text) => Tenor::period(&text),
        // A fraction is refused because it is most likely a number of years.
        None => field.whole().ok().and_then(|days| days.try_into().ok()).map(Tenor::Days),
    };
    let is_in_range = |tenor: &Tenor| tenor.days_after(None).is_some_and(|days| days.0 <= limits::DAYS as f64);
    let expected = || field.expected("whole days from 0 to 36600, a period such as \"3M\", or a date");
    tenor.filter(is_in_range).ok_or_else(expected)
}

/// A number or a percentage, in this range.
pub fn within(field: Field, range: RangeInclusive<f64>) -> Result<f64> {
    // A discount factor is a little above 1 where rates are negative.
    const LARGEST_FACTOR: f64 = 1.1;
    let Fraction(value) = field.read()?;
    if range.contains(&value) {
        return Ok(value);
    }
    let takes_negatives = *range.start() < 0.0;
    if value < 0.0 && !takes_negatives {
        return Err(field.expected("0 or more"));
    }
    let mut help = format!("for {value} percent, write {} or \"{value}%\"", value / 100.0);
    if takes_negatives && (1.0..=LARGEST_FACTOR).contains(&value) {
        help += "; factors go under `discount_factors`";
    }
    Err(field.expected(&format!("from {} to {}", range.start(), range.end())).help(help))
}
