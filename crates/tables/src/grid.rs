//! The cells of a file, in rows that keep the numbers that the user sees.

use std::fmt;

use jiff::civil::{DateTime, Time};
use payoffd_base::error::{Error, Result};
use payoffd_base::limits::{CELL_CHARS, FILE_CELLS, FILE_COLUMNS};

use super::entry::Entry;
use super::refuse;

/// How much of a cell a message shows.
const SHOWN_CHARS: usize = 100;

/// The kind of a file, told from its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = FileFormat)]
pub enum Format {
    Csv,
    Xlsx,
    Json,
}

/// What parts the cells of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Separator {
    Tab,
    Semicolon,
    Bar,
    Comma,
    /// Two spaces or more.
    AlignedSpaces,
    Spaces,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Empty,
    Text(Box<str>),
    Number(f64),
    Date(DateTime),
    /// A formula that was saved without its value.
    Uncalculated,
}

impl Cell {
    /// The text as it looks: trimmed, with plain spaces, minus signs and digits, and nothing invisible.
    pub fn from_text(raw: &str) -> Cell {
        let mut plain = raw.trim().chars().filter_map(plain_char);
        let mut text: String = plain.by_ref().take(CELL_CHARS).collect();
        if plain.next().is_some() {
            text.push('…');
        }
        let text = text.trim();
        // Exports write `="…"` to stop a spreadsheet from converting the text.
        let unwrapped = [("=\"", '"'), ("\"", '"'), ("'", '\'')]
            .iter()
            .find_map(|(open, close)| text.strip_prefix(open)?.strip_suffix(*close));
        match unwrapped.map_or(text, str::trim) {
            "" => Cell::Empty,
            text => Cell::Text(text.into()),
        }
    }

    /// Empty unless the cell holds text.
    pub fn text(&self) -> &str {
        if let Cell::Text(text) = self { text } else { "" }
    }

    /// Whether the cell is empty or marks a missing value.
    pub fn is_missing(&self) -> bool {
        const MARKS: [&str; 19] = [
            "na", "n/a", "n.a.", "#na", "<na>", "nan", "-nan", "nat", "null", "none", "nil", "\\n", "nd", "n/d",
            "n.d.", "#nv", "#n/d", "#n/b", "k.a.",
        ];
        let Cell::Text(text) = self else { return *self == Cell::Empty };
        // Bloomberg adds its reason after `#N/A`.
        text.starts_with("#N/A")
            || text.chars().all(|c| matches!(c, '.' | '-' | '—' | '…'))
            || MARKS.iter().any(|mark| text.eq_ignore_ascii_case(mark))
    }

    /// A formula may give digits.
    pub fn has_digit(&self) -> bool {
        !matches!(self, Cell::Empty | Cell::Text(_)) || self.text().bytes().any(|byte| byte.is_ascii_digit())
    }
}

fn plain_char(c: char) -> Option<char> {
    match c {
        '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' => None,
        '\u{2212}' | '\u{2010}'..='\u{2013}' => Some('-'),
        '’' | 'ʼ' => Some('\''),
        // The full-width forms of ASCII.
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(c as u32 - 0xfee0),
        _ if c.is_whitespace() => Some(' '),
        _ => Some(c),
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Cell::Empty => Ok(()),
            Cell::Text(text) => match text.char_indices().nth(SHOWN_CHARS) {
                Some((end, _)) => write!(f, "{}…", &text[..end]),
                None => f.write_str(text),
            },
            Cell::Number(number) => write!(f, "{number}"),
            Cell::Date(moment) if moment.time() == Time::midnight() => write!(f, "{}", moment.date()),
            Cell::Date(moment) => write!(f, "{moment}"),
            Cell::Uncalculated => f.write_str("=…"),
        }
    }
}

/// How the user finds a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// The line of an editor or the row of a spreadsheet, from 1.
    Line(usize),
    /// The item of a JSON list, from 1.
    Item(usize),
    /// The entry of a JSON object. The row's first cell is its key.
    Entry,
    /// The names of JSON fields, which make a header.
    Names,
}

#[derive(Debug)]
pub struct Row {
    pub place: Place,
    /// The cells written, empty ones included.
    pub width: usize,
    /// Only the filled cells, by column, so that a far cell costs no more than a near one.
    cells: Vec<(usize, Cell)>,
}

impl Row {
    pub fn new(place: Place, cells: impl IntoIterator<Item = (usize, Cell)>) -> Row {
        let mut width = 0;
        let measured = cells.into_iter().inspect(|(column, _)| width = width.max(column + 1));
        let mut cells: Vec<_> = measured.filter(|(_, cell)| *cell != Cell::Empty).take(FILE_CELLS + 1).collect();
        cells.sort_by_key(|(column, _)| *column);
        cells.shrink_to_fit();
        Row { place, width, cells }
    }

