//! The examples in the headers of the catalogue's templates, and the levels that they are written for.

use std::sync::LazyLock;

use payoffd_contract::language::Template;
use serde_json::Value;

use crate::case::Case;
use crate::tenv::read_tenv;

/// Between the strikes of the examples' floors and those of their caps.
const INDEX_LEVEL: f64 = 0.035;

static MARKETS: LazyLock<[Value; 2]> = LazyLock::new(|| {
    let plain = include_str!("../../../instruments/demo-market.json");
    let with_rates = include_str!("../../../instruments/demo-smile-market.json");
    [plain, with_rates].map(|text| serde_json::from_str(text).unwrap())
});

/// A template on its day 0, with the parameters of its `# example:` and its `# defaults:`.
pub fn example(source: &str) -> Case {
    let header = |heading| -> Option<Value> {
        let comment = source.split_once(heading)?.1.replace("\n#", "");
        serde_json::Deserializer::from_str(&comment).into_iter().next().map(Result::unwrap)
    };
    let request = header("# example:").unwrap();
    let mut json = header("# defaults:").and_then(|it| it.as_object().cloned()).unwrap_or_default();
    json.extend(request["tenv"].as_object().unwrap().clone());
    let template = Template::new(source).unwrap();
    let tenv = read_tenv(&template.signature, &json, request["start"].as_str());
    Case { seed: 0, template, json, tenv, now: 0, is_total: true, choices: Vec::new() }
}

/// About where a label of the demo markets stands, or its low or its high. `None` for what is no price or rate there.
pub fn demo_level(label: &str) -> Option<f64> {
    let label = label.trim_end_matches(".low").trim_end_matches(".high");
    let [plain, with_rates] = &*MARKETS;
    let spot = ["underlyings", "currencies"].iter().find_map(|kind| plain[kind][label]["spot"].as_f64());
    spot.or_else(|| with_rates["indices"].get(label).map(|_| INDEX_LEVEL))
}
