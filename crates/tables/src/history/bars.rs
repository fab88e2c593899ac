//! What a column's names say of its place in a day's bar: the close, the low or the high, and of which prices.

use std::collections::BTreeSet;

use super::extremes::Extreme;
use super::layout::Layout;
use super::names::{self, CLOSES, Role, key};

const LOWS: &str = "low lowprice daylow dayslow dailylow pxlow tief tagestief tiefst tiefstkurs plusbas minimo laag \
    najnizszy 安値 最低 最低价 저가";
const HIGHS: &str = "high highprice dayhigh dayshigh dailyhigh pxhigh hoch tageshoch hochst hochstkurs plushaut maximo \
    massimo hoog najwyzszy 高値 最高 最高价 고가";
/// What a name may have before or after it to say that its figures were restated for splits or dividends.
const ADJUSTED: &str = "adjusted adj 調整後";

/// The names over one column of a bar.
pub struct Heading {
    /// None for the close.
    pub extreme: Option<Extreme>,
    pub footing: Footing,
}

/// All else that the names say. The columns of one bar agree in it.
#[derive(PartialEq)]
pub struct Footing {
    adjustment: Adjustment,
    /// The names in the header's other rows, such as a ticker.
    other_names: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Adjustment {
    Unsaid,
    Adjusted,
    Unadjusted,
}

/// What one name says.
struct Meaning {
    extreme: Option<Extreme>,
    adjustment: Adjustment,
}

/// The heading of `column`, if it is that of a close, a low or a high.
pub fn heading(layout: &Layout, column: usize, label: &str) -> Option<Heading> {
    let mut names: Vec<String> = layout.names(column).collect();
    let meaning_of = |name: &str| meaning(name).or_else(|| names::beside(name, label, meaning));
    // The ticker LOW may stand above or below `Close`.
    let is_ticker = |name: &str| names.len() > 1 && name == label;
    let mut meanings = names.iter().enumerate().filter(|(_, name)| !is_ticker(name));
    let (at, Meaning { extreme, adjustment }) = meanings.find_map(|(at, name)| Some((at, meaning_of(name)?)))?;
    names.remove(at);
    Some(Heading { extreme, footing: Footing { adjustment, other_names: names } })
}

/// The heading of a column that has the label and no field. Beside `ABC.Low`, `ABC` is the close.
pub fn bare_heading(layout: &Layout, column: usize, label: &str) -> Option<Heading> {
    let (own, other_names): (Vec<String>, _) = layout.names(column).partition(|name| names::is_label(name, label));
    let has_field = other_names.iter().any(|name| meaning(name).is_some() || names::role(name).is_some());
    let footing = Footing { adjustment: Adjustment::Unsaid, other_names };
    (!own.is_empty() && !has_field).then_some(Heading { extreme: None, footing })
}

/// Whether the names over `column` have both the label and a field, as `ABC.Low` does.
pub fn names_label(layout: &Layout, column: usize, label: &str) -> bool {
    let is_stacked = layout.names(column).count() > 1 && layout.names(column).any(|name| names::is_label(&name, label));
    is_stacked || layout.names(column).any(|name| names::beside(&name, label, meaning).is_some())
}

/// Whether the name is that of a low, a high or an adjusted price.
pub fn is_other_price(name: &str) -> bool {
    let is_adjusted = |mark: &str| key(name).strip_prefix(mark).and_then(names::listed_role) == Some(Role::OtherPrice);
    meaning(name).is_some_and(|it| it.extreme.is_some() || it.adjustment == Adjustment::Adjusted)
        || ADJUSTED.split(' ').any(is_adjusted)
}

/// The columns of lows and of highs, from the left.
pub fn extremes(layout: &Layout, label: &str) -> Vec<(usize, Heading)> {
    let named = layout.header.iter().flat_map(|row| row.beside(layout.date_column)).map(|(column, _)| column);
    let headed = BTreeSet::from_iter(named).into_iter().filter_map(|at| Some((at, heading(layout, at, label)?)));
    headed.filter(|(_, heading)| heading.extreme.is_some()).collect()
}

fn meaning(name: &str) -> Option<Meaning> {
    let key = key(names::bare(name));
    let plain = |key: &str, adjustment| {
        let mut lists = [(Extreme::Low, LOWS), (Extreme::High, HIGHS)].into_iter();
        let extreme = lists.find(|(_, keys)| keys.split(' ').any(|known| known == key)).map(|(extreme, _)| extreme);
        let is_close = names::listed_role(key).is_some_and(|role| CLOSES.contains(&role)) || names::is_neutral(key);
        (extreme.is_some() || is_close).then_some(Meaning { extreme, adjustment })
    };
    let marked = |marks: &str, adjustment| {
        marks.split(' ').find_map(|mark| plain(key.strip_prefix(mark).or_else(|| key.strip_suffix(mark))?, adjustment))
    };
    plain(&key, Adjustment::Unsaid)
        .or_else(|| marked(names::UNADJUSTED, Adjustment::Unadjusted))
        .or_else(|| marked(ADJUSTED, Adjustment::Adjusted))
}
