//! `--set K=100`: one value of a `tenv`, read by the type that the contract gives its name.

use payoffd_base::error::{Code, Result};
use payoffd_contract::language::{ParameterType, Signature};
use payoffd_json::{Json, JsonBuf, Kind, parse};

use crate::api::tenv::{TenvValues, interpret_texts};

/// A name, and the text of its value.
#[derive(Clone)]
pub struct Assignment {
    pub name: String,
    text: String,
}

impl Assignment {
    /// Reads `NAME=VALUE`.
    pub fn parse(argument: &str) -> std::result::Result<Assignment, &'static str> {
        match argument.split_once('=').map(|(name, text)| (name.trim(), text.trim())) {
            None | Some(("", _) | (_, "")) => Err("expected a name and a value, as in K=100"),
            Some((name, text)) => Ok(Assignment { name: name.to_owned(), text: text.to_owned() }),
        }
    }

    /// As a message names it.
    pub fn option(&self) -> String {
        format!("--set {}", self.name)
    }
}

/// The values are spelt as in the query of `GET /price`, and a number may also be written `2%` or `.5`.
pub fn read(assignments: &[Assignment], signature: &Signature) -> Result<TenvValues> {
    let mut tenv = TenvValues::default();
    for assignment @ Assignment { name, text } in assignments {
        if text.starts_with('{') {
            parse(text.as_bytes()).map_err(|error| error.within(&assignment.option()))?;
        }
        if tenv.insert(name.clone(), JsonBuf::of(text)).is_some() {
            return Err(Code::InvalidParameter.error(format!("`--set` gives `{name}` twice")).help("keep one"));
        }
    }
    interpret_texts(signature, &mut tenv);
    for (name, value) in tenv.iter_mut() {
        let kind = signature.parameters.get(name).map(|parameter| parameter.kind);
        if matches!(kind, Some(ParameterType::Number | ParameterType::Numbers)) {
            *value = with_fractions(value.json());
        }
    }
    Ok(tenv)
}

/// `value`, with each text that spells a fraction as that number.
fn with_fractions(value: Json) -> JsonBuf {
    if value.is(Kind::List) {
        return JsonBuf::of(&Vec::from_iter(value.items().map(with_fractions)));
    }
    value.as_text().and_then(|text| fraction(&text)).map_or_else(|| value.to_buf(), |it| JsonBuf::of(&it))
}

/// Other digits that JSON refuses stay text, and are refused: `000` is the end of `6,000`, and no item of a list.
fn fraction(text: &str) -> Option<f64> {
    let number = match text.strip_suffix('%') {
        // Moving the point gives the same bits as writing the fraction out, which dividing by 100 does not.
        Some(digits) => format!("{}e-2", digits.trim_end()).parse().ok(),
        None => text.parse().ok().filter(|_| text.trim_start_matches('-').starts_with('.')),
    };
    number.filter(|number: &f64| number.is_finite())
}
