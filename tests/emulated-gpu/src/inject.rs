//! Errors on demand, from the lines `FUNCTION CODE [once|always|sticky]` of `$EMULATED_GPU_DIR/inject`.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Mutex;

use crate::status::Error;
use crate::{driver, lock, log};

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Once,
    Always,
    Sticky,
}

struct Rule {
    function: String,
    code: u32,
    mode: Mode,
}

/// The inode and the time of the last write, which tell when the same text is written again.
type Stamp = (u64, i64, i64);

struct Injections {
    source: Option<(Stamp, String)>,
    unspent: Vec<Rule>,
}

static INJECTIONS: Mutex<Injections> = Mutex::new(Injections { source: None, unspent: Vec::new() });

/// Fails if the file asks this call of `function` to fail.
pub fn check(function: &str) -> Result<(), Error> {
    let Some(directory) = &*log::DIRECTORY else { return Ok(()) };
    let mut injections = lock(&INJECTIONS);
    injections.refresh(&directory.join("inject"));
    let matches = |rule: &Rule| rule.function == function || rule.function == family(function);
    let Some(index) = injections.unspent.iter().position(matches) else { return Ok(()) };
    let Rule { code, mode, .. } = injections.unspent[index];
    if mode != Mode::Always {
        injections.unspent.remove(index);
    }
    if code == 0 {
        return Ok(());
    }
    if mode == Mode::Sticky
        && let Ok(context) = driver::current_context()
    {
        context.poison(Error(code));
    }
    Err(Error(code))
}

fn family(function: &str) -> &str {
    function.trim_end_matches("_v2").trim_end_matches("Async")
}

impl Injections {
    fn refresh(&mut self, path: &Path) {
        let stamp = || path.metadata().ok().map(|file| (file.ino(), file.mtime(), file.mtime_nsec()));
        let before = stamp();
        let source = before.and_then(|stamp| Some((stamp, std::fs::read_to_string(path).ok()?)));
        // A file caught while it is being written waits for the next call, or its rules would be armed twice.
        if source != self.source && stamp() == before {
            let lines = source.iter().flat_map(|(_, text)| text.lines()).filter(|line| !line.trim().is_empty());
            self.unspent = lines.filter_map(parse_or_warn).collect();
            self.source = source;
        }
    }
}

fn parse_or_warn(line: &str) -> Option<Rule> {
    let rule = parse(line);
    if rule.is_none() {
        log::warn(&format!("inject: `{line}` is not FUNCTION CODE [once|always|sticky]"));
    }
    rule
}

fn parse(line: &str) -> Option<Rule> {
    let (function, code, mode) = match line.split_whitespace().collect::<Vec<_>>()[..] {
        [function, code] | [function, code, "once"] => (function, code, Mode::Once),
        [function, code, "always"] => (function, code, Mode::Always),
        [function, code, "sticky"] => (function, code, Mode::Sticky),
        _ => return None,
    };
    Some(Rule { function: function.into(), code: code.parse().ok()?, mode })
}
