//! What payoffd ships with: the templates of `instruments/`, and the markets `demo` and `demo-smile`.
//!
//! A template's first paragraph of comments is its description, and its [`Comments`] give its defaults and its example.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use payoffd_base::error::Result;
use payoffd_contract::language::Template;
use payoffd_json::parse;

use super::comments::Comments;
use super::instruments::{Instrument, definition};
use crate::api::instrument::{InstrumentName, Registration, StorableText};
use crate::store::{Author, Conditions, Store};

/// The asset that is the market's currency, unless `tenv` maps it or the market has something of that name.
pub const PAY_CCY: &str = "PayCcy";

/// One file of `instruments/`.
struct Shipped {
    family: &'static str,
    name: &'static str,
    source: &'static str,
}

macro_rules! families {
    ($($family:literal: [$($name:literal),* $(,)?]),* $(,)?) => {
        &[$($(Shipped {
            family: $family,
            name: $name,
            source: include_str!(concat!("../../instruments/", $name, ".cl")),
        }),*),*]
    };
}

/// Each family has a section of the same title in `docs/catalogue.md`.
const TEMPLATES: &[Shipped] = families! {
    "Vanilla options and forwards": [
        "european-call", "european-put", "digital", "forward", "forward-start", "quanto", "fx-swap",
    ],
    "Barriers and touches": [
        "knock-out", "knock-in", "double-knock-out", "window-knock-out", "one-touch", "no-touch", "parisian-knock-out",
        "parisian-knock-in",
    ],
    "Continuous barriers and touches": [
        "continuous-knock-out", "continuous-knock-in", "continuous-double-knock-out", "continuous-one-touch",
        "continuous-no-touch", "continuous-double-no-touch",
    ],
    "Averages, lookbacks and cliquets": [
        "asian-average-price", "asian-average-strike", "lookback", "continuous-lookback", "continuous-fixed-lookback",
        "cliquet",
    ],
    "Baskets": [
        "basket", "best-of", "worst-of", "spread", "ranked-rainbow", "himalaya",
    ],
    "Autocallables": [
        "autocallable", "phoenix", "daily-knock-in-autocallable", "memory-autocallable", "snowball", "step-down-lizard",
    ],
    "Coupon notes": [
        "reverse-convertible", "barrier-reverse-convertible", "physical-reverse-convertible", "range-accrual",
        "periodic-range-accrual",
    ],
    "Accumulators and target forwards": [
        "accumulator", "daily-accumulator", "target-redemption-forward",
    ],
    "Exercise and calls": [
        "american-option", "bermudan-option", "chooser", "compound-option", "swing-option",
        "callable-reverse-convertible", "convertible-bond",
    ],
    "Variance": [
        "variance-swap", "corridor-variance-swap", "dispersion-swap",
    ],
    "Bonds and credit": [
        "coupon-bond", "credit-default-swap", "accruing-credit-default-swap",
    ],
    "Interest rates": [
        "swap", "overnight-swap", "cap", "floor", "european-swaption", "bermudan-swaption", "callable-bond",
        "floating-rate-note", "cms-spread-option", "autocallable-swap",
    ],
    "The paper's examples": [
        "paper-option", "paper-barrier", "paper-payment-and-option", "paper-fx-swap", "paper-double-option",
        "paper-autocall", "paper-daily-barrier",
    ],
};

const MARKETS: [(&str, &str); 2] = [
    ("demo", include_str!("../../instruments/demo-market.json")),
    ("demo-smile", include_str!("../../instruments/demo-smile-market.json")),
];

/// The names of the shipped instruments.
pub fn names() -> impl Iterator<Item = &'static str> {
    TEMPLATES.iter().map(|shipped| shipped.name)
}

/// The family of `instrument`, if it has the name and the source of a shipped template. A user's own has none.
pub fn family(instrument: &Instrument) -> Option<&'static str> {
    let shipped = TEMPLATES.iter().find(|shipped| shipped.name == instrument.name)?;
    (shipped.source == instrument.compiled.template.source).then_some(shipped.family)
}

/// Whether `instrument` is a shipped template as it was before it could pay in [`PAY_CCY`]. Books keep such versions.
pub fn predates_pay_ccy(instrument: &Instrument) -> bool {
    static EARLIER: LazyLock<BTreeMap<&str, Template>> = LazyLock::new(|| {
        let asset = format!(", {PAY_CCY})");
        let changed = TEMPLATES.iter().filter(|shipped| shipped.source.contains(&asset));
        changed.filter_map(|it| Some((it.name, Template::new(&it.source.replace(&asset, ")")).ok()?))).collect()
    });
    EARLIER
        .get(instrument.name.as_str())
        .is_some_and(|earlier| earlier.contract == instrument.compiled.template.contract)
}

/// The asset that serves `instrument` as [`PAY_CCY`] serves the others. The paper's call names its currency itself.
pub fn own_currency_label(instrument: &Instrument) -> Option<&'static str> {
    let pays_dollars = instrument.compiled.template.signature.labels.contains_key("USD");
    (instrument.name == "paper-option" && pays_dollars).then_some("USD")
}

/// Stores all of it, but for what a user has stored or deleted under the same name.
pub async fn store(store: &Store) -> Result<()> {
    for Shipped { name, source, .. } in TEMPLATES {
        store
            .put_instrument(name, &definition(&registration(name, source)?), Author::Shipped, &Conditions::default())
            .await?;
    }
    for (name, body) in MARKETS {
        let mut market = store.edit_market(name).await?;
        market.set_body(&parse(body.as_bytes())?.json().to_text(), Author::Shipped).await?;
        market.commit().await?;
    }
    Ok(())
}

fn registration(name: &str, source: &str) -> Result<Registration> {
    let comments = source.lines().map_while(|line| line.strip_prefix('#')).map(str::trim);
    let description: Vec<&str> = comments.take_while(|line| !line.is_empty()).collect();
    let Comments { defaults, example } = Comments::read(source)?;
    Ok(Registration {
        name: InstrumentName(name.to_owned()),
        source: StorableText(source.to_owned()),
        description: Some(StorableText(description.join(" "))),
        defaults,
        example,
    })
}
