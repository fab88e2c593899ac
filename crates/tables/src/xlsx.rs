//! A workbook to one grid for each visible sheet.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, Cursor, Read};

use calamine::{DataRef, Dimensions, Reader, SheetType, SheetVisible, Xlsx};
use jiff::civil::DateTime;
use payoffd_base::error::{Error, Result};
use payoffd_base::limits::{WORKBOOK_BYTES, WORKBOOK_SHEETS};
use quick_xml::events::Event;

use super::file::not_a_table;
use super::grid::{Cell, Format, Grid, Merged, Place, Row, check_size};
use super::refuse;

pub fn read(bytes: &[u8]) -> Result<Vec<Grid>> {
    check_archive(bytes)?;
    // The parser indexes its tables with numbers from the file.
    std::panic::catch_unwind(|| sheets(bytes)).unwrap_or_else(|_| Err(damaged("its parts do not agree")))
}

fn damaged(cause: impl Display) -> Error {
    refuse(format!("the workbook is damaged or cut short: {cause}")).help("save it again as xlsx or CSV")
}

fn too_large() -> Error {
    refuse(format!("the workbook unpacks to more than {} MiB", WORKBOOK_BYTES >> 20)).help("save the one sheet needed")
}

/// The sizes that an archive declares can be false, so its parts are unpacked and counted.
fn check_archive(bytes: &[u8]) -> Result<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let has = |part: &str| archive.index_for_name(part).is_some();
    if has("xl/workbook.bin") {
        return Err(not_a_table("a binary .xlsb workbook"));
    } else if has("content.xml") {
        return Err(not_a_table("an OpenDocument file"));
    } else if has("word/document.xml") {
        return Err(not_a_table("a Word document"));
    } else if !has("[Content_Types].xml") {
        return Err(not_a_table("a zip archive"));
    }
    let mut room = WORKBOOK_BYTES;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let size = io::copy(&mut part.take(room + 1), &mut io::sink()).map_err(damaged)?;
        room = room.checked_sub(size).ok_or_else(too_large)?;
    }
    Ok(())
}

/// Programs that cannot calculate save 0 or nothing for every formula, and ask the spreadsheet to do it on opening.
fn awaits_calculation(bytes: &[u8]) -> bool {
    let Ok(mut archive) = zip::ZipArchive::new(Cursor::new(bytes)) else { return false };
    let settings = archive.by_name("xl/workbook.xml").ok().and_then(|part| io::read_to_string(part).ok());
    settings.is_some_and(|xml| is_set(&xml, "calcPr", "fullCalcOnLoad"))
}

/// Whether a boolean attribute is true, which XML Schema spells `1` or `true`.
fn is_set(xml: &str, element: &str, attribute: &str) -> bool {
    let mut reader = quick_xml::Reader::from_str(xml);
    loop {
        match reader.read_event() {
            Ok(Event::Start(tag) | Event::Empty(tag)) if tag.local_name().as_ref() == element => {
                let found = tag.try_get_attribute(attribute).ok().flatten();
                return found.is_some_and(|it| matches!(it.value.trim().to_ascii_lowercase().as_str(), "1" | "true"));
            }
            Ok(Event::Eof) | Err(_) => return false,
            Ok(_) => {}
        }
    }
}

/// The filled cells of a sheet, by row and then by column.
type Rows = BTreeMap<u32, Vec<(usize, Cell)>>;

/// What the sheets have held so far.
#[derive(Default)]
struct Size {
    cells: usize,
    text_bytes: u64,
}

impl Size {
    fn add(&mut self, cell: &Cell) -> Result<()> {
        self.cells += 1;
        // A workbook can repeat one long text in every cell.
        self.text_bytes += cell.text().len() as u64;
        if self.text_bytes > WORKBOOK_BYTES { Err(too_large()) } else { check_size(self.cells) }
    }
}

