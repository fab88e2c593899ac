//! Cells to numbers, under one decimal mark.

use payoffd_base::error::Result;

use super::entry::Entry;
use super::grid::{Cell, Grid, Separator};

/// The mark before a number's decimals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Decimal {
    /// `1.234,5`
    Comma,
    /// `1,234.5`
    Point,
}

impl Decimal {
    fn name(self) -> &'static str {
        if self == Decimal::Comma { "comma" } else { "point" }
    }
}

/// A list, since any three capitals would let `MIO` pass for a currency.
const CURRENCIES: &str = "$ € £ ¥ ￥ ₩ ₹ ₽ ₺ ₪ ₫ ฿ ₿ 円 元 원 US$ A$ AU$ C$ CA$ HK$ NZ$ S$ NT$ R$ R Rs Rs. Fr. SFr. \
    kr kr. zł Kč Ft GBp GBX AED ARS AUD BGN BRL CAD CHF CLP CNH CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK \
    JPY KRW MXN MYR NOK NZD PEN PHP PLN RON RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR";

pub fn is_currency(text: &str) -> bool {
    CURRENCIES.split(' ').any(|currency| currency == text)
}

/// What a text is worth under each decimal mark.
struct Amount<'t> {
    with_point: Option<f64>,
    with_comma: Option<f64>,
    currency: Option<&'t str>,
}

impl<'t> Amount<'t> {
    fn parse(text: &'t str) -> Option<Self> {
        let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        let text = bracketed.unwrap_or(text);
        let first_digit = text.find(|c: char| c.is_ascii_digit())?;
        let end = 1 + text.rfind(|c: char| c.is_ascii_digit())?;
        let before = &text[..first_digit];
        let starts_with_mark = before.ends_with(['.', ',']) && !is_currency(before.trim_start_matches('-'));
        let (before, digits) = text[..end].split_at(first_digit - usize::from(starts_with_mark));
        // `1'200.-` is a round amount.
        let round = [(".-", ".0"), (",-", ",0")]
            .iter()
            .find_map(|(dash, zero)| Some((format!("{digits}{zero}"), text[end..].strip_prefix(dash)?)));
        let (digits, after) = round.as_ref().map_or((digits, &text[end..]), |(digits, after)| (digits, after));
        let after = after.trim();

        let minuses = before.matches('-').count() + usize::from(bracketed.is_some());
        let currency = match (before.trim_matches(['-', '+', ' ']), after) {
            ("", "") => None,
            ("", currency) | (currency, "") if is_currency(currency) => Some(currency),
            _ => return None,
        };
        let sign = *[1.0, -1.0].get(minuses)?;
        let value = |mark, thousands| unsigned(digits, mark, thousands).map(|value| sign * value);
        let amount = Amount { with_point: value('.', ','), with_comma: value(',', '.'), currency };
        amount.with_point.or(amount.with_comma).map(|_| amount)
    }

    /// Also reads `4%` as 0.04, and a ledger's `20-` as -20.
    fn parse_term(text: &'t str) -> Option<Self> {
        if let Some(bare) = text.strip_suffix('-').filter(|bare| bare.ends_with(|c: char| c.is_ascii_digit())) {
            return Amount::parse(&format!("-{bare}")).map(|amount| Amount { currency: None, ..amount });
        } else if !text.trim_end_matches(')').ends_with('%') {
            return Amount::parse(text);
        }
        let bare = text.replacen('%', "", 1);
        let amount = Amount::parse(&bare).filter(|amount| amount.currency.is_none())?;
        Some(Amount {
            with_point: hundredth(amount.with_point),
            with_comma: hundredth(amount.with_comma),
            currency: None,
        })
    }

    fn typed(number: f64) -> Self {
        Amount { with_point: Some(number), with_comma: Some(number), currency: None }
    }

    fn is_open(&self) -> bool {
        self.proof().is_none() && self.with_point != self.with_comma
    }

    fn value(&self, decimal: Decimal) -> Option<f64> {
        if decimal == Decimal::Point { self.with_point } else { self.with_comma }
    }

    /// The mark that the text proves, if it can be read with only one.
    fn proof(&self) -> Option<Decimal> {
        match (self.with_point, self.with_comma) {
            (Some(_), None) => Some(Decimal::Point),
            (None, Some(_)) => Some(Decimal::Comma),
            _ => None,
        }
    }
}

