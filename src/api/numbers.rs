//! Numbers that have bounds, or more than one spelling.

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_json::{Field, Read};
use utoipa::openapi::Type;

use super::schema::{number, of_type, one_of, schema, text};

/// A number, or a percentage such as `"4.1%"`.
pub struct Fraction(pub f64);

schema!(Fraction as "Fraction", "A number such as 0.041, or a percentage such as \"4.1%\".", one_of([number(), text()]));

impl Read for Fraction {
    fn read(field: Field) -> Result<Fraction> {
        // Moving the exponent gives the very number that 0.041 spells; dividing by 100 may miss it by a bit.
        let percentage = || format!("{}e-2", field.value.as_text()?.trim().strip_suffix('%')?.trim_end()).parse().ok();
        let value = field.value.as_f64().or_else(percentage).filter(|value| value.is_finite());
        value.map(Fraction).ok_or_else(|| field.expected("a number such as 0.041, or a percentage such as \"4.1%\""))
    }
}

/// A number above 0.
#[derive(Clone, Copy)]
pub struct Positive(pub f64);

schema!(Positive as "Positive", "A number above 0.", of_type(Type::Number).exclusive_minimum(Some(0)));

impl Read for Positive {
    fn read(field: Field) -> Result<Positive> {
        let number = field.value.as_f64().filter(|number| *number > 0.0);
        number.map(Positive).ok_or_else(|| field.expected("a number above 0"))
    }
}

/// How many paths to simulate.
pub struct Paths(pub u64);

schema!(Paths as "Paths", "A number of paths.", of_type(Type::Integer).minimum(Some(1)).maximum(Some(limits::PATHS)));

impl Read for Paths {
    fn read(field: Field) -> Result<Paths> {
        match field.whole()? {
            ..=0 => Err(field.expected("1 or more")),
            paths if paths <= limits::PATHS.into() => Ok(Paths(paths as u64)),
            _ => Err(Field { code: Code::LimitExceeded, ..field }.expected("within the limit of 2^30")),
        }
    }
}

/// Which scrambling of the random numbers to draw.
pub struct Seed(pub u64);

schema!(Seed as "Seed", "A whole number from 0 to 2^64 - 1.", of_type(Type::Integer).minimum(Some(0)));

impl Read for Seed {
    fn read(field: Field) -> Result<Seed> {
        u64::try_from(field.whole()?).map(Seed).map_err(|_| field.expected("from 0 to 2^64 - 1"))
    }
}
