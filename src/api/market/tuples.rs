//! The parts of a market that are written as short lists: correlations, splits and dividends.

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_engine::market::{self, Amount, Dividend, Split};
use payoffd_json::{Field, Read};

use super::curves::tenor;
use crate::api::dates::read_date;
use crate::api::numbers::Fraction;
use crate::api::schema::{NumberOrText, list, schema, tuple};

/// Between two underlyings or currencies, or one of them and the short rate.
pub struct Correlation {
    pub one: String,
    pub other: String,
    /// From -1 to 1.
    pub value: f64,
}

schema!(Correlation as "Correlation" uses [NumberOrText], "`[name, name, correlation]`.", tuple(3));

impl Read for Correlation {
    fn read(triple: Field) -> Result<Correlation> {
        let Some([one, other, value]) = triple.value.as_tuple() else {
            return Err(triple.expected("made of `[name, name, correlation]` triples"));
        };
        let name = |value| Field { value, name: "a correlation's name", ..triple }.read::<String>();
        let one = name(one).map_err(|error| error.under(0))?;
        let other = name(other).map_err(|error| error.under(1))?;
        let field = Field { value, name: "correlation", ..triple };
        match field.read::<Fraction>().map_err(|error| error.under(2))? {
            Fraction(value) if value.abs() <= 1.0 => Ok(Correlation { one, other, value }),
            _ => Err(field.expected("from -1 to 1").help("a percentage needs its sign: \"45%\"").under(2)),
        }
    }
}

/// An underlying's splits.
pub struct Splits(pub market::Splits);

schema!(
    Splits as "Splits" uses [NumberOrText],
    "`[date, ratio]` pairs. From that date on, each share is `ratio` shares. Prices stay as they were printed.",
    list(tuple(2))
);

impl Read for Splits {
    fn read(field: Field) -> Result<Splits> {
        market::Splits::new(field.items(split)?).map(Splits)
    }
}

fn split(pair: Field) -> Result<Split> {
    let [date, ratio] = pair.value.as_tuple().ok_or_else(|| pair.expected("made of `[date, ratio]` pairs"))?;
    let date = read_date(Field { value: date, name: "a split's date", ..pair }, "a date").map_err(|it| it.under(0))?;
    let in_range = ratio.as_f64().filter(|it| (1.0 / limits::SPLIT..=limits::SPLIT).contains(it));
    in_range.map(|ratio| Split { date, ratio }).ok_or_else(|| {
        let range = format!("a number from {} to {}", 1.0 / limits::SPLIT, limits::SPLIT);
        let error = Field { value: ratio, name: "a split's ratio", ..pair }.expected(&range);
        error.help("4 for 1 is 4, and 1 for 10 is 0.1").under(1)
    })
}

/// An underlying's dividends on set dates.
pub struct Dividends(pub Vec<Dividend>);

schema!(
    Dividends as "Dividends" uses [NumberOrText],
    "`[ex-date, amount]` pairs. An ex-date is a tenor. An amount is cash, or a share of the price such as \"1.5%\".",
    list(tuple(2))
);

impl Read for Dividends {
    fn read(field: Field) -> Result<Dividends> {
        match field.value.items().count() {
            ..=limits::DIVIDENDS => field.items(dividend).map(Dividends),
            count => {
                let message = format!("`dividends` has {count} items, over the limit of {}", limits::DIVIDENDS);
                Err(Code::LimitExceeded.error(message))
            }
        }
    }
}

fn dividend(pair: Field) -> Result<Dividend> {
    let [when, value] = pair.value.as_tuple().ok_or_else(|| pair.expected("made of `[ex-date, amount]` pairs"))?;
    let ex_date = tenor(Field { value: when, name: "ex-date", ..pair }).map_err(|error| error.under(0))?;
    let field = Field { value, name: "dividend", ..pair };
    let amount = match (value.as_f64(), field.read::<Fraction>()) {
        (Some(cash), _) if cash >= 0.0 => Amount::Cash(cash),
        (None, Ok(Fraction(share))) if (0.0..1.0).contains(&share) => Amount::Share(share),
        _ => return Err(field.expected("cash of 0 or more, or a share of the price under \"100%\"").under(1)),
    };
    Ok(Dividend { ex_date, amount })
}
