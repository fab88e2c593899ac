//! What the names in a header mean.

use crate::table::numbers::is_currency;

/// What a column holds, going by its name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Date,
    /// The unadjusted close.
    Close,
    /// The close, unless another column is.
    Last,
    /// An adjusted close, or another price of the day.
    OtherPrice,
    NoPrice,
    Ticker,
}

const ROLES: [(Role, &str); 6] = [
    (
        Role::Date,
        "date dates datetime timestamp time day tradedate pricedate observationdate timeperiod asof asofdate datum \
         tag data fecha jour 日付 年月日 日期 날짜 일자 дата",
    ),
    (
        Role::Close,
        "close closelast closeprice closing closingprice unadjustedclose pxlast pxclose schluss schlusskurs cloture \
         coursdecloture cierre chiusura fechamento slot slotkoers zamkniecie 終値 收盘 收盘价 종가 закрытие",
    ),
    (Role::Last, "price last lastprice obsvalue zuletzt letzter dernier ultimo"),
    (
        Role::OtherPrice,
        "adjclose adjustedclose adjusted closeadj closeadjusted open high low bid ask pxopen pxhigh pxlow eroffnung \
         hoch tief ouverture 始値 高値 安値 調整後終値",
    ),
    (Role::NoPrice, "volume vol volumen pxvolume turnover umsatz change change% %change dividends stocksplits 出来高"),
    (Role::Ticker, "ticker symbol security isin ric wkn code label underlying instrument 銘柄コード"),
];

/// A name without what varies from writer to writer: case, accents, spaces and punctuation.
pub fn key(name: &str) -> String {
    let unaccented = |c| match c {
        'à' | 'á' | 'â' | 'ä' => 'a',
        'è' | 'é' | 'ê' | 'ę' => 'e',
        'ó' | 'ô' | 'ö' => 'o',
        'ù' | 'ú' | 'ü' => 'u',
        _ => c,
    };
    name.chars().flat_map(char::to_lowercase).filter(|c| c.is_alphanumeric() || *c == '%').map(unaccented).collect()
}

fn role_of_key(key: &str) -> Option<Role> {
    ROLES.iter().find(|(_, keys)| keys.split(' ').any(|known| known == key)).map(|(role, _)| *role)
}

/// A currency may follow the name, as in `Close (USD)`.
pub fn role(name: &str) -> Option<Role> {
    let (stem, unit) = name.trim_end_matches([')', ']']).rsplit_once([' ', '(', '[']).unwrap_or((name, ""));
    role_of_key(&key(if is_currency(unit) { stem.trim_end().trim_end_matches(" in") } else { name }))
}

/// Whether `name` is the label, or Bloomberg's longer form of it, such as `ABC US Equity`.
pub fn is_label(name: &str, label: &str) -> bool {
    let is_bloomberg = [" Equity", " Index", " Curncy", " Comdty"].iter().any(|sector| name.ends_with(sector));
    let label = key(label);
    let first_word = name.split(' ').next().filter(|_| is_bloomberg);
    !label.is_empty() && [Some(name), first_word].into_iter().flatten().any(|name| key(name) == label)
}

/// Whether `name` joins the label and the close, as `ABC.Close` and `('Close', 'ABC')` do.
pub fn is_close_of(name: &str, label: &str) -> bool {
    let words: Vec<&str> = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    (1..words.len()).any(|at| {
        let (left, right) = (words[..at].concat(), words[at..].concat());
        let joins = |ticker: &str, field: &str| is_label(ticker, label) && role(field) == Some(Role::Close);
        joins(&left, &right) || joins(&right, &left)
    })
}
