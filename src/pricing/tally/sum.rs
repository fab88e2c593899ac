//! Sums that come out the same however their terms are ordered or split up.
//!
//! A standard error is the spread of 32 replicates that may agree to six digits, so plain rounding in their sums would
//! show in its tenth. Each sum therefore keeps what its additions rounded off, which is found exactly by Knuth's
//! two-sum, and is rounded once, at the end.

use std::ops::AddAssign;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use payoffd_engine::risk::Estimate;
use payoffd_engine::{REPLICATES, Sample};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// A sum, with about twice the digits of an `f64`.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(from = "[f64; 2]", into = "[f64; 2]")]
pub struct Sum {
    rounded: f64,
    lost: f64,
}

impl Sum {
    /// The nearest `f64`.
    pub fn value(self) -> f64 {
        self.rounded + self.lost
    }
}

impl AddAssign<f64> for Sum {
    fn add_assign(&mut self, term: f64) {
        let sum = self.rounded + term;
        let term_as_added = sum - self.rounded;
        self.lost += (self.rounded - (sum - term_as_added)) + (term - term_as_added);
        self.rounded = sum;
    }
}

impl AddAssign for Sum {
    fn add_assign(&mut self, other: Sum) {
        *self += other.rounded;
        self.lost += other.lost;
    }
}

impl From<[f64; 2]> for Sum {
    fn from([rounded, lost]: [f64; 2]) -> Sum {
        Sum { rounded, lost }
    }
}

impl From<Sum> for [f64; 2] {
    fn from(sum: Sum) -> [f64; 2] {
        [sum.rounded, sum.lost]
    }
}

/// A sum of samples, replicate by replicate, so that its error allows for their shared draws.
#[derive(Clone, Default)]
pub struct SampleSum([Sum; REPLICATES]);

impl SampleSum {
    /// Adds one sample.
    pub fn add(&mut self, sample: &Sample) {
        self.0.iter_mut().zip(sample.replicates()).for_each(|(sum, term)| *sum += *term);
    }

    /// Adds all that another has.
    pub fn merge(&mut self, other: &SampleSum) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, more)| *sum += more);
    }

    /// The sum so far.
    pub fn value(&self) -> Sample {
        Sample::of_replicates(self.0.map(Sum::value))
    }
}

/// As the Base64 of its little-endian numbers, which is half as long as their digits.
impl Serialize for SampleSum {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let bytes = Vec::from_iter(self.0.into_iter().flat_map(<[f64; 2]>::from).flat_map(f64::to_le_bytes));
        serializer.serialize_str(&BASE64.encode(bytes))
    }
}

impl<'de> Deserialize<'de> for SampleSum {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<SampleSum, D::Error> {
        let bytes = BASE64.decode(String::deserialize(deserializer)?).map_err(de::Error::custom)?;
        if bytes.len() != size_of::<SampleSum>() {
            return Err(de::Error::custom(format!("a figure does not have {REPLICATES} replicates")));
        }
        let (numbers, _) = bytes.as_chunks();
        let number = |at: usize| f64::from_le_bytes(numbers[at]);
        Ok(SampleSum(std::array::from_fn(|at| Sum { rounded: number(2 * at), lost: number(2 * at + 1) })))
    }
}

/// A sum of Greeks or of sensitivities. Each part of its error is linear, so they are combined only at the end.
#[derive(Default, Serialize, Deserialize)]
pub struct EstimateSum {
    sample: SampleSum,
    bias: Sum,
    unseen: Sum,
    is_smoothed: bool,
}

impl EstimateSum {
    /// Adds one estimate.
    pub fn add(&mut self, estimate: &Estimate) {
        self.sample.add(&estimate.sample);
        self.bias += estimate.bias;
        self.unseen += estimate.unseen;
        self.is_smoothed |= estimate.is_smoothed;
    }

    /// Adds all that another has.
    pub fn merge(&mut self, other: &EstimateSum) {
        self.sample.merge(&other.sample);
        self.bias += other.bias;
        self.unseen += other.unseen;
        self.is_smoothed |= other.is_smoothed;
    }

    /// The sum so far.
    pub fn value(&self) -> Estimate {
        Estimate {
            sample: self.sample.value(),
            bias: self.bias.value(),
            unseen: self.unseen.value(),
            is_smoothed: self.is_smoothed,
        }
    }
}
