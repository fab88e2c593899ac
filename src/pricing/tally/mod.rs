//! The running total of a book, with all that its errors need.
//!
//! Trades share their draws, so their errors do not add in squares. A tally adds their replicates, and works out each
//! error last. As JSON it is a total's `replicates`, so the tallies of several servers add up to that of one.

mod basis;
mod pairs;
mod subtotal;
mod sum;

use std::collections::{BTreeMap, BTreeSet};

use payoffd_base::error::{Code, Error, Result, list};
use payoffd_base::limits;
use payoffd_json::JsonBuf;
use serde::{Deserialize, Serialize};

use super::book_valuation::starts;
use crate::api::book::Total;
use crate::api::dates::IsoDate;
use crate::api::market::MarketAsWritten;
use crate::api::reply::{ExpectedFlow, Samples};
use crate::api::request::PricingSettings;
use crate::api::totals::{BookFlow, Group};
use crate::desk::{Book, Booking};
use basis::{Basis, GroupKey};
use subtotal::Subtotal;
use sum::Sum;

/// What a trade that priced adds to its book. All of it includes the trade's quantity.
#[derive(Clone)]
pub struct Contribution {
    pub samples: Samples,
    /// Its `now`, as a contract day.
    pub now: i32,
    pub cashflows: Vec<ExpectedFlow>,
    pub has_warnings: bool,
}

/// The trades so far.
#[derive(Serialize, Deserialize)]
pub struct Tally {
    basis: Basis,
    /// None unless all its parts were valued in a stored market with this `ETag`.
    market_etag: Option<String>,
    whole: Subtotal,
    #[serde(with = "pairs")]
    groups: BTreeMap<GroupKey, Subtotal>,
    #[serde(with = "pairs")]
    cashflows: BTreeMap<Account, Flow>,
    /// How many trades have warnings.
    warned: usize,
    /// One or two of the dates of the trades' day 0. Two show that they differ.
    starts: BTreeSet<Option<IsoDate>>,
    /// Whether it holds a part whose trades all start on one date, and so were not warned of fixings by day.
    has_part_of_one_start: bool,
    /// How many Greeks and sensitivities the groups hold.
    #[serde(skip)]
    greeks_of_groups: usize,
}

/// What a cash flow is listed under.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Account {
    days_ahead: i32,
    date: Option<IsoDate>,
    asset: String,
}

#[derive(Default, Serialize, Deserialize)]
struct Flow {
    amount: Sum,
    present_value: Sum,
}

impl Tally {
    /// That of none of a `book`'s trades. `histories` are the checksums of those that are stored beside the `market`.
    pub fn new(
        book: &Book,
        settings: &PricingSettings,
        market: &MarketAsWritten,
        histories: &BTreeMap<String, String>,
    ) -> Result<Tally> {
        let basis = Basis::new(settings, market, histories);
        let mut keys = BTreeSet::new();
        for key in book.trades.iter().filter_map(|trade| basis.group_of(trade)) {
            keys.insert(key);
            check_size(&basis, keys.len(), 0)?;
        }
        let starts = starts(book, settings.now, market.as_of);
        Ok(Tally {
            market_etag: market.etag.clone(),
            whole: Subtotal::new(&basis),
            groups: BTreeMap::new(),
            cashflows: BTreeMap::new(),
            warned: 0,
            has_part_of_one_start: starts.len() == 1,
            starts,
            greeks_of_groups: 0,
            basis,
        })
    }

    /// Adds a trade. One that failed has no `contribution`. It is an error once the tally is over a limit.
    pub fn add(&mut self, trade: &Booking, contribution: Option<&Contribution>) -> Result<()> {
        let samples = contribution.map(|it| &it.samples);
        self.whole.add(samples);
        if let Some(key) = self.basis.group_of(trade) {
            self.change_group(key, |group| group.add(samples));
        }
        let Some(Contribution { now, cashflows, has_warnings, .. }) = contribution else { return Ok(()) };
        self.warned += usize::from(*has_warnings);
        for flow in cashflows {
            let account = Account { days_ahead: flow.day - now, date: flow.date, asset: flow.asset.clone() };
            let sum = self.cashflows.entry(account).or_default();
            sum.amount += flow.amount;
            sum.present_value += flow.present_value;
        }
        self.check_size()
    }

    /// The sum of some totals' `replicates`.
    pub fn of_parts(parts: &[JsonBuf]) -> Result<Tally> {
        let mut sum: Option<Tally> = None;
        for (at, part) in parts.iter().enumerate() {
            let added = Tally::read(part).and_then(|part| match &mut sum {
                Some(sum) => sum.merge(part),
                None => part.check_size().map(|()| sum = Some(part)),
            });
            added.map_err(|error| error.without_pointer().under(at).under("parts"))?;
        }
        sum.ok_or_else(|| Code::InvalidRequest.error("`parts` is empty").under("parts"))
    }

