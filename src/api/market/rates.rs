//! A market's interest rates: the indices that contracts observe, and how the short rate moves.

use macro_rules_attribute::derive;
use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_engine::market::{self, IndexTerms, RateVols, ShortRateVols, SwaptionQuote, Tenor};
use payoffd_json::{Field, Read, derive_read};
use utoipa::ToSchema;

use super::curves::{Curve, RateCurve, pillars, tenor};
use crate::api::numbers::Fraction;
use crate::api::schema::{NumberOrText, list, schema, tuple};
use crate::api::words::DayCount;

/// An interest rate in the market's currency, from the day on which it is observed.
#[derive(ToSchema, derive_read!)]
pub struct Index {
    /// Days, or a period such as "6M". "1D" runs to the next open day.
    #[schema(value_type = NumberOrText)]
    tenor: Length,
    day_count: DayCount,
    /// With it, the index is the par rate of a swap whose fixed periods are this long. Else it is a simple rate.
    #[schema(value_type = Option<NumberOrText>)]
    swap_every: Option<Length>,
    /// The zero rates that project it. By default the market's `rate`.
    curve: Option<RateCurve>,
}

impl From<Index> for market::Index {
    fn from(Index { tenor, day_count, swap_every, curve }: Index) -> market::Index {
        let terms = IndexTerms { tenor: tenor.0, swap_every: swap_every.map(|it| it.0), day_count: day_count.0 };
        market::Index { terms, curve: curve.map(|it| it.0) }
    }
}

/// A tenor that is above 0, and no date.
struct Length(Tenor);

impl Read for Length {
    fn read(field: Field) -> Result<Length> {
        let length = tenor(field).ok().filter(|tenor| tenor.days_after(None).is_some_and(|days| days.0 > 0.0));
        length.map(Length).ok_or_else(|| field.expected("whole days from 1 to 36600, or a period such as \"6M\""))
    }
}

/// `dr = (θ(t) - mean_reversion r) dt + vol dW`, where `θ` gives back the market's `rate`. It has one of `vol` and
/// `swaptions`.
#[derive(ToSchema, derive_read!)]
pub struct HullWhite {
    /// By the year, from 0 to 10.
    #[schema(value_type = Fraction)]
    mean_reversion: MeanReversion,
    /// In absolute terms: 0.01 is 100 basis points a year. Each pillar's holds from the tenor before to its own.
    #[schema(value_type = Option<Curve>)]
    vol: Option<VolOfRate>,
    swaptions: Option<Swaptions>,
}

impl HullWhite {
    /// An error unless it has just one way to its vol.
    pub fn checked(self) -> Result<market::HullWhite> {
        let refuse = |fault: &str| Code::InvalidMarket.error(format!("`hull_white` has {fault}")).help("give one");
        let vols = match (self.vol, self.swaptions) {
            (Some(vols), None) => RateVols::Given(vols.0),
            (None, Some(swaptions)) => RateVols::Swaptions(swaptions.0),
            (Some(_), Some(_)) => return Err(refuse("both `vol` and `swaptions`").under("swaptions")),
            (None, None) => return Err(refuse("neither `vol` nor `swaptions`")),
        };
        Ok(market::HullWhite { mean_reversion: self.mean_reversion.0, vols })
    }
}

struct MeanReversion(f64);

impl Read for MeanReversion {
    fn read(field: Field) -> Result<MeanReversion> {
        let Fraction(value) = field.read()?;
        let in_range = Some(value).filter(|value| (0.0..=limits::MEAN_REVERSION).contains(value));
        in_range.map(MeanReversion).ok_or_else(|| field.expected(&format!("from 0 to {}", limits::MEAN_REVERSION)))
    }
}

struct VolOfRate(ShortRateVols);

impl Read for VolOfRate {
    fn read(field: Field) -> Result<VolOfRate> {
        ShortRateVols::new(field.name, pillars(field, normal_vol)?).map(VolOfRate)
    }
}

fn normal_vol(field: Field) -> Result<f64> {
    match field.read()? {
        Fraction(vol) if (0.0..=limits::RATE_VOL).contains(&vol) => Ok(vol),
        _ => Err(field
            .expected(&format!("from 0 to {}", limits::RATE_VOL))
            .help("a rate's vol is normal, not lognormal: for 90 basis points a year, write 0.009 or \"0.9%\"")),
    }
}

/// The quotes that the vol of the short rate is fitted to.
struct Swaptions(Vec<SwaptionQuote>);

schema!(
    Swaptions as "Swaptions" uses [NumberOrText],
    "`[expiry, tenor, normal vol]` at the money, with yearly fixed periods. There is one for each expiry.",
    list(tuple(3))
);

impl Read for Swaptions {
    fn read(field: Field) -> Result<Swaptions> {
        if let count @ 1.. = field.value.items().count().saturating_sub(limits::SWAPTIONS) {
            let message = format!("`swaptions` has {count} more quotes than the limit of {}", limits::SWAPTIONS);
            return Err(Code::LimitExceeded.error(message));
        }
        let quotes = Some(field.items(swaption)?).filter(|quotes: &Vec<_>| !quotes.is_empty());
        quotes.map(Swaptions).ok_or_else(|| field.expected("a list with at least one `[expiry, tenor, normal vol]`"))
    }
}

fn swaption(triple: Field) -> Result<SwaptionQuote> {
    let Some([expiry, length, vol]) = triple.value.as_tuple() else {
        return Err(triple.expected("made of `[expiry, tenor, normal vol]` triples"));
    };
    let expiry = tenor(Field { value: expiry, name: "expiry", ..triple }).map_err(|error| error.under(0))?;
    let Length(length) = Field { value: length, name: "tenor", ..triple }.read().map_err(|error| error.under(1))?;
    let vol = normal_vol(Field { value: vol, name: "vol", ..triple }).map_err(|error| error.under(2))?;
    Ok(SwaptionQuote { expiry, tenor: length.days_after(None).unwrap_or_default(), vol })
}
