//! The numbers of a market that a price has sensitivities to. Days, tenors, strikes, splits and fixings are not such.
//!
//! Each has a *scale*: a move of it that matters about as much as a spot's doubling does. The engine moves a number by
//! small shares of that.

use std::collections::BTreeSet;
use std::sync::Arc;

use payoffd_base::error::{Code, Result};
use payoffd_engine::dates::Date;
use payoffd_engine::market::{DAYS_A_YEAR, Market};
use payoffd_engine::risk::{Input, InputKind, RATE_SCALE};
use payoffd_json::{Field, Json, JsonBuf, Kind, Place};

use super::curves::tenor;
use super::parts::{MarketAsWritten, Part, PartKind};
use crate::api::numbers::Fraction;

/// Rates, yields and hazard rates.
const RATE: Scale = Scale::Rate(RATE_SCALE);
/// Differences between vols, and dividends that are a share of the price.
const SHARE: Scale = Scale::Fixed(0.1);
const CORRELATION: Scale = Scale::Fixed(2.0);
const VOL: Scale = Scale::Twice { least: 0.02 };
const VOL_OF_RATE: Scale = Scale::Twice { least: 0.002 };
const VARIANCE: Scale = Scale::Twice { least: 0.002 };
/// The speed of a mean reversion, and the vol of a variance.
const SPEED: Scale = Scale::Twice { least: 0.1 };
/// A cash dividend's scale is at least this share of the spot.
const CASH_OF_SPOT: f64 = 0.05;

#[derive(Clone, Copy)]
enum Scale {
    Spot(f64),
    Rate(f64),
    Fixed(f64),
    /// Twice the number's own size.
    Twice {
        least: f64,
    },
}

/// One number, and where it is written.
pub struct MarketNumber {
    part: Arc<Part>,
    place: Place,
    value: f64,
    /// A dividend that is a share of the price would be cash without its percent sign.
    needs_percent_sign: bool,
}

impl MarketNumber {
    /// Adds `amount` to this number in `market`. It is an error if no market may hold the sum.
    pub fn add(&self, amount: f64, market: &mut Market) -> Result<()> {
        let sum = self.value + amount;
        let written =
            if self.needs_percent_sign { JsonBuf::of(&format!("{}%", sum * 100.0)) } else { JsonBuf::of(&sum) };
        self.part.rewrite(self.part.text.replacing(&self.place, written.json()).json(), market)
    }

    /// The length of the text that is read again for each move.
    pub fn bytes_read(&self) -> usize {
        self.part.text.json().source().len()
    }
}

impl MarketAsWritten {
    /// Gives `found` each number that a contract can depend on, if it reads only these `names`, on the date `today`.
    pub fn numbers_for(&self, names: &BTreeSet<&str>, today: Option<Date>, found: &mut dyn FnMut(Input, MarketNumber)) {
        for part in self.parts_for(names) {
            let whole = At { value: part.text.json(), pointer: part.pointer.clone() };
            Finder { part, curve_date: self.as_of.or(today), found }.in_part(&whole);
        }
    }
}

/// A value, with its JSON pointer. It is null where the market has none.
struct At<'j> {
    value: Json<'j>,
    pointer: String,
}

impl<'j> At<'j> {
    fn field(&self, key: &str) -> At<'j> {
        At { value: self.value.get(key), pointer: format!("{}/{key}", self.pointer) }
    }

    fn items(&self) -> impl Iterator<Item = At<'j>> {
        self.value.items().enumerate().map(|(at, value)| At { value, pointer: format!("{}/{at}", self.pointer) })
    }

    /// The last item of each tuple of a list. That is where a pillar, a quote and a dividend have their figure.
    fn figures(&self) -> impl Iterator<Item = At<'j>> {
        self.items().filter_map(|tuple| tuple.items().last())
    }

    fn number(&self) -> Option<f64> {
        let is_given = !self.value.is(Kind::Null);
        is_given.then(|| Field::new(self.value, "", Code::InvalidMarket).read().ok())?.map(|Fraction(number)| number)
    }
}

/// Walks one part, which is known to be valid.
struct Finder<'f> {
    part: &'f Arc<Part>,
    /// The date on which a discount factor is 1.
    curve_date: Option<Date>,
    found: &'f mut dyn FnMut(Input, MarketNumber),
}

