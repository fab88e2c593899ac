//! The GPU draws the CPU's lows and highs.

use serde_json::json;

use crate::checks::*;
use crate::gpu::{assert_backends_agree, cuda_server};
use crate::smiles::{heston, skew};

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn the_gpu_agrees_on_a_baskets_lows_and_highs_under_each_model() {
    let server = cuda_server(&[]);
    // Each low and high has a weight of its own, so that none can take another's place unseen.
    let source = "translate(9, scale(acc(total -> total * 1.1
        + sum(w * (high(u, 0) - obs(u, 0)) + w * w * (obs(u, 0) - low(u, 0)) for u in Basket, w in Weights), 9, 0),
        transfer(you, me)))";
    let more = json!({
        "as_of": "2027-01-04",
        "calendar": "weekdays",
        "underlyings": {
            "H": {"spot": 100, "heston": heston(), "dividends": [[3, "2%"]]},
            "L": {"spot": 100, "surface": skew(), "dividends": [[7, 1]]},
        },
        "correlations": [["A", "B", 0.5], ["A", "H", 0.3], ["A", "L", 0.2], ["H", "L", 0.4]],
    });
    for basket in [&["A"][..], &["A", "B"], &["H"], &["L"], &["A", "H", "L"]] {
        let weights = &[2, 3, 5][..basket.len()];
        let tenv = json!({"Basket": basket, "Weights": weights});
        let request = with(&request(source), json!({"tenv": tenv, "market": more, "paths": 1024}));
        assert_backends_agree(&server, &with(&request, json!({"precision": "f32"})), 1e-4);
        let request = with(&request, json!({"greeks": ["vega", "theta"]}));
        let cuda = assert_backends_agree(&server, &request, 1e-9);
        let cpu = server.price(&with(&request, json!({"backend": "cpu"})));
        for place in [format!("/greeks/vega/{}", basket[0]), "/greeks/theta".to_owned()] {
            let [got, wanted] = [&cuda, &cpu].map(|reply| number(reply.pointer(&place).unwrap()));
            assert!((got - wanted).abs() <= 1e-6 * wanted.abs(), "{place}: {cuda} {cpu}");
        }
    }
}
