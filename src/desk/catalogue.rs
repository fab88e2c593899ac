//! What payoffd ships with: the templates of `instruments/`, and the markets `demo` and `demo-smile`.
//!
//! A template's first paragraph of comments is its description, and its `# example:` comment is a price request.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use payoffd_base::error::{Code, Result};
use payoffd_contract::language::Template;
use payoffd_json::{Field, parse};

use super::instruments::{Instrument, definition};
use crate::api::instrument::{InstrumentName, Registration, StorableText};
use crate::store::{Author, Conditions, Store};

/// The asset that is the market's currency, unless `tenv` maps it or the market has something of that name.
pub const PAY_CCY: &str = "PayCcy";

macro_rules! templates {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../instruments/", $name, ".cl")))),*]
    };
}

const TEMPLATES: &[(&str, &str)] = templates![
    "accumulator",
    "asian-average-price",
    "asian-average-strike",
    "autocallable",
    "barrier-reverse-convertible",
    "basket",
    "best-of",
    "cliquet",
    "coupon-bond",
    "credit-default-swap",
    "digital",
    "double-knock-out",
    "european-call",
    "european-put",
    "forward",
    "forward-start",
    "fx-swap",
    "knock-in",
    "knock-out",
    "lookback",
    "no-touch",
    "one-touch",
    "paper-autocall",
    "paper-barrier",
    "paper-daily-barrier",
    "paper-double-option",
    "paper-fx-swap",
    "paper-option",
    "paper-payment-and-option",
    "phoenix",
    "quanto",
    "range-accrual",
    "reverse-convertible",
    "spread",
    "target-redemption-forward",
    "variance-swap",
    "window-knock-out",
    "worst-of",
];

const MARKETS: [(&str, &str); 2] = [
    ("demo", include_str!("../../instruments/demo-market.json")),
    ("demo-smile", include_str!("../../instruments/demo-smile-market.json")),
];

/// The names of the shipped instruments.
pub fn names() -> impl Iterator<Item = &'static str> {
    TEMPLATES.iter().map(|(name, _)| *name)
}

/// Whether `instrument` is a shipped template as it was before it could pay in [`PAY_CCY`]. Books keep such versions.
pub fn predates_pay_ccy(instrument: &Instrument) -> bool {
    static EARLIER: LazyLock<BTreeMap<&str, Template>> = LazyLock::new(|| {
        let asset = format!(", {PAY_CCY})");
        let changed = TEMPLATES.iter().filter(|(_, source)| source.contains(&asset));
        changed.filter_map(|(name, source)| Some((*name, Template::new(&source.replace(&asset, ")")).ok()?))).collect()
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
    for (name, source) in TEMPLATES {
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
    let comments = || source.lines().map_while(|line| line.strip_prefix('#')).map(str::trim);
    let description: Vec<&str> = comments().take_while(|line| !line.is_empty()).collect();
    let example: String = comments().skip_while(|line| !line.starts_with("example:")).collect();
    let example = parse(example.trim_start_matches("example:").as_bytes())?;
    Ok(Registration {
        name: InstrumentName(name.to_owned()),
        source: StorableText(source.to_owned()),
        description: Some(StorableText(description.join(" "))),
        defaults: None,
        example: Some(Field::new(example.json(), "example", Code::Internal).read()?),
    })
}
