//! Contracts on one underlying that can end on some days, by Gauss-Legendre quadrature from the last day back.
//! It shares no code with the product.

use std::f64::consts::{PI, SQRT_2, TAU};
use std::sync::LazyLock;

/// How many deviations of a log price are integrated over.
const REACH: f64 = 9.0;

/// A point of a quadrature rule.
#[derive(Clone, Copy)]
pub struct Node {
    pub at: f64,
    pub weight: f64,
}

/// The eight-point rule on [0, 1], from the roots of Legendre's polynomial.
static LEGENDRE: LazyLock<[Node; 8]> = LazyLock::new(|| {
    std::array::from_fn(|root| {
        let mut x = (PI * (root as f64 + 0.75) / 8.5).cos();
        let mut slope = 0.0;
        for _ in 0..20 {
            let next = |[lower, own]: [f64; 2], n: f64| [own, ((2.0 * n - 1.0) * x * own - (n - 1.0) * lower) / n];
            let [seventh, eighth] = (2..=8).map(f64::from).fold([1.0, x], next);
            slope = 8.0 * (x * eighth - seventh) / (x * x - 1.0);
            x -= eighth / slope;
        }
        Node { at: (1.0 - x) / 2.0, weight: 1.0 / ((1.0 - x * x) * slope * slope) }
    })
});

/// A rule from `from` to `to`, in panels no wider than `widest`. It is empty unless `from` is the lower.
pub fn panels(from: f64, to: f64, widest: f64) -> Vec<Node> {
    let count = ((to - from) / widest).ceil() as usize;
    let width = (to - from) / count as f64;
    let panel = |panel: usize| {
        LEGENDRE.map(|node| Node { at: from + (panel as f64 + node.at) * width, weight: node.weight * width })
    };
    (0..count).flat_map(panel).collect()
}

/// The standard normal distribution function, which keeps its digits in the lower tail.
pub fn normal(z: f64) -> f64 {
    libm::erfc(-z / SQRT_2) / 2.0
}

/// The standard normal density.
pub fn density(z: f64) -> f64 {
    (-z * z / 2.0).exp() / TAU.sqrt()
}

/// A flat market.
#[derive(Clone, Copy, Debug)]
pub struct World {
    pub spot: f64,
    pub vol: f64,
    pub rate: f64,
    /// The contract day.
    pub now: i32,
}

/// The contract ends on `day` and pays `cash`, if the price is then beyond `level`.
pub struct Exit {
    pub day: i32,
    pub level: f64,
    pub is_above: bool,
    pub cash: f64,
}

/// On the last day, a price from `from` to `to` pays `cash` and `shares` times itself.
pub struct Piece {
    pub from: f64,
    pub to: f64,
    pub cash: f64,
    pub shares: f64,
}

/// Some exits, and what is paid on the last day if none was taken.
pub struct Contract {
    pub exits: Vec<Exit>,
    pub last_day: i32,
    pub pieces: Vec<Piece>,
}

/// The move of the log price over some days.
struct Step {
    mean: f64,
    deviation: f64,
    discount: f64,
}

impl World {
    fn step(&self, days: i32) -> Step {
        let years = f64::from(days) / 365.0;
        let mean = (self.rate - self.vol * self.vol / 2.0) * years;
        Step { mean, deviation: self.vol * years.sqrt(), discount: (-self.rate * years).exp() }
    }
}

impl Contract {
    /// Delta, gamma, vega, rho and theta.
    pub fn greeks(&self, world: World) -> [f64; 5] {
        let here = self.price(world);
        let pair = |moved: &dyn Fn(f64) -> World, size: f64| [self.price(moved(-size)), self.price(moved(size))];
        let slope = |[down, up]: [f64; 2], size: f64| (up - down) / (2.0 * size);
        let size = 2e-3 * world.spot * world.step(1).deviation;
        let [down, up] = pair(&|by| World { spot: world.spot + by, ..world }, size);
        [
            slope([down, up], size),
            (up - 2.0 * here + down) / (size * size),
            slope(pair(&|by| World { vol: world.vol + by, ..world }, 1e-5), 1e-5),
            slope(pair(&|by| World { rate: world.rate + by, ..world }, 1e-4), 1e-4),
            self.price(World { now: world.now + 1, ..world }) - here,
        ]
    }

    /// With what is paid on `now` itself.
    pub fn price(&self, world: World) -> f64 {
        let is_taken = |exit: &&Exit| exit.day == world.now && (world.spot > exit.level) == exit.is_above;
        if let Some(exit) = self.exits.iter().find(is_taken) {
            return exit.cash;
        }
        let exits: Vec<&Exit> = self.exits.iter().filter(|exit| exit.day > world.now).collect();
        self.worth(world, world.now, &exits, &[Node { at: world.spot.ln(), weight: 1.0 }])[0]
    }

    /// Its worth on `day` at each log price of `points`, with `exits` still to come.
    fn worth(&self, world: World, day: i32, exits: &[&Exit], points: &[Node]) -> Vec<f64> {
        let Some((exit, later)) = exits.split_first() else {
            return points.iter().map(|point| self.last_step(&world.step(self.last_day - day), point.at)).collect();
        };
        let step = world.step(exit.day - day);
        let next_step = world.step(later.first().map_or(self.last_day, |next| next.day) - exit.day);
        let whole = world.step(exit.day - world.now);
        let [lowest, highest] = [-REACH, REACH].map(|z| world.spot.ln() + whole.mean + z * whole.deviation);
        let level = exit.level.ln();
        let width = 2.0 * step.deviation.min(next_step.deviation);
        let alive = match exit.is_above {
            true => panels(lowest, highest.min(level), width),
            false => panels(lowest.max(level), highest, width),
        };
        let values = self.worth(world, exit.day, later, &alive);
        let worth = |point: &Node| {
            let z = |to: f64| (to - point.at - step.mean) / step.deviation;
            let goes_on: f64 = alive.iter().zip(&values).map(|(to, value)| to.weight * density(z(to.at)) * value).sum();
            let ends = normal(if exit.is_above { -z(level) } else { z(level) });
            step.discount * (goes_on / step.deviation + ends * exit.cash)
        };
        points.iter().map(worth).collect()
    }

    /// Black's formula for each piece.
    fn last_step(&self, step: &Step, log_price: f64) -> f64 {
        let worth = |piece: &Piece| {
            let chance = |tilt: f64| {
                let above = |level: f64| normal((log_price + step.mean - level.ln()) / step.deviation + tilt);
                above(piece.from) - above(piece.to)
            };
            piece.cash * step.discount * chance(0.0) + piece.shares * log_price.exp() * chance(step.deviation)
        };
        self.pieces.iter().map(worth).sum()
    }
}

#[test]
fn the_quadrature_agrees_with_the_grid_of_a_daily_barrier() {
    let exits = (0..12).map(|day| Exit { day, level: 98.0, is_above: false, cash: 0.0 }).collect();
    let pieces = vec![Piece { from: 100.0, to: f64::INFINITY, cash: -100.0, shares: 1.0 }];
    let price = Contract { exits, last_day: 12, pieces }.price(World { spot: 100.0, vol: 0.2, rate: 0.05, now: 0 });
    assert!((price / super::barrier::down_and_out(100.0, 100.0, 98.0, 0.05, 0.2, 12.0) - 1.0).abs() < 1e-5);
}
