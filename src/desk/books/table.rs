//! A book as a table. What a cell means depends on the trade's instrument.

use std::collections::BTreeMap;
use std::sync::Arc;

use payoffd_base::error::Result;
use payoffd_contract::language::ParameterType;
use payoffd_json::JsonBuf;
use payoffd_tables::{BookFile, BookTrades, CellKind, Keys, Options, choice_key, write_book};

use super::{Book, Books, Origin, Upload, Uploaded};
use crate::api::book;
use crate::desk::Instrument;
use crate::runtime::blocking;

impl Books {
    pub(super) async fn tabled_trades(&self, file: BookFile, options: Options) -> Result<Upload> {
        let mut keys = Keys::new();
        for (row, reference) in file.instruments() {
            let instrument = self.instruments.booked(reference).await.map_err(|error| Origin::Row(row).blame(error))?;
            keys.insert(reference.to_owned(), cell_kinds(&instrument));
        }
        blocking(move || {
            let BookTrades { trades, warnings, ignores_columns } = file.trades(&options, &keys)?;
            book::check_count(trades.len())?;
            let read = |(row, trade)| Uploaded::read(Origin::Row(row), JsonBuf::of(&trade).json());
            Ok(Upload { trades: trades.into_iter().map(read).collect::<Result<_>>()?, warnings, ignores_columns })
        })
        .await
    }

    /// A file that [`Books::put`] reads as the same trades.
    pub async fn as_csv(&self, book: Arc<Book>) -> Result<Vec<u8>> {
        let mut keys = Keys::new();
        for trade in &book.trades {
            if !keys.contains_key(&trade.instrument) {
                let instrument = self.instruments.booked(&trade.instrument).await?;
                keys.insert(trade.instrument.clone(), cell_kinds(&instrument));
            }
        }
        blocking(move || write_book(book.trades.iter().map(|trade| serde_json::json!(trade)), &keys)).await
    }
}

/// The kind of each of its `tenv` keys and its choices.
fn cell_kinds(instrument: &Instrument) -> BTreeMap<String, CellKind> {
    let signature = &instrument.compiled.template.signature;
    let parameters = signature.free().map(|(name, parameter)| (name.clone(), cell_kind(parameter.kind)));
    let labels = signature.labels.keys().map(|name| (name.clone(), CellKind::Label));
    let choices = signature.choices.keys().map(|name| (choice_key(name), CellKind::Choice));
    parameters.chain(labels).chain(choices).collect()
}

fn cell_kind(kind: ParameterType) -> CellKind {
    match kind {
        ParameterType::Days => CellKind::Days,
        ParameterType::Number => CellKind::Number,
        ParameterType::Bool => CellKind::Bool,
        ParameterType::Schedule => CellKind::Schedule,
        ParameterType::Numbers => CellKind::Numbers,
        ParameterType::Labels => CellKind::Labels,
    }
}