impl Finder<'_> {
    fn in_part(&mut self, whole: &At) {
        match self.part.kind {
            PartKind::Rate => self.in_rates(whole),
            PartKind::HullWhite => {
                self.add(whole.field("mean_reversion"), SPEED);
                self.in_curve(&whole.field("vol"), VOL_OF_RATE);
                self.add_all(whole.field("swaptions").figures(), VOL_OF_RATE);
            }
            PartKind::Underlying | PartKind::Currency => self.in_asset(whole),
            PartKind::Index => self.in_rates(&whole.field("curve")),
            PartKind::Event => self.in_curve(&whole.field("hazard_rate"), RATE),
            PartKind::Correlation => self.add_all(whole.items().skip(2), CORRELATION),
        }
    }

    fn in_asset(&mut self, asset: &At) {
        let spot = asset.field("spot").number().unwrap_or(1.0);
        self.add(asset.field("spot"), Scale::Spot(spot));
        self.in_rates(&asset.field("rate"));
        self.in_rates(&asset.field("dividend_yield"));
        self.in_curve(&asset.field("vol"), VOL);
        self.in_surface(&asset.field("surface"));
        let heston = asset.field("heston");
        for (key, scale) in [("v0", VARIANCE), ("kappa", SPEED), ("theta", VARIANCE), ("sigma", SPEED)] {
            self.add(heston.field(key), scale);
        }
        self.add(heston.field("rho"), CORRELATION);
        for dividend in asset.field("dividends").figures() {
            match dividend.value.as_f64() {
                Some(cash) => self.add(dividend, Scale::Fixed(cash.max(CASH_OF_SPOT * spot))),
                None => self.add_as(dividend, SHARE, true),
            }
        }
    }

    fn in_surface(&mut self, surface: &At) {
        for row in surface.field("vols").items() {
            self.add_all(row.items(), VOL);
        }
        self.add_all(surface.field("quotes").figures(), VOL);
        self.add_all(surface.field("atm").items(), VOL);
        for spread in ["rr25", "bf25", "rr10", "bf10"] {
            self.add_all(surface.field(spread).items(), SHARE);
        }
    }

    /// Zero rates, or discount factors. A factor `exp(-r t)` moves by `t exp(-r t)` for each unit of its rate.
    fn in_rates(&mut self, curve: &At) {
        if !curve.value.is(Kind::Object) {
            return self.in_curve(curve, RATE);
        }
        for pillar in curve.field("discount_factors").items() {
            let mut items = pillar.items();
            let Some((when, factor)) = items.next().zip(items.next()) else { continue };
            let tenor = tenor(Field::new(when.value, "", Code::InvalidMarket)).ok();
            let days = tenor.and_then(|tenor| tenor.days_after(self.curve_date)).map_or(DAYS_A_YEAR, |days| days.0);
            // The factor of the curve's own date is 1, and cannot move.
            if days != 0.0 {
                let scale = RATE_SCALE * days.abs() / DAYS_A_YEAR * factor.number().unwrap_or(1.0);
                self.add(factor, Scale::Rate(scale));
            }
        }
    }

    /// One level, or pillars.
    fn in_curve(&mut self, curve: &At, scale: Scale) {
        match curve.value.kind() {
            Kind::List => self.add_all(curve.figures(), scale),
            _ => self.add(At { value: curve.value, pointer: curve.pointer.clone() }, scale),
        }
    }

    fn add_all<'j>(&mut self, numbers: impl Iterator<Item = At<'j>>, scale: Scale) {
        numbers.for_each(|number| self.add(number, scale));
    }

    fn add(&mut self, number: At, scale: Scale) {
        self.add_as(number, scale, false);
    }

    fn add_as(&mut self, number: At, scale: Scale, needs_percent_sign: bool) {
        if let Some((value, place)) = number.number().zip(self.part.text.place_of(number.value)) {
            let kind = match scale {
                Scale::Spot(_) => InputKind::Spot,
                Scale::Rate(_) if matches!(self.part.kind, PartKind::Rate | PartKind::Index) => InputKind::Rate,
                Scale::Rate(_) => InputKind::Yield,
                _ => self.part.pair().map_or(InputKind::Quote, InputKind::Correlation),
            };
            let input = Input { name: number.pointer, scale: scale.of(value), kind };
            (self.found)(input, MarketNumber { part: self.part.clone(), place, value, needs_percent_sign });
        }
    }
}

impl Scale {
    fn of(self, number: f64) -> f64 {
        match self {
            Scale::Spot(scale) | Scale::Rate(scale) | Scale::Fixed(scale) => scale,
            Scale::Twice { least } => (2.0 * number.abs()).max(least),
        }
    }
}
