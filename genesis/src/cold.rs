//! Pseudo-loading: turns the objects of FASLs into a heap, and their statements into its state.
//!
//! Function definitions, literal values and layouts take effect here.  Every other top-level form
//! is queued for cold-init.  A FASL's objects are first all given an address and then all filled
//! in, so neither depth nor circularity matters.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use anyhow::{Context, Result, bail, ensure};
use corten_layout::slot::symbol as symbol_slot;
use corten_layout::{
    CHARACTER_SHIFT, FaslOperation as Operation, Header, LAYOUT_ANCESTORS, Memory,
    SINGLE_FLOAT_SHIFT, STATIC_SYMBOLS, SYMBOL_CONSTANT_FLAG, SYMBOL_SETF_FLAG,
    THREAD_VALUES_OFFSET, Word, code, slot, statics,
};

use crate::fasl::{Fasl, Function, Id, Object, Statement, fnv};
use crate::fasl_listing::print;
use crate::heap::{Heap, boxed_words, code_bytes};
use crate::map::called_constants;

pub struct Core {
    pub heap: Vec<u8>,
    /// By package and name.
    pub symbols: BTreeMap<(String, String), Word>,
    /// Each name that is called but not defined, with the files that call it.
    pub undefined: BTreeMap<String, BTreeSet<String>>,
    /// Each name that is defined more than once, with the files that define it.
    pub redefined: BTreeMap<String, Vec<String>>,
}

struct Package {
    name: String,
    /// Its name, documentation and used packages.
    facts: [Word; 3],
    externals: Vec<Word>,
}

struct Loader {
    heap: Heap,
    symbols: BTreeMap<(String, String), Word>,
    /// The record of every symbol, whether interned, uninterned or hidden.
    records: Vec<Word>,
    layouts: Vec<Word>,
    /// The layout of each name, and its parent and shape as text.
    layout_definitions: HashMap<Word, (Word, String)>,
    packages: Vec<Package>,
    forms: Vec<Word>,
    definers: BTreeMap<String, Vec<String>>,
    callers: BTreeMap<Word, (String, BTreeSet<String>)>,
}

fn record(symbol: Word) -> Word {
    if symbol == Word::NIL {
        Word(statics::NIL)
    } else {
        symbol
    }
}

fn immediate(code: u8, payload: u32, shift: u32) -> Word {
    Word(u64::from(payload) << shift | u64::from(code))
}

pub fn lay_out(fasls: &[Fasl]) -> Result<Core> {
    let functions = fasls.iter().flat_map(Fasl::functions);
    let sizes = functions.map(|each| code_bytes(each.constants.len(), &each.instructions));
    let mut loader = Loader::new(sizes.sum());
    for fasl in fasls {
        let context = || format!("in the FASL of {}", fasl.source_file());
        loader.load(fasl).with_context(context)?;
    }
    let fingerprints = fasls.iter().flat_map(|fasl| fasl.fingerprint.to_le_bytes());
    // Short enough to be a positive fixnum under any tagging.
    loader.finish((fnv(fingerprints) >> 8) as i64)
}

impl Loader {
    fn new(code_bytes: u64) -> Loader {
        let mut loader = Loader {
            heap: Heap::with_room_for_code(code_bytes),
            symbols: BTreeMap::new(),
            records: Vec::new(),
            layouts: Vec::new(),
            layout_definitions: HashMap::new(),
            packages: Vec::new(),
            forms: Vec::new(),
            definers: BTreeMap::new(),
            callers: BTreeMap::new(),
        };
        loader.heap.set(Word::NIL, slot::cons::CAR, Word::NIL);
        loader.heap.set(Word::NIL, slot::cons::CDR, Word::NIL);
        for &(package, name, address) in STATIC_SYMBOLS {
            let text = loader.heap.narrow_string(name);
            loader.initialize_symbol(Word(address), text);
            let is_nil = address == statics::NIL;
            let symbol = if is_nil { Word::NIL } else { Word(address) };
            loader.symbols.insert((package.into(), name.into()), symbol);
        }
        loader.make_self_evaluating(Word::NIL);
        loader.make_self_evaluating(Word(statics::T));
        loader
    }

    fn initialize_symbol(&mut self, record: Word, name: Word) {
        for (index, value) in [
            (0, Word(Header::new(code::SYMBOL, symbol_slot::TAIL, 0).0)),
            (symbol_slot::VALUE, Word::UNBOUND),
            (symbol_slot::FUNCTION, Word::NIL),
            (symbol_slot::NAME, name),
            (symbol_slot::PACKAGE, Word::NIL),
            (symbol_slot::PLIST, Word::NIL),
            (symbol_slot::INFO, Word::NIL),
            (symbol_slot::SETF_SYMBOL, Word::NIL),
        ] {
            self.heap.set(record, index, value);
        }
        self.records.push(record);
    }

