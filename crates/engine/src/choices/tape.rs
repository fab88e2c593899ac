//! Part of the graph as a list of steps with no branch, which a back end runs on rows of paths.

use payoffd_contract::operators::{Binary, Unary};
use rustc_hash::FxHashMap;

use super::graph::{Graph, Id, Leaf, Node};

/// Where a step finds a value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Input {
    /// In a register, which has a number for each path.
    Register(u32),
    /// At this position among the policy's numbers.
    Number(u32),
}

/// What one step does. `Row` says where a path's table has a leaf.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation<Row = u32> {
    /// Reads a row of the table.
    Load(Row),
    /// Reads a row of the Brownian increments.
    Increment(u32),
    /// The number at `first + width × floor(row)`, as `(first, width, row)`.
    Lookup(u32, u32, Input),
    /// Adds the product of two inputs to a total of the path's replicate. It is 0 where the second is.
    Sum(u32, Input, Input),
    /// Adds an input to the total at `first + width × floor(row)`, as `(first, width, row, input)`.
    Scatter(u32, u32, Input, Input),
    /// Writes to a row of the table. The step's own register is left unused.
    Store(u32, Input),
    /// The path's own number.
    Path,
    /// An operator and its operand.
    Unary(Unary, Input),
    /// An operator, and its left and right operands.
    Binary(Binary, Input, Input),
    /// A condition, the value where it holds, and the value where it fails.
    Select([Input; 3]),
    /// `a × b + c`.
    MulAdd([Input; 3]),
}

/// An operation, and the register of its result. That is never one of its inputs.
#[derive(Clone, Copy, Debug)]
pub struct Step<Row = u32> {
    /// The register.
    pub to: u32,
    /// What it gets.
    pub operation: Operation<Row>,
}

/// Steps, and how many registers they use.
#[derive(Debug)]
pub struct Tape<Row = u32> {
    /// In the order in which they run.
    pub steps: Vec<Step<Row>>,
    /// One more than the highest register.
    pub registers: usize,
}

/// The numbers of a tape: first those that are fitted or are parameters, and then the graph's own.
pub struct Numbers {
    pub values: Vec<f64>,
    positions: FxHashMap<u64, u32>,
}

impl Numbers {
    pub fn new(first: Vec<f64>) -> Numbers {
        Numbers { values: first, positions: FxHashMap::default() }
    }

    fn of(&mut self, bits: u64) -> Input {
        Input::Number(*self.positions.entry(bits).or_insert_with(|| {
            self.values.push(f64::from_bits(bits));
            self.values.len() as u32 - 1
        }))
    }
}

/// One stretch of a tape, which ends with some nodes ready.
pub struct Ready {
    /// The position after its last step.
    pub end: usize,
    /// Where those nodes then are.
    pub inputs: Vec<Input>,
}

/// What becomes of the nodes of each stretch.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// They are summed. A first stretch loads every leaf, so that the table of paths is not needed after it.
    Summed,
    /// The one node of each is stored, in the row with the stretch's number.
    Stored,
    /// They add to the totals themselves.
    Totalled,
}

/// What a tape loads, before the paths have their rows.
#[derive(Clone, Copy, Debug)]
pub enum Origin {
    /// A cell, whose row is still to be found.
    Leaf(Leaf),
    /// A row that is known already.
    Row(u32),
}

/// A tape that has each of `wanted` ready in turn. A node is worked out once, and kept until its last use.
pub fn record(
    graph: &Graph,
    wanted: &[Vec<Id>],
    purpose: Purpose,
    numbers: &mut Numbers,
) -> (Tape<Origin>, Vec<Ready>) {
    let Order { nodes, ends } = Order::new(graph, wanted, purpose);
    // Times are odd for a step, and even for the end of a stretch.
    let mut last_use = vec![0; graph.len()];
    let mut use_at = |id: Id, time: usize| {
        let own = &mut last_use[bare(graph, id).0 as usize];
        *own = time.max(*own);
    };
    for (position, id) in nodes.iter().enumerate() {
        graph.node(*id).operands().for_each(|operand| use_at(operand, 2 * position + 1));
    }
    for (end, ids) in ends.iter().zip(wanted) {
        ids.iter().for_each(|id| use_at(*id, 2 * end));
    }

    let mut writer =
        Writer { graph, numbers, last_use, registers: vec![None; graph.len()], free: Vec::new(), count: 0 };
    let mut steps = Vec::new();
    let mut ready = Vec::new();
    let mut done = 0;
    for (stretch, (&end, ids)) in ends.iter().zip(wanted).enumerate() {
        for (position, id) in nodes.iter().enumerate().take(end).skip(done) {
            steps.push(writer.step(*id));
            graph.node(*id).operands().for_each(|operand| writer.release(operand, 2 * position + 1));
        }
        done = end;
        let inputs = Vec::from_iter(ids.iter().map(|id| writer.input(*id)));
        if purpose == Purpose::Stored {
            steps.push(Step { to: 0, operation: Operation::Store(stretch as u32, inputs[0]) });
        }
        ready.push(Ready { end: steps.len(), inputs });
        // The next stretch may have no step of its own, and still want one of these.
        if ends.get(stretch + 1) != Some(&end) {
            let same_time = wanted[..=stretch].iter().zip(&ends).rev().take_while(|(_, own)| **own == end);
            same_time.flat_map(|(ids, _)| ids).for_each(|id| writer.release(*id, 2 * end));
        }
    }
    (Tape { steps, registers: writer.count as usize }, ready)
}

