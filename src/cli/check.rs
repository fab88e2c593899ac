//! `payoffd check`.

use std::path::PathBuf;
use std::process::ExitCode;

use indexmap::IndexMap;
use payoffd_base::error::Result;

use super::input::compile;
use super::output::{print_json, report};
use crate::api::description::Description;

/// Describes one contract, or several under the names of their files. A fault in one does not stop the others.
pub fn run(files: &[PathBuf]) -> Result<ExitCode> {
    if let [file] = files {
        return print_json(&Description::new(&compile(file)?.template)).map(|()| ExitCode::SUCCESS);
    }
    let mut descriptions = IndexMap::new();
    let mut status = ExitCode::SUCCESS;
    for file in files {
        match compile(file) {
            Ok(compiled) => drop(descriptions.insert(file.to_string_lossy(), Description::new(&compiled.template))),
            Err(error) => {
                report(&error);
                status = ExitCode::FAILURE;
            }
        }
    }
    print_json(&descriptions).map(|()| status)
}
