//! Emits conditionals and exits. An exit within a function is a jump, after dropping the dynamic
//! entries in between. One from an inner function is a THROW to a tag made for the purpose.

use super::generate::{Exit, Generator, Label, Register, Target};
use super::tree::{ExitId, Node, Place};
use crate::library::tables;
use crate::machine::code::Op;
use crate::value::{NIL, Value};

impl Generator<'_> {
    /// Ends one of several arms that meet at `end`.
    pub fn join(&mut self, end: Label, target: Target) {
        if target != Target::Return {
            self.jump(end);
        }
    }

    /// The label, if `node` is nothing but a forward jump to it.
    fn plain_jump(&self, node: &Node) -> Option<Label> {
        let Node::Go(exit, index) = *node else {
            return None;
        };
        let Exit {
            labels, entries, ..
        } = &self.exits[&exit];
        (*entries == self.entries && self.labels[labels[index]].is_none()).then(|| labels[index])
    }

    pub fn conditional(&mut self, [test, then, otherwise]: &[Node; 3], target: Target) {
        for (sense, taken, other) in [(true, then, otherwise), (false, otherwise, then)] {
            if let Some(label) = self.plain_jump(taken) {
                self.branch(test, sense, label);
                return self.node(other, target);
            }
            if target == Target::Effect && matches!(taken, Node::Constant(_)) {
                let end = self.label();
                self.branch(test, sense, end);
                self.node(other, target);
                return self.place_label(end);
            }
        }
        let (second, end) = (self.label(), self.label());
        self.branch(test, false, second);
        self.node(then, target);
        self.join(end, target);
        self.place_label(second);
        self.node(otherwise, target);
        self.place_label(end);
    }

    pub fn or(&mut self, [first, second]: &[Node; 2], target: Target) {
        let (other, end) = (self.label(), self.label());
        if target == Target::Effect {
            self.branch(first, true, end);
        } else if let Target::Value(register) = target {
            self.node(first, target);
            self.branch_on(register, true, end);
        } else {
            let register = self.operand(first, &[]);
            self.branch_on(register, false, other);
            self.deliver(register, target);
            self.join(end, target);
        }
        self.place_label(other);
        self.node(second, target);
        self.place_label(end);
    }

    pub fn switch(&mut self, key: &Node, keys: &[Value], clauses: &[Node], target: Target) {
        let table = tables::make_table(tables::Test::Eql);
        for (index, keys) in keys.iter().enumerate().rev() {
            keys.items()
                .for_each(|key| tables::put(table, key, Value::index(index + 1)));
        }
        let register = self.operand(key, &[]);
        self.emit_constant(Op::Switch, register, table);
        let labels: Vec<Label> = clauses.iter().map(|_| self.label()).collect();
        labels.iter().for_each(|&label| self.jump(label));
        let end = self.label();
        for (label, clause) in labels.into_iter().zip(clauses) {
            self.place_label(label);
            self.node(clause, target);
            self.join(end, target);
        }
        self.place_label(end);
    }

    pub fn catch(&mut self, tag: Register, exit: Option<ExitId>, body: &Node, target: Target) {
        let register = self.destination(target);
        let inner = if target == Target::Return {
            Target::Values(register)
        } else {
            target
        };
        let (entries, end) = (self.entries, self.label());
        if let Some(exit) = exit {
            self.exits.insert(
                exit,
                Exit {
                    target: inner,
                    labels: vec![end],
                    entries,
                },
            );
        }
        self.emit_jump(Op::Catch, register, tag, end);
        self.entries += 1;
        self.leaving(body, inner, entries);
        self.entries = entries;
        self.place_label(end);
        self.deliver_values(register, target);
    }

    /// Makes a fresh catch tag for `exit`, if an inner function exits to it.
    fn exit_tag(&mut self, exit: ExitId) -> Option<Register> {
        let id = self.facts.exits[exit];
        self.facts.variables[id].captured.then(|| {
            let register = self.fresh();
            self.emit_constant(Op::Constant, register, self.function.name);
            self.emit(Op::Cons, register, register, register);
            self.registers.insert(id, register);
            register
        })
    }

    pub fn block(&mut self, exit: ExitId, body: &Node, target: Target) {
        if let Some(tag) = self.exit_tag(exit) {
            return self.catch(tag, Some(exit), body, target);
        }
        let end = self.label();
        self.exits.insert(
            exit,
            Exit {
                target,
                labels: vec![end],
                entries: self.entries,
            },
        );
        self.node(body, target);
        self.place_label(end);
    }

    pub fn tagbody(&mut self, exit: ExitId, segments: &[Node], target: Target) {
        let labels: Vec<Label> = segments.iter().map(|_| self.label()).collect();
        let tag = self.exit_tag(exit);
        if let Some(tag) = tag {
            // An inner function throws the index of a tag. That establishes the catch again.
            let (index, again) = (self.fresh(), self.label());
            self.constant(NIL, Target::Value(index));
            self.place_label(again);
            self.emit_jump(Op::Catch, index, tag, again);
            self.entries += 1;
            for (number, &label) in labels.iter().enumerate().skip(1) {
                let test = self.emit_jump(Op::EqConstant, index, 0, label);
                (test.k, test.flag) = (Value::index(number), 1);
            }
        }
        self.exits.insert(
            exit,
            Exit {
                target,
                labels: labels.clone(),
                entries: self.entries,
            },
        );
        for (label, segment) in labels.into_iter().zip(segments) {
            self.place_label(label);
            self.node(segment, Target::Effect);
        }
        if tag.is_some() {
            self.emit(Op::Leave, 0, 1, 0);
            self.entries -= 1;
        }
        self.constant(NIL, target);
    }

    pub fn branch_on(&mut self, register: Register, sense: bool, label: Label) {
        self.emit_jump(Op::EqConstant, register, 0, label).flag = u8::from(!sense);
    }

    /// Jumps to `label` if the truth of `node` equals `sense`, and otherwise falls through.
    pub fn branch(&mut self, node: &Node, sense: bool, label: Label) {
        let (top, end) = (self.top, self.label());
        let goal = |truth: bool| if truth == sense { label } else { end };
        match node {
            Node::Constant(value) if (*value != NIL) == sense => self.jump(label),
            Node::Constant(_) => {}
            Node::Or(parts) => {
                self.branch(&parts[0], true, goal(true));
                self.branch(&parts[1], sense, label);
            }
            Node::If(parts) => match &**parts {
                [test, arm, Node::Constant(value)] | [test, Node::Constant(value), arm] => {
                    self.branch(test, !std::ptr::eq(arm, &parts[1]), goal(*value != NIL));
                    self.branch(arm, sense, label);
                }
                [test, then, otherwise] => {
                    let second = self.label();
                    self.branch(test, false, second);
                    self.branch(then, sense, label);
                    self.jump(end);
                    self.place_label(second);
                    self.branch(otherwise, sense, label);
                }
            },
            Node::Let(bindings, body)
                if bindings.iter().all(|b| matches!(b.0, Place::Local(_))) =>
            {
                for (place, register) in self.initialize(bindings) {
                    self.bind(place, register);
                }
                self.branch(body, sense, label);
            }
            Node::Call(name, arguments) if self.test(*name, arguments, sense, label) => {}
            _ => {
                let register = self.operand(node, &[]);
                self.branch_on(register, sense, label);
            }
        }
        self.place_label(end);
        self.top = top;
    }
}
