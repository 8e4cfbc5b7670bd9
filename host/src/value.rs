//! One-word Lisp values, and the shapes of the objects that they point to.
//!
//! A word with a clear low bit is a fixnum. Otherwise its low four bits are a tag. Every object
//! but a cons starts with a header that holds its kind and length.
//!
//! The raw accessors here are sound under two rules, which the whole crate keeps: the caller has
//! tested the value's kind, and Rust code holds no value across a collection (see `heap`).

use crate::failure::{Outcome, type_error};
use crate::{heap, sym};
use std::cell::Cell;

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct Value(pub usize);

const TAG_MASK: usize = 15;
const CONS_TAG: usize = 1;
const SYMBOL_TAG: usize = 3;
const INSTANCE_TAG: usize = 5;
const FUNCTION_TAG: usize = 7;
const OBJECT_TAG: usize = 9;
const CHARACTER_TAG: usize = 11;

/// NIL and T are symbols without an address, so that they are constants of the Rust program.
pub const NIL: Value = Value(SYMBOL_TAG);
pub const T: Value = Value(16 + SYMBOL_TAG);
/// Marks an unbound symbol, an omitted argument or a vacant table entry.
pub const MISSING: Value = Value(13);

/// The kinds up to `Package` hold values; the next four hold raw bytes; the rest have no header.
/// The prelude's `+kinds+` lists them in the same order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
#[repr(u8)]
pub enum Kind {
    Symbol,
    Instance,
    Function,
    Vector,
    Array,
    Ratio,
    Table,
    Package,
    String,
    Octets,
    Bits,
    Bignum,
    Fixnum,
    Cons,
    Character,
    Missing,
}

impl Kind {
    pub fn holds_values(self) -> bool {
        self <= Kind::Package
    }

    /// The size of an object of this kind, header included, rounded up to the alignment.
    #[inline]
    pub fn bytes(self, length: usize) -> usize {
        let element = match self {
            Kind::String => 4,
            Kind::Octets | Kind::Bits | Kind::Bignum => 1,
            _ => 8,
        };
        (8 + length * element + 15) & !15
    }
}

impl Value {
    #[inline]
    pub const fn fixnum(number: i64) -> Value {
        Value((number << 1) as usize)
    }
    #[inline]
    pub const fn index(number: usize) -> Value {
        Value(number << 1)
    }
    #[inline]
    pub const fn character(code: u32) -> Value {
        Value((code as usize) << 4 | CHARACTER_TAG)
    }
    #[inline]
    pub fn is_fixnum(self) -> bool {
        self.0 & 1 == 0
    }
    #[inline]
    fn has_tag(self, tag: usize) -> bool {
        self.0.wrapping_sub(tag) & TAG_MASK == 0
    }
    #[inline]
    pub fn is_cons(self) -> bool {
        self.has_tag(CONS_TAG)
    }
    #[inline]
    pub fn is_symbol(self) -> bool {
        self.has_tag(SYMBOL_TAG)
    }
    #[inline]
    pub fn is_instance(self) -> bool {
        self.has_tag(INSTANCE_TAG)
    }
    #[inline]
    pub fn is_function(self) -> bool {
        self.has_tag(FUNCTION_TAG)
    }
    /// Whether this is one of the kinds that only a header tells apart.
    #[inline]
    pub fn is_object(self) -> bool {
        self.has_tag(OBJECT_TAG)
    }
    #[inline]
    pub fn is(self, kind: Kind) -> bool {
        self.is_object() && self.header_kind() == kind
    }
    #[inline]
    pub fn is_pointer(self) -> bool {
        !self.is_fixnum() && self.0 & TAG_MASK <= OBJECT_TAG && self.0 > T.0
    }

    #[inline]
    pub fn kind(self) -> Kind {
        match self.0 & TAG_MASK {
            CONS_TAG => Kind::Cons,
            SYMBOL_TAG => Kind::Symbol,
            INSTANCE_TAG => Kind::Instance,
            FUNCTION_TAG => Kind::Function,
            OBJECT_TAG => self.header_kind(),
            CHARACTER_TAG => Kind::Character,
            _ if self.is_fixnum() => Kind::Fixnum,
            _ => Kind::Missing,
        }
    }

    #[inline]
    pub fn as_integer(self) -> i64 {
        self.0 as i64 >> 1
    }
    #[inline]
    pub fn as_index(self) -> usize {
        self.0 >> 1
    }
    #[inline]
    pub fn to_index(self) -> Outcome<usize> {
        if self.is_fixnum() && self.as_integer() >= 0 {
            Ok(self.as_index())
        } else {
            Err(type_error(self, sym!("UNSIGNED-BYTE")))
        }
    }
    #[inline]
    pub fn to_code(self) -> Outcome<u32> {
        if self.has_tag(CHARACTER_TAG) {
            Ok((self.0 >> 4) as u32)
        } else {
            Err(type_error(self, sym!("CHARACTER")))
        }
    }

