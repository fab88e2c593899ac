//! The values that a search has tried, and what they show of the price between them.

use std::ops::RangeInclusive;

use payoffd_base::error::Error;

/// The usual rounding of a price, as a share of what it is made of.
const ROUNDING: f64 = 1e-12;
/// Sums that cancel can leave so many times as much.
const CANCELLATION: f64 = 1e3;
/// Two values that are nearer than this share of their size are as good as one.
const CLOSED: f64 = 1e-9;
/// A value's size counts as at least this share of the first step, since it may be 0.
const LEAST_SIZE: f64 = 1e-3;
/// A slope over less than this share of a value may be that of a jump.
const WIDE: f64 = 0.01;
/// A range whose far end is so many times as far from the start as its near end is halved in ratio.
const LOPSIDED: f64 = 16.0;

/// A value that has a price.
#[derive(Clone, Copy)]
pub struct Trial {
    pub value: f64,
    /// Its price, less the target.
    pub miss: f64,
    /// Of that price.
    pub std_error: f64,
}

impl Trial {
    /// That of the line through both.
    pub fn slope_to(self, other: Trial) -> f64 {
        (other.miss - self.miss) / (other.value - self.value)
    }
}

/// A value that has none.
pub struct Failure {
    pub value: f64,
    pub error: Error,
}

/// Two neighbours whose prices lie on either side of the target.
#[derive(Clone, Copy)]
pub struct Bracket {
    /// The one with the lower value.
    pub low: Trial,
    pub high: Trial,
}

impl Bracket {
    /// The one that misses by less.
    pub fn nearer_end(self) -> Trial {
        if self.low.miss.abs() <= self.high.miss.abs() { self.low } else { self.high }
    }
}

/// All that has been tried.
pub struct Trials {
    /// The first value.
    pub start: f64,
    /// How far the second is from it.
    pub step: f64,
    /// In the order in which they were tried.
    pub failures: Vec<Failure>,
    /// By value.
    priced: Vec<Trial>,
    target: f64,
}

impl Trials {
    /// None yet.
    pub fn new(start: f64, step: f64, target: f64) -> Trials {
        Trials { start, step, failures: Vec::new(), priced: Vec::new(), target }
    }

    /// Notes one that has a price.
    pub fn add(&mut self, trial: Trial) {
        self.priced.insert(self.priced.partition_point(|it| it.value < trial.value), trial);
    }

    /// With a price or without.
    pub fn count(&self) -> usize {
        self.values().count()
    }

    /// Whether this very value has been tried.
    pub fn has(&self, value: f64) -> bool {
        self.values().any(|tried| tried == value)
    }

    /// From the lowest value to the highest.
    pub fn range(&self) -> RangeInclusive<f64> {
        self.values().fold(self.start, f64::min)..=self.values().fold(self.start, f64::max)
    }

    fn values(&self) -> impl Iterator<Item = f64> {
        self.priced.iter().map(|it| it.value).chain(self.failures.iter().map(|it| it.value))
    }

    /// Those with no failure inside them, the nearest to the start first.
    pub fn brackets(&self) -> impl Iterator<Item = Bracket> + use<> {
        let is_whole = |it: &Bracket| !self.failures.iter().any(|at| (it.low.value..it.high.value).contains(&at.value));
        let neighbours = self.priced.windows(2).map(|pair| Bracket { low: pair[0], high: pair[1] });
        let mut all =
            Vec::from_iter(neighbours.filter(|it| (it.low.miss < 0.0) != (it.high.miss < 0.0) && is_whole(it)));
        all.sort_by(|a, b| (a.low.value - self.start).abs().total_cmp(&(b.low.value - self.start).abs()));
        all.into_iter()
    }

    /// Whether there is nothing left to try between two values.
    pub fn is_closed(&self, low: f64, high: f64) -> bool {
        high - low <= CLOSED * self.size(low)
    }

    fn size(&self, value: f64) -> f64 {
        value.abs().max(LEAST_SIZE * self.step)
    }

    /// The middle of two values on one side of the start. A secant step can overshoot by many powers of ten.
    pub fn between(&self, one: f64, other: f64) -> f64 {
        let distances = [one, other].map(|value| (value - self.start).abs());
        let near = distances[0].min(distances[1]).max(self.step);
        let far = distances[0].max(distances[1]);
        let middle = one.midpoint(other);
        if far > LOPSIDED * near {
            self.start + (near.sqrt() * far.sqrt()).copysign(middle - self.start)
        } else {
            middle
        }
    }

    /// The first value without a price on the way from the start to `value`.
    pub fn wall_before(&self, value: f64) -> Option<f64> {
        let on_the_way = self.failures.iter().map(|it| it.value).filter(|wall| self.is_on_the_way(*wall, value));
        on_the_way.min_by(|a, b| (a - self.start).abs().total_cmp(&(b - self.start).abs()))
    }

    /// The last value with a price on the way from the start to a `wall`.
    pub fn last_before(&self, wall: f64) -> f64 {
        let on_the_way = self.priced.iter().map(|it| it.value).filter(|value| self.is_on_the_way(*value, wall));
        on_the_way.min_by(|a, b| (a - wall).abs().total_cmp(&(b - wall).abs())).unwrap_or(self.start)
    }

    /// Halfway from `value` to a wall that is next to it, while there is room between them.
    pub fn towards_wall(&self, value: f64) -> Option<f64> {
        let walls = [f64::NEG_INFINITY, f64::INFINITY].into_iter().filter_map(|end| self.wall_before(end));
        let mut beside = walls.filter(|wall| self.last_before(*wall) == value);
        beside.find(|wall| !self.is_closed(value.min(*wall), value.max(*wall))).map(|wall| self.between(value, wall))
    }

    fn is_on_the_way(&self, value: f64, end: f64) -> bool {
        (self.start.min(end)..=self.start.max(end)).contains(&value)
    }

    /// The slope to the nearest trial whose price differs by more than `change`.
    pub fn slope_from(&self, from: Trial, change: f64) -> Option<f64> {
        let distance = |trial: &Trial| (trial.value - from.value).abs();
        let others = self.priced.iter().filter(|it| (it.miss - from.miss).abs() > change);
        others.min_by(|a, b| distance(a).total_cmp(&distance(b))).map(|other| from.slope_to(*other))
    }

    /// The slope of the line through the first two trials, if the third is the `hit` that this line led to.
    pub fn slope_of_line(&self, hit: Trial) -> Option<f64> {
        let first = |value: f64| self.priced.iter().find(|it| it.value == value && value != hit.value).copied();
        let slope = first(self.start)?.slope_to(first(self.start + self.step)?);
        (self.count() == 3 && slope != 0.0).then_some(slope)
    }

    /// How far off rounding may leave a price. A target of 0 says nothing of that, so the value's own part counts too.
    pub fn rounding(&self, at: Trial) -> f64 {
        self.rounding_of(at.value.abs(), at)
    }

    /// The same where the value itself may be 0.
    pub fn rounding_near_zero(&self, at: Trial) -> f64 {
        self.rounding_of(self.size(at.value), at)
    }

    /// That at its worst, where large sums cancel.
    pub fn worst_rounding(&self, at: Trial) -> f64 {
        CANCELLATION * self.rounding_near_zero(at)
    }

    fn rounding_of(&self, size: f64, at: Trial) -> f64 {
        let others = self.priced.iter().filter(|it| it.miss != at.miss && (it.value - at.value).abs() >= WIDE * size);
        let least_slope = others.map(|other| at.slope_to(*other).abs()).reduce(f64::min).unwrap_or(0.0);
        ROUNDING * self.target.abs().max(least_slope * size)
    }
}
