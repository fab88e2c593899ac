//! Holds one price to its limits on work and memory, before either is spent.

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_engine::{ROUND_PATHS, Workload};

use super::choices::paths_to_train_for;
use crate::api::request::PricingSettings;

const LESS_WORK: &str =
    "ask for fewer `greeks`, `scenarios` or underlyings, or for no `sensitivities`, or raise `--max-work`";

/// Refuses so much work of planning, if it is too much.
pub fn check_planning(planning: u64, max_work: u64) -> Result<()> {
    if planning <= max_work {
        return Ok(());
    }
    let message = format!("planning may take {planning} in work, over the limit of {max_work} on a request's work");
    Err(Code::LimitExceeded.error(message).help(LESS_WORK))
}

/// Refuses Greeks whose scenarios need so many `bytes`, if that is too many.
pub fn check_memory(bytes: u64) -> Result<()> {
    if bytes <= limits::SCENARIO_BYTES {
        return Ok(());
    }
    let needed = bytes.div_ceil(1 << 20);
    let most = limits::SCENARIO_BYTES >> 20;
    let message = format!("the scenarios of these Greeks need {needed} MiB, over the limit of {most} MiB");
    let help = "ask for fewer `greeks` at a time, or price with a `shift` of each name that matters";
    Err(Code::LimitExceeded.error(message).help(help).under("greeks"))
}

/// The same with a book's scenarios added.
pub fn check_memory_of_shifts(bytes: u64) -> Result<()> {
    if bytes <= limits::SCENARIO_BYTES {
        return Ok(());
    }
    let needed = bytes.div_ceil(1 << 20);
    let most = limits::SCENARIO_BYTES >> 20;
    let message = format!("these scenarios need {needed} MiB for one trade, over the limit of {most} MiB");
    Err(Code::LimitExceeded.error(message).help("ask for fewer `scenarios` at a time").under("scenarios"))
}

/// The same with the sensitivities added.
pub fn check_memory_of_inputs(bytes: u64) -> Result<()> {
    if bytes <= limits::SCENARIO_BYTES {
        return Ok(());
    }
    let needed = bytes.div_ceil(1 << 20);
    let most = limits::SCENARIO_BYTES >> 20;
    let message = format!("these sensitivities may need {needed} MiB, over the limit of {most} MiB");
    let help = "give the market fewer quotes or pillars, or ask for `greeks` instead";
    Err(Code::LimitExceeded.error(message).help(help).under("sensitivities"))
}

/// The rounds to run, if paths of so many `steps` fit in the work that planning and training leave.
pub fn rounds(settings: &PricingSettings, steps: u64, workload: &Workload, max_work: u64) -> Result<u32> {
    let is_open_ended = settings.tolerance.is_some() && settings.paths.is_none();
    let planning = workload.planning();
    let training =
        |paths| workload.training(paths_to_train_for(settings, if is_open_ended { u64::MAX } else { paths }));
    let left_for_paths = |trained_for| {
        max_work.saturating_sub(planning).saturating_sub(training(trained_for)) / steps.max(1) / ROUND_PATHS
            * ROUND_PATHS
    };
    let mut affordable = left_for_paths(settings.wanted_paths());
    let paths = if is_open_ended { affordable.clamp(ROUND_PATHS, limits::PATHS) } else { settings.wanted_paths() };
    if paths > affordable {
        // Fewer paths take less training, which leaves more of the work to them.
        let fewer = (0..(paths / ROUND_PATHS).ilog2() + 1).map(|doublings| ROUND_PATHS << doublings);
        affordable = fewer.map(|fewer| left_for_paths(fewer).min(fewer)).fold(affordable, u64::max);
        let of_training = match training(paths) {
            0 => String::new(),
            work => format!(" and {work} for training"),
        };
        let message = format!(
            "{paths} paths of {steps} steps, and {planning} for planning{of_training}, \
             are over the limit of {max_work} on a request's work"
        );
        let help = match affordable {
            0 => LESS_WORK.to_owned(),
            _ => format!("ask for at most {affordable} paths, or raise `--max-work`"),
        };
        return Err(Code::LimitExceeded.error(message).help(help).under("paths"));
    }
    Ok((paths / ROUND_PATHS) as u32)
}
