//! What the words of a book mean: its headings, its sides and its totals.

use crate::grid::Cell;

/// What a column holds, if not a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Field {
    Id,
    Instrument,
    Start,
    Quantity,
    Multiplier,
    Side,
    Holder,
    Counterparty,
}

const SYNONYMS: [(Field, &str); 8] = [
    (
        Field::Id,
        "id tradeid tradeno tradenumber traderef tradereference trade# dealid dealno dealnumber dealref deal# \
         positionid ticket ticketid ref reference",
    ),
    (
        Field::Instrument,
        "instrument instrumentname instrumenttype product productname producttype template contract produkt produit",
    ),
    (Field::Start, "start startdate effective effectivedate inception inceptiondate startdatum"),
    (
        Field::Quantity,
        "quantity qty units position contracts menge anzahl stück stückzahl stueck stueckzahl \
         quantité quantite qté qte qnty cantidad quantità quantita quantidade aantal 数量",
    ),
    (Field::Multiplier, "multiplier mult contractmultiplier contractmult multiplikator multiplicateur"),
    (Field::Side, "side buysell bs direction longshort ls kaufverkauf kv achatvente"),
    (Field::Holder, "holder"),
    (Field::Counterparty, "counterparty cpty ctpy"),
];

impl Field {
    /// Its name in a trade's JSON, and its plainest heading.
    pub fn name(self) -> &'static str {
        match self {
            Field::Id => "id",
            Field::Instrument => "instrument",
            Field::Start => "start",
            Field::Quantity => "quantity",
            Field::Multiplier => "multiplier",
            Field::Side => "side",
            Field::Holder => "holder",
            Field::Counterparty => "counterparty",
        }
    }

    pub fn of(heading: &str) -> Option<Field> {
        let name = folded(heading).replace(['.', '/'], "");
        SYNONYMS.iter().find(|(_, synonyms)| is_among(&name, synonyms)).map(|(field, _)| *field)
    }
}

/// A name without its case, spaces, underscores and hyphens. Other marks stay, since `%` or `(m)` change a meaning.
pub fn folded(name: &str) -> String {
    name.chars().filter(|c| !" _-".contains(*c)).flat_map(char::to_lowercase).collect()
}

pub fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|known| known.eq_ignore_ascii_case(word))
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

pub fn is_instrument_heading(cell: &Cell) -> bool {
    Field::of(cell.text()) == Some(Field::Instrument)
}

/// What follows `tenv.`, if the heading starts so.
pub fn after_prefix(heading: &str) -> Option<&str> {
    key_within("tenv", heading)
}

/// The field of a trade that lists the days on which its choices were taken.
pub const CHOICES: &str = "choices";

/// The heading of the column that lists the days on which the choice `name` was taken.
pub fn choice_key(name: &str) -> String {
    format!("{CHOICES}.{name}")
}

/// What follows `choices.`, if the heading starts so.
pub fn choice_name(heading: &str) -> Option<&str> {
    key_within(CHOICES, heading)
}

/// The field of a trade that holds its tags.
pub const TAGS: &str = "tags";

/// What follows `tags.`, if the heading starts so.
pub fn tag_name(heading: &str) -> Option<&str> {
    key_within(TAGS, heading)
}

fn key_within<'h>(field: &str, heading: &'h str) -> Option<&'h str> {
    heading.split_once('.').filter(|(prefix, _)| prefix.eq_ignore_ascii_case(field)).map(|(_, key)| key.trim())
}

/// Whether a column of this name could change a trade's sign or size.
pub fn suggests_size(heading: &str) -> bool {
    const ANYWHERE: &str = "buy sell side direction sign qty quantity notional nominal multiplier lot lots units \
        contracts shares size";
    const ALONE: &str = "amount volume weight factor scale face facevalue principal long short pos netposition \
        payreceive payrec lotsize contractsize tradesize";
    words(heading).any(|word| is_among(word, ANYWHERE)) || is_among(&words(heading).collect::<String>(), ALONE)
}

/// Whether numbers under this name are likely to be the quantities, in a file that has no others.
pub fn suggests_holding(heading: &str) -> bool {
    words(heading).any(|word| is_among(word, "position pos holding holdings held balance nominale bestand amt anz"))
}

/// The key that a desk's usual heading stands for, in the catalogue's instruments.
pub fn usual_key(heading: &str) -> Option<&'static str> {
    const USUAL: [(&str, &str); 3] = [
        ("U", "underlying underlier ticker symbol basiswert"),
        ("K", "strike strikeprice basispreis"),
        ("T", "expiry expirydate expiration expirationdate maturity maturitydate"),
    ];
    USUAL.iter().find(|(_, headings)| is_among(&folded(heading), headings)).map(|(key, _)| *key)
}

/// Whether the heading is one slip away from a name of the start.
pub fn is_nearly_start(heading: &str) -> bool {
    let name = folded(heading);
    let is_near = |known: &&str| strsim::osa_distance(&name, known) <= 1 || name.starts_with(*known);
    ["start", "startdate", "effectivedate"].iter().any(is_near)
}

/// 1 for a purchase, and -1 for a sale.
pub fn sign_of_side(text: &str) -> Option<f64> {
    let (first, rest) = text.split_once(' ').unwrap_or((text, ""));
    let sides =
        [("buy b bought bot long l kauf k achat", 1.0), ("sell s sold sld short written verkauf v vente", -1.0)];
    let (_, sign) = sides.into_iter().find(|(words, _)| is_among(first, words))?;
    let is_detail = is_among(&folded(rest), "toopen toclose tocover position positions")
        || (sign < 0.0 && rest.eq_ignore_ascii_case("short"));
    (rest.is_empty() || is_detail).then_some(sign)
}

/// Whether the text names a call or a put, if it names just one.
pub fn names_call(text: &str) -> Option<bool> {
    let [call, put] = ["call", "put"].map(|kind| words(text).any(|word| word.eq_ignore_ascii_case(kind)));
    (call != put).then_some(call)
}

pub fn heads_option_kinds(heading: &str) -> bool {
    is_among(&words(heading).collect::<String>(), "type typ optiontype opttype kind right cp pc callput putcall payoff")
}

fn is_total_word(word: &str) -> bool {
    is_among(word.trim_end_matches(':'), "total totals subtotal sub-total sum summe gesamt")
}

/// As `Grand Total` does, and `Total Return Swap` does not.
pub fn ends_with_total(text: &str) -> bool {
    text.split(' ').next_back().is_some_and(is_total_word)
}

pub fn mentions_total(text: &str) -> bool {
    text.split(' ').any(is_total_word)
}
