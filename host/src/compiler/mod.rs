//! Turns a form into code for the machine, in two passes: `analyze` expands macros and resolves
//! names into a tree, and `generate` gives out registers and emits instructions.

mod analyze;
mod bindings;
mod control;
mod generate;
mod open_coding;
mod tree;

use crate::failure::Outcome;
use crate::value::{NIL, Value, list};

/// A function of no arguments that evaluates `form`. `environment` may hold local macros.
pub fn compile(form: Value, environment: Value) -> Outcome {
    let mut analyzer = analyze::Analyzer::default();
    let name = crate::sym!("TOP-LEVEL-FORM");
    let function = analyzer.lambda(name, NIL, list(&[NIL, form]), None, environment)?;
    let code = generate::generate(&function, &analyzer.facts)?;
    Ok(crate::machine::code::make_closure(code, 0))
}
