//! The bodies that register an instrument, and that check a contract.

use std::collections::BTreeMap;

use macro_rules_attribute::derive;
use payoffd_base::error::{Code, Result};
use payoffd_json::{Field, JsonBuf, Read, derive_read};
use utoipa::{IntoParams, ToSchema};

use super::names;
use super::query::Flag;
use super::request::PriceRequest;
use super::tenv::TenvValues;
use super::words::CodeTarget;

/// A template to store.
#[derive(ToSchema, derive_read!)]
#[schema(examples(json!({"name": "put", "source": "translate(T, scale(max(K - obs(U, 0), 0), transfer(you, me)))"})))]
pub struct Registration {
    #[schema(value_type = String, pattern = "^[A-Za-z0-9._-]{1,128}$")]
    pub name: InstrumentName,
    /// The contract.
    #[schema(value_type = String)]
    pub source: StorableText,
    #[schema(value_type = Option<String>)]
    pub description: Option<StorableText>,
    /// Values for some or all of the parameters and labels.
    pub defaults: Option<TenvValues>,
    /// A body for `POST /price`. Its `instrument` may be left out.
    #[schema(value_type = Option<PriceRequest>)]
    pub example: Option<BTreeMap<String, JsonBuf>>,
}

impl Registration {
    /// The example with its `instrument`, in the form in which it is stored.
    pub fn whole_example(&self) -> Option<JsonBuf> {
        let mut fields = self.example.clone()?;
        fields.entry("instrument".to_owned()).or_insert_with(|| JsonBuf::of(&self.name.0));
        Some(JsonBuf::of(&fields))
    }
}

/// A name that is safe in a URL.
pub struct InstrumentName(pub String);

impl Read for InstrumentName {
    fn read(field: Field) -> Result<InstrumentName> {
        let name = field.text()?;
        names::check(&name).map(|()| InstrumentName(name.into_owned()))
    }
}

/// Text with no NUL. PostgreSQL cannot keep one, and what one store takes the other must.
pub struct StorableText(pub String);

impl Read for StorableText {
    fn read(field: Field) -> Result<StorableText> {
        let text = field.text()?;
        if text.contains('\0') {
            return Err(Code::InvalidRequest.error(format!("`{}` has a NUL character", field.name)).help("remove it"));
        }
        Ok(StorableText(text.into_owned()))
    }
}

/// A contract to check.
#[derive(ToSchema, derive_read!)]
#[schema(examples(json!({"source": "translate(T, scale(max(K - obs(U, 0), 0), transfer(you, me)))"})))]
pub struct Source {
    pub source: String,
}

/// Where to look for an instrument.
#[derive(IntoParams, derive_read!)]
#[into_params(parameter_in = Query)]
pub struct InstrumentQuery {
    /// Find `name@1` even if it has been deleted, since a trade may be booked on it.
    #[param(value_type = Option<bool>)]
    pub deleted: Option<Flag>,
}

/// Which of an instrument's compiled forms is wanted.
#[derive(IntoParams, derive_read!)]
#[into_params(parameter_in = Query)]
pub struct CodeQuery {
    /// By default `il`. `ptx` needs NVRTC. `futhark` is not yet compiled: no Futhark compiler has checked its output.
    #[param(inline)]
    pub target: Option<CodeTarget>,
}
