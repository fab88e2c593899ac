//! The limits on an uploaded table.

use std::io::{Cursor, Write};

use rust_xlsxwriter::Workbook;
use zip::write::SimpleFileOptions;

use super::*;

fn upload(server: &Server, file: impl AsRef<[u8]>) -> Reply {
    server.send("PUT", "/markets/demo/fixings/ABC?column=2", file)
}

/// The first sheet has one price.
fn workbook(sheets: usize) -> Vec<u8> {
    let mut workbook = Workbook::new();
    workbook.add_worksheet().write(0, 0, "2026-03-09").unwrap().write(0, 1, 12.5).unwrap();
    for _ in 1..sheets {
        workbook.add_worksheet();
    }
    workbook.save_to_buffer().unwrap()
}

#[test]
fn a_file_has_16384_columns() {
    let server = Server::cpu();
    let row = |columns: usize| format!("2026-03-09{}\n", ";1".repeat(columns - 1));
    assert_eq!(upload(&server, row(16_384)).json(200)["rows_read"], 1);
    assert_refused(upload(&server, row(16_385)), "invalid_file", "row 1: there are more than 16384 columns");
}

#[test]
fn a_file_has_4_million_cells() {
    let server = Server::cpu();
    let file = format!("2026-03-09{}\n", ";1".repeat(99)).repeat(40_000);
    assert_eq!(upload(&server, &file).json(200)["rows_repeated"], 39_999);
    assert_refused(upload(&server, file + "2026-03-09\n"), "invalid_file", "4000000 cells");
}

#[test]
fn a_cell_of_a_book_has_32767_characters() {
    let server = Server::cpu();
    server.register("spot", &pays(0, "obs(U, 0)"));
    let book = |length| server.send("PUT", "/books/b", format!("id,instrument,U\n1,spot,{}\n", "é".repeat(length)));
    book(32_767).json(201);
    assert_eq!(server.get("/books/b").json(200)["trades"][0]["tenv"]["U"], "é".repeat(32_767));
    assert_refused(book(32_768), "invalid_file", "32767 characters");
}

#[test]
fn a_workbook_has_64_sheets() {
    let server = Server::cpu();
    assert_eq!(upload(&server, workbook(64)).json(200)["rows_read"], 1);
    assert_refused(upload(&server, workbook(65)), "invalid_file", "64 sheets");
}

#[test]
fn a_workbook_unpacks_to_128_mib() {
    let server = Server::cpu();
    let padded = |bytes: usize| {
        let mut parts = zip::ZipArchive::new(Cursor::new(workbook(1))).unwrap();
        let own: usize = (0..parts.len()).map(|at| parts.by_index(at).unwrap().size() as usize).sum();
        let mut archive = zip::ZipWriter::new_append(Cursor::new(workbook(1))).unwrap();
        archive.start_file("padding", SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        archive.write_all(&vec![0; bytes - own]).unwrap();
        archive.finish().unwrap().into_inner()
    };
    assert_eq!(upload(&server, padded(128 << 20)).json(200)["rows_read"], 1);
    assert_refused(upload(&server, padded((128 << 20) + 1)), "invalid_file", "128 MiB");
}
