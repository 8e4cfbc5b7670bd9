//! Emits a function's instructions. Registers are given out like a stack, and each node is
//! compiled for a target, so that values are made where they are needed.

use super::tree::{ExitId, Facts, Function, Node, Place, VariableId};
use crate::failure::{Outcome, program_error};
use crate::machine::code::{Code, Instruction, Op, make_closure};
use crate::symbols::VALUE;
use crate::value::{NIL, Value};
use crate::{heap, sym};
use std::collections::HashMap;

pub type Register = u16;
pub type Label = usize;

#[derive(Clone, Copy, PartialEq)]
pub enum Target {
    Effect,
    Value(Register),
    /// The first value goes to the register, and the others stay with the machine.
    Values(Register),
    Return,
}

/// Where a BLOCK's result goes, or a TAGBODY's tags are.
pub struct Exit {
    pub target: Target,
    pub labels: Vec<Label>,
    /// The number of dynamic entries in force there.
    pub entries: u16,
}

pub struct Generator<'a> {
    pub facts: &'a Facts,
    pub function: &'a Function,
    instructions: Vec<Instruction>,
    pub labels: Vec<Option<usize>>,
    jumps: Vec<(usize, Label)>,
    pub registers: HashMap<VariableId, Register>,
    pub exits: HashMap<ExitId, Exit>,
    /// The first free register.
    pub top: Register,
    most: Register,
    pub entries: u16,
    failure: Outcome<()>,
}

/// The code for `function`, as a value for `make_closure`.
pub fn generate(function: &Function, facts: &Facts) -> Outcome {
    let mut generator = Generator {
        facts,
        function,
        instructions: Vec::new(),
        labels: Vec::new(),
        jumps: Vec::new(),
        registers: HashMap::new(),
        exits: HashMap::new(),
        top: 0,
        most: 0,
        entries: 0,
        failure: Ok(()),
    };
    for &parameter in &function.parameters {
        let register = generator.fresh();
        generator.bind(Place::Local(parameter), register);
    }
    generator.node(&function.body, Target::Return);
    generator.resolve_jumps();
    generator.failure?;
    let signature = function.signature.clone();
    let is_plain = signature.optional.is_empty() && !signature.rest && signature.keys.is_none();
    let code = Code {
        plain_count: if is_plain {
            signature.required
        } else {
            usize::MAX
        },
        instructions: generator.instructions.leak(),
        registers: generator.most.into(),
        signature,
        native: None,
        name: heap::keep(function.name),
        place: heap::keep(sym!("*LOAD-PLACE*").get(VALUE)),
    };
    Ok(code.into_value())
}

