//! Union-find, for things that have to be equal: types, and the lengths of lists.

/// Each member points at a lower one that it equals, or at itself.
#[derive(Default)]
pub struct Forest(pub Vec<usize>);

impl Forest {
    pub fn add(&mut self) -> usize {
        self.0.push(self.0.len());
        self.0.len() - 1
    }

    pub fn root(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let a = self.root(a);
        let b = self.root(b);
        self.0[a.max(b)] = a.min(b);
    }
}
