//! How one cell spells a date, before its column settles the order of day and month.

use jiff::civil::Date;

use super::grid::Cell;

/// English, German, French, Spanish, Italian, Dutch and Portuguese. Three letters or more of a name stand for it.
const MONTHS: [&str; 12] = [
    "january januar jänner janvier enero gennaio januari janeiro",
    "february februar février fevrier febrero febbraio februari fevereiro",
    "march märz maerz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
];
/// Words that say nothing that the rest of a date does not: weekdays, ordinals and links.
const FILLERS: &str = "monday tuesday wednesday thursday friday saturday sunday mon tue tues wed thu thur thurs fri \
    sat sun montag dienstag mittwoch donnerstag freitag samstag sonntag mo di mi do fr sa so lundi mardi mercredi \
    jeudi vendredi samedi dimanche lunes martes miércoles jueves viernes sábado domingo lunedì martedì mercoledì \
    giovedì venerdì sabato domenica maandag dinsdag woensdag donderdag vrijdag zaterdag zondag segunda terça quarta \
    quinta sexta feira st nd rd th er of de 年 月 日 년 월 일 火 水 木 金 土";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spelling {
    /// A spreadsheet's own date.
    Typed(Date),
    YearFirst {
        year: i16,
        month: i16,
        day: i16,
    },
    /// The year may have two digits.
    NamedMonth {
        year: i16,
        month: i16,
        day: i16,
    },
    /// The day and the month, in either order, then a year that may have two digits.
    YearLast {
        first: i16,
        second: i16,
        year: i16,
    },
    /// A spreadsheet's count of days.
    Serial(f64),
    /// Since 1970.
    Seconds(i64),
}

impl Spelling {
    pub fn of(cell: &Cell) -> Option<Spelling> {
        match cell {
            Cell::Empty | Cell::Uncalculated => None,
            Cell::Date(moment) => Some(Spelling::Typed(moment.date())),
            Cell::Number(number) => from_number(*number),
            Cell::Text(text) => match text.replacen(',', ".", 1).parse() {
                Ok(number) => from_number(number),
                Err(_) => from_words(without_time(text)?),
            },
        }
    }

    /// Whether it is a plain number, which a price or a volume could be too.
    pub fn is_count(self) -> bool {
        matches!(self, Spelling::Serial(_) | Spelling::Seconds(_))
    }
}

fn from_number(number: f64) -> Option<Spelling> {
    let whole = number as i64;
    // From 1954 to 2064.
    if (20_000.0..60_000.0).contains(&number) {
        return Some(Spelling::Serial(number));
    } else if number.fract() != 0.0 {
        return None;
    } else if (19_000_101..=20_991_231).contains(&whole) {
        let [year, month, day] = [whole / 10_000, whole / 100 % 100, whole % 100].map(|part| part as i16);
        return ((1..=12).contains(&month) && (1..=31).contains(&day)).then_some(Spelling::YearFirst {
            year,
            month,
            day,
        });
    }
    // The size tells seconds from milli-, micro- and nanoseconds.
    let per_second = match whole.unsigned_abs().checked_ilog10()? {
        8..=9 if whole > 0 => 1,
        10..=12 => 1_000,
        13..=15 => 1_000_000,
        16..=18 => 1_000_000_000,
        _ => return None,
    };
    Some(Spelling::Seconds(whole / per_second))
}

/// The text before a time of day. `None` if what follows the date is more than a time and a zone.
fn without_time(text: &str) -> Option<&str> {
    let Some(colon) = text.find(':') else { return Some(text) };
    let before_hour = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let date = before_hour.strip_suffix([' ', 'T']).filter(|_| (1..=2).contains(&(colon - before_hour.len())))?;
    let mut words = text[colon..].split(' ');
    let is_clock = |word: &str| word.chars().all(|c| c.is_ascii_alphanumeric() || ":.+-[]/_".contains(c));
    let is_zone = |word: &str| {
        let is_offset = word.starts_with(['+', '-']) && word.len() >= 5 && !word.contains('.');
        is_clock(word) && (is_offset || word.starts_with(|c: char| c.is_ascii_alphabetic()))
    };
    (words.next().is_some_and(is_clock) && words.all(is_zone)).then(|| date.trim_end_matches([' ', ',']))
}

fn month_named(word: &str) -> Option<i16> {
    let mut months = (1..).zip(MONTHS).filter(|(_, names)| names.split(' ').any(|name| name.starts_with(word)));
    let (month, _) = months.next().filter(|_| word.chars().count() >= 3)?;
    months.next().is_none().then_some(month)
}

fn from_words(text: &str) -> Option<Spelling> {
    let mut numbers = Vec::new();
    let mut month = None;
    let mut marks = String::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let run = |is_part: fn(char) -> bool| rest.split_at(rest.find(|c| !is_part(c)).unwrap_or(rest.len()));
        if first.is_ascii_digit() {
            let (digits, after) = run(|c| c.is_ascii_digit());
            numbers.push(digits);
            rest = after;
        } else if first.is_alphabetic() {
            let (word, after) = run(char::is_alphabetic);
            let word = word.to_lowercase();
            if !FILLERS.split(' ').any(|filler| filler == word) && month.replace(month_named(&word)?).is_some() {
                return None;
            }
            rest = after;
        } else {
            rest = rest.strip_prefix([' ', '-', '/', '.', ',', '(', ')', '\''])?;
            if !numbers.is_empty() && first != ' ' {
                marks.push(first);
            }
        }
    }
    if text.ends_with([',', '-', '/']) {
        return None;
    }
    let small = |digits: &str| digits.parse::<i16>().ok().filter(|_| digits.len() <= 2);
    let long = |digits: &str| digits.parse::<i16>().ok().filter(|year| digits.len() == 4 && *year >= 1000);
    let year = |digits: &str| long(digits).or(small(digits).filter(|_| digits.len() == 2));
    // `1,234.50` also has three runs of digits.
    let is_marked_evenly = !marks.contains([',', '\'']) && !marks.starts_with(".-") && !marks.starts_with("-.");
    match (month, &numbers[..]) {
        (None, [digits]) if digits.len() == 8 && *digits == text => from_number(digits.parse().ok()?),
        (Some(month), [a, b]) if a.len() == 4 => Some(Spelling::NamedMonth { year: long(a)?, month, day: small(b)? }),
        (Some(month), [a, b]) => Some(Spelling::NamedMonth { year: year(b)?, month, day: small(a)? }),
        (None, _) if !is_marked_evenly => None,
        (None, [a, b, c]) if a.len() == 4 => {
            Some(Spelling::YearFirst { year: long(a)?, month: small(b)?, day: small(c)? })
        }
        (None, [a, b, c]) => Some(Spelling::YearLast { first: small(a)?, second: small(b)?, year: year(c)? }),
        _ => None,
    }
}