impl Generator<'_> {
    fn too_large(&mut self) {
        self.failure = Err(program_error(
            "~S is too large; split it.",
            &[self.function.name],
        ));
    }

    pub fn fresh(&mut self) -> Register {
        let register = self.top;
        match register.checked_add(1) {
            Some(top) => self.top = top,
            None => self.too_large(),
        }
        self.most = self.most.max(self.top);
        register
    }

    pub fn emit(&mut self, op: Op, a: u16, b: u16, c: u16) -> &mut Instruction {
        self.instructions.push(Instruction::new(op, a, b, c));
        self.instructions.last_mut().expect("one was just pushed")
    }

    pub fn emit_constant(&mut self, op: Op, a: u16, constant: Value) {
        self.emit(op, a, 0, 0).k = heap::keep(constant);
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(None);
        self.labels.len() - 1
    }

    pub fn place_label(&mut self, label: Label) {
        self.labels[label] = Some(self.instructions.len());
    }

    pub fn emit_jump(&mut self, op: Op, a: u16, b: u16, label: Label) -> &mut Instruction {
        self.jumps.push((self.instructions.len(), label));
        self.emit(op, a, b, 0)
    }

    pub fn jump(&mut self, label: Label) {
        self.emit_jump(
            if self.labels[label].is_some() {
                Op::Loop
            } else {
                Op::Jump
            },
            0,
            0,
            label,
        );
    }

    /// Fills in offsets, last jump first, so that a jump to a jump can take the latter's place.
    fn resolve_jumps(&mut self) {
        for (position, label) in std::mem::take(&mut self.jumps).into_iter().rev() {
            let mut goal = self.labels[label].expect("every label is placed") as isize;
            if let Some(&onward) = self.instructions.get(goal as usize)
                && goal as usize > position
            {
                let chains = onward.op == Op::Loop && self.instructions[position].op == Op::Jump;
                if chains {
                    self.instructions[position].op = Op::Loop;
                }
                if chains || onward.op == Op::Jump {
                    goal += 1 + onward.c as i16 as isize;
                }
            }
            match i16::try_from(goal - position as isize - 1) {
                Ok(offset) => self.instructions[position].c = offset as u16,
                Err(_) => self.too_large(),
            }
        }
    }

    /// The register in which to make a value for `target`.
    pub fn destination(&mut self, target: Target) -> Register {
        match target {
            Target::Value(register) | Target::Values(register) => register,
            _ => self.fresh(),
        }
    }

    /// Hands the one value in `source` to `target`.
    pub fn deliver(&mut self, source: Register, target: Target) {
        if let Target::Value(register) | Target::Values(register) = target
            && register != source
        {
            self.emit(Op::Move, register, source, 0);
        }
        match target {
            Target::Values(_) => drop(self.emit(Op::OneValue, 0, 0, 0)),
            Target::Return => drop(self.emit(Op::Return, source, 0, 0)),
            _ => {}
        }
    }

    /// Finishes a call or the like that left its values in `destination(target)`.
    pub fn deliver_values(&mut self, source: Register, target: Target) {
        if target == Target::Return {
            self.emit(Op::ReturnValues, source, 0, 0);
        }
    }

    pub fn constant(&mut self, value: Value, target: Target) {
        if target != Target::Effect {
            let register = self.destination(target);
            self.emit_constant(Op::Constant, register, value);
            self.deliver(register, target);
        }
    }

    /// The register that holds the value of `place` itself, if one does.
    pub fn home(&self, place: Place) -> Option<Register> {
        match place {
            Place::Local(id) if !self.facts.variables[id].is_boxed() => {
                self.registers.get(&id).copied()
            }
            _ => None,
        }
    }

    pub fn in_fresh(&mut self, node: &Node) -> Register {
        let register = self.fresh();
        self.node(node, Target::Value(register));
        register
    }

    fn is_assigned(&self, place: Place) -> bool {
        matches!(place, Place::Local(id) if self.facts.variables[id].assigned)
    }

    /// A register with the value of `node`, which stays there while `later` are evaluated.
    pub fn operand(&mut self, node: &Node, later: &[Node]) -> Register {
        match *node {
            Node::Get(place)
                if !(self.is_assigned(place) && later.iter().any(Node::may_assign)) =>
            {
                self.home(place).unwrap_or_else(|| self.in_fresh(node))
            }
            _ => self.in_fresh(node),
        }
    }

    /// A register with the variable's value or box, which is `spare` if it must be loaded.
    fn storage(&mut self, id: VariableId, spare: Register) -> Register {
        if let Some(&register) = self.registers.get(&id) {
            return register;
        }
        let index = self
            .function
            .captures
            .iter()
            .position(|&captured| captured == id);
        self.emit(
            Op::Captured,
            spare,
            1 + index.expect("a free variable is captured") as u16,
            0,
        );
        spare
    }

    pub fn get(&mut self, place: Place, target: Target) {
        if let Some(register) = self.home(place) {
            return self.deliver(register, target);
        }
        let register = self.destination(target);
        match place {
            Place::Special(symbol) => self.emit_constant(Op::Global, register, symbol),
            Place::Local(id) => {
                let storage = self.storage(id, register);
                if self.facts.variables[id].is_boxed() {
                    self.emit(Op::Car, register, storage, 0);
                }
            }
        }
        self.deliver(register, target);
    }

    pub fn store(&mut self, place: Place, source: Register) {
        match (self.home(place), place) {
            (Some(register), _) => self.deliver(source, Target::Value(register)),
            (None, Place::Special(symbol)) => self.emit_constant(Op::SetGlobal, source, symbol),
            (None, Place::Local(id)) => {
                let spare = self.fresh();
                let storage = self.storage(id, spare);
                self.emit(Op::SetCar, source, storage, 0);
            }
        }
    }

    fn set(&mut self, place: Place, value: &Node, target: Target) {
        let source = match self.home(place) {
            Some(register) if value.stores_last() => {
                self.node(value, Target::Value(register));
                register
            }
            _ => self.operand(value, &[]),
        };
        self.store(place, source);
        self.deliver(source, target);
    }

    pub fn bind(&mut self, place: Place, register: Register) {
        match place {
            Place::Special(symbol) => {
                self.emit_constant(Op::Bind, register, symbol);
                self.entries += 1;
            }
            Place::Local(id) => {
                if self.facts.variables[id].is_boxed() {
                    self.emit(Op::Cons, register, register, register);
                }
                self.registers.insert(id, register);
            }
        }
    }

    /// Compiles `body` for `target`, and then drops dynamic entries until `entries` remain.
    pub fn leaving(&mut self, body: &Node, target: Target, entries: u16) {
        let count = self.entries - entries;
        if count == 0 {
            return self.node(body, target);
        }
        let register = self.destination(target);
        self.node(
            body,
            if target == Target::Return {
                Target::Values(register)
            } else {
                target
            },
        );
        self.emit(Op::Leave, 0, count, 0);
        self.deliver_values(register, target);
    }

    fn scope(&mut self, bindings: Vec<(Place, Register)>, body: &Node, target: Target) {
        let entries = self.entries;
        bindings
            .into_iter()
            .for_each(|(place, register)| self.bind(place, register));
        self.leaving(body, target, entries);
        self.entries = entries;
    }

    /// Evaluates initial forms. A variable that never changes shares the register of its like.
    pub fn initialize(&mut self, bindings: &[(Place, Node)]) -> Vec<(Place, Register)> {
        let register = |(place, value): &(Place, Node)| match *value {
            Node::Get(source) if !self.is_assigned(source) && !self.is_assigned(*place) => {
                (*place, self.operand(value, &[]))
            }
            _ => (*place, self.in_fresh(value)),
        };
        bindings.iter().map(register).collect()
    }

    fn allocate_closure(&mut self, function: &Function, register: Register) {
        match generate(function, self.facts) {
            Ok(code) if function.captures.is_empty() => {
                self.emit_constant(Op::Constant, register, make_closure(code, 0))
            }
            Ok(code) => {
                self.emit(Op::Closure, register, function.captures.len() as u16, 0)
                    .k = code
            }
            Err(failure) => self.failure = Err(failure),
        }
    }

    fn fill_closure(&mut self, function: &Function, register: Register) {
        let spare = self.fresh();
        for (index, &id) in function.captures.iter().enumerate() {
            let source = self.storage(id, spare);
            self.emit(Op::Capture, register, source, 1 + index as u16);
        }
        self.top = spare;
    }

    pub fn node(&mut self, node: &Node, target: Target) {
        let top = self.top;
        match node {
            Node::Constant(value) => self.constant(*value, target),
            Node::Get(place) => self.get(*place, target),
            Node::Set(place, value) => self.set(*place, value, target),
            Node::GlobalFunction(symbol) => {
                let register = self.destination(target);
                self.emit_constant(Op::GlobalFunction, register, *symbol);
                self.deliver(register, target);
            }
            Node::Lambda(function) => {
                let register = self.destination(target);
                self.allocate_closure(function, register);
                self.fill_closure(function, register);
                self.deliver(register, target);
            }
            Node::If(parts) => self.conditional(parts, target),
            Node::Or(parts) => self.or(parts, target),
            Node::Switch(key, keys, clauses) => self.switch(key, keys, clauses, target),
            Node::Sequence(nodes) => match nodes.split_last() {
                Some((last, others)) => {
                    others
                        .iter()
                        .for_each(|node| self.node(node, Target::Effect));
                    self.node(last, target);
                }
                None => self.constant(NIL, target),
            },
            Node::Let(bindings, body) => {
                let bindings = self.initialize(bindings);
                self.scope(bindings, body, target);
            }
            Node::Receive(places, parts) => {
                let first = self.fresh();
                self.node(&parts[0], Target::Values(first));
                self.top = first;
                let bindings = places.iter().map(|&place| (place, self.fresh())).collect();
                self.emit(Op::Receive, first, places.len() as u16, 0);
                self.scope(bindings, &parts[1], target);
            }
            Node::ListValues(form) => {
                let register = self.fresh();
                self.node(form, Target::Values(register));
                self.emit(Op::ListValues, register, register, 0);
                self.deliver(register, target);
            }
            Node::Functions(functions, body) => {
                for (id, function) in functions {
                    let register = self.fresh();
                    self.allocate_closure(function, register);
                    self.registers.insert(*id, register);
                }
                for (id, function) in functions {
                    self.fill_closure(function, self.registers[id]);
                }
                self.node(body, target);
            }
            Node::Call(name, arguments) => self.call(*name, arguments, target),
            Node::Block(exit, body) => self.block(*exit, body, target),
            Node::ReturnFrom(exit, value) => {
                let Exit {
                    target,
                    ref labels,
                    entries,
                } = self.exits[exit];
                let end = labels[0];
                self.leaving(value, target, entries);
                self.join(end, target);
            }
            Node::Tagbody(exit, segments) => self.tagbody(*exit, segments, target),
            Node::Go(exit, index) => {
                let Exit {
                    ref labels,
                    entries,
                    ..
                } = self.exits[exit];
                let label = labels[*index];
                self.leaving(&Node::Constant(NIL), Target::Effect, entries);
                self.jump(label);
            }
            Node::Catch(parts) => {
                let tag = self.in_fresh(&parts[0]);
                self.catch(tag, None, &parts[1], target);
            }
            Node::Throw(parts) => {
                let (tag, value) = (self.operand(&parts[0], &parts[1..]), self.fresh());
                self.node(&parts[1], Target::Values(value));
                self.emit(Op::Throw, tag, value, 0);
            }
        }
        self.top = top;
    }
}
