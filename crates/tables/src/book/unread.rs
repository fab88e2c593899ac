//! The columns that are not read. Those that seem to change a price are refused, and the rest are warned of.
//!
//! To keep them all as tags changes neither. Only a heading that starts with `tags.` says that no price needs it.

use std::collections::BTreeMap;

use payoffd_base::error::{Result, list, nearest};

use super::columns::Columns;
use super::layout::Layout;
use super::names::{self, Field, after_prefix, folded, is_among, sign_of_side, words};
use super::tags::TagColumns;
use super::values::truth;
use crate::grid::{Cell, Row};
use crate::numbers::is_number;
use crate::refuse;
use crate::spelling::Spelling;
use crate::spill::heads_notes;

/// A column that is not read.
struct Unread<'g> {
    layout: &'g Layout,
    column: usize,
    /// Those that fill it.
    rows: Vec<&'g Row>,
}

/// No warnings if every filled column is read.
pub fn check(layout: &Layout, columns: &Columns, tags: &TagColumns) -> Result<Vec<String>> {
    let is_headed_as_tag = |column| names::tag_name(layout.header().cell(column).text()).is_some();
    let mut filled: BTreeMap<usize, Vec<&Row>> = BTreeMap::new();
    for row in layout.records() {
        for (column, _) in row.filled().filter(|(column, _)| !columns.is_read(*column) && !is_headed_as_tag(*column)) {
            filled.entry(column).or_default().push(row);
        }
    }
    let unread: Vec<Unread> = filled.into_iter().map(|(column, rows)| Unread { layout, column, rows }).collect();
    let lacks = |field| !columns.fields.contains_key(&field);
    let has_signs = !lacks(Field::Side) || has_negative_quantity(layout, columns);
    if !has_signs {
        check_sections(layout)?;
    }
    let mut sale = None;
    let mut contradiction = None;
    for it in &unread {
        check_choice_heading(layout, columns, it.column)?;
        check_heading(layout, columns, it.column)?;
        if lacks(Field::Side) {
            sale = sale.or(it.check_sides(has_signs)?);
        }
        contradiction = contradiction.or(it.check_option_kinds(columns)?);
    }

    let titles = |is_wanted: &dyn Fn(&Unread) -> bool| {
        let titles: Vec<String> = unread.iter().filter(|it| is_wanted(it)).map(Unread::title).collect();
        (!titles.is_empty()).then(|| list(&titles))
    };
    let fate = |is_tag: bool, fate: &str| {
        let titles = titles(&|it| tags.has(it.column) == is_tag)?;
        Some(format!("no instrument has these columns, so they were {fate}: {titles}"))
    };
    let mut warnings = Vec::from_iter(fate(false, "ignored").into_iter().chain(fate(true, "kept as tags")));
    if lacks(Field::Quantity) {
        if let Some(it) = unread.iter().find(|it| names::suggests_holding(it.heading()) && it.holds(is_number)) {
            let error = layout.header().refuse(it.column, "could be the trades' quantities");
            return Err(error.help("head it `Quantity` to have it read, or delete it"));
        }
        warnings.extend(titles(&|it| it.holds(is_number)).map(|titles| {
            format!("every trade is of one unit; if the quantities are among {titles}, head that column `Quantity`")
        }));
    }
    if lacks(Field::Start) {
        warnings.extend(titles(&|it| it.holds(is_written_date)).map(|titles| {
            format!("no trade has a start, so none ages; if day 0 is among {titles}, head that column `Start`")
        }));
    }
    Ok(warnings.into_iter().chain(sale).chain(contradiction).collect())
}

impl Unread<'_> {
    fn heading(&self) -> &str {
        self.layout.header().cell(self.column).text()
    }

    fn title(&self) -> String {
        match self.layout.header().cell(self.column) {
            Cell::Empty => format!("column {}", self.column + 1),
            heading => heading.to_string(),
        }
    }

    /// Whether it has values, and all are of one kind.
    fn holds(&self, is_kind: fn(&Cell) -> bool) -> bool {
        let mut values = self.rows.iter().map(|row| row.cell(self.column)).filter(|it| !it.is_missing()).peekable();
        values.peek().is_some() && values.all(is_kind)
    }

    /// Refuses a side, and warns of a note that starts like a sale in a book that has none.
    fn check_sides(&self, has_signs: bool) -> Result<Option<String>> {
        // A single letter may as well be a rating, unless the column has no others. `A` is for the French `achat`.
        let has_only_sides = self.holds(|cell| sign_of_side(cell.text()).is_some() || cell.text() == "A");
        let mut warning = None;
        for row in &self.rows {
            let entry = self.layout.entry(row, self.column);
            let text = entry.cell.text();
            let is_side = |sign: f64| text.len() > 1 || (sign < 0.0 && has_only_sides && !has_signs);
            if sign_of_side(text).is_some_and(is_side) {
                let error = entry.refuse("could change the trade's sign");
                return Err(error.help("head the column `Side` to have it read, or delete it"));
            }
            let is_sale = |word: &str| word.len() > 1 && sign_of_side(word).is_some_and(|sign| sign < 0.0);
            if warning.is_none() && !has_signs && words(text).next().is_some_and(is_sale) {
                warning = Some(format!("{entry}: `{}` suggests a sale, but the trade was read as bought", entry.cell));
            }
        }
        Ok(warning)
    }

    /// Refuses `Put` beside a call and the reverse. In a phrase it may describe a strategy, and is only warned of.
    fn check_option_kinds(&self, columns: &Columns) -> Result<Option<String>> {
        let is_kinds = names::heads_option_kinds(self.heading());
        let mut warning = None;
        for row in &self.rows {
            let entry = self.layout.entry(row, self.column);
            let text = entry.cell.text();
            let letter = (is_kinds && is_among(text, "c p ce pe")).then(|| is_among(text, "c ce"));
            let Some(says_call) = letter.or_else(|| names::names_call(text)) else { continue };
            if is_call(self.layout, columns, row) != Some(!says_call) {
                continue;
            }
            let fault = format!("contradicts the trade, which is a {}", if says_call { "put" } else { "call" });
            if is_kinds || (words(text).count() == 1 && !heads_notes(self.heading())) {
                return Err(entry.refuse(fault).help("correct the instrument or its `Call`, or delete the column"));
            }
            warning.get_or_insert_with(|| format!("{entry}: `{}` {fault}", entry.cell));
        }
        Ok(warning)
    }
}