    fn make_symbol(&mut self, name: Word) -> Word {
        let symbol = self.heap.object(code::SYMBOL, 0);
        self.initialize_symbol(symbol, name);
        symbol
    }

    fn make_self_evaluating(&mut self, symbol: Word) {
        let flags = Word::fixnum(SYMBOL_CONSTANT_FLAG as i64);
        self.heap.set(record(symbol), symbol_slot::VALUE, symbol);
        self.heap.set(record(symbol), symbol_slot::FLAGS, flags);
    }

    fn intern(&mut self, package: &str, name: &str) -> Word {
        let key = (package.to_owned(), name.to_owned());
        if let Some(&symbol) = self.symbols.get(&key) {
            return symbol;
        }
        let text = self.heap.narrow_string(name);
        let symbol = self.make_symbol(text);
        if package == "KEYWORD" {
            self.make_self_evaluating(symbol);
        }
        self.symbols.insert(key, symbol);
        symbol
    }

    fn checked_record(&self, symbol: Word) -> Result<Word> {
        let is_symbol = self.heap.has_code(record(symbol), code::SYMBOL);
        ensure!(is_symbol, "a name is not a symbol");
        Ok(record(symbol))
    }

    fn setf_symbol(&mut self, symbol: Word) -> Result<Word> {
        let base = self.checked_record(symbol)?;
        if self.heap.get(base, symbol_slot::SETF_SYMBOL) == Word::NIL {
            let hidden = self.make_symbol(self.heap.get(base, symbol_slot::NAME));
            let flags = Word::fixnum(SYMBOL_SETF_FLAG as i64);
            self.heap.set(hidden, symbol_slot::FLAGS, flags);
            self.heap.set(hidden, symbol_slot::SETF_SYMBOL, symbol);
            self.heap.set(base, symbol_slot::SETF_SYMBOL, hidden);
        }
        Ok(self.heap.get(base, symbol_slot::SETF_SYMBOL))
    }

    fn make_layout(&mut self, name: Word, parent: Word, shape: Word) -> Result<Word> {
        let mut ancestors = Vec::new();
        if parent != Word::NIL {
            let is_layout = self.heap.has_code(parent, code::LAYOUT);
            ensure!(is_layout, "a layout's parent is not a layout");
            let depth = self.heap.get(parent, slot::layout::DEPTH).as_fixnum();
            let indexes = (0..=depth.unwrap_or(0) as u64).map(|index| slot::layout::TAIL + index);
            ancestors.extend(indexes.map(|index| self.heap.get(parent, index)));
        }
        let depth = ancestors.len() as u64;
        let room = LAYOUT_ANCESTORS.max(depth + 1);
        let layout = self.heap.object(code::LAYOUT, room);
        ancestors.push(layout);
        let slots = [
            (slot::layout::NAME, name),
            (slot::layout::DEPTH, Word::fixnum(depth as i64)),
            (slot::layout::SHAPE, shape),
            (slot::layout::DESCRIPTION, Word::NIL),
            (slot::layout::CLASS, Word::NIL),
            (slot::layout::OBSOLETE, Word::NIL),
        ];
        for (index, value) in slots
            .into_iter()
            .chain((slot::layout::TAIL..).zip(ancestors))
        {
            self.heap.set(layout, index, value);
        }
        self.layouts.push(layout);
        Ok(layout)
    }

    fn layout(&mut self, fasl: &Fasl, words: &[Word], parts: [Id; 3]) -> Result<Word> {
        let [name, parent, shape] = parts;
        let definition = format!("{} under {}", print(fasl, shape), print(fasl, parent));
        if let Some((layout, known)) = self.layout_definitions.get(&words[name]) {
            let name = print(fasl, name);
            ensure!(
                *known == definition,
                "the structure {name} was {known}, and is now {definition}"
            );
            return Ok(*layout);
        }
        let layout = self.make_layout(words[name], words[parent], words[shape])?;
        self.layout_definitions
            .insert(words[name], (layout, definition));
        Ok(layout)
    }

    fn function(&mut self, fasl: &Fasl, words: &[Word], function: &Function) -> Word {
        let constants = function.constants.len();
        let code = self.heap.code(constants, &function.instructions);
        let start = code.slot(boxed_words(constants));
        let own = self.heap.function(start + function.entry);
        let mut entries = HashMap::from([(function.entry, own)]);
        self.heap
            .set(code, slot::code::DEBUG_INFO, words[function.debug_info]);
        for (index, &id) in (slot::code::TAIL..).zip(&function.constants) {
            let value = match fasl.objects[id] {
                Object::Entry(offset) => *entries
                    .entry(offset)
                    .or_insert_with(|| self.heap.function(start + offset)),
                _ => words[id],
            };
            self.heap.set(code, index, value);
        }
        for id in called_constants(function) {
            if self.heap.has_code(words[id], code::SYMBOL) {
                let callers = self.callers.entry(words[id]);
                let (_, files) = callers.or_insert_with(|| (print(fasl, id), BTreeSet::new()));
                files.insert(fasl.source_file().into());
            }
        }
        own
    }

