//! Parses a FASL into statements and a flat graph of objects.
//!
//! `src-lisp/layout/fasl-operations.lisp` gives the operands, and `src-lisp/fasl/writer.lisp` the
//! header.  References are resolved here, so nothing later knows of the loader's table.

use anyhow::{Context, Result, bail, ensure};
use corten_layout::{FASL_VERSION, FaslOperation as Operation};

pub const MAGIC: &[u8] = b"\x7fCORFASL";
pub const HEADER_BYTES: usize = 32;
/// Bounds the parser's recursion.  Only nesting counts, not the length of a list.
const DEEPEST_NESTING: usize = 1500;

/// An index into `Fasl::objects`.
pub type Id = usize;

/// Only a cons, vector or instance can have parts whose ids are above its own.
#[derive(Clone, Debug)]
pub enum Object {
    Nil,
    Integer(i64),
    /// Two's complement, least significant first.
    LargeInteger(Vec<u8>),
    Ratio(Id, Id),
    Complex(Id, Id),
    Single(u32),
    Double(u64),
    Character(u32),
    Entry(u64),
    Cons(Id, Id),
    Vector(Vec<Id>),
    Instance {
        layout: Id,
        slots: Vec<Id>,
    },
    Package(String),
    Symbol {
        package: Option<String>,
        name: String,
    },
    SetfSymbol(Id),
    BaseString(String),
    String(String),
    BitVector(Vec<u64>),
    Octets(Vec<u8>),
    Unboxed {
        code: u8,
        length: u64,
        bytes: Vec<u8>,
    },
    Layout {
        name: Id,
        parent: Id,
        shape: Id,
    },
    Cell,
    Function(Function),
    /// The call that creates the object, then those that complete it.
    Construct(Vec<Vec<Id>>),
}

#[derive(Clone, Debug)]
pub struct Function {
    pub instructions: Vec<u8>,
    pub entry: u64,
    pub debug_info: Id,
    pub constants: Vec<Id>,
}

#[derive(Debug)]
pub struct Statement {
    pub offset: usize,
    pub operation: Operation,
    /// In order, with a call's arguments last.
    pub operands: Vec<Id>,
}

#[derive(Debug)]
pub struct Fasl {
    pub identity: u64,
    /// A hash of the whole file.
    pub fingerprint: u64,
    pub objects: Vec<Object>,
    pub statements: Vec<Statement>,
}

pub const NIL: Id = 0;

pub fn adler32(bytes: &[u8]) -> u32 {
    let (low, high) = bytes.iter().fold((1, 0), |(low, high), &byte| {
        let low = (low + u32::from(byte)) % 65521;
        (low, (high + low) % 65521)
    });
    high << 16 | low
}

/// The 64-bit Fowler-Noll-Vo hash, in its 1a variant.
pub fn fnv(bytes: impl IntoIterator<Item = u8>) -> u64 {
    bytes.into_iter().fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
}

fn little_endian(bytes: &[u8]) -> u64 {
    let digits = bytes.iter().rev();
    digits.fold(0, |value, &byte| value << 8 | u64::from(byte))
}

impl Fasl {
    pub fn parse(bytes: &[u8]) -> Result<Fasl> {
        ensure!(bytes.starts_with(MAGIC), "it is not a Corten FASL");
        ensure!(bytes.len() >= HEADER_BYTES, "it is cut short in its header");
        let [version, checksum, identity, length] =
            [8..12, 12..16, 16..24, 24..32].map(|field| little_endian(&bytes[field]));
        ensure!(
            version == u64::from(FASL_VERSION),
            "its format is version {version}, and this build reads version {FASL_VERSION}"
        );
        let actual = bytes.len() as u64;
        ensure!(
            actual >= length,
            "it is cut short, to {actual} of {length} bytes"
        );
        ensure!(
            actual == length && checksum == u64::from(adler32(&bytes[HEADER_BYTES..])),
            "it has been altered, for its checksum does not match"
        );
        let mut parser = Parser {
            bytes,
            position: HEADER_BYTES,
            depth: 0,
            objects: vec![Object::Nil],
            table: Vec::new(),
        };
        let statements = parser
            .statements()
            .with_context(|| format!("at byte {}", parser.position))?;
        Ok(Fasl {
            identity,
            fingerprint: fnv(bytes.iter().copied()),
            objects: parser.objects,
            statements,
        })
    }

