//! A calendar: a name, a user's own holidays, or a list of calendars to join.

use macro_rules_attribute::derive;
use payoffd_base::error::Result;
use payoffd_engine::dates::{self, Centre, Closures, Date};
use payoffd_json::{Field, Kind, Read, derive_read};
use utoipa::ToSchema;
use utoipa::openapi::Type;
use utoipa::openapi::schema::SchemaType;

use super::IsoDate;
use crate::api::schema::{list, named, of_type, one_of, schema, text};

const NAMES: [(&str, Option<Centre>); 4] = [
    ("weekdays", None),
    ("TARGET", Some(Centre::Target)),
    ("NYSE", Some(Centre::Nyse)),
    ("London", Some(Centre::London)),
];

const DAYS_OF_THE_WEEK: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const SATURDAY_AND_SUNDAY: [DayOfTheWeek; 2] = [DayOfTheWeek(5), DayOfTheWeek(6)];

/// Which days are open.
#[derive(Debug)]
pub struct Calendar(pub dates::Calendar);

// A list may hold lists. Generators of clients cannot follow a choice that names itself, so those are left open.
schema!(
    Calendar as "Calendar" uses [OwnCalendar],
    "`weekdays`, `TARGET`, `NYSE` or `London`, a calendar of your own, or a list that is closed when any of its items \
     is. On a closed day a price keeps its value.",
    one_of([
        text(),
        named::<OwnCalendar>(),
        list(one_of([text(), named::<OwnCalendar>(), list(of_type(SchemaType::AnyValue).into())])),
    ])
);

impl Read for Calendar {
    fn read(field: Field) -> Result<Calendar> {
        let mut closures = Closures::default();
        add(&mut closures, field)?;
        dates::Calendar::new(closures).map(Calendar).ok_or_else(|| {
            let message = format!("`{}` never opens: every day of the week is in a weekend", field.name);
            field.code.error(message).help("list under `weekend` only the days that are closed")
        })
    }
}

/// A calendar of your own.
#[derive(ToSchema, derive_read!)]
struct OwnCalendar {
    /// They may be left out beside a `weekend`.
    holidays: Option<Vec<IsoDate>>,
    /// The days that are always closed, if any. By default `Sat` and `Sun`.
    weekend: Option<Vec<DayOfTheWeek>>,
}

/// From 0 for Monday.
struct DayOfTheWeek(usize);

schema!(DayOfTheWeek as "DayOfTheWeek", "A day of the week.", of_type(Type::String).enum_values(Some(DAYS_OF_THE_WEEK)));

impl Read for DayOfTheWeek {
    fn read(field: Field) -> Result<DayOfTheWeek> {
        let given = field.value.as_text().unwrap_or_default();
        let day = DAYS_OF_THE_WEEK.iter().position(|name| *name == given).map(DayOfTheWeek);
        day.ok_or_else(|| field.expected("days of the week such as \"Fri\"").suggest(&given, DAYS_OF_THE_WEEK))
    }
}

fn add(closures: &mut Closures, field: Field) -> Result<()> {
    match field.value.kind() {
        Kind::Text => add_named(closures, field, &field.text()?),
        Kind::Object => add_own(closures, field),
        Kind::List if field.value.items().next().is_some() => field.items(|item| add(closures, item)).map(drop),
        _ => Err(field.expected("a calendar's name, {\"holidays\": [dates]}, or a list of one or more of these")),
    }
}

fn add_named(closures: &mut Closures, field: Field, given: &str) -> Result<()> {
    let Some((_, centre)) = NAMES.iter().find(|(name, _)| *name == given) else {
        let error = field.expected("a known calendar");
        return Err(match Date::parse(given) {
            Some(_) => error.help("write a list of holidays as {\"holidays\": [dates]}"),
            None => error.suggest(given, NAMES.map(|(name, _)| name)),
        });
    };
    closures.centres.extend(*centre);
    add_weekend(closures, &SATURDAY_AND_SUNDAY);
    Ok(())
}

fn add_own(closures: &mut Closures, field: Field) -> Result<()> {
    let OwnCalendar { holidays, weekend } = field.read()?;
    if holidays.is_none() && weekend.is_none() {
        return Err(field.lacks("holidays").under("holidays"));
    }
    closures.holidays.extend(holidays.into_iter().flatten().map(Date::from));
    add_weekend(closures, weekend.as_deref().unwrap_or(&SATURDAY_AND_SUNDAY));
    Ok(())
}

fn add_weekend(closures: &mut Closures, days: &[DayOfTheWeek]) {
    for day in days {
        closures.weekend[day.0] = true;
    }
}
