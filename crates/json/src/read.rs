//! From JSON to Rust types.
//!
//! serde's errors are bare text. These keep a code, a pointer and a mend, however deep the fault is.

use std::collections::BTreeMap;

use payoffd_base::error::Result;

use crate::{Field, JsonBuf};

/// A type that users write as JSON.
pub trait Read: Sized {
    /// Reads one, or says what is wrong with `field`.
    fn read(field: Field) -> Result<Self>;

    /// What a field of this type is when it is left out. Most must be given.
    fn absent() -> Option<Self> {
        None
    }
}

/// Implements [`Read`] for a struct with named fields: an object with those keys, and no others.
///
/// It takes the struct's own declaration, so it can stand in `#[derive(…)]` by way of `macro_rules_attribute`. The
/// struct also gets `FIELDS`, the names of its fields, and `from_fields`.
#[macro_export]
macro_rules! derive_read {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident {
            $($(#[$field_attribute:meta])* $field_visibility:vis $field:ident: $type:ty,)*
        }
    ) => {
        impl $name {
            /// The names of its fields.
            pub const FIELDS: &[&str] = &[$($crate::key(stringify!($field))),*];

            /// Reads one from an object whose keys have been checked.
            pub fn from_fields(fields: &$crate::Object) -> payoffd_base::error::Result<$name> {
                Ok($name { $($field: fields.get($crate::key(stringify!($field)))?),* })
            }
        }

        impl $crate::Read for $name {
            fn read(field: $crate::Field) -> payoffd_base::error::Result<$name> {
                $name::from_fields(&field.object($name::FIELDS)?)
            }
        }
    };
}

/// The key of a struct's field: its name, without the `r#` that a keyword needs.
pub const fn key(field: &str) -> &str {
    match field.as_bytes() {
        [b'r', b'#', ..] => field.split_at(2).1,
        _ => field,
    }
}

impl Read for f64 {
    fn read(field: Field) -> Result<f64> {
        field.number()
    }
}

impl Read for bool {
    fn read(field: Field) -> Result<bool> {
        field.value.as_truth().ok_or_else(|| field.expected("true or false"))
    }
}

impl Read for String {
    fn read(field: Field) -> Result<String> {
        field.text().map(String::from)
    }
}

/// Anything, to be read later.
impl Read for JsonBuf {
    fn read(field: Field) -> Result<JsonBuf> {
        Ok(field.value.to_buf())
    }
}

impl<T: Read> Read for Option<T> {
    fn read(field: Field) -> Result<Option<T>> {
        T::read(field).map(Some)
    }

    fn absent() -> Option<Option<T>> {
        Some(None)
    }
}

impl<T: Read> Read for Vec<T> {
    fn read(field: Field) -> Result<Vec<T>> {
        field.items(T::read)
    }
}

impl<T: Read> Read for BTreeMap<String, T> {
    fn read(field: Field) -> Result<BTreeMap<String, T>> {
        // Collecting would first list every entry, and so hold each twice.
        let mut all = BTreeMap::new();
        field.entries::<(), ()>(|entry| T::read(entry).map(|value| drop(all.insert(entry.name.to_owned(), value))))?;
        Ok(all)
    }
}
