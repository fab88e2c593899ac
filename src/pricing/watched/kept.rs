//! What is kept of a watched book's last valuation, and which of it still holds.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use payoffd_base::limits;
use payoffd_engine::dates::Date;
use payoffd_engine::market::Moment;
use payoffd_engine::risk::Estimate;

use super::{Sources, WriteTrade};
use crate::api::market::{Changes, MarketAsWritten};
use crate::desk::{Book, Booking};
use crate::pricing::book_valuation::{Entry, starts};
use crate::pricing::reads::HistoriesRead;
use crate::pricing::tally::Contribution;

/// What one book's trades may take. The rest of the limit is for the histories that they read.
const TRADES_BYTES: usize = limits::WATCHED_BYTES as usize / 4 * 3;
/// About what a short text takes, with its place in a list or a map.
const A_TEXT: usize = 64;

/// A valuation, with all that it was made from.
pub struct Kept {
    pub book: Arc<Book>,
    pub market: Arc<MarketAsWritten>,
    /// Every trade's warnings can depend on it.
    starts_differ: bool,
    histories: HistoriesRead,
    /// In the book's order. None is a trade that must be priced again, whatever changes.
    trades: Vec<Option<Arc<KeptTrade>>>,
    /// About how much memory it takes.
    pub bytes: usize,
}

/// One trade's part of a valuation.
pub struct KeptTrade {
    /// What its watchers are sent. Writing that out again would cost more than a tick's prices do.
    pub text: Arc<str>,
    /// None if it failed.
    pub contribution: Option<Contribution>,
    /// How many it has, which count towards a limit.
    pub sensitivities: usize,
    /// Those in the market that it reads. None if it cannot be used again.
    names: Option<Vec<String>>,
    bytes: usize,
}

/// What a new valuation can take over from the last.
pub struct Untouched {
    /// One for each trade of the new book. None is a trade to price.
    pub trades: Vec<Option<Arc<KeptTrade>>>,
    /// Those that are still stored as they were read.
    pub histories: HistoriesRead,
}

impl KeptTrade {
    /// An `entry` that holds until the trade changes, or one of these `names` does.
    pub fn new(Entry { trade, contribution }: Entry, names: Option<Vec<String>>, write: WriteTrade) -> KeptTrade {
        let sensitivities = trade.figures.iter().flat_map(|it| &it.sensitivities).map(BTreeMap::len).sum::<usize>();
        let text: Arc<str> = write(trade).into();
        let texts = names.iter().flatten().map(String::len).chain([text.len()]);
        let greeks = contribution.as_ref().map_or(0, |it| it.samples.greeks.len());
        // A map's nodes have room for 11 entries.
        let bytes = size_of::<KeptTrade>()
            + texts.map(|length| A_TEXT + length).sum::<usize>()
            + greeks.next_multiple_of(11) * (size_of::<Estimate>() + 3 * A_TEXT)
            + sensitivities * 3 * A_TEXT;
        KeptTrade { text, contribution, sensitivities, names, bytes }
    }
}

impl Kept {
    /// One with none of its trades yet.
    pub fn new(book: Arc<Book>, market: Arc<MarketAsWritten>, now: Option<Moment>) -> Kept {
        Kept {
            starts_differ: starts(&book, now, market.as_of).len() > 1,
            histories: HistoriesRead::new(),
            trades: Vec::with_capacity(book.trades.len()),
            bytes: book.size_in_memory() + market.size_in_memory(),
            book,
            market,
        }
    }

    /// Adds the book's next trade. Once there is no room, the rest are priced every time.
    pub fn push(&mut self, trade: Arc<KeptTrade>) {
        let is_kept = trade.names.is_some() && self.bytes + trade.bytes <= TRADES_BYTES;
        self.bytes += if is_kept { trade.bytes } else { 0 };
        self.trades.push(is_kept.then_some(trade));
    }

    /// Adds all the `histories` that its trades read.
    pub fn set_histories(&mut self, histories: HistoriesRead) {
        let fixings: usize = histories.values().flatten().map(|history| history.fixings.len()).sum();
        self.bytes += 2 * A_TEXT * histories.len() + 2 * size_of::<(Date, f64)>() * fixings;
        self.histories = histories;
    }

    /// What it was made from. `checksums` are those of all the market's histories, from before any was read.
    pub fn sources(&self, mut checksums: BTreeMap<String, String>) -> Sources {
        for (label, history) in &self.histories {
            match history {
                Some(history) => checksums.insert(label.clone(), history.checksum.clone()),
                None => checksums.remove(label),
            };
        }
        Sources { book: self.book.checksum.clone(), market: self.market.etag.clone(), histories: checksums }
    }

    /// For each trade of `book`, the position that the same trade has in its own.
    fn positions_of(&self, book: &Book) -> Vec<Option<usize>> {
        if book.checksum == self.book.checksum {
            return (0..book.trades.len()).map(Some).collect();
        }
        let own = &self.book.trades;
        let by_id: HashMap<&str, usize> = own.iter().map(|trade| trade.id.as_str()).zip(0..).collect();
        let position = |trade: &Booking| by_id.get(trade.id.as_str()).copied().filter(|at| own[*at].is_same(trade));
        book.trades.iter().map(position).collect()
    }
}

impl Untouched {
    /// What holds of `last` for the book and the market of `next`, whose histories have these `checksums`.
    pub fn find(last: Option<&Kept>, next: &Kept, checksums: &BTreeMap<String, String>) -> Untouched {
        let mut histories = HistoriesRead::new();
        let alike = last.filter(|last| last.starts_differ == next.starts_differ);
        let Some((last, mut changes)) =
            alike.and_then(|last| Some((last, Changes::between(&last.market, &next.market)?)))
        else {
            return Untouched { trades: vec![None; next.book.trades.len()], histories };
        };
        for (label, history) in &last.histories {
            if history.as_ref().map(|it| &it.checksum) == checksums.get(label) {
                histories.insert(label.clone(), history.clone());
            } else {
                changes.add_fixings(label);
            }
        }
        let holds = |trade: &&Arc<KeptTrade>| !trade.names.iter().flatten().any(|name| changes.touch(name));
        let untouched = |position: Option<usize>| last.trades[position?].as_ref().filter(holds).cloned();
        Untouched { trades: last.positions_of(&next.book).into_iter().map(untouched).collect(), histories }
    }
}
