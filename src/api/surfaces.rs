//! The queries and the replies of a stored market's surfaces.

use macro_rules_attribute::derive;
use payoffd_engine::market::{ModelKind, SurfaceReport, Tenor};
use payoffd_json::derive_read;
use payoffd_tables::{SurfaceOptions, SurfaceReading};
use serde::{Serialize, Serializer};
use utoipa::{IntoParams, ToSchema};

use super::market::Heston;
use super::query::Flag;
use super::schema::NumberOrText;
use super::words::{Axis, Decimal, Model};

/// How to read a file of vols or of options.
#[derive(IntoParams, derive_read!)]
#[into_params(parameter_in = Query)]
pub struct SurfaceFileQuery {
    /// Whether 90 is a strike, or 90% of the spot.
    #[param(inline)]
    axis: Option<Axis>,
    /// Whether 03/04/2026 is the third of April.
    #[param(value_type = Option<bool>)]
    day_first: Option<Flag>,
    /// The decimal mark.
    #[param(inline)]
    decimal: Option<Decimal>,
}

impl From<SurfaceFileQuery> for SurfaceOptions {
    fn from(query: SurfaceFileQuery) -> SurfaceOptions {
        SurfaceOptions {
            axis: query.axis.map(|axis| axis.0),
            day_first: query.day_first.map(|flag| flag.0),
            decimal: query.decimal.map(|mark| mark.0),
        }
    }
}

/// Which fit to show.
#[derive(IntoParams, derive_read!)]
#[into_params(parameter_in = Query)]
pub struct FitQuery {
    /// By default the label's own, or `local_vol` if its `heston` is given and not fitted.
    #[param(inline)]
    pub model: Option<Model>,
}

/// How a file was read, and what was stored.
#[derive(Serialize, ToSchema)]
pub struct SurfaceUpload {
    /// The vols that the label's surface now has.
    pub quotes_stored: usize,
    /// It is null where the body was a `surface` as a market has it.
    pub reading: Option<SurfaceReading>,
    /// What was assumed, and where the label's model misses the quotes.
    pub warnings: Vec<String>,
}

/// A surface on the market's own date, beside the model that is fitted to it.
#[derive(Serialize, ToSchema)]
pub struct SurfaceFit {
    model: Model,
    /// By expiry, and then by strike.
    quotes: Vec<FittedQuote>,
    arbitrages: Vec<Arbitrage>,
    /// Under `heston`.
    #[serde(skip_serializing_if = "Option::is_none")]
    heston: Option<Heston>,
    /// Under `local_vol`, one for each expiry.
    #[serde(skip_serializing_if = "Option::is_none")]
    local_vol: Option<Vec<LocalVolPeriod>>,
    /// Those that a price would have if it read the last expiry.
    warnings: Vec<String>,
}

/// One quote.
#[derive(Serialize, ToSchema)]
struct FittedQuote {
    #[schema(value_type = NumberOrText)]
    expiry: Written,
    /// From the market's date to the expiry.
    days: f64,
    /// A price, however the surface was written.
    strike: f64,
    vol: f64,
    /// The model's implied vol. It is null where the model's price is too small to give one.
    fitted_vol: Option<f64>,
}

/// A quote that is out of line with its neighbours.
#[derive(Serialize, ToSchema)]
struct Arbitrage {
    /// `spread`, `butterfly` or `calendar`.
    kind: &'static str,
    #[schema(value_type = NumberOrText)]
    expiry: Written,
    strike: f64,
}

/// The local vol up to one expiry, from the one before.
#[derive(Serialize, ToSchema)]
struct LocalVolPeriod {
    #[schema(value_type = NumberOrText)]
    expiry: Written,
    /// The nodes, as prices at that expiry. The vol is level beyond them.
    prices: Vec<f64>,
    /// The vol at each.
    vols: Vec<f64>,
}

/// A tenor, as a market writes it.
pub struct Written(pub Tenor);

impl Serialize for Written {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Tenor::Days(days) => serializer.serialize_u32(days),
            tenor => serializer.collect_str(&tenor),
        }
    }
}

impl SurfaceFit {
    /// The reply for a `report` on that `model`.
    pub fn new(model: ModelKind, report: SurfaceReport, warnings: Vec<String>) -> SurfaceFit {
        let quotes = report.quotes.into_iter().map(|quote| FittedQuote {
            expiry: Written(quote.expiry),
            days: quote.days.0,
            strike: quote.strike,
            vol: quote.vol,
            fitted_vol: quote.fitted_vol,
        });
        let arbitrages = report.arbitrages.into_iter().map(|found| Arbitrage {
            kind: found.kind.name(),
            expiry: Written(found.expiry),
            strike: found.strike,
        });
        let periods = report.local_vol.into_iter().map(|period| LocalVolPeriod {
            expiry: Written(period.expiry),
            prices: period.prices,
            vols: period.vols,
        });
        SurfaceFit {
            model: Model(model),
            quotes: quotes.collect(),
            arbitrages: arbitrages.collect(),
            heston: report.heston.map(Into::into),
            local_vol: (model == ModelKind::LocalVol).then(|| periods.collect()),
            warnings,
        }
    }
}
