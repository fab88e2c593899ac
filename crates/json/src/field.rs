//! A value together with the name that its faults are reported under.

use std::borrow::Cow;

use payoffd_base::error::{Code, Error, Result};

use crate::{Json, Kind, Read};

/// A value to read.
#[derive(Clone, Copy)]
pub struct Field<'j> {
    /// What the user wrote.
    pub value: Json<'j>,
    /// What a message calls it: mostly its key. The items of a list go by the list's name.
    pub name: &'j str,
    /// The kind of failure that a fault in it is.
    pub code: Code,
}

impl<'j> Field<'j> {
    /// A whole body, or a value that is reported as if it were one.
    pub fn new(value: Json<'j>, name: &'j str, code: Code) -> Field<'j> {
        Field { value, name, code }
    }

    /// Reads it as a `T`.
    pub fn read<T: Read>(self) -> Result<T> {
        T::read(self)
    }

    /// An error that says what the field should be, and what it is.
    pub fn expected(self, what: &str) -> Error {
        const SHOWN_CHARS: usize = 40;
        let is_long = |text: Cow<str>| text.chars().nth(SHOWN_CHARS).is_some();
        let found = match self.value.kind() {
            Kind::List => format!("a list of {}", self.value.items().count()),
            Kind::Object => "an object".to_owned(),
            _ if self.value.as_text().is_some_and(is_long) => "a long text".to_owned(),
            _ => self.value.to_string(),
        };
        self.code.error(format!("`{}` must be {what}, not {found}", self.name))
    }

    /// The error for an object that needs the field `name`, and does not have it.
    pub fn lacks(self, name: &str) -> Error {
        self.code.error(format!("`{}` needs the field `{name}`", self.name))
    }

    /// It must be a number.
    pub fn number(self) -> Result<f64> {
        self.value.as_f64().ok_or_else(|| self.expected("a number"))
    }

    /// It must be a whole number, as `90.0` and `1e6` are too. Beyond the range of `i128` the number saturates.
    pub fn whole(self) -> Result<i128> {
        let exact = self.value.as_number().and_then(|number| number.as_i128());
        let written_with_point = || self.value.as_f64().filter(|x| x.fract() == 0.0).map(|x| x as i128);
        exact.or_else(written_with_point).ok_or_else(|| self.expected("a whole number"))
    }

    /// It must be a string.
    pub fn text(self) -> Result<Cow<'j, str>> {
        self.value.as_text().ok_or_else(|| self.expected("text"))
    }

    /// The meaning of the one of `words` that the field holds.
    pub fn one_of<T: Copy>(self, words: &[(&str, T)]) -> Result<T> {
        let given = self.value.as_text();
        let found = words.iter().find(|(word, _)| given.as_deref() == Some(word));
        found.map(|(_, meaning)| *meaning).ok_or_else(|| {
            let quoted: Vec<String> = words.iter().map(|(word, _)| format!("\"{word}\"")).collect();
            self.expected(&quoted.join(" or "))
        })
    }

    /// Reads each item of a list.
    pub fn items<T>(self, mut read: impl FnMut(Field<'j>) -> Result<T>) -> Result<Vec<T>> {
        self.must_be(Kind::List, "a list")?;
        let items = self.value.items().enumerate();
        items.map(|(at, value)| read(Field { value, ..self }).map_err(|error| error.under(at))).collect()
    }

    /// Reads each entry of an object whose keys are the user's own. An entry's name is its key.
    pub fn entries<T, All: FromIterator<T>>(self, mut read: impl FnMut(Field) -> Result<T>) -> Result<All> {
        self.must_be(Kind::Object, "an object")?;
        let entry = |(key, value): (Cow<str>, Json)| {
            read(Field { value, name: &key, code: self.code }).map_err(|error| error.under(&key))
        };
        self.value.entries().map(entry).collect()
    }

    /// It must be an object with no fields but those `known`.
    pub fn object(self, known: &[&'j str]) -> Result<Object<'j>> {
        self.must_be(Kind::Object, "an object")?;
        let mut fields = Vec::new();
        for (key, value) in self.value.entries() {
            let Some(name) = known.iter().find(|name| **name == key) else {
                let error = self.code.error(format!("`{}` has no field `{key}`", self.name));
                return Err(error.suggest(&key, known.iter().copied()).under(&key));
            };
            fields.push((*name, value));
        }
        Ok(Object { fields, whole: self })
    }

    fn must_be(self, kind: Kind, what: &str) -> Result<()> {
        if self.value.is(kind) { Ok(()) } else { Err(self.expected(what)) }
    }
}

/// An object whose keys have been checked.
pub struct Object<'j> {
    fields: Vec<(&'j str, Json<'j>)>,
    whole: Field<'j>,
}

impl<'j> Object<'j> {
    /// Whether the field `name` is there, and is not null.
    pub fn has(&self, name: &str) -> bool {
        self.given(name).is_some()
    }

    /// Takes `value` for the field `name`, unless it has that field.
    pub fn set_default(&mut self, name: &'j str, value: Json<'j>) {
        self.fields.push((name, value));
    }

    fn given(&self, name: &str) -> Option<Json<'j>> {
        self.fields.iter().find(|(key, value)| *key == name && !value.is(Kind::Null)).map(|(_, value)| *value)
    }

    /// Reads the field `name`. Null is the same as absent, which only an `Option` may be.
    pub fn get<T: Read>(&self, name: &str) -> Result<T> {
        let read = match self.given(name) {
            Some(value) => T::read(Field { value, name, ..self.whole }),
            None => T::absent().ok_or_else(|| self.whole.lacks(name)),
        };
        read.map_err(|error| error.under(name))
    }
}