    /// Makes the next object of `fasl`, but for the parts of a cons or a vector.
    fn allocate(&mut self, fasl: &Fasl, words: &[Word]) -> Result<Word> {
        let heap = &mut self.heap;
        Ok(match &fasl.objects[words.len()] {
            // A package stands only in a symbol, and an entry only in a function.
            Object::Nil | Object::Package(_) | Object::Entry(_) => Word::NIL,
            Object::Integer(value) => heap.integer(&value.to_le_bytes()),
            Object::LargeInteger(octets) => heap.integer(octets),
            &Object::Ratio(numerator, denominator) => heap.object_with(
                code::RATIO,
                &[
                    (slot::ratio::NUMERATOR, words[numerator]),
                    (slot::ratio::DENOMINATOR, words[denominator]),
                ],
            ),
            &Object::Complex(real, imaginary) => heap.object_with(
                code::COMPLEX,
                &[
                    (slot::complex::REAL, words[real]),
                    (slot::complex::IMAGINARY, words[imaginary]),
                ],
            ),
            &Object::Single(bits) => immediate(code::SINGLE_FLOAT, bits, SINGLE_FLOAT_SHIFT),
            &Object::Double(bits) => heap.object_with(
                code::DOUBLE_FLOAT,
                &[(slot::double_float::BITS, Word(bits))],
            ),
            &Object::Character(point) => immediate(code::CHARACTER, point, CHARACTER_SHIFT),
            Object::Cons(..) => heap.cons(Word::NIL, Word::NIL),
            Object::Vector(elements) => heap.vector(code::SIMPLE_VECTOR, elements.len(), &[]),
            Object::BaseString(text) => heap.narrow_string(text),
            Object::String(text) => heap.character_string(text),
            Object::BitVector(bits) => {
                let pack = |bits: &[u64]| bits.iter().rfold(0, |byte, &bit| byte << 1 | bit as u8);
                let bytes: Vec<u8> = bits.chunks(8).map(pack).collect();
                heap.vector(code::BIT_VECTOR, bits.len(), &bytes)
            }
            Object::Octets(bytes) => heap.vector(code::U8_VECTOR, bytes.len(), bytes),
            Object::Cell => heap.object_with(code::CELL, &[(slot::cell::VALUE, Word::NIL)]),
            Object::Symbol { package, name } => match package {
                Some(package) => self.intern(package, name),
                None => {
                    let name = heap.narrow_string(name);
                    self.make_symbol(name)
                }
            },
            &Object::SetfSymbol(symbol) => self.setf_symbol(words[symbol])?,
            &Object::Layout {
                name,
                parent,
                shape,
            } => self.layout(fasl, words, [name, parent, shape])?,
            Object::Function(function) => self.function(fasl, words, function),
            Object::Instance { .. } | Object::Unboxed { .. } | Object::Construct(_) => bail!(
                "only a running Lisp can load {:.200}",
                print(fasl, words.len())
            ),
        })
    }

    fn load(&mut self, fasl: &Fasl) -> Result<()> {
        ensure!(
            fasl.identity == 0,
            "it is not the cross-compiler's, but from a running Lisp"
        );
        let mut words = Vec::with_capacity(fasl.objects.len());
        while words.len() < fasl.objects.len() {
            words.push(self.allocate(fasl, &words)?);
        }
        for (object, &word) in fasl.objects.iter().zip(&words) {
            match object {
                &Object::Cons(car, cdr) => {
                    self.heap.set(word, slot::cons::CAR, words[car]);
                    self.heap.set(word, slot::cons::CDR, words[cdr]);
                }
                Object::Vector(elements) => {
                    for (index, &element) in (slot::simple_vector::TAIL..).zip(elements) {
                        self.heap.set(word, index, words[element]);
                    }
                }
                _ => {}
            }
        }
        let mut file = Word::NIL;
        for statement in &fasl.statements {
            self.execute(fasl, &words, statement, &mut file)
                .with_context(|| format!("at byte {}", statement.offset))?;
        }
        Ok(())
    }

