//! What the words in a surface's headings and titles mean.

use crate::grid::Cell;
use crate::history::names::key;
use crate::numbers::is_currency;

/// What a column holds, going by its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Expiry,
    /// The expiry if nothing else is, and otherwise the day of the quotes.
    Date,
    Strike,
    Moneyness,
    ImpliedVol,
    /// The vol, unless another column is, since `Vol` also stands for volume.
    Vol,
    Bid,
    Ask,
    /// What stands beside a grid's vols and is none: a forward, a spot or a rate.
    Aside,
}

pub const EXPIRY: &str = "expiry expiries expiration expirations expire expires expiring exp expir exdate expdate \
    expirydate expirationdate maturity maturities maturitydate tenor tenors term ttm tte dte verfall verfallstag \
    laufzeit falligkeit echeance maturite vencimiento scadenza";
pub const DAYS: &str = "days day dte tage jours daystoexpiry daystoexpiration daystomaturity";
pub const WEEKS: &str = "weeks wochen semaines";
pub const MONTHS: &str = "months monate mois";
pub const YEARS: &str = "years year yrs yr yearfrac jahre annees";
pub const STRIKE: &str = "strike strikes strikeprice k basispreis ausubungspreis";
pub const MONEYNESS: &str = "moneyness mny";
pub const PERCENT: &str = "% pct percent percentage";
const CALL: &str = "call calls";
const PUT: &str = "put puts";

/// The words of a name, without case or accents. `callBid`, `CALL_BID` and `Call bid` have the same two.
pub struct Words(pub Vec<String>);

impl Words {
    pub fn of(text: &str) -> Words {
        let mut spaced = String::new();
        let mut last = ' ';
        for c in text.replace("K/S", " moneyness ").replace("k/s", " moneyness ").replace('%', " % ").chars() {
            if (last.is_lowercase() && c.is_uppercase()) || last.is_ascii_digit() != c.is_ascii_digit() {
                spaced.push(' ');
            }
            spaced.push(c);
            last = c;
        }
        let words = spaced.split(|c: char| !c.is_alphanumeric() && c != '%');
        Words(words.filter(|word| !word.is_empty()).map(key).collect())
    }

    /// Where the first of the `known` words stands. They are parted by spaces.
    pub fn position(&self, known: &str) -> Option<usize> {
        self.0.iter().position(|word| is_among(word, known))
    }

    pub fn has(&self, known: &str) -> bool {
        self.position(known).is_some()
    }

    /// Where the first word for an expiry, or for its unit, stands.
    pub fn expiry_position(&self) -> Option<usize> {
        [EXPIRY, DAYS, WEEKS, MONTHS, YEARS].iter().filter_map(|known| self.position(known)).min()
    }

    /// Where the first word for a strike or a moneyness stands.
    pub fn strike_position(&self) -> Option<usize> {
        [STRIKE, MONEYNESS].iter().filter_map(|known| self.position(known)).min()
    }

    /// True for calls and false for puts, if just one of them is named.
    pub fn is_call(&self) -> Option<bool> {
        (self.has(CALL) != self.has(PUT)).then(|| self.has(CALL))
    }

    pub fn names_calls_or_puts(&self) -> bool {
        self.has(CALL) || self.has(PUT)
    }

    /// Whether it has one of the `telling` words, and otherwise only `fillers` and currencies.
    fn is(&self, telling: &[&str], fillers: &str) -> bool {
        let tells = |word: &String| telling.iter().any(|known| is_among(word, known));
        let fills = |word: &String| is_among(word, fillers) || word == "in" || is_currency(&word.to_uppercase());
        self.0.iter().any(tells) && self.0.iter().all(|word| tells(word) || fills(word))
    }
}

pub fn is_among(word: &str, known: &str) -> bool {
    known.split(' ').any(|known| known == word)
}

pub fn role(heading: &Cell) -> Option<Role> {
    const VOL: &str = "vol vols volatility volatilities vola volatilitat volatilite sigma";
    const IMPLIED: &str = "iv ivol ivm implied impl impvol impliedvol impliedvolatility implizite implicite";
    const OF_VOL: &str = "% pct percent points pts mid mark imp black bs market";
    const OF_PRICE: &str = "call calls put puts c p price px best";
    // pandas numbers a repeated name, as in `Bid.1`.
    let words = Words::of(heading.text().strip_suffix(".1").unwrap_or(heading.text()));
    let roles = [
        (Role::Expiry, words.is(&[EXPIRY, DAYS, WEEKS, MONTHS, YEARS, "t"], "date dates time to option calendar")),
        (Role::Date, words.is(&["date dates datum"], "")),
        (Role::Strike, words.is(&[STRIKE], "price level")),
        (Role::Moneyness, words.is(&[MONEYNESS, STRIKE], "% pct percent of spot forward fwd log f relative")),
        (Role::Vol, words.is(&[VOL], OF_VOL)),
        (Role::ImpliedVol, words.is(&[VOL, IMPLIED], OF_VOL)),
        (Role::Bid, words.is(&["bid callbid putbid geld"], OF_PRICE)),
        (Role::Ask, words.is(&["ask offer callask putask brief"], OF_PRICE)),
        (Role::Aside, words.is(&["forward forwards fwd impfwd spot rate dividend"], "imp implied price yield %")),
    ];
    roles.into_iter().find(|(_, is_so)| *is_so).map(|(role, _)| role)
}

/// True for a call and false for a put, in a cell such as `C` or `put`, or a heading such as `C_BID` or `Put Ask`.
pub fn is_call(cell: &Cell) -> Option<bool> {
    let words = Words::of(cell.text());
    let call = words.has("call calls c ce callbid callask");
    (call != words.has("put puts p pe putbid putask")).then_some(call)
}

pub fn is_at_the_money(cell: &Cell) -> bool {
    ["atm", "atms", "atthemoney"].contains(&key(cell.text()).as_str())
}

/// Whether the cell names a quote by delta: `25D`, `10P`, `25D Call`, `RR25`, `BF` or `Delta`. `25D` is a tenor too.
pub fn is_delta(cell: &Cell) -> bool {
    let words = Words::of(cell.text());
    let is_marked = |delta: &str, mark: &str| match mark {
        "d" => is_among(delta, "10 15 25 35 50 75"),
        _ => delta.parse::<u8>().is_ok() && is_among(mark, "p c dp dc put call"),
    };
    words.has("delta δ rr bf drr dbf fly") || matches!(&words.0[..], [delta, mark, ..] if is_marked(delta, mark))
}
