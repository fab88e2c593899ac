//! Where the lanes of a warp are in one function. Those at the lowest instruction run, and the others wait for them.

use crate::lanes::Mask;

pub struct Paths {
    pub next: usize,
    /// Empty once every lane has left the function.
    pub active: Mask,
    /// In falling order of instruction.
    waiting: Vec<(usize, Mask)>,
}

impl Paths {
    pub fn new(active: Mask) -> Self {
        Self { next: 0, active, waiting: Vec::new() }
    }

    /// Makes some of the active lanes wait at an instruction.
    #[inline]
    pub fn divert(&mut self, lanes: Mask, target: usize) {
        if lanes == 0 {
            return;
        }
        self.active &= !lanes;
        match self.waiting.binary_search_by(|path| target.cmp(&path.0)) {
            Ok(index) => self.waiting[index].1 |= lanes,
            Err(index) => self.waiting.insert(index, (target, lanes)),
        }
    }

    /// Takes up the lowest waiting lanes, if the active ones have reached them or are gone.
    #[inline]
    pub fn reconverge(&mut self) {
        if let Some(&(start, lanes)) = self.waiting.last()
            && (start <= self.next || self.active == 0)
        {
            self.waiting.pop();
            if start != self.next {
                self.divert(self.active, self.next);
            }
            self.next = start;
            self.active |= lanes;
        }
    }
}
