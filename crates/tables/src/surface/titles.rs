//! What a title says of the rows under it: their expiry, and whether they are calls or puts.

use super::expiries::is_expiry;
use super::names::{EXPIRY, Words, is_among};
use crate::entry::Entry;
use crate::grid::{Cell, Row};
use crate::history::names::key;
use crate::numbers::is_number;

const MOST_WORDS: usize = 40;
/// As in `Mon 5 Apr 2027`.
const WORDS_OF_A_DATE: usize = 4;

/// The titles met so far.
#[derive(Clone, Default)]
pub struct Section<'g> {
    pub expiry: Option<Entry<'g>>,
    /// Whether a word such as `Expiry` marks it. Otherwise it could be the day of the quotes.
    pub is_marked: bool,
    pub is_call: Option<bool>,
}

impl<'g> Section<'g> {
    /// Takes in what `row` says of calls and puts, and returns whether it names either.
    pub fn read_kind(&mut self, row: &Row) -> bool {
        let words = Words::of(&text(row));
        if words.names_calls_or_puts() {
            self.is_call = words.is_call();
        }
        words.names_calls_or_puts()
    }

    /// Takes in the expiry that `row` gives, and returns whether it gives one.
    pub fn read_expiry(&mut self, row: &'g Row, label: &str) -> bool {
        let text = text(row);
        let parts: Vec<&str> = text.split([' ', '=']).filter(|part| !part.is_empty()).take(MOST_WORDS).collect();
        for start in 0..parts.len() {
            let ends = (start + 1..=parts.len().min(start + WORDS_OF_A_DATE)).rev();
            let mut cells =
                ends.map(|end| Cell::from_text(parts[start..end].join(" ").trim_matches(['(', ')', ',', ':'])));
            // `on` is a word here, and no tenor.
            let Some(cell) = cells.find(|cell| cell.has_digit() && !is_number(cell) && is_expiry(cell)) else {
                continue;
            };
            let before = Words::of(&parts[..start].join(" ")).0;
            let last = before.iter().rfind(|word| !is_among(word, "date on at"));
            let is_marked = last.is_some_and(|word| is_among(word, EXPIRY));
            let is_plain = |word: &String| {
                is_among(word, "call calls put puts and option options chain for") || *word == key(label)
            };
            if is_marked || before.iter().all(is_plain) {
                self.expiry = Some(Entry::new(row, 0).item(cell));
                self.is_marked = is_marked;
                return true;
            }
        }
        false
    }
}

/// A separator may have split a title, so its cells are joined again.
fn text(row: &Row) -> String {
    row.filled().take(MOST_WORDS).map(|(_, cell)| cell.to_string()).collect::<Vec<_>>().join(" ")
}
