//! Text to a grid: finds the separator, and splits the lines.

use payoffd_base::error::Result;

use super::file::Landmarks;
use super::grid::{Cell, Format, Grid, Place, Row, Separator};
use super::numbers::may_have_decimal_comma;
use super::refuse;

/// The start of the text that the separator is told from.
const SAMPLE_BYTES: usize = 256 << 10;
/// Of two that do equally well the earlier wins, since the later ones also occur inside values.
const SEPARATORS: [Separator; 6] = [
    Separator::Tab,
    Separator::Semicolon,
    Separator::Bar,
    Separator::Comma,
    Separator::AlignedSpaces,
    Separator::Spaces,
];

pub fn read(text: &str, landmarks: Landmarks) -> Result<Grid> {
    let (separator, text) = declared(text).unwrap_or_else(|| (likeliest(text, landmarks), text));
    let mut grid = Grid::new(Format::Csv);
    grid.separator = Some(separator);
    grid.ends_mid_line = !text.ends_with('\n');
    split(text, separator, landmarks, &mut grid)?;
    Ok(grid)
}

fn character(separator: Separator) -> Option<char> {
    match separator {
        Separator::Tab => Some('\t'),
        Separator::Semicolon => Some(';'),
        Separator::Bar => Some('|'),
        Separator::Comma => Some(','),
        Separator::AlignedSpaces | Separator::Spaces => None,
    }
}

/// The separator of Excel's `sep=` line, and the text from that line's end, so that rows keep their numbers.
fn declared(text: &str) -> Option<(Separator, &str)> {
    let (line, rest) = text.split_at(text.find('\n')?);
    let mark = line.trim_start_matches('"').to_lowercase().strip_prefix("sep=")?.chars().next();
    Some((SEPARATORS.into_iter().find(|separator| mark.is_some() && character(*separator) == mark)?, rest))
}

fn likeliest(text: &str, landmarks: Landmarks) -> Separator {
    let sample = &text[..text.floor_char_boundary(SAMPLE_BYTES)];
    let records = |separator: &Separator| {
        let mut grid = Grid::new(Format::Csv);
        // A fault only ends the trial. Reading the whole text reports it.
        split(sample, *separator, landmarks, &mut grid).ok();
        let has_key = |row: &&Row| row.width > 1 && row.filled().any(|(_, cell)| (landmarks.is_key)(cell));
        grid.rows.iter().filter(has_key).take(landmarks.rows_with_keys).count()
    };
    // Spaces also split the lines that a mark does, mistyped ones included, so they must do far better.
    let weight = |separator| if character(separator).is_some() { 2 } else { 1 };
    let scores = SEPARATORS.map(|separator| (separator, weight(separator) * records(&separator)));
    let best = scores.into_iter().rev().max_by_key(|(_, records)| *records).filter(|(_, records)| *records > 0);
    best.map_or(Separator::Comma, |(separator, _)| separator)
}

fn split(text: &str, separator: Separator, landmarks: Landmarks, grid: &mut Grid) -> Result<()> {
    if let Some(mark) = character(separator) {
        return split_at_mark(text, mark, landmarks, grid);
    }
    text.lines().enumerate().filter(|(_, line)| !line.starts_with('#')).try_for_each(|(at, line)| {
        let gap = if separator == Separator::Spaces { " " } else { "  " };
        let words = line.split('\t').flat_map(|part| part.split(gap)).filter(|word| !word.trim().is_empty());
        grid.push(Row::new(Place::Line(at + 1), words.map(Cell::from_text).enumerate()))
    })
}

/// A quote opens a cell only as its first character, so a space between the `mark` and it goes, unless that is quoted.
fn without_spaces_before_quotes(text: &str, mark: char) -> String {
    #[derive(Clone, Copy)]
    enum Spot {
        LineStart,
        AfterMark,
        Plain,
        Quoted,
        /// It closes the cell, unless another follows.
        AfterQuote,
    }
    let mut kept = String::with_capacity(text.len());
    let mut spot = Spot::LineStart;
    for (at, c) in text.char_indices() {
        spot = match (spot, c) {
            (Spot::AfterMark, ' ') if text[at + 1..].starts_with('"') => continue,
            (Spot::Quoted, '"') => Spot::AfterQuote,
            (Spot::Quoted, _) | (Spot::LineStart | Spot::AfterMark | Spot::AfterQuote, '"') => Spot::Quoted,
            (_, '\n' | '\r') => Spot::LineStart,
            _ if c == mark => Spot::AfterMark,
            _ => Spot::Plain,
        };
        kept.push(c);
    }
    kept
}

fn split_at_mark(text: &str, mark: char, landmarks: Landmarks, grid: &mut Grid) -> Result<()> {
    let text = without_spaces_before_quotes(text, mark);
    let mut reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(mark as u8).from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    let mut start = 0;
    let mut next_line = 1;
    while reader.read_record(&mut record).map_err(|error| refuse(format!("row {next_line}: {error}")))? {
        let end = reader.position().byte() as usize;
        let written = text.get(start..end).unwrap_or("");
        let line = next_line + written.bytes().take_while(|byte| *byte == b'\n').count();
        start = end;
        next_line += written.matches('\n').count();

        let mut later_lines = record.iter().flat_map(|field| field.lines().skip(1));
        let swallows_rows = later_lines.any(|line| {
            line.contains(mark) && line.split(mark).any(|part| (landmarks.is_value)(&Cell::from_text(part)))
        });
        let is_left_open = end == text.len()
            && written.matches('"').count() % 2 == 1
            && (written.trim_start().starts_with('"') || written.contains(&format!("{mark}\"")));
        if swallows_rows || is_left_open {
            let shown = Cell::from_text(written.trim_start().lines().next().unwrap_or(""));
            return Err(refuse(format!("row {line}: a quote in `{shown}` is not closed"))
                .help("close or remove the quote; if the file was cut short, save it again"));
        }
        grid.may_quote_decimal_commas |= written.split('"').skip(1).step_by(2).any(may_have_decimal_comma);
        grid.push(Row::new(Place::Line(line), record.iter().map(Cell::from_text).enumerate()))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_space_before_a_quote_is_dropped_between_cells_and_kept_inside_one() {
        let landmarks = Landmarks { is_key: |_| true, rows_with_keys: 1, is_value: |_| false };
        for (line, expected) in [
            (r#""a, ""y""",b"#, [r#"a, "y""#, "b"]),
            (r#"a, "b, ""c"", ""d"" e""#, ["a", r#"b, "c", "d" e"#]),
            (r#"5" disk, "b, c""#, [r#"5" disk"#, "b, c"]),
            (r#""a", "b, c""#, ["a", "b, c"]),
        ] {
            let grid = read(&format!("sep=,\n{line}\nx,y\n"), landmarks).unwrap();
            let row = grid.rows.iter().find(|row| row.line() == Some(2)).unwrap();
            assert_eq!(Vec::from_iter(row.filled().map(|(_, cell)| cell.text())), expected, "{line}");
        }
    }
}
