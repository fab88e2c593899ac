//! A `tenv` on the wire. Only a contract knows the types of its values, so they wait as text.

use std::collections::BTreeMap;
use std::ops::{Deref, DerefMut};

use payoffd_base::error::Result;
use payoffd_json::{Field, JsonBuf, Read};

use super::accruals::YearFractions;
use super::lags::ScheduleLag;
use crate::api::dates::ScheduleRule;
use crate::api::schema::{NumberOrText, list, map, named, number, one_of, schema, text, truth};

/// A value for each parameter, and for any label the name that it stands for.
#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
#[serde(transparent)]
pub struct TenvValues(BTreeMap<String, JsonBuf>);

schema!(
    TenvValues as "Tenv" uses [TenvValue],
    "A value for each parameter, and for any label the name that it stands for.",
    map(named::<TenvValue>())
);

struct TenvValue;

schema!(
    TenvValue as "TenvValue" uses [NumberOrText, ScheduleRule, ScheduleLag, YearFractions],
    "A number, true or false, a label or a date, a list, a schedule's rule or lag, or year fractions.",
    one_of([
        number(),
        truth(),
        text(),
        list(named::<NumberOrText>()),
        named::<ScheduleRule>(),
        named::<ScheduleLag>(),
        named::<YearFractions>(),
    ])
);

impl Read for TenvValues {
    fn read(field: Field) -> Result<TenvValues> {
        field.read().map(TenvValues)
    }
}

impl TenvValues {
    /// Takes from `defaults` each value that it does not have.
    pub fn lay_over(&mut self, defaults: &TenvValues) {
        for (name, value) in defaults.iter() {
            self.entry(name.clone()).or_insert_with(|| value.clone());
        }
    }

    /// As it is stored.
    pub fn to_text(&self) -> String {
        JsonBuf::of(self).json().source().to_owned()
    }
}

impl Deref for TenvValues {
    type Target = BTreeMap<String, JsonBuf>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for TenvValues {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}
