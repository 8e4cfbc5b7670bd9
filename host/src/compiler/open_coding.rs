//! Emits calls. The commonest standard functions become instructions, and those written in Rust
//! are called without a frame. That is sound because standard names cannot be redefined.

use super::generate::{Generator, Label, Register, Target};
use super::tree::Node;
use crate::heap;
use crate::library::arrays;
use crate::machine::code::{Code, FRAME_HEADER, Op};
use crate::sym;
use crate::symbols::{FUNCTION, HOST_PACKAGE, NAME, PACKAGE};
use crate::value::{Kind, NIL, T, Value, layout};

/// The name of a function of the host's own, and otherwise the empty string.
fn builtin_name(symbol: Value) -> String {
    let package = symbol.symbol().get(PACKAGE);
    let is_ours = package == HOST_PACKAGE.get() || package == sym!("CAR").get(PACKAGE);
    let text = is_ours.then(|| arrays::text(symbol.symbol().get(NAME)).ok());
    text.flatten().unwrap_or_default()
}

/// The middle letters of the C*R function that `name` amounts to.
fn list_path(name: &str) -> Option<&str> {
    match name {
        "FIRST" => Some("A"),
        "REST" => Some("D"),
        "SECOND" => Some("AD"),
        "THIRD" => Some("ADD"),
        "FOURTH" => Some("ADDD"),
        _ => {
            let path = name.strip_prefix('C')?.strip_suffix('R')?;
            (!path.is_empty() && path.chars().all(|c| c == 'A' || c == 'D')).then_some(path)
        }
    }
}

fn kind_set(name: &str) -> Option<Value> {
    let kinds: &[Kind] = match name {
        "SYMBOLP" => &[Kind::Symbol],
        "FUNCTIONP" => &[Kind::Function],
        "CHARACTERP" => &[Kind::Character],
        "SIMPLE-VECTOR-P" => &[Kind::Vector],
        "INTEGERP" => &[Kind::Fixnum, Kind::Bignum],
        "NUMBERP" | "REALP" | "RATIONALP" => &[Kind::Fixnum, Kind::Bignum, Kind::Ratio],
        _ => return None,
    };
    Some(Value::index(
        kinds.iter().map(|&kind| 1 << kind as u8).sum(),
    ))
}

fn fixnum_constant(node: &Node) -> Option<Value> {
    match *node {
        Node::Constant(value) if value.is_fixnum() => Some(value),
        _ => None,
    }
}

/// A predicate as an instruction: its register operands, its constant, and whether it gives the
/// opposite answer.
struct Test<'a> {
    op: Op,
    operands: &'a [Node],
    swapped: bool,
    constant: Value,
    inverted: bool,
}

fn test_instruction<'a>(name: &str, arguments: &'a [Node]) -> Option<Test<'a>> {
    let unary = |op, constant, inverted| {
        Some(Test {
            op,
            operands: &arguments[..1],
            swapped: false,
            constant,
            inverted,
        })
    };
    let binary = |op, swapped, inverted| {
        Some(Test {
            op,
            operands: arguments,
            swapped,
            constant: NIL,
            inverted,
        })
    };
    let zero = Value::fixnum(0);
    match (name, arguments) {
        ("CONSP" | "ATOM", [_]) => unary(Op::IsCons, NIL, name == "ATOM"),
        ("ENDP", [_]) => unary(Op::IsEnd, NIL, false),
        ("ZEROP", [_]) => unary(Op::SameConstant, zero, false),
        ("PLUSP", [_]) => unary(Op::GreaterConstant, zero, false),
        ("MINUSP", [_]) => unary(Op::LessConstant, zero, false),
        (_, [_]) => unary(Op::IsKind, kind_set(name)?, false),
        ("%KIND-IN", [_, kinds]) => unary(Op::IsKind, fixnum_constant(kinds)?, false),
        ("%INSTANCE-OF", [_, Node::Constant(layout)]) => unary(Op::IsInstance, *layout, false),
        ("EQ" | "EQL" | "EQUAL" | "CHAR=", &[_, Node::Constant(value)])
            if name == "EQ" || !(value.is_object() || value.is_cons()) =>
        {
            unary(Op::EqConstant, value, false)
        }
        ("EQ" | "CHAR=", [_, _]) => binary(Op::Eq, false, false),
        ("EQL", [_, _]) => binary(Op::Eql, false, false),
        ("=" | "/=" | "<" | ">=" | ">" | "<=", [_, second]) => {
            let inverted = matches!(name, "/=" | ">=" | "<=");
            match (name, fixnum_constant(second)) {
                ("=" | "/=", Some(constant)) => unary(Op::SameConstant, constant, inverted),
                ("<" | ">=", Some(constant)) => unary(Op::LessConstant, constant, inverted),
                (_, Some(constant)) => unary(Op::GreaterConstant, constant, inverted),
                ("=" | "/=", None) => binary(Op::Same, false, inverted),
                (_, None) => binary(Op::Less, matches!(name, ">" | "<="), inverted),
            }
        }
        _ => None,
    }
}

