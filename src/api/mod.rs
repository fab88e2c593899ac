//! What goes over the wire, and its conversion to the engine's types. Nothing here knows of HTTP, or any numerics.
//!
//! Each body is one struct. `derive_read!` gives it its reader, and `ToSchema` its part of the OpenAPI document, so a
//! field is declared once. A value whose faults need words of their own, such as a date or a curve, is a newtype with a
//! `Read` written by hand, and its schema beside that.

pub mod batch;
pub mod book;
pub mod choices;
pub mod dates;
pub mod description;
pub mod files;
pub mod histories;
pub mod instrument;
pub mod market;
pub mod names;
mod numbers;
pub mod query;
pub mod reply;
pub mod request;
pub mod schema;
mod shift;
pub mod solve;
pub mod surfaces;
pub mod tags;
pub mod tenv;
pub mod totals;
pub mod valuation;
pub mod words;
