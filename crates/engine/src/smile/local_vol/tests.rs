use super::LocalVol;
use crate::smile::{ArbitrageKind, ImpliedVol, Slice, Smile, black};

fn smile(expiries: &[f64], vol: impl Fn(f64, f64) -> f64) -> Smile {
    let slice = |&years: &f64| {
        let quote = |half_deviations: i32| {
            let log_strike = 0.1 * f64::from(half_deviations) * f64::sqrt(years);
            ImpliedVol { log_strike, vol: vol(years, log_strike) }
        };
        Slice { years, quotes: (-5..=5).map(quote).collect(), rate_variance: 0.0 }
    };
    Smile { slices: expiries.iter().map(slice).collect() }
}

#[test]
fn vols_that_depend_on_the_expiry_alone_give_their_forward_vols() {
    let (fit, _) = LocalVol::fit(&smile(&[0.5, 2.0], |years, _| if years < 1.0 { 0.3 } else { 0.2 }));
    let forward_vol = ((0.04 * 2.0 - 0.09 * 0.5) / 1.5_f64).sqrt();
    for log_price in [-0.2, 0.0, 0.2] {
        assert!((fit.periods[0].vol(log_price) - 0.3).abs() < 2e-4, "{fit:?}");
        assert!((fit.periods[1].vol(log_price) - forward_vol).abs() < 5e-4, "{fit:?}");
    }
}

/// A price `X` for which `(X + 1) / 2` is lognormal, with a vol of 0.1, has the local vol `0.1 (X + 1) / X`.
#[test]
fn the_quotes_of_a_displaced_diffusion_give_its_local_vol() {
    let vol = |years: f64, log_strike: f64| {
        let price = 2.0 * black::price(((log_strike.exp() + 1.0) / 2.0).ln(), 0.1 * years.sqrt());
        black::implied_deviation(log_strike, price).unwrap() / years.sqrt()
    };
    let quotes = smile(&[0.25, 1.0], vol);
    assert_eq!(quotes.arbitrages(), []);
    let (fit, _) = LocalVol::fit(&quotes);
    for (period, log_price) in fit.periods.iter().flat_map(|period| [-0.15, 0.0, 0.15].map(|at| (period, at))) {
        let wanted = 0.1 * (1.0 + f64::exp(-log_price));
        assert!((period.vol(log_price) - wanted).abs() < 5e-4, "{wanted} at {log_price}: {period:?}");
    }
}

#[test]
fn a_falling_variance_is_found_and_leaves_a_vol_above_0() {
    let quotes = smile(&[0.5, 1.0], |years, _| if years < 1.0 { 0.4 } else { 0.2 });
    let found = quotes.arbitrages();
    assert!(!found.is_empty() && found.iter().all(|it| it.kind == ArbitrageKind::Calendar && it.slice == 1));
    let (fit, _) = LocalVol::fit(&quotes);
    assert!(fit.periods[1].vols.iter().all(|vol| *vol > 0.0 && vol.is_finite()), "{fit:?}");
    assert!(fit.periods[1].vol(0.0) < 0.02, "{fit:?}");
}