impl Generator<'_> {
    fn operands(&mut self, nodes: &[Node]) -> Vec<Register> {
        (0..nodes.len())
            .map(|index| self.operand(&nodes[index], &nodes[index + 1..]))
            .collect()
    }

    /// Emits a call of a predicate as a branch, if it has an instruction.
    pub fn test(&mut self, symbol: Value, arguments: &[Node], sense: bool, label: Label) -> bool {
        let name = builtin_name(symbol);
        if let ("NOT" | "NULL", [argument]) = (name.as_str(), arguments) {
            self.branch(argument, !sense, label);
            return true;
        }
        let Some(test) = test_instruction(&name, arguments) else {
            return false;
        };
        let mut registers = self.operands(test.operands);
        if test.swapped {
            registers.reverse();
        }
        let b = match test.op {
            Op::IsInstance => test.constant.get(layout::DEPTH).as_index() as u16,
            _ => registers.get(1).copied().unwrap_or(0),
        };
        let instruction = self.emit_jump(test.op, registers[0], b, label);
        instruction.k = heap::keep(test.constant);
        instruction.flag = u8::from(sense != test.inverted);
        true
    }

    /// Emits `op` with its operands in b and c, and a single result.
    fn operation(&mut self, op: Op, operands: &[Node], constant: Value, target: Target) {
        let registers = self.operands(operands);
        let result = self.destination(target);
        self.emit(
            op,
            result,
            registers[0],
            registers.get(1).copied().unwrap_or(0),
        )
        .k = constant;
        self.deliver(result, target);
    }

    /// Emits a store, whose last operand is the new value.
    fn mutation(&mut self, op: Op, operands: &[Node], result: usize, target: Target) {
        let registers = self.operands(operands);
        self.emit(
            op,
            registers[registers.len() - 1],
            registers[0],
            registers[1],
        );
        self.deliver(registers[result], target);
    }

    fn slot(&mut self, op: Op, a: Register, object: Register, layout: Value, index: Value) {
        let instruction = self.emit(op, a, object, index.as_index() as u16);
        instruction.k = heap::keep(layout);
        instruction.flag = layout.get(layout::DEPTH).as_index() as u8;
    }

    fn open_code(&mut self, name: &str, arguments: &[Node], target: Target) -> bool {
        use Node::Constant;
        match (name, arguments) {
            ("CONS", [_, _]) => self.operation(Op::Cons, arguments, NIL, target),
            ("1+", [_]) => self.operation(Op::AddConstant, arguments, Value::fixnum(1), target),
            ("1-", [_]) => self.operation(Op::AddConstant, arguments, Value::fixnum(-1), target),
            ("+", &[_, Constant(addend)]) if addend.is_fixnum() => {
                self.operation(Op::AddConstant, &arguments[..1], addend, target)
            }
            ("-", &[_, Constant(amount)]) if amount.is_fixnum() && amount.as_integer() >= 0 => {
                let addend = Value::fixnum(-amount.as_integer());
                self.operation(Op::AddConstant, &arguments[..1], addend, target)
            }
            ("+", [_, _]) => self.operation(Op::Add, arguments, NIL, target),
            ("-", [_, _]) => self.operation(Op::Subtract, arguments, NIL, target),
            ("AREF" | "SVREF" | "CHAR" | "SCHAR" | "BIT" | "SBIT", [_, _]) => {
                self.operation(Op::Aref, arguments, NIL, target)
            }
            ("%SET-ELEMENT", [_, _, _]) => self.mutation(Op::SetAref, arguments, 2, target),
            ("%SET-CAR", [_, _]) => self.mutation(Op::SetCar, arguments, 1, target),
            ("%SET-CDR", [_, _]) => self.mutation(Op::SetCdr, arguments, 1, target),
            ("RPLACA", [_, _]) => self.mutation(Op::SetCar, arguments, 0, target),
            ("RPLACD", [_, _]) => self.mutation(Op::SetCdr, arguments, 0, target),
            ("%SLOT", &[Constant(layout), Constant(index), ref object]) => {
                let (object, result) = (self.operand(object, &[]), self.destination(target));
                self.slot(Op::Slot, result, object, layout, index);
                self.deliver(result, target);
            }
            ("%SET-SLOT", &[Constant(layout), Constant(index), _, _]) => {
                let registers = self.operands(&arguments[2..]);
                self.slot(Op::SetSlot, registers[1], registers[0], layout, index);
                self.deliver(registers[1], target);
            }
            ("%POP", &[Node::Set(place, _)]) => {
                let list = self.operand(&Node::Get(place), &[]);
                let result = self.destination(target);
                if self.home(place).is_some() {
                    self.emit(Op::Pop, result, list, 0);
                } else {
                    let element = self.fresh();
                    self.emit(Op::Pop, element, list, 0);
                    self.store(place, list);
                    self.deliver(element, Target::Value(result));
                }
                self.deliver(result, target);
            }
            (_, [list]) => {
                let Some(path) = list_path(name) else {
                    return false;
                };
                let mut source = self.operand(list, &[]);
                let (spare, result) = (self.fresh(), self.destination(target));
                for (index, letter) in path.bytes().enumerate().rev() {
                    let register = if index == 0 { result } else { spare };
                    self.emit(
                        if letter == b'A' { Op::Car } else { Op::Cdr },
                        register,
                        source,
                        0,
                    );
                    source = register;
                }
                self.deliver(result, target);
            }
            _ => return false,
        }
        true
    }

    /// Evaluates `nodes` into consecutive fresh registers.
    fn push_arguments(&mut self, mut nodes: &[Node]) {
        while let Some((node, rest)) = nodes.split_first() {
            nodes = rest;
            if let (&Node::Get(first), Some(&Node::Get(second))) = (node, rest.first())
                && let (Some(first), Some(second)) = (self.home(first), self.home(second))
            {
                let register = self.fresh();
                self.fresh();
                self.emit(Op::MoveTwo, register, first, second);
                nodes = &rest[1..];
            } else {
                self.in_fresh(node);
            }
        }
    }

    fn call_native(&mut self, address: usize, arguments: &[Node], result: Register) {
        let (op, b, c) = if let 1 | 2 = arguments.len() {
            match self.operands(arguments)[..] {
                [first, second] => (Op::NativeTwo, first, second),
                ref only => (Op::NativeOne, only[0], 0),
            }
        } else {
            let first = self.top;
            self.push_arguments(arguments);
            (Op::Native, first, arguments.len() as u16)
        };
        self.emit(op, result, b, c).k = Value(address);
    }

    fn call_with_frame(&mut self, op: Op, callee: &Node, arguments: &[Node], result: Register) {
        let header = self.top;
        let (op, symbol) = match (op, callee) {
            (Op::Call, &Node::GlobalFunction(symbol)) => (Op::CallGlobal, symbol.symbol()),
            _ => (op, NIL),
        };
        if op != Op::CallGlobal {
            self.in_fresh(callee);
        }
        for _ in usize::from(self.top - header)..FRAME_HEADER {
            self.fresh();
        }
        self.push_arguments(arguments);
        self.emit(op, result, header, arguments.len() as u16).k = heap::keep(symbol);
    }

    pub fn call(&mut self, symbol: Value, arguments: &[Node], target: Target) {
        let name = builtin_name(symbol);
        if self.open_code(&name, arguments, target) {
            return;
        }
        let (is_false, end) = (self.label(), self.label());
        if self.test(symbol, arguments, false, is_false) {
            self.constant(T, target);
            self.join(end, target);
            self.place_label(is_false);
            self.constant(NIL, target);
            return self.place_label(end);
        }
        let function = symbol.symbol().get(FUNCTION);
        let code = (function.is_function() && !name.is_empty()).then(|| Code::of(function));
        let native = code.and_then(|code| {
            let (native, most) = code.native?;
            (code.signature.required..=most)
                .contains(&arguments.len())
                .then_some(native)
        });
        let result = self.destination(target);
        match (native, name.as_str(), arguments) {
            (Some(native), ..) => self.call_native(native as usize, arguments, result),
            (_, "FUNCALL", [callee, rest @ ..]) => {
                self.call_with_frame(Op::Call, callee, rest, result)
            }
            (_, "APPLY", [callee, rest @ ..]) if !rest.is_empty() => {
                self.call_with_frame(Op::Apply, callee, rest, result)
            }
            _ => self.call_with_frame(Op::Call, &Node::GlobalFunction(symbol), arguments, result),
        }
        self.deliver_values(result, target);
    }
}
