use super::{ShortRate, Swaption, VolUntil};

const VOLS: [VolUntil; 3] =
    [VolUntil { years: 1.0, vol: 0.012 }, VolUntil { years: 2.5, vol: 0.0 }, VolUntil { years: 4.0, vol: 0.007 }];

/// By the midpoint rule, whose cells end on the pillars.
fn integral(from: f64, to: f64, of_time_and_vol: impl Fn(f64, f64) -> f64) -> f64 {
    const WIDTH: f64 = 1e-4;
    let vol = |time: f64| VOLS.iter().find(|it| time < it.years).unwrap_or(&VOLS[2]).vol;
    let times = (0..((to - from) / WIDTH).round() as u32).map(|cell| from + (f64::from(cell) + 0.5) * WIDTH);
    times.map(|time| WIDTH * of_time_and_vol(time, vol(time))).sum()
}

#[test]
fn the_moments_are_the_integrals_that_define_them() {
    for a in [0.0, 1e-9, 0.05, 0.4, 3.0] {
        let rate = ShortRate::new(a, VOLS);
        for (from, to) in [(0.0, 0.01), (0.0, 30.0), (0.5, 3.0), (2.5, 7.0)] {
            let decay = |time: f64| (-a * (to - time)).exp();
            let duration = |time: f64| if a == 0.0 { to - time } else { -(-a * (to - time)).exp_m1() / a };
            let moments = if from == 0.0 { rate.moments(to) } else { rate.moments_between(from, to) };
            let part = from + 0.8 * (to - from);
            let loadings = rate.loadings(from, part, to);
            for (ours, wanted) in [
                (moments.state, integral(from, to, |time, vol| (vol * decay(time)).powi(2))),
                (moments.cross, integral(from, to, |time, vol| vol * vol * decay(time) * duration(time))),
                (moments.integral, integral(from, to, |time, vol| (vol * duration(time)).powi(2))),
                (loadings.state, integral(from, part, |time, vol| vol * decay(time))),
                (loadings.integral, integral(from, part, |time, vol| vol * duration(time))),
            ] {
                assert!((ours / wanted - 1.0).abs() < 3e-5, "{ours} for {wanted}, at {a} from {from} to {to}");
            }
        }
    }
}

/// With no mean reversion and a flat curve at 0, a one-year rate has about the short rate's own normal vol.
#[test]
fn a_fit_finds_the_forward_vols_and_names_a_quote_below_them() {
    let quote = |expiry, vol| Swaption { expiry, tenor: 1.0, vol };
    let (rate, unreached) = ShortRate::fit(0.0, &[quote(1.0, 0.003), quote(2.0, 0.0025 * 2f64.sqrt())], |_| 0.0);
    assert!(unreached.is_none());
    assert!((rate.pieces[0].vol - 0.003).abs() < 1e-7 && (rate.pieces[1].vol - 0.004).abs() < 1e-7, "{rate:?}");

    let unreached = ShortRate::fit(0.0, &[quote(1.0, 0.01), quote(4.0, 0.004)], |_| 0.0).1.unwrap();
    assert!(unreached.position == 1 && (unreached.least_vol.unwrap() - 0.005).abs() < 1e-7, "{unreached:?}");
}