fn unsigned(text: &str, mark: char, thousands: char) -> Option<f64> {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let (mantissa, exponent) = text.split_once(['e', 'E']).map_or((text, None), |(m, e)| (m, Some(e)));
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    let grouping = [thousands, ' ', '\''].into_iter().find(|mark| whole.contains(*mark));
    let groups: Vec<&str> = whole.split(grouping.unwrap_or(thousands)).collect();
    let is_grouped_well = match groups[..] {
        [first, ref middle @ .., last] => {
            // India groups by two above the thousands.
            let is_even = [3, 2].iter().any(|size| first.len() <= *size && middle.iter().all(|g| g.len() == *size));
            is_even && last.len() == 3 && !first.is_empty() && !first.starts_with('0') && exponent.is_none()
        }
        _ => true,
    };
    if !is_grouped_well || !is_digits(fraction) || !groups.iter().all(|group| is_digits(group)) {
        return None;
    }
    let plain = format!("{}.{fraction}e{}", groups.concat(), exponent.unwrap_or("0"));
    plain.parse().ok().filter(|value: &f64| value.is_finite())
}

/// Whether the cell is a number under either mark.
pub fn is_number(cell: &Cell) -> bool {
    matches!(cell, Cell::Number(_)) || Amount::parse(cell.text()).is_some()
}

/// Whether the cell is a number or a percentage, under either mark.
pub fn is_term(cell: &Cell) -> bool {
    matches!(cell, Cell::Number(_)) || Amount::parse_term(cell.text()).is_some()
}

/// Whether the cell is a number with a `%` sign.
pub fn is_percentage(cell: &Cell) -> bool {
    cell.text().contains('%') && is_term(cell)
}

/// Whether a writer with decimal commas may have put this text in quotes, as it would `1,5` or `1.085`.
pub fn may_have_decimal_comma(quoted: &str) -> bool {
    Amount::parse_term(quoted)
        .is_some_and(|amount| amount.proof() == Some(Decimal::Comma) || (amount.is_open() && quoted.contains('.')))
}

pub struct Numbers {
    /// One for each entry. `None` is a missing value.
    pub values: Vec<Option<f64>>,
    /// `None` if no cell depends on it.
    pub decimal: Option<Decimal>,
}

/// The decimal mark that a number or a percentage proves, if it can be read with only one.
pub fn proved_mark(cell: &Cell) -> Option<Decimal> {
    Amount::parse_term(cell.text())?.proof()
}

/// What the text of a cell is worth under a decimal mark.
pub fn value_with(cell: &Cell, decimal: Decimal) -> Option<f64> {
    Amount::parse(cell.text())?.value(decimal)
}

/// A column of prices, in one currency. `elsewhere` is asked for the decimal mark if the column leaves it open.
pub fn read_prices(
    entries: &[Entry],
    grid: &Grid,
    given: Option<Decimal>,
    elsewhere: impl FnOnce() -> Option<Decimal>,
) -> Result<Numbers> {
    read_column(entries, grid, given, elsewhere, Amount::parse)
}

/// The same for rates, where `4.3%` is 0.043. So is `4.3`, if they are `in_percent`.
pub fn read_rates(
    entries: &[Entry],
    grid: &Grid,
    given: Option<Decimal>,
    elsewhere: impl FnOnce() -> Option<Decimal>,
    in_percent: bool,
) -> Result<Numbers> {
    let mut rates = read_column(entries, grid, given, elsewhere, Amount::parse_term)?;
    for (entry, rate) in entries.iter().zip(&mut rates.values).filter(|_| in_percent) {
        *rate = if is_percentage(&entry.cell) { *rate } else { hundredth(*rate) };
    }
    Ok(rates)
}

/// Dividing by 100 would round twice, and so make `4.1%` differ from `0.041`.
fn hundredth(value: Option<f64>) -> Option<f64> {
    format!("{}e-2", value?).parse().ok()
}

