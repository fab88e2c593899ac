//! Chooses the column of the label's prices.

use std::collections::BTreeMap;

use payoffd_base::error::{Error, Result, list};

use super::layout::{Layout, is_date};
use super::names::{CLOSES, Role, heads_flags, is_label, is_neutral, key, role, role_beside};
use crate::grid::Cell;
use crate::numbers::{is_currency, is_number, is_term};
use crate::refuse;

/// What the records hold in one column.
#[derive(Default)]
struct Contents {
    has_figures: bool,
    has_words: bool,
    has_fractions: bool,
    /// Whether any number has more than one character, as no flag does.
    has_amounts: bool,
    /// The cells that are not missing.
    values: usize,
}

fn survey(layout: &Layout) -> BTreeMap<usize, Contents> {
    let named = layout.header.iter().flat_map(|row| row.beside(layout.date_column));
    let mut columns: BTreeMap<usize, Contents> = named.map(|(column, _)| (column, Contents::default())).collect();
    for (column, cell) in layout.records.iter().flat_map(|row| row.beside(layout.date_column)) {
        let contents = columns.entry(column).or_default();
        contents.has_fractions = contents.has_fractions || cell.to_string().parse::<u32>().is_err();
        contents.has_amounts = contents.has_amounts || (cell.to_string().len() > 1 && is_number(cell));
        contents.values += usize::from(!cell.is_missing());
        if !contents.has_figures && !cell.is_missing() {
            // A mistyped price must not hand the choice to another column.
            let text = cell.text();
            let is_mistyped = text.starts_with(|c: char| c.is_ascii_digit()) && !text.contains(':') && !is_date(cell);
            contents.has_figures = is_mistyped || is_term(cell) || *cell == Cell::Uncalculated;
            contents.has_words = !contents.has_figures;
        }
    }
    columns
}

/// The column `asked` for, else the label's own, else the unadjusted close, else the only one.
pub fn price_column(layout: &Layout, label: &str, asked: Option<&str>, warnings: &mut Vec<String>) -> Result<usize> {
    let columns = survey(layout);
    if let Some(asked) = asked {
        return asked_column(layout, &columns.into_keys().collect::<Vec<_>>(), asked, "?column=");
    }
    let fullest = columns.values().map(|contents| contents.values).max().unwrap_or(0);
    let holds_flags = |column: usize, contents: &Contents| {
        let is_sparse = contents.values > 0 && 2 * contents.values <= fullest && !contents.has_amounts;
        let is_priced = layout.names_a_price(column) || layout.names(column).any(|name| is_own(&name, label));
        !is_priced && (is_sparse || layout.names(column).any(|name| heads_flags(&name)) && !contents.has_amounts)
    };
    let could_be_prices = |column: usize, contents: &Contents| {
        let is_named = layout.names(column).next().is_some();
        let is_row_count = column == 0 && !is_named && !layout.header.is_empty() && !contents.has_fractions;
        let is_other = layout.has_role(column, Role::Ticker)
            || layout.has_role(column, Role::Date)
            || holds_flags(column, contents);
        let is_close = layout.has_role(column, Role::Close) || layout.has_role(column, Role::Unadjusted);
        is_close || (!is_row_count && !is_other && (contents.has_figures || (is_named && !contents.has_words)))
    };
    let all: Vec<usize> = columns.iter().filter(|(at, c)| could_be_prices(**at, c)).map(|(at, _)| *at).collect();
    let among = |columns: &[usize], wanted: &dyn Fn(&str) -> bool| -> Vec<usize> {
        columns.iter().copied().filter(|column| layout.names(*column).any(|name| wanted(&name))).collect()
    };
    let closes = |columns: &[usize]| {
        // Each role narrows the choice, since `Unadjusted` may head a whole group of columns.
        CLOSES.into_iter().fold(None, |best: Option<Vec<usize>>, wanted| {
            let found = among(best.as_deref().unwrap_or(columns), &|name| role_for(name, label) == Some(wanted));
            if found.is_empty() { best } else { Some(found) }
        })
    };
    let own = among(&all, &|name| is_own(name, label));
    let chosen = match (&own[..], closes(&all)) {
        ([], closes) => closes.unwrap_or(all),
        // A ticker such as LOW is also the name of a column of every stock.
        ([own], Some(closes)) if role(label).is_some() && !closes.contains(own) => [&[*own], &closes[..]].concat(),
        _ => closes(&own).unwrap_or(own),
    };
    match chosen[..] {
        [] if columns.is_empty() => Err(refuse("the file has dates, but no column of prices").help("add one")),
        [] => Err(undecided(layout, label, &columns.into_keys().collect::<Vec<_>>())),
        [column] => vet(layout, column, label, warnings),
        _ => Err(undecided(layout, label, &chosen)),
    }
}

