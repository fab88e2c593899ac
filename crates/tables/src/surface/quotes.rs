//! What a surface's file quotes.

use jiff::civil::Date;

/// What a quote's strike is measured in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = SurfaceAxis)]
pub enum Axis {
    /// The underlying's price.
    Strike,
    /// The strike over the spot.
    Moneyness,
}

/// When an option expires.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Expiry {
    /// Calendar days from the market's date. It may be 0.
    Days(u32),
    /// Whole weeks, months or years from the market's date, spelled as `2W`, `18M` or `1Y`.
    Period(String),
    /// It may have passed.
    Date(Date),
}

/// The vols of a file, or its prices.
#[derive(Clone, Debug, PartialEq)]
pub enum SurfaceQuotes {
    /// Implied vols.
    Vols {
        /// What every quote's `strike` is measured in.
        axis: Axis,
        /// Gaps are left out.
        quotes: Vec<VolCell>,
    },
    /// The options that have a bid or an ask.
    Chain(Vec<OptionRow>),
}

/// One implied vol.
#[derive(Clone, Debug, PartialEq)]
pub struct VolCell {
    /// As the file gives it, so two spellings may be one day.
    pub expiry: Expiry,
    /// A strike, or a moneyness as a fraction. Above 0.
    pub strike: f64,
    /// A fraction above 0, and at most 5.
    pub vol: f64,
    /// The vol's cell, such as ``row 3, column `90%` ``.
    pub place: String,
}

/// One option of a chain.
#[derive(Clone, Debug, PartialEq)]
pub struct OptionRow {
    /// As the file gives it, so two spellings may be one day.
    pub expiry: Expiry,
    /// A price of the underlying, above 0.
    pub strike: f64,
    /// False for a put.
    pub is_call: bool,
    /// Above 0, since a bid of 0 is no bid.
    pub bid: Option<f64>,
    /// Above 0, and not below the bid.
    pub ask: Option<f64>,
    /// The bid's cell, such as ``row 3, column `Put Bid` ``.
    pub place: String,
}