    fn read(part: &JsonBuf) -> Result<Tally> {
        let refuse = |fault: &str| -> Error {
            let message = format!("the part is not the `replicates` of a total from this version of payoffd: {fault}");
            Code::InvalidRequest
                .error(message)
                .help("value each book with `\"replicates\": true`, and send that field as it came")
        };
        let read = serde_json::from_str::<Tally>(part.json().source());
        let mut tally = read.map_err(|error| refuse(&format!("{:.200}", error.to_string())))?;
        let Tally { basis, whole, groups, .. } = &tally;
        let suits = |(key, group): (&GroupKey, &Subtotal)| key.len() == basis.group_by.len() && group.suits(basis);
        if !(basis.is_sound() && whole.suits(basis) && groups.iter().all(suits)) {
            return Err(refuse("its figures do not match its settings"));
        }
        tally.greeks_of_groups = tally.groups.values().map(Subtotal::greeks_held).sum();
        Ok(tally)
    }

    fn merge(&mut self, other: Tally) -> Result<()> {
        if let Some(setting) = self.basis.difference(&other.basis) {
            let error = Code::InvalidRequest.error(format!("the part differs from the first in {setting}"));
            return Err(error.help("value every part with the same request, on the same market and histories"));
        }
        self.market_etag.take_if(|own| other.market_etag.as_ref() != Some(own));
        self.whole.merge(other.whole);
        for (key, more) in other.groups {
            self.change_group(key, |group| group.merge(more));
        }
        for (account, more) in other.cashflows {
            let sum = self.cashflows.entry(account).or_default();
            sum.amount += more.amount;
            sum.present_value += more.present_value;
        }
        self.warned = self.warned.saturating_add(other.warned);
        self.starts = self.starts.union(&other.starts).take(2).copied().collect();
        self.has_part_of_one_start |= other.has_part_of_one_start;
        self.check_size()
    }

    fn change_group(&mut self, key: GroupKey, change: impl FnOnce(&mut Subtotal)) {
        let group = self.groups.entry(key).or_insert_with(|| Subtotal::new(&self.basis));
        let before = group.greeks_held();
        change(group);
        self.greeks_of_groups += group.greeks_held() - before;
    }

    fn check_size(&self) -> Result<()> {
        check_size(&self.basis, self.groups.len(), self.greeks_of_groups + self.cashflows.len())
    }

    /// The total of the trades that have been added.
    pub fn total(&self) -> Result<Total> {
        let Tally { basis, whole, .. } = self;
        let group = |(key, group): (&GroupKey, &Subtotal)| {
            let values = basis.group_by.iter().cloned().zip(key.iter().cloned()).collect();
            Ok(Group {
                group: values,
                trades: group.trades,
                failed: group.failed,
                sums: group.sums(basis)?,
                warnings: Vec::from_iter(group.warning()),
            })
        };
        let flow = |(Account { days_ahead, date, asset }, flow): (&Account, &Flow)| {
            let amount = flow.amount.value();
            let present_value = flow.present_value.value();
            if !(amount.is_finite() && present_value.is_finite()) {
                return Err(Code::NotFinite.error("a cash flow of the book is too large"));
            }
            Ok(BookFlow { days_ahead: *days_ahead, date: *date, asset: asset.clone(), amount, present_value })
        };
        let replicates = basis.settings.is_some().then(|| serde_json::to_value(self)).transpose();
        Ok(Total {
            sums: whole.sums(basis)?,
            currency: basis.currency.clone(),
            market_etag: self.market_etag.clone(),
            complete: whole.failed == 0,
            trades: whole.trades,
            failed: whole.failed,
            warnings: self.warnings(),
            groups: (!basis.group_by.is_empty()).then(|| self.groups.iter().map(group).collect()).transpose()?,
            cashflows: basis.cashflows.then(|| self.cashflows.iter().map(flow).collect()).transpose()?,
            replicates: replicates.map_err(|error| Code::Internal.error(error.to_string()))?,
        })
    }

    fn warnings(&self) -> Vec<String> {
        let trades = self.whole.trades;
        let mut warnings = Vec::from_iter(self.whole.warning());
        if self.warned > 0 {
            warnings.push(format!("{} of {trades} trades have warnings", self.warned));
        }
        let is_unused = |at: &usize| trades > 0 && self.groups.keys().all(|key| key[*at].is_none());
        let group_by = &self.basis.group_by;
        let unused = Vec::from_iter((0..group_by.len()).filter(is_unused).map(|at| &group_by[at]));
        if !unused.is_empty() {
            warnings.push(format!("no trade has these tags of `group_by`: {}", list(&unused)));
        }
        if self.basis.has_fixings_by_day && self.has_part_of_one_start && self.starts.len() > 1 {
            let warning = "the market has `fixings` that are keyed by contract day, and the parts' trades differ in \
                           `start`, so one fixing may stand for different dates: key them by date";
            warnings.push(warning.to_owned());
        }
        warnings
    }
}

/// Refuses so many `groups`, with so many `more` figures than those that each of them has, if that is too many.
fn check_size(basis: &Basis, groups: usize, more: usize) -> Result<()> {
    if groups > limits::GROUPS {
        let message = format!("`group_by` gives more groups than the limit of {}", limits::GROUPS);
        return Err(Code::LimitExceeded.error(message).help("group by fewer tags").under("group_by"));
    }
    let of_a_group = basis.group_by.len() + 1 + basis.scenarios.len() + basis.quantiles.len();
    if groups * of_a_group + more > limits::GROUP_FIGURES {
        let message =
            format!("the groups and the cash flows have more figures than the limit of {}", limits::GROUP_FIGURES);
        return Err(Code::LimitExceeded.error(message).help("group by fewer tags, or ask for less at a time"));
    }
    Ok(())
}
