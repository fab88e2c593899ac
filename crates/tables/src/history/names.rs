//! What the names in a header mean.

use crate::numbers::is_currency;
use crate::spill::heads_notes;

/// What a column holds, going by its name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Date,
    /// A close that is marked as not adjusted, so that a plain one beside it is.
    Unadjusted,
    /// The close, which is taken to be unadjusted.
    Close,
    /// A future's official price, which stands in for its close.
    Settlement,
    /// The close, unless another column is.
    Last,
    /// An adjusted close, or another price of the day.
    OtherPrice,
    NoPrice,
    Ticker,
    /// A ticker, or a name in full.
    Name,
    Currency,
}

/// The roles that give a day's price, the best first.
pub const CLOSES: [Role; 4] = [Role::Unadjusted, Role::Close, Role::Settlement, Role::Last];

/// What a name may have before or after it to say that its figures are as they were printed.
pub const UNADJUSTED: &str = "unadjusted unadj nonadjusted nonadj notadjusted noadj raw astraded original unbereinigt \
    unbereinigter nonajuste 不复权 未复权 調整前";

const ROLES: [(Role, &str); 9] = [
    (
        Role::Date,
        "date dates datetime timestamp time day tradedate pricedate observationdate timeperiod asof asofdate datum \
         tag data fecha jour 日付 年月日 日期 날짜 일자 дата",
    ),
    (
        Role::Close,
        "close closelast closeprice closing closingprice pxlast pxclose schluss schlusskurs cloture \
         coursdecloture cierre chiusura fechamento slot slotkoers zamkniecie 終値 收盘 收盘价 종가 закрытие \
         closeclosepriceadjustedforsplits",
    ),
    (Role::Settlement, "settle settleprice settlementprice pxsettle"),
    (Role::Last, "price last lastprice obsvalue zuletzt letzter dernier ultimo"),
    (
        Role::OtherPrice,
        "adjclose adjustedclose adjusted closeadj closeadjusted open high low bid ask pxopen pxhigh pxlow eroffnung \
         hoch tief erster ouverture 始値 高値 安値 开盘价 最高价 最低价 調整後終値 adjcloseprice adjustedcloseprice prevclose previousclose",
    ),
    (
        Role::NoPrice,
        "volume vol volumen pxvolume turnover umsatz change change% %change dividends stocksplits 出来高 \
         return returns",
    ),
    (Role::Ticker, "ticker symbol security isin ric wkn code label underlying instrument 銘柄コード"),
    (Role::Name, "name stock share company asset issuer securityname companyname"),
    (Role::Currency, "currency ccy wahrung devise moneda"),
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

/// The role of a [`key`] that has no mark of adjustment.
pub fn listed_role(key: &str) -> Option<Role> {
    ROLES.iter().find(|(_, keys)| keys.split(' ').any(|known| known == key)).map(|(role, _)| *role)
}

fn role_of_key(key: &str) -> Option<Role> {
    let marked = |mark: &str| match key.strip_prefix(mark).or_else(|| key.strip_suffix(mark))? {
        // Alone, `RAW` may be a ticker.
        "" => mark.contains("adj").then_some(Role::Unadjusted),
        rest => listed_role(rest).map(|role| if CLOSES.contains(&role) { Role::Unadjusted } else { role }),
    };
    listed_role(key).or_else(|| UNADJUSTED.split(' ').find_map(marked))
}

/// Whether the name ends as that of a column of flags or notes does, such as `ABC_FLAGS` or `OBS_STATUS`.
pub fn heads_flags(name: &str) -> bool {
    words(name).last().is_some_and(|word| heads_notes(word) || ["flags", "status"].contains(&key(word).as_str()))
}

pub fn role(name: &str) -> Option<Role> {
    role_of_key(&key(bare(name)))
}

/// A name without a currency after it, as in `Close (USD)`, or a count after or before it, as in pandas' `Date.1`.
pub fn bare(name: &str) -> &str {
    let is_count = |text: &str| text.parse::<u16>().is_ok();
    let name = name.rsplit_once('.').filter(|(_, count)| is_count(count)).map_or(name, |(name, _)| name);
    let name = name.split_once(". ").filter(|(count, _)| is_count(count)).map_or(name, |(_, name)| name);
    let (stem, unit) = name.trim_end_matches([')', ']']).rsplit_once([' ', '(', '[']).unwrap_or((name, ""));
    if is_currency(unit) { stem.trim_end().trim_end_matches(" in") } else { name }
}

/// Whether the name says no more than that there are figures. pandas heads a series that has no name with 0.
pub fn is_neutral(name: &str) -> bool {
    ["0", "value", "kurs", "cours", "wert", "valeur"].contains(&key(name).as_str())
}

pub fn is_bloomberg(name: &str) -> bool {
    [" Equity", " Index", " Curncy", " Comdty"].iter().any(|sector| name.ends_with(sector))
}

/// Whether `name` is the label, or Bloomberg's longer form of it, such as `ABC US Equity`.
pub fn is_label(name: &str, label: &str) -> bool {
    let label = key(label);
    let first_word = name.split(' ').next().filter(|_| is_bloomberg(name));
    !label.is_empty() && [Some(name), first_word].into_iter().flatten().any(|name| key(name) == label)
}

/// Whether `ticker` is the label, perhaps with an exchange, as in `ABC.US` or `NYSE:ABC`.
pub fn is_listing_of(ticker: &str, label: &str) -> bool {
    let bare = [ticker.rsplit_once('.').map(|(bare, _)| bare), ticker.split_once(':').map(|(_, bare)| bare)];
    bare.into_iter().flatten().chain([ticker]).any(|name| is_label(name, label))
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

pub fn mentions(text: &str, label: &str) -> bool {
    text.split(' ').chain(words(text)).chain([text]).any(|part| is_listing_of(part, label))
}

/// Whether the text is written as tickers are, and means nothing else.
pub fn looks_like_ticker(text: &str) -> bool {
    const LONGEST: usize = 10;
    let is_code = !text.contains(|c: char| c.is_lowercase() || c == ' ')
        && text.len() <= LONGEST
        && text.chars().filter(char::is_ascii_uppercase).count() > 1;
    is_bloomberg(text) || (is_code && !is_currency(text) && role(text).is_none())
}

/// The role that `name` joins to the label, as `ABC.Close` and `('Close', 'ABC')` do.
pub fn role_beside(name: &str, label: &str) -> Option<Role> {
    beside(name, label, role)
}

/// What `read` makes of the words that `name` joins to the label.
pub fn beside<T>(name: &str, label: &str, read: impl Fn(&str) -> Option<T>) -> Option<T> {
    const MOST_WORDS: usize = 12;
    let words: Vec<&str> = words(name).take(MOST_WORDS).collect();
    (1..words.len()).find_map(|at| {
        let left = words[..at].concat();
        let right = words[at..].concat();
        let joined = |ticker: &str, field: &str| is_label(ticker, label).then(|| read(field))?;
        joined(&left, &right).or_else(|| joined(&right, &left))
    })
}
