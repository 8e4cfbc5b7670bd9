//! The tree that analysis hands to code generation.

use crate::machine::code::Signature;
use crate::value::Value;

/// An index into `Facts::variables`.
pub type VariableId = usize;
/// An index into `Facts::exits`.
pub type ExitId = usize;

/// A lexical variable or local function.
#[derive(Default)]
pub struct Variable {
    /// The nesting depth of the function that binds it.
    pub depth: usize,
    pub captured: bool,
    pub assigned: bool,
}

impl Variable {
    /// Closures copy what they capture, so a variable that also changes lives in a cons.
    pub fn is_boxed(&self) -> bool {
        self.captured && self.assigned
    }
}

/// What is known only when a whole form has been analysed.
#[derive(Default)]
pub struct Facts {
    pub variables: Vec<Variable>,
    /// For each BLOCK and TAGBODY, the variable for its catch tag. The catch is only needed if
    /// that variable is captured, which is to say that an inner function exits to it.
    pub exits: Vec<VariableId>,
}

#[derive(Clone, Copy)]
pub enum Place {
    Local(VariableId),
    Special(Value),
}

pub struct Function {
    pub name: Value,
    pub signature: Signature,
    pub parameters: Vec<VariableId>,
    pub captures: Vec<VariableId>,
    pub body: Node,
}

pub enum Node {
    Constant(Value),
    Get(Place),
    Set(Place, Box<Node>),
    GlobalFunction(Value),
    Lambda(Box<Function>),
    If(Box<[Node; 3]>),
    Or(Box<[Node; 2]>),
    /// A key, the keys of each clause, and the default followed by the clauses.
    Switch(Box<Node>, Vec<Value>, Vec<Node>),
    Sequence(Vec<Node>),
    Let(Vec<(Place, Node)>, Box<Node>),
    /// Binds the values of the first node around the second.
    Receive(Vec<Place>, Box<[Node; 2]>),
    ListValues(Box<Node>),
    Functions(Vec<(VariableId, Function)>, Box<Node>),
    /// A call of a symbol's global function. FUNCALL and APPLY are among these.
    Call(Value, Vec<Node>),
    Block(ExitId, Box<Node>),
    ReturnFrom(ExitId, Box<Node>),
    /// The statements before the first tag, and then those after each tag.
    Tagbody(ExitId, Vec<Node>),
    Go(ExitId, usize),
    /// A tag and a form.
    Catch(Box<[Node; 2]>),
    Throw(Box<[Node; 2]>),
}

impl Node {
    /// False only if evaluating this cannot change a variable that is in a register.
    pub fn may_assign(&self) -> bool {
        match self {
            Node::Constant(_) | Node::Get(_) | Node::GlobalFunction(_) | Node::Lambda(_) => false,
            Node::Call(_, nodes) | Node::Sequence(nodes) => nodes.iter().any(Node::may_assign),
            Node::If(nodes) => nodes.iter().any(Node::may_assign),
            _ => true,
        }
    }

    /// Whether storing the result is the last thing that this node's code does.
    pub fn stores_last(&self) -> bool {
        match self {
            Node::Constant(_) | Node::Get(_) | Node::Call(..) => true,
            Node::If(nodes) => nodes[1].stores_last() && nodes[2].stores_last(),
            _ => false,
        }
    }
}
