//! Orders a function's code so that running the lowest instruction first makes lanes reconverge.
//!
//! NVRTC puts rare blocks last, from where they jump back. Here every branch goes forward, but for one added at the
//! end of each loop. So the lanes of a warp meet at each join, and start each turn of a loop together.

use std::collections::HashSet;
use std::ops::Range;

use super::{Instruction, Operation};

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Block(usize),
    /// The jump back to the head of a loop.
    Latch(usize),
}

#[derive(Default)]
struct Block {
    code: Range<usize>,
    falls_through: bool,
    successors: Vec<usize>,
    predecessors: Vec<usize>,
}

/// The last instruction must not fall through.
pub fn arrange(mut code: Vec<Instruction>) -> Vec<Instruction> {
    let blocks = split(&mut code);
    let mut order = Vec::new();
    order_region(&blocks, &(0..blocks.len()).collect(), 0, &mut order);

    let slot = |place| match place {
        Place::Block(block) => 2 * block,
        Place::Latch(head) => 2 * head + 1,
    };
    let mut unplaced: Vec<_> = code.into_iter().map(Some).collect();
    let mut arranged = Vec::new();
    let mut starts = vec![None; 2 * blocks.len()];
    for (position, &place) in order.iter().enumerate() {
        starts[slot(place)] = Some(arranged.len());
        // A block that is already placed can only be the head of a loop around this one.
        let route = |to| if starts[slot(Place::Block(to))].is_some() { Place::Latch(to) } else { Place::Block(to) };
        let jump = |to| Instruction::free(Operation::Branch(slot(to)));
        match place {
            Place::Latch(head) => arranged.push(jump(Place::Block(head))),
            Place::Block(block) => {
                for mut instruction in unplaced[blocks[block].code.clone()].iter_mut().filter_map(Option::take) {
                    instruction.operation.targets().iter_mut().for_each(|target| *target = slot(route(*target)));
                    arranged.push(instruction);
                }
                if blocks[block].falls_through && order.get(position + 1) != Some(&route(block + 1)) {
                    arranged.push(jump(route(block + 1)));
                }
            }
        }
    }
    for target in arranged.iter_mut().flat_map(|instruction| instruction.operation.targets()) {
        *target = starts[*target].expect("every block that can be reached is placed");
    }
    arranged
}

/// Cuts the code into basic blocks, and turns the targets of branches into block numbers.
fn split(code: &mut [Instruction]) -> Vec<Block> {
    let jumps = |operation: &Operation| {
        use Operation::{Branch, Exit, Return, Switch, Trap};
        matches!(operation, Branch(_) | Switch { .. } | Return | Exit | Trap)
    };
    let mut cuts = vec![0];
    for (index, instruction) in code.iter_mut().enumerate().filter(|(_, it)| jumps(&it.operation)) {
        cuts.push(index + 1);
        cuts.extend_from_slice(instruction.operation.targets());
    }
    cuts.sort_unstable();
    cuts.dedup();

    // An empty first block keeps the entry out of any loop.
    let mut blocks = vec![Block { falls_through: true, successors: vec![1], ..Block::default() }];
    for cut in cuts.windows(2) {
        let last = &mut code[cut[1] - 1];
        let falls_through = last.guard.is_some() || !jumps(&last.operation);
        let targets = last.operation.targets();
        targets.iter_mut().for_each(|target| *target = cuts.partition_point(|cut| cut <= target));
        let successors = targets.iter().copied().chain(falls_through.then_some(blocks.len() + 1)).collect();
        blocks.push(Block { code: cut[0]..cut[1], falls_through, successors, predecessors: Vec::new() });
    }
    for block in 0..blocks.len() {
        for successor in blocks[block].successors.clone() {
            blocks[successor].predecessors.push(block);
        }
    }
    blocks
}

/// Lists a region's strongly connected components in topological order, leaving out the edges back to its head. Each
/// component with a cycle is a loop, which is ordered in the same way.
fn order_region(blocks: &[Block], region: &HashSet<usize>, head: usize, order: &mut Vec<Place>) {
    let finished = post_order(head, &mut region.clone(), |block| &blocks[block].successors);
    let mut unassigned: HashSet<_> = finished.iter().copied().filter(|&block| block != head).collect();
    order.push(Place::Block(head));
    for &block in finished.iter().rev() {
        if !unassigned.contains(&block) {
            continue;
        }
        let component = post_order(block, &mut unassigned, |block| &blocks[block].predecessors);
        if component.len() > 1 || blocks[block].successors.contains(&block) {
            order_region(blocks, &component.into_iter().collect(), block, order);
            order.push(Place::Latch(block));
        } else {
            order.push(Place::Block(block));
        }
    }
}

/// A depth-first search, which removes what it finds from `unvisited`.
fn post_order<'a>(start: usize, unvisited: &mut HashSet<usize>, edges: impl Fn(usize) -> &'a Vec<usize>) -> Vec<usize> {
    unvisited.remove(&start);
    let mut finished = Vec::new();
    let mut path = vec![(start, edges(start).iter())];
    while let Some((block, rest)) = path.last_mut() {
        if let Some(&next) = rest.find(|next| unvisited.remove(next)) {
            path.push((next, edges(next).iter()));
        } else {
            finished.push(*block);
            path.pop();
        }
    }
    finished
}
