//! A FASL as text: one entry for each statement, with literals printed as Lisp prints them.

use std::collections::{HashMap, HashSet};

use corten_layout::{FaslOperation as Operation, Kind};

use crate::compare::{Entry, hex, instruction_lines};
use crate::fasl::{Fasl, Function, Id, NIL, Object};

/// Deeper parts are printed as `#`.
const DEEPEST: usize = 200;
/// A source position is its line times this, plus its column.
const COLUMNS: u64 = 4096;

struct Printer<'a> {
    fasl: &'a Fasl,
    /// A compound object that is in here prints as `#id#`.
    seen: HashSet<Id>,
    /// Whether objects stay in `seen`, which shows sharing, or leave it once they are printed.
    shows_sharing: bool,
    depth: usize,
    /// Functions are numbered as they are met.  Their ids would differ before their contents do.
    numbers: HashMap<Id, usize>,
    /// The functions that have been mentioned but not yet listed, with their numbers.
    functions: Vec<(usize, &'a Function)>,
}

/// An object on one line.  Equal objects give equal text, however they share their parts.
pub fn print(fasl: &Fasl, id: Id) -> String {
    Printer::new(fasl, false).object(id)
}

/// The line of the first row in a function's line table.
fn first_line(fasl: &Fasl, function: &Function) -> Option<u64> {
    let Object::Vector(information) = &fasl.objects[function.debug_info] else {
        return None;
    };
    let Object::Octets(table) = &fasl.objects[*information.get(1)?] else {
        return None;
    };
    let digits = table.split_inclusive(|&byte| byte < 0x80).nth(1)?.iter();
    Some(digits.rfold(0, |line, byte| line << 7 | u64::from(byte & 0x7f)))
}

impl<'a> Printer<'a> {
    fn new(fasl: &'a Fasl, shows_sharing: bool) -> Self {
        Printer {
            fasl,
            seen: HashSet::new(),
            shows_sharing,
            depth: 0,
            numbers: HashMap::new(),
            functions: Vec::new(),
        }
    }

    fn several(&mut self, ids: &[Id]) -> String {
        let parts: Vec<String> = ids.iter().map(|&id| self.object(id)).collect();
        parts.join(" ")
    }

    fn list(&mut self, car: Id, mut cdr: Id) -> String {
        let mut parts = vec![self.object(car)];
        let mut conses = Vec::new();
        while let Object::Cons(element, rest) = self.fasl.objects[cdr]
            && self.seen.insert(cdr)
        {
            conses.push(cdr);
            parts.push(self.object(element));
            cdr = rest;
        }
        if cdr != NIL {
            parts.extend([".".into(), self.object(cdr)]);
        }
        conses.into_iter().for_each(|id| self.leave(id));
        format!("({})", parts.join(" "))
    }

    fn leave(&mut self, id: Id) {
        if !self.shows_sharing {
            self.seen.remove(&id);
        }
    }

    fn compound(&mut self, id: Id, print: impl FnOnce(&mut Self) -> String) -> String {
        if self.depth == DEEPEST {
            return "#".into();
        }
        if !self.seen.insert(id) {
            return format!("#{id}#");
        }
        self.depth += 1;
        let text = print(self);
        self.depth -= 1;
        self.leave(id);
        if self.shows_sharing {
            format!("#{id}={text}")
        } else {
            text
        }
    }