/// By the trade's parameter `Call`, or else by its instrument's name.
fn is_call(layout: &Layout, columns: &Columns, row: &Row) -> Option<bool> {
    let instrument = layout.instrument(row);
    match columns.by_instrument.get(instrument)?.iter().find(|(_, (key, _))| *key == "Call") {
        Some((column, _)) => truth(&layout.entry(row, *column)).ok(),
        None => names::names_call(instrument),
    }
}

fn is_written_date(cell: &Cell) -> bool {
    Spelling::of(cell).is_some_and(|spelling| !spelling.is_count())
}

fn has_negative_quantity(layout: &Layout, columns: &Columns) -> bool {
    let Some(column) = columns.fields.get(&Field::Quantity) else { return false };
    layout.records().any(|row| row.cell(*column).to_string().contains(['-', '(']))
}

/// Refuses a section's title such as `Short`.
fn check_sections(layout: &Layout) -> Result<()> {
    let is_sale = |row: &&Row| sign_of_side(&row.excerpt()).is_some_and(|sign| sign < 0.0);
    let Some(row) = layout.margins().find(is_sale) else { return Ok(()) };
    Err(refuse(format!("{row}: `{}` could change the sign of the trades below it", row.excerpt()))
        .help("give signed quantities or a column `Side`, or delete the row"))
}

/// Refuses `choices.Exercize` and `Exercised On`. To ignore either would value an option that is gone.
fn check_choice_heading(layout: &Layout, columns: &Columns, column: usize) -> Result<()> {
    let header = layout.header();
    let heading = header.cell(column).text();
    let keys = || columns.known.iter().copied().filter(|key| names::choice_name(key).is_some());
    if names::choice_name(heading).is_some() {
        return Err(header.refuse(column, "is not a choice of any instrument in the file").suggest(heading, keys()));
    }
    let name = folded(heading);
    let is_meant = |key: &&str| {
        let ending = names::choice_name(key).and_then(|choice| name.strip_prefix(&folded(choice)));
        name == names::CHOICES
            || ending.is_some_and(|it| it.is_empty() || is_among(it, "d ed n don edon non date dates day days"))
    };
    let Some(key) = keys().find(is_meant) else { return Ok(()) };
    Err(header
        .refuse(column, "could list the days on which a choice was taken")
        .help(format!("head it `{key}` to have it read, or delete it")))
}

fn check_heading(layout: &Layout, columns: &Columns, column: usize) -> Result<()> {
    let header = layout.header();
    let known = &columns.known;
    let heading = header.cell(column).text();
    let unknown = || header.refuse(column, "is not a parameter of any instrument in the file");
    if let Some(key) = after_prefix(heading) {
        return Err(unknown().suggest(key, known.iter().copied()));
    }
    // `K (%)` is the key with a unit, which cannot be dropped.
    let stem = folded(heading.split(['(', '[', '%']).next().unwrap_or(""));
    let near = known.iter().copied().find(|key| folded(key) == stem);
    let near = near
        .or_else(|| nearest(heading, known))
        .or_else(|| nearest(heading, &[Field::Quantity.name(), Field::Multiplier.name()]));
    let has_column = |key: &str| columns.by_instrument.values().flat_map(|own| own.values()).any(|(it, _)| *it == key);
    let near = near.or_else(|| names::usual_key(heading).filter(|key| known.contains(key) && !has_column(key)));
    if let Some(name) = near.or(names::is_nearly_start(heading).then_some(Field::Start.name())) {
        Err(unknown().help(format!("did you mean `{name}`? If not, delete the column or name it otherwise")))
    } else if names::suggests_size(heading) {
        Err(header
            .refuse(column, "could change a trade's sign or size, and no instrument in the file has it")
            .help("head it `Quantity`, `Multiplier` or `Side` to have it read, or delete it"))
    } else {
        Ok(())
    }
}