    fn execute(
        &mut self,
        fasl: &Fasl,
        words: &[Word],
        statement: &Statement,
        file: &mut Word,
    ) -> Result<()> {
        let operands: Vec<Word> = statement.operands.iter().map(|&id| words[id]).collect();
        match statement.operation {
            Operation::SourceFile => *file = operands[0],
            Operation::DefineFunction => {
                let is_function = self.heap.has_code(operands[1], code::FUNCTION);
                ensure!(is_function, "a definition is not a function");
                let record = self.checked_record(operands[0])?;
                self.heap.set(record, symbol_slot::FUNCTION, operands[1]);
                let definers = self.definers.entry(print(fasl, statement.operands[0]));
                definers.or_default().push(fasl.source_file().into());
            }
            Operation::SetValue => {
                let record = self.checked_record(operands[0])?;
                self.heap.set(record, symbol_slot::VALUE, operands[1]);
            }
            Operation::Call => {
                let call = self.heap.list(&operands);
                self.forms.push(self.heap.cons(*file, call));
            }
            Operation::Packages => {
                for entry in fasl.list(statement.operands[0])? {
                    let [name, documentation, used, externals] = fasl.list(entry)?[..] else {
                        bail!("{:.200} does not describe a package", print(fasl, entry));
                    };
                    self.packages.push(Package {
                        name: fasl.string(name).context("a package has no name")?.into(),
                        facts: [name, documentation, used].map(|id| words[id]),
                        externals: fasl.list(externals)?.iter().map(|&id| words[id]).collect(),
                    });
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// The value of `*cold-packages*`.  A core that describes no packages gets none.
    fn package_list(&mut self) -> Result<Word> {
        for (home, name) in self.symbols.keys() {
            let known = self.packages.iter().any(|package| package.name == *home);
            ensure!(
                known || self.packages.is_empty(),
                "{home}::{name} is in a package that src-lisp/packages.lisp does not list"
            );
        }
        let mut entries = Vec::new();
        for package in &self.packages {
            let listed: HashSet<Word> = package.externals.iter().copied().collect();
            let others: Vec<Word> = (self.symbols.iter())
                .filter(|((home, _), symbol)| *home == package.name && !listed.contains(symbol))
                .map(|(_, &symbol)| symbol)
                .collect();
            let (externals, internals) = if package.name == "KEYWORD" {
                ([&package.externals[..], &others].concat(), Vec::new())
            } else {
                (package.externals.clone(), others)
            };
            let symbols = [self.heap.list(&externals), self.heap.list(&internals)];
            entries.push(self.heap.list(&[&package.facts[..], &symbols].concat()));
        }
        Ok(self.heap.list(&entries))
    }

    fn entry(&self, record: Word) -> Option<Word> {
        let function = self.heap.get(record, symbol_slot::FUNCTION);
        (function != Word::NIL).then(|| self.heap.get(function, slot::function::ENTRY))
    }

    fn undefined(&self) -> BTreeMap<String, BTreeSet<String>> {
        let called = self.callers.iter();
        let called = called.filter(|&(&symbol, _)| self.entry(symbol).is_none());
        let mut undefined: BTreeMap<_, _> = called.map(|(_, callers)| callers.clone()).collect();
        for &(package, name, address) in STATIC_SYMBOLS {
            let value = self.heap.get(Word(address), symbol_slot::VALUE);
            if value == Word::UNBOUND && self.entry(Word(address)).is_none() {
                let callers = undefined.entry(format!("{package}::{name}")).or_default();
                callers.insert("(a static symbol)".into());
            }
        }
        undefined
    }

    fn finish(mut self, identity: i64) -> Result<Core> {
        self.entry(Word(statics::START_LISP))
            .context("no FASL defines START-LISP, which the runtime calls")?;
        let trampoline = self
            .entry(Word(statics::SYMBOL_TRAMPOLINE))
            .context("no FASL defines SYMBOL-TRAMPOLINE. Is the FASL of the routines missing?")?;
        for &record in &self.records {
            let entry = self.entry(record).unwrap_or(trampoline);
            self.heap.set(record, symbol_slot::ENTRY, entry);
        }
        let identity_symbol = self.intern("SB!FASL", "*BUILD-IDENTITY*");
        for (symbol, value) in [
            (identity_symbol.0, Word::fixnum(identity)),
            (statics::COLD_PACKAGES, self.package_list()?),
            (statics::COLD_LAYOUTS, self.heap.list(&self.layouts)),
            (statics::COLD_FORMS, self.heap.list(&self.forms)),
            (
                statics::NEXT_THREAD_OFFSET,
                Word::fixnum(THREAD_VALUES_OFFSET as i64),
            ),
        ] {
            self.heap.set(Word(symbol), symbol_slot::VALUE, value);
        }
        self.definers.retain(|_, files| files.len() > 1);
        Ok(Core {
            undefined: self.undefined(),
            redefined: self.definers,
            symbols: self.symbols,
            heap: self.heap.bytes,
        })
    }
}