    fn object(&mut self, id: Id) -> String {
        match &self.fasl.objects[id] {
            Object::Nil => "NIL".into(),
            Object::Integer(value) => value.to_string(),
            Object::LargeInteger(octets) => format!("#<integer {}>", hex(octets)),
            &Object::Ratio(above, below) => {
                format!("{}/{}", self.object(above), self.object(below))
            }
            &Object::Complex(real, imaginary) => {
                format!("#C({})", self.several(&[real, imaginary]))
            }
            &Object::Single(bits) => format!("{:e}", f32::from_bits(bits)).replace('e', "f"),
            &Object::Double(bits) => format!("{:e}", f64::from_bits(bits)).replace('e', "d"),
            &Object::Character(code) => match char::from_u32(code) {
                Some(character) if character.is_ascii_graphic() => format!("#\\{character}"),
                _ => format!("#\\U+{code:04X}"),
            },
            Object::Entry(offset) => format!("#<entry {offset:#x}>"),
            &Object::Cons(car, cdr) => self.compound(id, |this| this.list(car, cdr)),
            Object::Vector(ids) => self.compound(id, |this| format!("#({})", this.several(ids))),
            Object::Instance { layout, slots } => self.compound(id, |this| {
                format!("#S({} {})", this.object(*layout), this.several(slots))
            }),
            Object::Package(name) => format!("#<package {name}>"),
            Object::Symbol { package, name } => match package.as_deref() {
                None => format!("#:{name}"),
                Some("COMMON-LISP") => name.clone(),
                Some("KEYWORD") => format!(":{name}"),
                Some(package) => format!("{package}::{name}"),
            },
            &Object::SetfSymbol(symbol) => format!("(SETF {})", self.object(symbol)),
            Object::BaseString(text) => format!("{text:?}"),
            Object::String(text) => format!("#<character-string {text:?}>"),
            Object::BitVector(bits) => bits.iter().fold("#*".into(), |text, bit| {
                text + if *bit == 0 { "0" } else { "1" }
            }),
            Object::Octets(bytes) => format!("#<octets {}>", hex(bytes)),
            Object::Unboxed {
                code,
                length,
                bytes,
            } => {
                let kind = Kind::with_code(*code).map_or("vector", |kind| kind.name);
                format!("#<{kind} of {length}: {}>", hex(bytes))
            }
            &Object::Layout {
                name,
                parent,
                shape,
            } if self.shows_sharing && self.seen.insert(id) => {
                format!("#<layout {}>", self.several(&[name, parent, shape]))
            }
            &Object::Layout { name, .. } => format!("#<layout {}>", self.object(name)),
            Object::Cell => format!("#<cell {id}>"),
            Object::Function(function) => {
                let next = self.numbers.len() + 1;
                let number = *self.numbers.entry(id).or_insert(next);
                if number == next {
                    self.functions.push((number, function));
                }
                format!("#<function {number}>")
            }
            Object::Construct(calls) => self.compound(id, |this| {
                let calls = calls.iter().map(|call| format!("({})", this.several(call)));
                format!("#<made by {}>", calls.collect::<Vec<_>>().join(" then "))
            }),
        }
    }

    fn function_lines(&mut self, number: usize, function: &Function, lines: &mut Vec<String>) {
        lines.push(format!("function {number}: entry at {:#x}", function.entry));
        for (index, &constant) in function.constants.iter().enumerate() {
            lines.push(format!("constant {index}: {}", self.object(constant)));
        }
        lines.extend(instruction_lines(&function.instructions));
        lines.push(format!("debug: {}", self.object(function.debug_info)));
    }
}

pub fn entries(fasl: &Fasl) -> Vec<Entry> {
    let mut printer = Printer::new(fasl, true);
    let mut entries = vec![Entry {
        heading: "header".into(),
        lines: vec![format!("build identity {:x}", fasl.identity)],
    }];
    for statement in &fasl.statements {
        let operands = &statement.operands;
        let mut lines: Vec<String> = operands.iter().map(|&id| printer.object(id)).collect();
        let position = operands.first().map(|&id| &fasl.objects[id]);
        let line = match (statement.operation, position) {
            (Operation::Call, Some(&Object::Integer(position))) => Some(position as u64 / COLUMNS),
            _ => (printer.functions.first()).and_then(|(_, first)| first_line(fasl, first)),
        };
        while !printer.functions.is_empty() {
            for (number, function) in std::mem::take(&mut printer.functions) {
                printer.function_lines(number, function, &mut lines);
            }
        }
        let mut heading = format!("byte {}: {}", statement.offset, statement.operation.name());
        let subject = match statement.operation {
            Operation::DefineFunction | Operation::SetValue => &operands[..1],
            Operation::Call => &operands[1..operands.len().min(3)],
            _ => &[],
        };
        for &id in subject {
            heading += &format!(" {:.60}", print(fasl, id));
        }
        if let Some(line) = line {
            heading += &format!(", from {}:{line}", fasl.source_file());
        }
        entries.push(Entry { heading, lines });
    }
    entries
}
