//! The one error type: a stable code, a message in the user's words, and where the fault is.

use std::fmt;

/// A result whose error is for the user.
pub type Result<T> = std::result::Result<T, Error>;

/// The kinds of failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    /// The body is not JSON.
    InvalidJson,
    /// A key is needed, or the one given is unknown.
    Unauthorized,
    /// The caller may not do this.
    Forbidden,
    /// Nothing has that name.
    NotFound,
    /// The route does not take that method.
    MethodNotAllowed,
    /// What is stored is not what the caller expected.
    PreconditionFailed,
    /// A contract cannot be parsed.
    SyntaxError,
    /// A contract uses a name or a value in two ways.
    TypeError,
    /// A payment depends on a later day.
    NotCausal,
    /// A field of the request is wrong.
    InvalidRequest,
    /// A value in `tenv` is wrong or missing.
    InvalidParameter,
    /// The market is wrong, or lacks what the price needs.
    InvalidMarket,
    /// A past price is needed, and the market lacks it.
    MissingFixing,
    /// An uploaded file cannot be read, or can be read in two ways.
    InvalidFile,
    /// A payoff is undefined or infinite.
    NotFinite,
    /// No value of the number to solve for gives the wanted price.
    NoSolution,
    /// Something is over one of the limits.
    LimitExceeded,
    /// A queue is full.
    Overloaded,
    /// The store or a back end does not work.
    Unavailable,
    /// The work was stopped.
    DeadlineExceeded,
    /// payoffd itself is at fault.
    Internal,
}

impl Code {
    /// Whether the same request may fare better another time.
    pub fn is_transient(self) -> bool {
        matches!(self, Code::Overloaded | Code::Unavailable | Code::DeadlineExceeded | Code::Internal)
    }

    /// An error of this kind.
    pub fn error(self, message: impl Into<String>) -> Error {
        Error(Box::new(Fault {
            code: self,
            message: message.into(),
            help: None,
            pointer: None,
            span: None,
            place: None,
        }))
    }
}

/// A range of bytes in a contract's source.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    /// Its first byte.
    pub start: usize,
    /// The byte after its last.
    pub end: usize,
}

impl Span {
    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }
}

/// Where a construct was written is no part of what it is, so syntax trees compare without their spans.
impl PartialEq for Span {
    fn eq(&self, _: &Span) -> bool {
        true
    }
}

/// A span as a person finds it.
#[derive(Clone, Debug)]
pub struct Place {
    /// From 1.
    pub line: usize,
    /// In characters, from 1.
    pub column: usize,
    /// The line, and carets under the span.
    pub excerpt: String,
}

/// What an [`Error`] holds.
#[derive(Clone, Debug)]
pub struct Fault {
    /// The kind of failure.
    pub code: Code,
    /// The cause.
    pub message: String,
    /// How to mend it.
    pub help: Option<String>,
    /// The JSON pointer of the field at fault.
    pub pointer: Option<String>,
    /// Where the fault is in a contract's source.
    pub place: Option<Place>,
    span: Option<Span>,
}

/// A failure. It is boxed so that results stay small in deep recursions.
#[derive(Clone, Debug)]
pub struct Error(Box<Fault>);

impl Error {
    /// Adds how to mend it.
    pub fn help(mut self, help: impl Into<String>) -> Error {
        self.0.help = Some(help.into());
        self
    }

    /// Suggests the name in `known` that is nearest to `given`, or else lists them.
    pub fn suggest<'a>(self, given: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
        let known: Vec<&str> = known.into_iter().collect();
        match nearest(given, &known) {
            Some(name) => self.help(format!("did you mean `{name}`?")),
            None if known.is_empty() => self,
            None => self.help(format!("expected one of {}", list(&known))),
        }
    }

    /// Says where in a file it is.
    pub fn within(mut self, place: &str) -> Error {
        self.0.message = format!("{place}: {}", self.0.message);
        self
    }

    /// Points at source text.
    pub fn at(mut self, span: Span) -> Error {
        self.0.span = Some(span);
        self
    }

    /// Points at a field, or moves the pointer down into `field`, so that callers add their keys on the way out.
    pub fn under(mut self, field: impl fmt::Display) -> Error {
        let key = field.to_string().replace('~', "~0").replace('/', "~1");
        self.0.pointer = Some(format!("/{key}{}", self.0.pointer.as_deref().unwrap_or("")));
        self
    }

    /// Forgets the pointer, for a fault that lies outside the request's body.
    pub fn without_pointer(mut self) -> Error {
        self.0.pointer = None;
        self
    }

    /// Turns the span into a line, a column and an excerpt of `source`.
    pub fn in_source(mut self, source: &str) -> Error {
        if let Some(span) = self.0.span.take() {
            self.0.place = Some(Place::new(source, span));
        }
        self
    }

    /// The cause and the mend, on one line.
    pub fn detail(&self) -> String {
        match &self.help {
            Some(help) => format!("{}; {help}", self.message),
            None => self.message.clone(),
        }
    }
}