fn vet(layout: &Layout, column: usize, label: &str, warnings: &mut Vec<String>) -> Result<usize> {
    let title = layout.title(column);
    let roles: Vec<Role> = fields(layout, column, label).filter_map(|name| role_for(&name, label)).collect();
    if roles.contains(&Role::NoPrice) && role(label) != Some(Role::NoPrice) {
        return Err(undecided(layout, label, &[column]));
    } else if roles.contains(&Role::OtherPrice) {
        warnings.push(format!("the prices are those of `{title}`, which is not the unadjusted close"));
    } else if !layout.names(column).any(|name| is_own(&name, label)) {
        let is_unit = |name: &String| is_currency(name) && layout.header.len() > 1;
        let is_unknown = |name: &String| !is_neutral(name) && role(name).is_none() && !is_unit(name);
        if layout.names(column).any(|name| is_unknown(&name)) {
            warnings.push(format!("the column `{title}` was read as the prices of `{label}`"));
        }
    }
    Ok(column)
}

/// The names over `column`, less a ticker such as `LOW`. That is a field only if it is alone, among other fields.
fn fields(layout: &Layout, column: usize, label: &str) -> impl Iterator<Item = String> {
    let has_field = |column: usize| layout.names(column).any(|name| name != label && role(&name).is_some());
    let mut prices = CLOSES.into_iter().chain([Role::OtherPrice]).flat_map(|role| layout.columns_of(role));
    let is_ticker = role(label).is_some() && (has_field(column) || !prices.any(has_field));
    layout.names(column).filter(move |name| !(is_ticker && name == label))
}

fn role_for(name: &str, label: &str) -> Option<Role> {
    role(name).or_else(|| role_beside(name, label))
}

fn is_own(name: &str, label: &str) -> bool {
    is_label(name, label) || role_beside(name, label).is_some_and(|role| CLOSES.contains(&role))
}

fn titles(layout: &Layout, columns: &[usize]) -> Vec<String> {
    columns.iter().map(|column| layout.title(*column)).collect()
}

fn undecided(layout: &Layout, label: &str, columns: &[usize]) -> Error {
    let place = layout.header.first().or(layout.records.first()).map_or(String::new(), |row| format!("{row}: "));
    let titles = list(&titles(layout, columns));
    refuse(format!("{place}no one column is plainly the close of `{label}`; the choice is among {titles}"))
        .help("name the column with `?column=`, by its name or by its number from 1")
}

/// The one of `columns` that the user's `option` names, by its name or by its number from 1.
pub fn asked_column(layout: &Layout, columns: &[usize], asked: &str, option: &str) -> Result<usize> {
    let matching = |plain: fn(&str) -> String| -> Vec<usize> {
        let wanted = plain(asked);
        let is_asked = |at: &usize| layout.names(*at).chain([layout.title(*at)]).any(|name| plain(&name) == wanted);
        columns.iter().copied().filter(|at| !wanted.is_empty() && is_asked(at)).collect()
    };
    let numbered = columns.iter().copied().filter(|column| asked.parse() == Ok(column + 1)).collect();
    let found = [matching(str::to_owned), matching(key), numbered].into_iter().find(|found| !found.is_empty());
    match found.as_deref() {
        Some([column]) => Ok(*column),
        Some(several) => {
            let numbers: Vec<usize> = several.iter().map(|column| column + 1).collect();
            Err(refuse(format!("more than one column is named `{asked}`"))
                .help(format!("give `{option}` one of the numbers {}", list(&numbers))))
        }
        None => Err(refuse(format!("the file has no column named `{asked}`"))
            .help(format!("give `{option}` one of {}", list(&titles(layout, columns))))),
    }
}