    #[inline]
    pub fn address(self) -> usize {
        self.0 & !TAG_MASK
    }
    #[inline]
    fn cell_at(address: usize) -> &'static Cell<Value> {
        // SAFETY: by the module's rules the address is that of a word in a live object.
        unsafe { &*(address as *const Cell<Value>) }
    }
    #[inline]
    pub fn head(self) -> &'static Cell<Value> {
        debug_assert!(self.is_cons());
        Self::cell_at(self.0 - CONS_TAG)
    }
    #[inline]
    pub fn tail(self) -> &'static Cell<Value> {
        debug_assert!(self.is_cons());
        Self::cell_at(self.0 - CONS_TAG + 8)
    }
    #[inline]
    pub fn header(self) -> &'static Cell<Value> {
        Self::cell_at(self.address())
    }
    #[inline]
    fn header_kind(self) -> Kind {
        // SAFETY: `allocate` stored a `Kind` in the header's low byte.
        unsafe { std::mem::transmute(self.header().get().0 as u8) }
    }
    /// The number of slots or elements.
    #[inline]
    pub fn length(self) -> usize {
        self.header().get().0 >> 16
    }
    #[inline]
    pub fn slot(self, index: usize) -> &'static Cell<Value> {
        debug_assert!(index < self.length());
        Self::cell_at(self.address() + 8 + 8 * index)
    }
    #[inline]
    pub fn get(self, index: usize) -> Value {
        self.slot(index).get()
    }
    #[inline]
    pub fn set(self, index: usize, value: Value) {
        self.slot(index).set(value)
    }
    #[inline]
    fn elements<E>(self) -> &'static mut [E] {
        // SAFETY: the three callers name the element type of their kinds. No caller keeps two
        // slices of one object.
        unsafe { std::slice::from_raw_parts_mut((self.address() + 8) as *mut E, self.length()) }
    }
    #[inline]
    pub fn slots(self) -> &'static mut [Value] {
        self.elements()
    }
    #[inline]
    pub fn codes(self) -> &'static mut [u32] {
        self.elements()
    }
    #[inline]
    pub fn octets(self) -> &'static mut [u8] {
        self.elements()
    }

    #[inline]
    pub fn car(self) -> Outcome {
        if self.is_cons() {
            Ok(self.head().get())
        } else {
            self.end_of_list()
        }
    }
    #[inline]
    pub fn cdr(self) -> Outcome {
        if self.is_cons() {
            Ok(self.tail().get())
        } else {
            self.end_of_list()
        }
    }
    /// Checks that this atom is NIL.
    #[inline]
    pub fn end_of_list(self) -> Outcome {
        if self == NIL {
            Ok(NIL)
        } else {
            Err(type_error(self, sym!("LIST")))
        }
    }
    /// The elements of a list, up to its first atom.
    #[inline]
    pub fn items(self) -> Items {
        Items(self)
    }
    /// The elements of a proper list.
    pub fn to_vec(self) -> Outcome<Vec<Value>> {
        let mut items = self.items();
        let elements = items.by_ref().collect();
        items.0.end_of_list()?;
        Ok(elements)
    }
}

impl From<bool> for Value {
    #[inline]
    fn from(truth: bool) -> Value {
        if truth { T } else { NIL }
    }
}

/// Walks a list. The field is the part not visited yet.
pub struct Items(pub Value);

impl Iterator for Items {
    type Item = Value;
    #[inline]
    fn next(&mut self) -> Option<Value> {
        let cons = self.0;
        cons.is_cons().then(|| {
            self.0 = cons.tail().get();
            cons.head().get()
        })
    }
}

#[inline]
pub fn cons(car: Value, cdr: Value) -> Value {
    let cons = Value(heap::allocate(16) + CONS_TAG);
    cons.head().set(car);
    cons.tail().set(cdr);
    cons
}

pub fn list_onto(elements: &[Value], tail: Value) -> Value {
    elements
        .iter()
        .rev()
        .fold(tail, |rest, &element| cons(element, rest))
}

pub fn list(elements: &[Value]) -> Value {
    list_onto(elements, NIL)
}

/// A new object, which the caller must fill before the next collection.
#[inline]
pub fn allocate(kind: Kind, length: usize) -> Value {
    let tag = match kind {
        Kind::Symbol => SYMBOL_TAG,
        Kind::Instance => INSTANCE_TAG,
        Kind::Function => FUNCTION_TAG,
        _ => OBJECT_TAG,
    };
    let object = Value(heap::allocate(kind.bytes(length)) + tag);
    object.header().set(Value(length << 16 | kind as usize));
    object
}

#[inline]
pub fn record(kind: Kind, slots: &[Value]) -> Value {
    let object = allocate(kind, slots.len());
    object.slots().copy_from_slice(slots);
    object
}

pub fn string(text: &str) -> Value {
    let string = allocate(Kind::String, text.chars().count());
    string
        .codes()
        .iter_mut()
        .zip(text.chars())
        .for_each(|(code, c)| *code = c as u32);
    string
}

/// An instance's first slot is its layout: a vector of its type's name, slot names and depth, and
/// then the layout's ancestors by depth, itself last, padded with NIL to a fixed length.
pub mod layout {
    pub const NAME: usize = 0;
    pub const SLOT_NAMES: usize = 1;
    pub const DEPTH: usize = 2;
    pub const ANCESTORS: usize = 3;
}

/// State of the one Lisp in this process.
pub struct Global<T>(pub T);

// SAFETY: `crate::run` holds a lock while its thread runs, and nothing else reaches a `Global`.
unsafe impl<T> Sync for Global<T> {}

impl<T> std::ops::Deref for Global<T> {
    type Target = T;
    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}