/// A slot is its operand.
fn bare(graph: &Graph, mut id: Id) -> Id {
    while let Node::Slot(operand, _) = graph.node(id) {
        id = operand;
    }
    id
}

/// The nodes that take a step, in the order in which they do.
struct Order {
    nodes: Vec<Id>,
    /// For each stretch.
    ends: Vec<usize>,
}

impl Order {
    fn new(graph: &Graph, wanted: &[Vec<Id>], purpose: Purpose) -> Order {
        let mut is_seen = vec![false; graph.len()];
        let mut stretches = Vec::new();
        for ids in wanted {
            let mut pending = ids.clone();
            let mut own = Vec::new();
            while let Some(id) = pending.pop() {
                if !std::mem::replace(&mut is_seen[id.0 as usize], true) {
                    pending.extend(graph.node(id).operands());
                    own.push(id);
                }
            }
            own.retain(|id| !matches!(graph.node(*id), Node::Number(_) | Node::Fitted(_) | Node::Slot(..)));
            own.sort_unstable();
            stretches.push(own);
        }
        if purpose == Purpose::Summed {
            let is_leaf = |id: &mut Id| matches!(graph.node(*id), Node::Leaf(_));
            stretches[0] = stretches.iter_mut().flat_map(|own| Vec::from_iter(own.extract_if(.., is_leaf))).collect();
        }
        let ends = stretches.iter().scan(0, |end, own| Some(*end + own.len()).inspect(|own| *end = *own)).collect();
        Order { nodes: stretches.concat(), ends }
    }
}

struct Writer<'w> {
    graph: &'w Graph,
    numbers: &'w mut Numbers,
    /// Both by node.
    last_use: Vec<usize>,
    registers: Vec<Option<u32>>,
    free: Vec<u32>,
    count: u32,
}

impl Writer<'_> {
    fn step(&mut self, id: Id) -> Step<Origin> {
        let operation = match self.graph.node(id) {
            Node::Leaf(leaf) => Operation::Load(Origin::Leaf(leaf)),
            Node::Row(row) => Operation::Load(Origin::Row(row)),
            Node::Increment(row) => Operation::Increment(row),
            Node::Lookup { first, width, row } => Operation::Lookup(first, width, self.input(row)),
            Node::Sum { total, factors: [a, b], .. } => Operation::Sum(total, self.input(a), self.input(b)),
            Node::Scatter { first, width, row, value } => {
                Operation::Scatter(first, width, self.input(row), self.input(value))
            }
            Node::Unary(operator, a) => Operation::Unary(operator, self.input(a)),
            Node::Binary(operator, a, b) => Operation::Binary(operator, self.input(a), self.input(b)),
            Node::Select(a, b, c) => Operation::Select([a, b, c].map(|id| self.input(id))),
            Node::MulAdd(a, b, c) => Operation::MulAdd([a, b, c].map(|id| self.input(id))),
            Node::Path | Node::Number(_) | Node::Fitted(_) | Node::Slot(..) => Operation::Path,
        };
        let to = self.free.pop().unwrap_or(self.count);
        self.count = self.count.max(to + 1);
        self.registers[id.0 as usize] = Some(to);
        Step { to, operation }
    }

    #[allow(clippy::expect_used, reason = "any other register would give a wrong price")]
    fn input(&mut self, id: Id) -> Input {
        let id = bare(self.graph, id);
        match self.graph.node(id) {
            Node::Number(bits) => self.numbers.of(bits),
            Node::Fitted(position) => Input::Number(position),
            _ => Input::Register(self.registers[id.0 as usize].expect("a node is kept until its last use")),
        }
    }

    fn release(&mut self, id: Id, time: usize) {
        let position = bare(self.graph, id).0 as usize;
        if self.last_use[position] == time {
            self.free.extend(self.registers[position].take());
        }
    }
}

impl Tape<Origin> {
    /// The leaves that it reads.
    pub fn leaves(&self) -> impl Iterator<Item = Leaf> {
        self.steps
            .iter()
            .filter_map(|step| if let Operation::Load(Origin::Leaf(leaf)) = step.operation { Some(leaf) } else { None })
    }

    /// The same steps, on a table whose stored rows begin at `first_stored`.
    pub fn on_rows(self, row_of: &impl Fn(Leaf) -> usize, first_stored: usize) -> Tape {
        let placed = |Step { to, operation }| {
            let operation = match operation {
                Operation::Load(Origin::Leaf(leaf)) => Operation::Load(row_of(leaf) as u32),
                Operation::Load(Origin::Row(row)) => Operation::Load(row),
                Operation::Increment(row) => Operation::Increment(row),
                Operation::Lookup(first, width, row) => Operation::Lookup(first, width, row),
                Operation::Sum(total, a, b) => Operation::Sum(total, a, b),
                Operation::Scatter(first, width, row, value) => Operation::Scatter(first, width, row, value),
                Operation::Store(row, input) => Operation::Store(first_stored as u32 + row, input),
                Operation::Path => Operation::Path,
                Operation::Unary(operator, a) => Operation::Unary(operator, a),
                Operation::Binary(operator, a, b) => Operation::Binary(operator, a, b),
                Operation::Select(inputs) => Operation::Select(inputs),
                Operation::MulAdd(inputs) => Operation::MulAdd(inputs),
            };
            Step { to, operation }
        };
        Tape { steps: self.steps.into_iter().map(placed).collect(), registers: self.registers }
    }
}