    pub fn string(&self, id: Id) -> Option<&str> {
        match &self.objects[id] {
            Object::BaseString(text) | Object::String(text) => Some(text),
            _ => None,
        }
    }

    /// The elements of a list, which must be proper.
    pub fn list(&self, mut id: Id) -> Result<Vec<Id>> {
        let mut elements = Vec::new();
        while let Object::Cons(car, cdr) = self.objects[id] {
            ensure!(elements.len() < self.objects.len(), "a list is circular");
            elements.push(car);
            id = cdr;
        }
        ensure!(id == NIL, "a list is dotted");
        Ok(elements)
    }

    pub fn source_file(&self) -> &str {
        let mut statements = self.statements.iter();
        let statement = statements.find(|each| each.operation == Operation::SourceFile);
        let name = statement.and_then(|statement| self.string(statement.operands[0]));
        name.unwrap_or("an unnamed source")
    }

    pub fn functions(&self) -> impl Iterator<Item = &Function> {
        self.objects.iter().filter_map(|object| match object {
            Object::Function(function) => Some(function),
            _ => None,
        })
    }
}

struct Parser<'a> {
    bytes: &'a [u8],
    position: usize,
    depth: usize,
    objects: Vec<Object>,
    table: Vec<Id>,
}

impl<'a> Parser<'a> {
    fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let bytes = self.bytes[self.position..].get(..count);
        let bytes = bytes.context("an operand runs past the end")?;
        self.position += count;
        Ok(bytes)
    }

    fn operation(&mut self) -> Result<Operation> {
        let opcode = self.take(1)?[0];
        let operation = Operation::ALL.get(usize::from(opcode)).copied();
        operation.with_context(|| format!("{opcode} is no opcode"))
    }

    fn count(&mut self) -> Result<u64> {
        let mut count = 0;
        for shift in (0..63).step_by(7) {
            let byte = self.take(1)?[0];
            count |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(count);
            }
        }
        bail!("a count is too large")
    }

    /// A count of things that each take at least a byte.
    fn length(&mut self) -> Result<usize> {
        let length = self.count()? as usize;
        ensure!(
            length <= self.bytes.len() - self.position,
            "an operand runs past the end"
        );
        Ok(length)
    }

    fn several<T>(&mut self, one: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..self.length()?).map(|_| one(self)).collect()
    }

    fn octets(&mut self) -> Result<Vec<u8>> {
        let length = self.length()?;
        Ok(self.take(length)?.to_vec())
    }

    fn text(&mut self) -> Result<String> {
        let codes = self.several(Self::count)?.into_iter();
        let character = |code| char::from_u32(code as u32).unwrap_or(char::REPLACEMENT_CHARACTER);
        Ok(codes.map(character).collect())
    }

    fn objects(&mut self) -> Result<Vec<Id>> {
        self.several(Self::object)
    }

    fn add(&mut self, object: Object) -> Id {
        self.objects.push(object);
        self.objects.len() - 1
    }

    fn add_to_table(&mut self, object: Object) -> Id {
        let id = self.add(object);
        self.table.push(id);
        id
    }

    fn statements(&mut self) -> Result<Vec<Statement>> {
        let mut statements = Vec::new();
        loop {
            let offset = self.position;
            let operation = self.operation()?;
            let operands = match operation {
                Operation::End => return Ok(statements),
                Operation::SourceFile | Operation::Discard | Operation::Packages => {
                    vec![self.object()?]
                }
                Operation::DefineFunction | Operation::SetValue => {
                    vec![self.object()?, self.object()?]
                }
                Operation::Call => [vec![self.object()?, self.object()?], self.objects()?].concat(),
                _ => bail!("{} is not a statement", operation.name()),
            };
            statements.push(Statement {
                offset,
                operation,
                operands,
            });
        }
    }

    fn object(&mut self) -> Result<Id> {
        ensure!(self.depth < DEEPEST_NESTING, "objects nest too deeply");
        self.depth += 1;
        let id = match self.operation()? {
            Operation::Nil => NIL,
            Operation::Reference => {
                let place = self.count()? as usize;
                *self.table.get(place).context("a reference is undefined")?
            }
            Operation::List => self.list()?,
            Operation::Vector => {
                let id = self.add_to_table(Object::Nil);
                self.objects[id] = Object::Vector(self.objects()?);
                id
            }
            Operation::Instance => {
                let (layout, _raw) = (self.object()?, self.count()?);
                let id = self.add_to_table(Object::Nil);
                let slots = self.objects()?;
                self.objects[id] = Object::Instance { layout, slots };
                id
            }
            Operation::Construct => {
                let creation = self.objects()?;
                let id = self.add_to_table(Object::Nil);
                let calls = [vec![creation], self.several(Self::objects)?];
                self.objects[id] = Object::Construct(calls.concat());
                id
            }
            other => self.finished_object(other)?,
        };
        self.depth -= 1;
        Ok(id)
    }

    fn list(&mut self) -> Result<Id> {
        let (first, length) = (self.objects.len(), self.length()?);
        ensure!(length > 0, "a list has no conses");
        for _ in 0..length {
            self.add_to_table(Object::Nil);
        }
        for id in first..first + length {
            let car = self.object()?;
            let is_last = id + 1 == first + length;
            self.objects[id] = Object::Cons(car, if is_last { self.object()? } else { id + 1 });
        }
        Ok(first)
    }

    /// An object that nothing can refer to until all of it has been read.
    fn finished_object(&mut self, operation: Operation) -> Result<Id> {
        let object = match operation {
            Operation::Integer => {
                let count = self.count()?;
                Object::Integer((count >> 1) as i64 ^ -((count & 1) as i64))
            }
            Operation::LargeInteger => Object::LargeInteger(self.octets()?),
            Operation::Ratio => Object::Ratio(self.object()?, self.object()?),
            Operation::Complex => Object::Complex(self.object()?, self.object()?),
            Operation::SingleFloat => Object::Single(self.count()? as u32),
            Operation::DoubleFloat => Object::Double(little_endian(self.take(8)?)),
            Operation::Character => Object::Character(self.count()? as u32),
            Operation::Entry => Object::Entry(self.count()?),
            _ => {
                let object = self.object_with_identity(operation)?;
                return Ok(self.add_to_table(object));
            }
        };
        Ok(self.add(object))
    }

    fn object_with_identity(&mut self, operation: Operation) -> Result<Object> {
        Ok(match operation {
            Operation::Package => Object::Package(self.text()?),
            Operation::Symbol => {
                let id = self.object()?;
                let Object::Package(package) = &self.objects[id] else {
                    bail!("a symbol's home is not a package");
                };
                Object::Symbol {
                    package: Some(package.clone()),
                    name: self.text()?,
                }
            }
            Operation::UninternedSymbol => Object::Symbol {
                package: None,
                name: self.text()?,
            },
            Operation::SetfSymbol => Object::SetfSymbol(self.object()?),
            Operation::BaseString => Object::BaseString(self.text()?),
            Operation::String => Object::String(self.text()?),
            Operation::BitVector => Object::BitVector(self.several(Self::count)?),
            Operation::Octets => Object::Octets(self.octets()?),
            Operation::UnboxedVector => {
                let (code, length, _bits) = (self.count()? as u8, self.count()?, self.count()?);
                let words = self.length()?;
                Object::Unboxed {
                    code,
                    length,
                    bytes: self.take(8 * words)?.to_vec(),
                }
            }
            Operation::Layout => Object::Layout {
                name: self.object()?,
                parent: self.object()?,
                shape: self.object()?,
            },
            Operation::Cell => Object::Cell,
            Operation::Function => Object::Function(Function {
                instructions: self.octets()?,
                entry: self.count()?,
                debug_info: self.object()?,
                constants: self.objects()?,
            }),
            _ => bail!("{} is not an object", operation.name()),
        })
    }
}