fn read_column<'e>(
    entries: &'e [Entry],
    grid: &Grid,
    given: Option<Decimal>,
    elsewhere: impl FnOnce() -> Option<Decimal>,
    parse: fn(&'e str) -> Option<Amount<'e>>,
) -> Result<Numbers> {
    let mut amounts = Vec::with_capacity(entries.len());
    for entry in entries {
        amounts.push(match &*entry.cell {
            Cell::Number(number) => Some(Amount::typed(*number)),
            cell if cell.is_missing() => None,
            cell => Some(parse(cell.text()).ok_or_else(|| {
                entry
                    .refuse("is not a number")
                    .help("correct or empty the cell; if this is the wrong column, name another with `?column=`")
            })?),
        });
    }
    let written = || entries.iter().zip(&amounts).filter_map(|(entry, amount)| Some((entry, amount.as_ref()?)));
    check_currency(written())?;
    let is_open = written().all(|(_, it)| it.proof().is_none()) && written().any(|(_, it)| it.is_open());
    let decimal = decimal_mark(written, grid, given.or_else(|| is_open.then(elsewhere)?))?;
    let value = |amount: &Option<Amount>| amount.as_ref()?.value(decimal.unwrap_or(Decimal::Point));
    Ok(Numbers { values: amounts.iter().map(value).collect(), decimal })
}

/// Numbers of any meaning: percentages and several currencies may be among them, and none may be missing.
pub fn read_terms(entries: &[Entry], grid: &Grid, given: Option<Decimal>) -> Result<Vec<f64>> {
    let mut amounts = Vec::with_capacity(entries.len());
    for entry in entries {
        amounts.push(match &*entry.cell {
            Cell::Number(number) => Amount::typed(*number),
            cell => Amount::parse_term(cell.text()).ok_or_else(|| {
                entry.refuse("is not a number").help("write it in full, as 1250.5 or 4%, or empty the cell")
            })?,
        });
    }
    let decimal = decimal_mark(|| entries.iter().zip(&amounts), grid, given)?.unwrap_or(Decimal::Point);
    let value =
        |(entry, amount): (&Entry, &Amount)| amount.value(decimal).ok_or_else(|| entry.refuse("is not a number"));
    entries.iter().zip(&amounts).map(value).collect()
}

fn check_currency<'a>(amounts: impl Iterator<Item = (&'a Entry<'a>, &'a Amount<'a>)>) -> Result<()> {
    let mut currencies = amounts.filter_map(|(entry, amount)| Some((entry, amount.currency?)));
    let Some((first, expected)) = currencies.next() else { return Ok(()) };
    match currencies.find(|(_, currency)| *currency != expected) {
        None => Ok(()),
        Some((entry, currency)) => Err(entry
            .refuse(format!("is in `{currency}`, but {first} is in `{expected}`"))
            .help("give the whole column in one currency")),
    }
}

fn decimal_mark<'a, I>(amounts: impl Fn() -> I, grid: &Grid, given: Option<Decimal>) -> Result<Option<Decimal>>
where
    I: Iterator<Item = (&'a Entry<'a>, &'a Amount<'a>)>,
{
    let proof = amounts().find_map(|(entry, amount)| Some((entry, amount.proof()?)));
    let Some(decimal) = given.or(proof.map(|(_, decimal)| decimal)) else {
        let open = || amounts().filter(|(_, amount)| amount.is_open());
        // Where commas part the cells, a bare `1.085` has a decimal point.
        let implies_point = grid.separator == Some(Separator::Comma) && !grid.may_quote_decimal_commas;
        return match open().find(|(entry, _)| !implies_point || entry.cell.text().contains(',')) {
            None => Ok(open().next().map(|_| Decimal::Point)),
            Some((entry, _)) => Err(entry
                .refuse("has a mark that may set off decimals or thousands, and no other row tells which")
                .help("add `?decimal=point` or `?decimal=comma`")),
        };
    };
    let Some((entry, _)) = amounts().find(|(_, amount)| amount.value(decimal).is_none()) else {
        return Ok(Some(decimal));
    };
    let fault = format!("is not a number with a decimal {}", decimal.name());
    Err(match proof.filter(|_| given.is_none()) {
        Some((first, _)) => entry
            .refuse(format!("{fault}, as `{}` in {first} is", first.cell))
            .help("write every number with one decimal mark; `?decimal=` cannot settle a mix"),
        None => entry.refuse(fault).help("correct the cell, or change `?decimal=`"),
    })
}