    pub fn cell(&self, column: usize) -> &Cell {
        self.cells.binary_search_by_key(&column, |(at, _)| *at).map_or(&Cell::Empty, |found| &self.cells[found].1)
    }

    /// The nearest filled cell at `column` or to its left.
    pub fn cell_up_to(&self, column: usize) -> &Cell {
        self.cells[..self.cells.partition_point(|(at, _)| *at <= column)].last().map_or(&Cell::Empty, |(_, cell)| cell)
    }

    pub fn filled(&self) -> impl Iterator<Item = (usize, &Cell)> {
        self.cells.iter().map(|(column, cell)| (*column, cell))
    }

    /// The filled cells of every column but one.
    pub fn beside(&self, column: usize) -> impl Iterator<Item = (usize, &Cell)> {
        self.filled().filter(move |(at, _)| *at != column)
    }

    /// The columns up to the last filled one.
    pub fn extent(&self) -> usize {
        self.cells.last().map_or(0, |(column, _)| column + 1)
    }

    pub fn line(&self) -> Option<usize> {
        if let Place::Line(line) = self.place { Some(line) } else { None }
    }

    pub fn repeats(&self, other: &Row) -> bool {
        self.cells == other.cells
    }

    /// Whether it is a line such as `-----`.
    pub fn is_rule(&self) -> bool {
        self.filled().all(|(_, cell)| cell.text().len() > 2 && cell.text().chars().all(|c| "-=_+:| ".contains(c)))
    }

    /// The first few cells, for a message.
    pub fn excerpt(&self) -> String {
        const SHOWN: usize = 8;
        self.filled().take(SHOWN).map(|(_, cell)| cell.to_string()).collect::<Vec<_>>().join(" | ")
    }

    /// A refusal that names this row and its cell in `column`.
    pub fn refuse(&self, column: usize, fault: impl fmt::Display) -> Error {
        Entry::new(self, column).refuse(fault)
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.place {
            Place::Line(line) => write!(f, "row {line}"),
            Place::Item(item) => write!(f, "item {item}"),
            Place::Entry => write!(f, "entry `{}`", self.cell(0)),
            Place::Names => f.write_str("the field names"),
        }
    }
}

/// One table: a text file, or a sheet of a workbook.
#[derive(Debug)]
pub struct Grid {
    pub format: Format,
    pub encoding: Option<&'static str>,
    pub separator: Option<Separator>,
    pub sheet: Option<String>,
    /// The texts that JSON holds around its table.
    pub captions: Vec<Cell>,
    /// The cells that took their values from a merged cell above them.
    pub merged: Vec<Merged>,
    /// Whether serial numbers count days from 1904.
    pub counts_from_1904: bool,
    /// Whether the text ends without a line end, as one that was cut short does.
    pub ends_mid_line: bool,
    /// Whether a number in quotes suggests a writer that uses decimal commas.
    pub may_quote_decimal_commas: bool,
    /// Blank rows are left out.
    pub rows: Vec<Row>,
    cells: usize,
}

/// Where a cell lies under a merged one.
#[derive(Debug)]
pub struct Merged {
    /// From 1, as the sheet shows it.
    pub line: usize,
    /// From 0.
    pub column: usize,
}

impl Grid {
    pub fn new(format: Format) -> Grid {
        Grid {
            format,
            encoding: None,
            separator: None,
            sheet: None,
            captions: Vec::new(),
            merged: Vec::new(),
            counts_from_1904: false,
            ends_mid_line: false,
            may_quote_decimal_commas: false,
            rows: Vec::new(),
            cells: 0,
        }
    }

    pub fn push(&mut self, row: Row) -> Result<()> {
        self.cells += row.cells.len();
        check_size(self.cells)?;
        let is_too_wide = row.extent() > FILE_COLUMNS;
        let fault = is_too_wide.then(|| refuse(format!("{row}: there are more than {FILE_COLUMNS} columns")));
        // It is kept even so, since it may be the row that tells the separator.
        if !row.cells.is_empty() {
            self.rows.push(row);
        }
        fault.map_or(Ok(()), |fault| Err(fault.help("send only the columns needed")))
    }

    /// Whether the text ends in `row`, without a line end.
    pub fn ends_within(&self, row: &Row) -> bool {
        self.ends_mid_line && self.rows.last().is_some_and(|last| last.line().is_some() && last.place == row.place)
    }
}

pub fn check_size(cells: usize) -> Result<()> {
    if cells > FILE_CELLS {
        return Err(refuse(format!("the file has more than {FILE_CELLS} cells")).help("send only the columns needed"));
    }
    Ok(())
}