impl std::ops::Deref for Error {
    type Target = Fault;

    fn deref(&self) -> &Fault {
        &self.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", self.message)?;
        if let Some(place) = &self.place {
            write!(f, "\n  at line {}, column {}\n{}", place.line, place.column, place.excerpt)?;
        } else if let Some(pointer) = &self.pointer {
            write!(f, "\n  at {pointer}")?;
        }
        self.help.iter().try_for_each(|help| write!(f, "\n  help: {help}"))
    }
}

impl std::error::Error for Error {}

impl Place {
    fn new(source: &str, span: Span) -> Place {
        const CONTEXT_CHARS: usize = 60;
        let is_break = |c: char| c == '\n' || c == '\r';
        let (before, after) = source.split_at(span.start);
        let line = 1 + before.matches(is_break).count() - before.matches("\r\n").count();
        let before = before.rsplit(is_break).next().unwrap_or("").trim_start_matches('\u{feff}');
        let after = after.split(is_break).next().unwrap_or("");
        let column = before.chars().count();

        let cut = |is_cut: bool| if is_cut { "…" } else { "" };
        let visible = |c: char| if c.is_control() { ' ' } else { c };
        let left = before.chars().skip(column.saturating_sub(CONTEXT_CHARS)).map(visible);
        let left: String = cut(column > CONTEXT_CHARS).chars().chain(left).collect();
        let right: String = after.chars().take(CONTEXT_CHARS).map(visible).collect();
        let marked = after.char_indices().take_while(|(at, _)| *at < span.end - span.start).count();
        let excerpt = format!(
            "{line} | {left}{right}{}\n{} | {}{}",
            cut(after.chars().count() > CONTEXT_CHARS),
            " ".repeat(line.to_string().len()),
            " ".repeat(left.chars().count()),
            "^".repeat(marked.clamp(1, CONTEXT_CHARS)),
        );
        Place { line, column: column + 1, excerpt }
    }
}

/// The name in `known` that `given` is most likely a slip for.
pub fn nearest<'a>(given: &str, known: &[&'a str]) -> Option<&'a str> {
    const LONGEST_COMPARED: usize = 64;
    let given = given.to_lowercase();
    let comparable = known.iter().filter(|name| name.len().max(given.len()) <= LONGEST_COMPARED);
    let scored = comparable.map(|name| {
        let lower = name.to_lowercase();
        let shorter = lower.len().min(given.len());
        let is_stem = shorter >= 3 && (lower.starts_with(&given) || given.starts_with(&lower));
        let distance = strsim::osa_distance(&given, &lower);
        (distance, is_stem || distance <= (shorter + 1) / 3, *name)
    });
    scored.filter(|(_, is_near, _)| *is_near).min_by_key(|(distance, ..)| *distance).map(|(.., name)| name)
}

/// The first few `names`, quoted, for a message.
pub fn list(names: &[impl fmt::Display]) -> String {
    const SHOWN: usize = 16;
    let shown: Vec<String> = names.iter().take(SHOWN).map(|name| format!("`{name}`")).collect();
    let rest = if names.len() > SHOWN { format!(" and {} more", names.len() - SHOWN) } else { String::new() };
    shown.join(", ") + &rest
}

/// One warning for all the `findings` of a kind, with their `mend`. There is none without a finding.
pub fn joined(findings: impl IntoIterator<Item = String>, mend: &str) -> Option<String> {
    const SHOWN: usize = 5;
    let mut findings = findings.into_iter();
    let shown: Vec<String> = findings.by_ref().take(SHOWN).collect();
    let rest = match findings.count() {
        0 => String::new(),
        more => format!("; and {more} more"),
    };
    (!shown.is_empty()).then(|| format!("{}{rest}: {mend}", shown.join("; ")))
}
