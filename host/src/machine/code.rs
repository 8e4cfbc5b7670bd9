//! The instructions of the register machine, and the code objects that hold them.

use crate::library::NativeFunction;
use crate::value::{Kind, NIL, Value, allocate};

/// `a`, `b` and `c` name registers unless said otherwise, and `k` is the inline constant.
#[derive(Clone, Copy, PartialEq)]
#[repr(u8)]
pub enum Op {
    /// a = b
    Move,
    /// a = b; a + 1 = c
    MoveTwo,
    /// a = k
    Constant,
    /// a = the running closure's slot number b
    Captured,
    /// a = the value of the symbol k
    Global,
    /// The value of the symbol k = a
    SetGlobal,
    /// a = the function of the symbol k
    GlobalFunction,
    /// a = a new closure for the code k, with a count of b captured values
    Closure,
    /// Slot number c of the closure a = b
    Capture,
    /// a = f(b)
    Car,
    Cdr,
    /// a = the car of b; b = its cdr
    Pop,
    /// a = f(b, c)
    Cons,
    Add,
    Subtract,
    Aref,
    /// a = b + k
    AddConstant,
    /// The car or cdr of b = a
    SetCar,
    SetCdr,
    /// Element c of the vector b = a
    SetAref,
    /// a = slot number c of b, which is an instance of the layout k, whose depth is `flag`
    Slot,
    SetSlot,
    /// Jumps by c instructions.
    Jump,
    /// Jumps backward, and lets the collector run.
    Loop,
    /// Takes the nth of the jumps that follow, where n is a's entry in the table k, or else 0.
    Switch,
    /// Tests jump by c if their result equals `flag`. These compare a with b.
    Eq,
    Eql,
    Less,
    Same,
    /// These compare a with k.
    EqConstant,
    LessConstant,
    GreaterConstant,
    SameConstant,
    /// These test a.
    IsCons,
    IsEnd,
    /// k is a set of kinds, as a bit mask.
    IsKind,
    /// k is a layout, and b is its depth.
    IsInstance,
    /// a = the result of calling the symbol k with a count of c arguments. The callee's frame
    /// header starts at register b, and its arguments follow.
    CallGlobal,
    /// Likewise for the function that is already in b.
    Call,
    /// Like `Call`, but the last argument is a list of further ones.
    Apply,
    /// a = the native function k of a count of c arguments from b on
    Native,
    /// a = the native function k of b, or of b and c
    NativeOne,
    NativeTwo,
    /// Returns a as the only value.
    Return,
    /// Returns a and the values that came with it.
    ReturnValues,
    /// Notes that the last form had one value.
    OneValue,
    /// Spreads the values that came with a over a count of b registers.
    Receive,
    /// a = a list of b and the values that came with it
    ListValues,
    /// Binds the symbol k to a.
    Bind,
    /// Establishes a catch for the tag b, which puts its value in a and jumps by c.
    Catch,
    /// Drops a count of b bindings and catches.
    Leave,
    /// Throws b and the values that came with it to the tag a.
    Throw,
    /// Returns a to Rust.
    Halt,
}

#[derive(Clone, Copy)]
#[repr(C, align(16))]
pub struct Instruction {
    pub op: Op,
    pub flag: u8,
    pub a: u16,
    pub b: u16,
    pub c: u16,
    pub k: Value,
}

impl Instruction {
    pub const fn new(op: Op, a: u16, b: u16, c: u16) -> Instruction {
        Instruction {
            op,
            flag: 0,
            a,
            b,
            c,
            k: NIL,
        }
    }
}

/// A frame is the function, the return address and the caller's frame, and then the registers.
pub const FRAME_HEADER: usize = 3;

/// How arguments reach a function's first registers: required, optional, rest, then keys.
#[derive(Clone, Default)]
pub struct Signature {
    pub required: usize,
    /// What each omitted optional argument starts as.
    pub optional: Vec<Value>,
    pub rest: bool,
    /// Each keyword, and what its parameter starts as when it is omitted.
    pub keys: Option<Vec<(Value, Value)>>,
    pub other_keys: bool,
}

/// Code is never freed, and `heap::keep` holds its constants.
pub struct Code {
    /// The number of arguments, if a call with that number needs no preparation.
    pub plain_count: usize,
    pub instructions: &'static [Instruction],
    pub registers: usize,
    pub signature: Signature,
    /// For a function written in Rust, the function and its largest argument count.
    pub native: Option<(NativeFunction, usize)>,
    pub name: Value,
    /// The file and line of the top-level form, or NIL.
    pub place: Value,
}

impl Code {
    /// The code's address, which is aligned and so passes for a fixnum.
    pub fn into_value(self) -> Value {
        Value(Box::into_raw(Box::new(self)) as usize)
    }

    #[inline]
    pub fn of(function: Value) -> &'static Code {
        debug_assert!(function.is_function());
        // SAFETY: `make_closure` put the address of leaked code in a function's first slot.
        unsafe { &*(function.get(0).0 as *const Code) }
    }
}

/// A function object. Its captured values follow the code, and the caller must fill them in.
#[inline]
pub fn make_closure(code: Value, captures: usize) -> Value {
    let closure = allocate(Kind::Function, 1 + captures);
    closure.set(0, code);
    closure
}
