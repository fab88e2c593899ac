//! Reads users' JSON strictly. An error names the field, what it holds and what it should hold.
//!
//! [`parse`] checks a body and keeps it as text. A [`Json`] is a view of one value in that text, so no tree is built,
//! and reading takes little more memory than what is read. [`Read`] turns a value into a Rust type, and
//! [`derive_read!`] writes that for a struct, from its fields.
//!
//! This crate is internal to payoffd, and has no stable interface.

mod field;
mod parse;
mod read;
mod value;

pub use field::{Field, Object};
pub use parse::{decode, parse, parse_value};
pub use read::{Read, key};
pub use value::{Json, JsonBuf, Kind, Place};
