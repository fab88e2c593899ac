//! The currency that an option on a foreign share pays in.
//!
//! `max(obs(U, 0) - K, 0)` is in the units of `U`. Paid in the market's currency, it is a quanto at a rate of 1: 307 yen
//! become 307 dollars. The text of a contract cannot tell that slip from a quanto that is meant, since a fixed rate is
//! a factor like any quantity. So a contract says that its amounts are in the units of its prices by paying in the asset
//! `PayCcy`, and a trade says which currency it means by mapping that.

use payoffd_base::error::list;
use payoffd_contract::language::Tenv;
use payoffd_engine::market::Market;

use crate::api::tenv::Given;
use crate::desk::Instrument;
use crate::desk::catalogue::{self, PAY_CCY};

/// The slot of [`PAY_CCY`], if the contract pays in it and nothing says what it is.
fn open_slot(given: Given, market: &Market) -> Option<usize> {
    let (slot, _, usage) = given.signature.labels.get_full(PAY_CCY)?;
    (!usage.is_observed && given.get(PAY_CCY).is_none() && !market.has_asset(PAY_CCY)).then_some(slot)
}

/// Maps [`PAY_CCY`] to the market's currency, where it is open.
pub fn default_currency(given: Given, market: &Market, tenv: &mut Tenv) {
    if let Some(slot) = open_slot(given, market) {
        tenv.labels[slot].0.clone_from(&market.currency);
    }
}

/// The warning for a payoff in a foreign currency's units that is paid in another, which the trade did not choose.
pub fn warning(given: Given, instrument: Option<&Instrument>, market: &Market, tenv: &Tenv) -> Option<String> {
    let observed = tenv.labels.iter().filter(|(_, usage)| usage.is_observed);
    let mut foreign = observed.filter_map(|(name, _)| Some((name, market.currency_of(name)?))).peekable();
    foreign.peek()?;

    let mut paid_in = market.currency.as_str();
    let mut first_step = String::new();
    let mut key = PAY_CCY;
    if open_slot(given, market).is_none() {
        let instrument = instrument?;
        if let Some(label) = catalogue::own_currency_label(instrument) {
            key = given.get(label).is_none().then_some(label)?;
            paid_in = label;
        } else if catalogue::predates_pay_ccy(instrument) {
            first_step = format!("use the newest version of `{}`, and ", instrument.name);
        } else {
            return None;
        }
    }
    let mut foreign = foreign.filter(|(_, currency)| *currency != paid_in);
    let (name, currency) = foreign.next()?;
    let others: Vec<&String> = foreign.map(|(other, _)| other).filter(|other| *other != name).collect();
    let likewise = if others.is_empty() { String::new() } else { format!(" (and likewise for {})", list(&others)) };
    Some(format!(
        "`{name}` is quoted in {currency}, but its payoff is paid in {paid_in}, as a quanto at a rate of 1{likewise}: \
         {first_step}set `{key}` in `tenv` to \"{currency}\" to be paid in that, or to \"{paid_in}\" if the quanto is meant"
    ))
}