fn sheets(bytes: &[u8]) -> Result<Vec<Grid>> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let shown = workbook.sheets_metadata().iter().filter(|sheet| sheet.visible == SheetVisible::Visible);
    let names: Vec<_> = shown.filter(|sheet| sheet.typ == SheetType::WorkSheet).map(|s| s.name.clone()).collect();
    if names.len() > WORKBOOK_SHEETS {
        return Err(refuse(format!("the workbook has more than {WORKBOOK_SHEETS} sheets")).help("save the one needed"));
    }
    let mut grids = Vec::new();
    let mut size = Size::default();
    let is_uncalculated = awaits_calculation(bytes);
    for name in names {
        let mut grid = Grid::new(Format::Xlsx);
        grid.counts_from_1904 = workbook.has_1904_epoch();
        let merges = workbook.merge_cells_by_sheet_name(&name).map_err(damaged)?;
        // Cell by cell, since a dense range would reach to the farthest cell.
        let mut reader = workbook.worksheet_cells_reader(&name).map_err(damaged)?;
        let mut rows = Rows::new();
        while let Some(found) = reader.next_cell_with_formula_metadata().map_err(damaged)? {
            let mut cell = cell(&found.value);
            let is_placeholder = is_uncalculated && [Cell::Empty, Cell::Number(0.0)].contains(&cell);
            if found.formula.is_some() && (found.value == DataRef::Empty || is_placeholder) {
                cell = Cell::Uncalculated;
            }
            if cell != Cell::Empty {
                size.add(&cell)?;
                rows.entry(found.pos.0).or_default().push((found.pos.1 as usize, cell));
            }
        }
        for Copied { row, column, cell } in merged_down(&rows, &merges, &mut size)? {
            grid.merged.push(Merged { line: row as usize + 1, column });
            rows.entry(row).or_default().push((column, cell));
        }
        rows.into_iter().try_for_each(|(row, cells)| grid.push(Row::new(Place::Line(row as usize + 1), cells)))?;
        grid.sheet = Some(name);
        grids.push(grid);
    }
    Ok(grids)
}

/// The value of a merged cell, for a row below its first. Rows and columns count from 0.
struct Copied {
    row: u32,
    column: usize,
    cell: Cell,
}

/// A merged cell holds for each row that it spans. It is not copied sideways, which would make a record of a title.
fn merged_down(rows: &Rows, merges: &[Dimensions], size: &mut Size) -> Result<Vec<Copied>> {
    let mut copies = Vec::new();
    for merge in merges.iter().filter(|merge| merge.start.0 < merge.end.0) {
        let top = merge.start.0;
        let column = merge.start.1 as usize;
        let find = |cells: &[(usize, Cell)]| cells.binary_search_by_key(&column, |(at, _)| *at).ok();
        let Some((_, cell)) = rows.get(&top).and_then(|cells| cells.get(find(cells)?)) else { continue };
        for (row, cells) in rows.range(top + 1..=merge.end.0) {
            size.add(cell)?;
            copies.extend(find(cells).is_none().then(|| Copied { row: *row, column, cell: cell.clone() }));
        }
    }
    Ok(copies)
}

fn cell(value: &DataRef) -> Cell {
    /// The serial numbers from 1 January 1900 to the end of 9999. Those below are times of day.
    const DAYS: std::ops::Range<f64> = 1.0..2_958_466.0;
    match value {
        DataRef::Empty => Cell::Empty,
        DataRef::Int(number) => Cell::Number(*number as f64),
        DataRef::Float(number) if number.is_finite() => Cell::Number(*number),
        DataRef::Float(number) => Cell::from_text(&number.to_string()),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => Cell::from_text(text),
        DataRef::SharedString(text) => Cell::from_text(text),
        DataRef::Bool(truth) => Cell::from_text(&truth.to_string()),
        DataRef::Error(error) => Cell::from_text(&error.to_string()),
        DataRef::DateTime(moment) if moment.is_datetime() && DAYS.contains(&moment.as_f64()) => {
            let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
            DateTime::new(year as i16, month as i8, day as i8, hour as i8, minute as i8, second as i8, 0)
                .map_or_else(|_| Cell::from_text(&format!("{year}-{month}-{day}")), Cell::Date)
        }
        DataRef::DateTime(_) => Cell::from_text("a time of day"),
    }
}
