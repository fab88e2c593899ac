//! One label's fixings, in a market's body.
//!
//! They can be nearly all of the largest body. So those by date are listed first, and their tree is built from the list
//! at once: that fills its nodes, where adding them one by one in order would leave each half empty.

use std::collections::HashSet;

use payoffd_base::error::Result;
use payoffd_engine::dates::Date;
use payoffd_engine::market::{self, ContractDay, PricesByDay};
use payoffd_json::{Field, JsonBuf, Kind, Read};
use utoipa::openapi::Type;
use utoipa::openapi::schema::SchemaType;

use crate::api::dates::read_date;
use crate::api::schema::{Shape, list, map, of_type, one_of, schema};

/// Prices by contract day or by date.
pub struct Fixings(pub market::Fixings);

schema!(
    Fixings as "Fixings",
    "Values by contract day or by date, or a list of them from day 0. Null marks a day without one.",
    one_of([map(number_or_null()), list(number_or_null())])
);

fn number_or_null() -> Shape {
    of_type(SchemaType::from_iter([Type::Number, Type::Null])).into()
}

impl Read for Fixings {
    fn read(field: Field) -> Result<Fixings> {
        match field.value.kind() {
            Kind::List => listed(field).map(Fixings),
            Kind::Object => keyed(field).map(Fixings),
            _ => Err(field.expected("fixings by day or by date, as in {\"0\": 101.5}, or a list of them from day 0")),
        }
    }
}

fn listed(list: Field) -> Result<market::Fixings> {
    let mut by_day = Vec::new();
    let mut next_day = 0;
    list.items(|field| {
        let day = ContractDay::checked(next_day, "a fixing")?;
        next_day += 1;
        by_day.extend(price(field)?.map(|price| (day, price)));
        Ok(())
    })?;
    Ok(market::Fixings { by_day: PricesByDay::new(by_day), ..Default::default() })
}

fn keyed(object: Field) -> Result<market::Fixings> {
    let mut by_day = Vec::new();
    let mut by_date = Vec::new();
    // Two keys can spell one day, as "1" and "01" do.
    let mut days = HashSet::new();
    object.entries::<(), ()>(|field| {
        // Eight digits are a date without its dashes.
        let Some(day) = field.name.parse().ok().filter(|_| field.name.len() < 8) else {
            let date = date_of(field)?;
            by_date.extend(price(field)?.map(|price| (date, price)));
            return Ok(());
        };
        let day = ContractDay::checked(day, "a fixing")?;
        let Some(price) = price(field)? else { return Ok(()) };
        if !days.insert(day.0) {
            return Err(field.code.error(format!("`{}` has two fixings for day {}", object.name, day.0)));
        }
        by_day.push((day, price));
        Ok(())
    })?;
    Ok(market::Fixings { by_day: PricesByDay::new(by_day), by_date: by_date.into_iter().collect() })
}

/// The date that an entry's key spells.
fn date_of(entry: Field) -> Result<Date> {
    let explained = || {
        let key = JsonBuf::of(&entry.name);
        read_date(Field::new(key.json(), "a fixing's key", entry.code), "a day, or a date")
    };
    Date::parse(entry.name).map_or_else(explained, Ok)
}

/// Null marks a day without a fixing.
fn price(field: Field) -> Result<Option<f64>> {
    (!field.value.is(Kind::Null)).then(|| Field { name: "fixing", ..field }.number()).transpose()
}
