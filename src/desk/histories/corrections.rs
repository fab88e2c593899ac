//! What a new body of a market does to the histories beside it.

use std::collections::BTreeSet;

use payoffd_base::error::Result;
use payoffd_engine::dates::Date;
use payoffd_engine::market::{History, Market};
use payoffd_tables::{Extreme, is_same_price};

use super::{decode, encode};
use crate::store::MarketEdit;

/// One label's fixings by date, from a market's body.
pub struct DatedFixings {
    pub label: String,
    fixings: Vec<(Date, f64)>,
}

/// What [`correct_histories`] needs of a market.
pub fn dated_fixings(market: &Market) -> Vec<DatedFixings> {
    let copy = |(label, history): (&str, &History)| DatedFixings {
        label: label.to_owned(),
        fixings: history.iter().map(|(date, price)| (*date, *price)).collect(),
    };
    market.dated_fixings().map(copy).collect()
}

/// Corrects the stored histories where a new body of their market has other prices.
pub async fn correct_histories(edit: &mut MarketEdit<'_>, in_body: Vec<DatedFixings>) -> Result<()> {
    for DatedFixings { label, fixings } in in_body {
        let Some(text) = edit.history(&label).await? else { continue };
        let mut history = decode(&text)?;
        let mut restated = BTreeSet::new();
        for (date, price) in fixings {
            let Some(stored) = history.get_mut(&date) else { continue };
            restated.extend((!is_same_price(*stored, price)).then_some(date));
            *stored = price;
        }
        edit.set_history(&label, &encode(&history)).await?;
        if !restated.is_empty() {
            remove_extremes(edit, &label, &restated).await?;
        }
    }
    Ok(())
}

/// Removes the uploaded lows and highs of `label` on these `dates`.
pub async fn remove_extremes(edit: &mut MarketEdit<'_>, label: &str, dates: &BTreeSet<Date>) -> Result<()> {
    for label in Extreme::BOTH.map(|extreme| extreme.label(label)) {
        let Some(text) = edit.history(&label).await? else { continue };
        let mut history = decode(&text)?;
        history.retain(|date, _| !dates.contains(date));
        edit.set_history(&label, &encode(&history)).await?;
    }
    Ok(())
}
