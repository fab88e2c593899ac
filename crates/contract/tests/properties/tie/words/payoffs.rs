//! A payoff, as a tree.

use payoffd_contract::payoff::{Id, Multiple, Node, Payment, Payoff, Periods, Time};

use super::Words;

impl Words<'_> {
    pub fn il(&mut self, payoff: &Payoff, id: Id) -> &mut Self {
        match payoff.node(id) {
            Node::Number(bits) => self.word("Number").atom(bits as i64),
            Node::Parameter(slot) if self.signature.parameters[slot].kind.is_list() => self.word("List").listing(slot),
            Node::Parameter(slot) => self.word("Parameter").atom(slot),
            Node::Variable(level) => self.word("Variable").atom(level),
            Node::Label(slot) => self.word("Label").atom(slot),
            Node::Length(list) => self.word("Count").il(payoff, list),
            Node::Sorted(list) => self.word("Sorted").il(payoff, list),
            Node::Item { list, index } => self.word("Item").ils(payoff, [list, index]),
            Node::Map { level, list, item } => self.word("Map").atom(level).ils(payoff, [list, item]),
            Node::IfLists(condition, then, otherwise) => self.word("IfLists").ils(payoff, [condition, then, otherwise]),
            Node::Period { periods, start, index } => {
                let Periods { days, dates } = payoff.periods[periods];
                self.word("Period").listing(days).schedule(dates).ils(payoff, [start, index])
            }
            Node::Day(time) => self.word("Day").time(payoff, time),
            Node::At { day, body } => self.word("At").ils(payoff, [day, body]),
            Node::Chosen { choice, time } => self.word("Model Chosen Label").atom(choice).time(payoff, time),
            Node::Model { label, time, extreme } => {
                self.word("Model");
                match extreme {
                    Some(extreme) => self.atom(extreme),
                    None => self.word("Close"),
                };
                self.il(payoff, label).time(payoff, time)
            }
            Node::Payoff(Payment { flow, asset, time }) => {
                self.word("Payoff").atom(payoff.flows[flow].from).atom(payoff.flows[flow].to);
                self.list(asset, |words, asset| words.il(payoff, asset)).time(payoff, time)
            }
            Node::Past(time) => self.word("Past").time(payoff, time),
            Node::Unary(operator, operand) => self.atom(operator).il(payoff, operand),
            Node::Binary(operator, a, b) => self.atom(operator).ils(payoff, [a, b]),
            Node::Both(a, b) => self.word("Both").ils(payoff, [a, b]),
            Node::If(condition, then, otherwise) => self.word("If").ils(payoff, [condition, then, otherwise]),
            Node::LoopIf { condition, window, then, otherwise } => {
                self.word("LoopIf").il(payoff, condition).time(payoff, window).ils(payoff, [then, otherwise])
            }
            Node::Let { level, value, body } => self.word("Let").atom(level).ils(payoff, [value, body]),
            Node::Acc { level, step, window, first } => {
                self.word("Acc").atom(level).il(payoff, step).time(payoff, window).il(payoff, first)
            }
            Node::Fold { level, operator, list, item, first } => {
                self.word("Fold").atom(level).atom(operator).ils(payoff, [list, item, first])
            }
            Node::Over { level, schedule, first, worth, goes_on, next, rest } => {
                self.word("Over").atom(level).schedule(schedule);
                self.list(payoff.list(first), |words, id| words.il(payoff, id)).ils(payoff, [worth, goes_on]);
                self.list(payoff.list(next), |words, id| words.il(payoff, id)).il(payoff, rest)
            }
            node @ (Node::Record { .. } | Node::Cons(..) | Node::Nil) => panic!("the model has no {node:?}"),
        }
    }

    fn ils(&mut self, payoff: &Payoff, ids: impl IntoIterator<Item = Id>) -> &mut Self {
        ids.into_iter().fold(self, |words, id| words.il(payoff, id))
    }

    fn time(&mut self, payoff: &Payoff, time: Time) -> &mut Self {
        let chain = std::iter::successors(Some(time.base), |base| Some(payoff.times.base(*base).parent));
        let bases: Vec<u32> = chain.take_while(|base| *base != 0).collect();
        self.list(bases, |words, base| {
            let terms = &payoff.times.base(base).terms;
            words.list(terms, |words, Multiple { slot, part, factor }| words.atom(slot).atom(part).atom(factor))
        });
        self.atom(time.offset)
    }
}
