//! Shuffles and votes, and the rule about which lanes must take part.

use crate::lanes::{self, Lanes, Mask, WARP_SIZE};
use crate::ptx::{Exchange, ExchangeKind, Shuffle, Vote};
use crate::status::{Error, Fault};

/// What a lane gets from one that takes no part. It is a NaN in both formats, so that a result built on it shows.
const UNDEFINED: u64 = u64::MAX;

pub struct Attendance {
    /// The lanes that have not exited.
    pub live: Mask,
    /// The lanes that were waited for and did not come. That is only correct if they are on their way to exit.
    missed: Mask,
}

impl Attendance {
    pub fn new(live: Mask) -> Self {
        Self { live, missed: 0 }
    }

    pub fn meet(&mut self, expected: Mask, present: Mask) -> Result<(), Fault> {
        let late = present & self.missed;
        if late != 0 {
            let detail = format!("divergence: lanes {late:#010x} missed an earlier shuffle, vote or barrier");
            return Err(Fault::new(Error::ILLEGAL_INSTRUCTION, detail));
        }
        self.missed |= expected & self.live & !present;
        Ok(())
    }
}

pub fn run(exchange: &Exchange, registers: &mut [Lanes], attendance: &mut Attendance, mask: Mask) -> Result<(), Fault> {
    let members = registers[exchange.members].map(|members| members as Mask);
    if let Some(lane) = lanes::each(mask).find(|&lane| members[lane] >> lane & 1 == 0) {
        return Err(Fault::new(Error::ILLEGAL_INSTRUCTION, format!("lane {lane} is not in its own member mask")));
    }
    attendance.meet(lanes::each(mask).fold(0, |expected, lane| expected | members[lane]), mask)?;

    let values = registers[exchange.value];
    match exchange.kind {
        ExchangeKind::Shuffle { mode, selector, segment, in_range } => {
            for lane in lanes::each(mask) {
                let source = source_lane(mode, lane, registers[selector][lane], registers[segment][lane]);
                let from = source.unwrap_or(lane);
                let takes_part = (mask & members[lane]) >> from & 1 == 1;
                registers[exchange.result][lane] = if takes_part { values[from] } else { UNDEFINED };
                registers[in_range][lane] = source.is_some().into();
            }
        }
        ExchangeKind::Vote(vote) => {
            let holding = lanes::holding(&values);
            for lane in lanes::each(mask) {
                let voters = mask & members[lane];
                let ayes = holding & voters;
                registers[exchange.result][lane] = match vote {
                    Vote::All => (ayes == voters).into(),
                    Vote::Any => (ayes != 0).into(),
                    Vote::Uniform => (ayes == voters || ayes == 0).into(),
                    Vote::Ballot => ayes.into(),
                };
            }
        }
    }
    Ok(())
}

/// `segment` packs the lane bits that number a segment, above the lane in it past which a shuffle may not reach.
fn source_lane(mode: Shuffle, lane: usize, selector: u64, segment: u64) -> Option<usize> {
    let [selector, clamp, segment_bits] = [selector, segment, segment >> 8].map(|field| field as usize % WARP_SIZE);
    let first = lane & segment_bits;
    let bound = first | clamp & !segment_bits;
    let source = match mode {
        Shuffle::Up => return lane.checked_sub(selector).filter(|&source| source >= bound),
        Shuffle::Down => lane + selector,
        Shuffle::Butterfly => lane ^ selector,
        Shuffle::Index => first | selector & !segment_bits,
    };
    (source <= bound).then_some(source)
}
