//! Lists. One that `tenv` gives is read where it is, and one that is worked out is stored, an item at a time.

use super::loops::Iteration;
use super::{Held, Lowering, ONE};
use crate::operators::Binary;
use crate::payoff::{Id, Periods};
use crate::program::{Action, Extent, ListNumber, Operand, Value};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct List {
    items: Items,
    pub length: Operand,
    pub extent: Extent,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Items {
    /// Among the request's, from this position on.
    Given(Operand),
    /// Each path has its own.
    Stored(ListNumber),
}

impl Lowering<'_> {
    #[allow(clippy::panic, reason = "any list in its place would give a wrong price")]
    pub(super) fn list(&mut self, id: Id) -> List {
        let Held::List(list) = self.held(id) else { panic!("inference lets only a list stand here") };
        list
    }

    pub(super) fn parameter(&self, slot: usize) -> List {
        let length = slot as u32;
        let items = Items::Given(Operand::Argument(self.start_of(slot)));
        List { items, length: Operand::Argument(length), extent: Extent { mean: length, longest: length } }
    }

    pub(super) fn extent_of_periods(&self, periods: usize) -> Extent {
        let mean = (2 * self.signature.parameters.len() + self.payoff.flows.len() + 2 * periods) as u32;
        Extent { mean, longest: mean + 1 }
    }

    pub(super) fn item(&mut self, list: List, index: Operand) -> Operand {
        match list.items {
            Items::Given(start) => {
                let position = self.apply(Binary::Add, start, index);
                self.set(Value::Item(position))
            }
            Items::Stored(number) => self.set(Value::Element(number, index)),
        }
    }

    pub(super) fn map(&mut self, list: Id, item: Id) -> List {
        let list = self.list(list);
        self.built(list, |this, _| this.expr(item))
    }

    /// Both lists are made, and each item is chosen.
    pub(super) fn either(&mut self, condition: Id, sides: [Id; 2]) -> List {
        let condition = self.expr(condition);
        let sides = sides.map(|side| self.list(side));
        self.built(sides[0], |this, index| {
            let items = sides.map(|side| this.item(side, index));
            this.statement(|this, _| {
                let [then, otherwise] = items.map(|item| this.block_of(|_| item));
                Action::If { condition, then, otherwise }
            })
        })
    }

    /// Two binary searches, so that a period costs only its own days.
    pub(super) fn period(&mut self, periods: usize, start: Id, index: Id) -> List {
        let Periods { days, dates } = self.payoff.periods[periods];
        let dates = self.parameter(dates);
        let start = self.expr(start);
        let index = self.expr(index);
        // The first date has none before it, and its period begins 0 days after the start.
        let has_earlier = self.apply(Binary::Min, index, ONE);
        let earlier = self.apply(Binary::Sub, index, has_earlier);
        let earlier = self.item(dates, earlier);
        let ends = [self.apply(Binary::Mul, has_earlier, earlier), self.item(dates, index)];
        let [first, end] = ends.map(|date| {
            let day = self.apply(Binary::Add, start, date);
            self.set(Value::PositionAfter { start: self.start_of(days), length: days as u32, day })
        });
        let length = self.apply(Binary::Sub, end, first);
        List { items: Items::Given(first), length, extent: self.extent_of_periods(periods) }
    }

    /// An insertion sort with no branch: each item passes along those before it, and leaves the lesser behind.
    pub(super) fn sorted(&mut self, list: Id) -> List {
        let list = self.list(list);
        let number = self.room_for(list);
        let sorted = List { items: Items::Stored(number), ..list };
        self.fill(sorted, |this, index| {
            let item = this.item(list, index);
            let greatest = this.carried(item);
            this.list_loop(List { length: index, ..list }, None, &[greatest], |inner, earlier| {
                let item = inner.set_anew(Value::Element(number, earlier));
                let [lesser, greater] =
                    [Binary::Min, Binary::Max].map(|operator| inner.apply(operator, item, Operand::Register(greatest)));
                inner.statement(|_, _| Action::Store { list: number, index: earlier, value: lesser });
                Iteration { values: vec![greater], goes_on: ONE }
            });
            Operand::Register(greatest)
        });
        sorted
    }

    /// A node on another day. A list is copied out of the block, into one that was made before it.
    pub(super) fn at(&mut self, day: Id, body: Id) -> Held {
        let day = self.expr(day);
        let spare = self.lists_in_use;
        let mut made = None;
        let result = self.statement(|this, _| {
            let body = this.on_moved_day(|inner| {
                inner.block_of(|inner| match inner.held(body) {
                    Held::Single(result) => result,
                    Held::List(list) => {
                        made = Some(list.extent);
                        inner.list_lengths.insert(list.extent.longest);
                        inner.most_lists = inner.most_lists.max(spare + 1);
                        // If the block's first list has that number, its items are not needed again.
                        inner
                            .fill(List { items: Items::Stored(spare), ..list }, |inner, index| inner.item(list, index));
                        list.length
                    }
                })
            });
            Action::At { day, body }
        });
        let Some(extent) = made else { return Held::Single(result) };
        self.lists_in_use += 1;
        Held::List(List { items: Items::Stored(spare), length: result, extent })
    }

    pub(super) fn copy_of(&mut self, list: List) -> List {
        self.built(list, |this, index| this.item(list, index))
    }

    /// A new list as long as `like`.
    fn built(&mut self, like: List, item: impl FnOnce(&mut Self, Operand) -> Operand) -> List {
        let list = List { items: Items::Stored(self.room_for(like)), ..like };
        self.fill(list, item);
        list
    }

    fn room_for(&mut self, like: List) -> ListNumber {
        self.list_lengths.insert(like.extent.longest);
        self.lists_in_use += 1;
        self.most_lists = self.most_lists.max(self.lists_in_use);
        self.lists_in_use - 1
    }

    /// Sets each item of a stored list.
    pub(super) fn fill(&mut self, list: List, item: impl FnOnce(&mut Self, Operand) -> Operand) {
        let Items::Stored(number) = list.items else { return };
        self.list_loop(list, None, &[], |this, index| {
            let value = item(this, index);
            this.statement(|_, _| Action::Store { list: number, index, value });
            Iteration { values: Vec::new(), goes_on: ONE }
        });
    }

    fn apply(&mut self, operator: Binary, left: Operand, right: Operand) -> Operand {
        self.set(Value::Binary(operator, left, right))
    }
}
