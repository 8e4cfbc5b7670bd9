//! Expands macros and parses the special operators. `bindings` has those that bind variables.
//!
//! The lexical environment is a Lisp list, since macros receive it. Each entry is (namespace
//! name . meaning). A variable means a fixnum (its id), T (special) or a list of its expansion. A
//! function means an id or an expander. A block means an id, and a tag (id . index).

use super::tree::{ExitId, Facts, Node, Place, Variable, VariableId};
use crate::failure::{Failure, Outcome, program_error};
use crate::library::{arrays, tables};
use crate::symbols::{self, CONSTANT, NAME, PACKAGE, VALUE, VARIABLE_KIND, info};
use crate::value::{NIL, T, Value, cons, list, list_onto};
use crate::{choices, keyword, machine, sym};

#[derive(Clone, Copy)]
pub enum Namespace {
    Variable,
    Function,
    Block,
    Tag,
}

pub fn extend(environment: Value, namespace: Namespace, name: Value, meaning: Value) -> Value {
    cons(
        list_onto(&[Value::index(namespace as usize), name], meaning),
        environment,
    )
}

fn look_up(environment: Value, namespace: Namespace, name: Value) -> Option<Value> {
    environment
        .items()
        .filter(|entry| entry.is_cons())
        .find_map(|entry| {
            let mut parts = entry.items();
            (parts.next()? == Value::index(namespace as usize) && tables::eql(parts.next()?, name))
                .then_some(parts.0)
        })
}

pub fn malformed(form: Value) -> Failure {
    program_error("The form ~S is malformed.", &[form])
}

/// A list of the expansion of the symbol macro `name`, or NIL.
fn symbol_macro(name: Value, environment: Value) -> Value {
    match look_up(environment, Namespace::Variable, name) {
        Some(meaning) if meaning.is_cons() => meaning,
        Some(_) => NIL,
        None => info(name, keyword!("SYMBOL-MACRO")),
    }
}

/// The name of an operator that may be special. Only the host's own symbols can be.
fn operator_name(operator: Value) -> Outcome<String> {
    let package = operator.symbol().get(PACKAGE);
    let is_ours = package == symbols::HOST_PACKAGE.get() || package == sym!("IF").get(PACKAGE);
    if is_ours {
        arrays::text(operator.symbol().get(NAME))
    } else {
        Ok(String::new())
    }
}

#[derive(Default)]
pub struct Analyzer {
    pub facts: Facts,
    /// What each enclosing function captures, outermost first.
    pub captures: Vec<Vec<VariableId>>,
}

impl Analyzer {
    pub fn new_variable(&mut self) -> VariableId {
        self.facts.variables.push(Variable {
            depth: self.captures.len(),
            ..Variable::default()
        });
        self.facts.variables.len() - 1
    }

    fn use_variable(&mut self, id: VariableId) -> Place {
        let variable = &mut self.facts.variables[id];
        for captures in &mut self.captures[variable.depth..] {
            variable.captured = true;
            if !captures.contains(&id) {
                captures.push(id);
            }
        }
        Place::Local(id)
    }

    fn new_exit(&mut self) -> ExitId {
        let tag = self.new_variable();
        self.facts.exits.push(tag);
        self.facts.exits.len() - 1
    }

    fn is_local_exit(&self, exit: ExitId) -> bool {
        self.facts.variables[self.facts.exits[exit]].depth == self.captures.len()
    }

    fn throw_to(&mut self, exit: ExitId, value: Node) -> Node {
        Node::Throw(Box::new([
            Node::Get(self.use_variable(self.facts.exits[exit])),
            value,
        ]))
    }

    fn place(&mut self, name: Value, environment: Value) -> Place {
        match look_up(environment, Namespace::Variable, name) {
            Some(id) if id.is_fixnum() => self.use_variable(id.as_index()),
            _ => Place::Special(name),
        }
    }

    pub fn forms(&mut self, forms: &[Value], environment: Value) -> Outcome<Vec<Node>> {
        forms
            .iter()
            .map(|&form| self.form(form, environment))
            .collect()
    }

    pub fn sequence(&mut self, forms: &[Value], environment: Value) -> Outcome<Node> {
        match *forms {
            [] => Ok(Node::Constant(NIL)),
            [form] => self.form(form, environment),
            _ => Ok(Node::Sequence(self.forms(forms, environment)?)),
        }
    }

    pub fn form(&mut self, form: Value, environment: Value) -> Outcome<Node> {
        if form.is_symbol() {
            if form.symbol().get(VARIABLE_KIND) == CONSTANT {
                return Ok(Node::Constant(form.symbol().get(VALUE)));
            }
            return match symbol_macro(form, environment) {
                NIL => Ok(Node::Get(self.place(form, environment))),
                expansion => self.form(expansion.car()?, environment),
            };
        }
        if !form.is_cons() {
            return Ok(Node::Constant(choices::literal(form)));
        }
        let operator = form.car()?;
        if operator.is_cons() && operator.car()? == sym!("LAMBDA") {
            return self.form(cons(sym!("FUNCALL"), form), environment);
        }
        if !operator.is_symbol() {
            return Err(malformed(form));
        }
        let arguments = || form.cdr()?.to_vec().map_err(|_| malformed(form));
        let expander = match look_up(environment, Namespace::Function, operator) {
            Some(id) if id.is_fixnum() => {
                let mut nodes = vec![Node::Get(self.use_variable(id.as_index()))];
                nodes.extend(self.forms(&arguments()?, environment)?);
                return Ok(Node::Call(sym!("FUNCALL"), nodes));
            }
            Some(expander) => expander,
            None => match self.special_form(form, environment)? {
                Some(node) => return Ok(node),
                None => info(operator, keyword!("MACRO")),
            },
        };
        if expander != NIL {
            return self.form(choices::expand(expander, form, environment)?, environment);
        }
        let rewriter = info(operator, keyword!("COMPILER-MACRO"));
        if rewriter != NIL {
            let rewritten = machine::call(rewriter, &[form, environment])?;
            if rewritten != form {
                return self.form(rewritten, environment);
            }
        }
        Ok(Node::Call(
            operator,
            self.forms(&arguments()?, environment)?,
        ))
    }

    fn special_form(&mut self, form: Value, env: Value) -> Outcome<Option<Node>> {
        let name = operator_name(form.car()?)?;
        if name.is_empty() {
            return Ok(None);
        }
        let arguments = form.cdr()?.to_vec().map_err(|_| malformed(form))?;
        let body = |start: usize| list(&arguments[start..]);
        let node = match (name.as_str(), &arguments[..]) {
            ("QUOTE", &[object]) => Node::Constant(choices::literal(object)),
            ("FUNCTION", &[name]) => self.function(name, env)?,
            ("PROGN", forms) => self.sequence(forms, env)?,
            ("THE", &[_, form]) => self.form(form, env)?,
            ("IF", &[test, then, ref otherwise @ ..]) if otherwise.len() < 2 => {
                let (test, then) = (self.form(test, env)?, self.form(then, env)?);
                Node::If(Box::new([test, then, self.sequence(otherwise, env)?]))
            }
            ("%OR", &[first, second]) => {
                Node::Or(Box::new([self.form(first, env)?, self.form(second, env)?]))
            }
            ("%SWITCH", &[key, keys, ref clauses @ ..]) => {
                let key = Box::new(self.form(key, env)?);
                Node::Switch(key, keys.to_vec()?, self.forms(clauses, env)?)
            }
            ("SETQ", pairs) if pairs.len() % 2 == 0 => {
                let nodes = pairs
                    .chunks(2)
                    .map(|pair| self.assignment(pair[0], pair[1], env));
                Node::Sequence(nodes.collect::<Outcome<_>>()?)
            }
            ("%POP", &[name]) => {
                // The assignment tells later passes that the variable changes.
                Node::Call(sym!("%POP"), vec![self.assignment(name, NIL, env)?])
            }
            ("LET", &[bindings, ..]) => self.parallel_let(bindings, body(1), env)?,
            ("LET*", &[bindings, ..]) => self.sequential_let(bindings, body(1), env)?,
            ("LOCALLY", _) => self.parallel_let(NIL, body(0), env)?,
            ("%RECEIVE", &[names, form, ..]) => self.receive(names, form, body(2), env)?,
            ("%LIST-VALUES", &[form]) => Node::ListValues(Box::new(self.form(form, env)?)),
            ("FLET", &[functions, ..]) => self.functions(functions, false, body(1), env)?,
            ("LABELS", &[functions, ..]) => self.functions(functions, true, body(1), env)?,
            ("MACROLET" | "SYMBOL-MACROLET", &[definitions, ..]) => {
                let arguments = [form.car()?, definitions, env];
                self.parallel_let(
                    NIL,
                    body(1),
                    machine::call(sym!("%ADD-MACROS"), &arguments)?,
                )?
            }
            ("BLOCK", &[name, ref forms @ ..]) => self.block(name, forms, env)?,
            ("RETURN-FROM", &[name, ref value @ ..]) if value.len() < 2 => {
                let missing = || program_error("There is no block named ~S.", &[name]);
                let exit = look_up(env, Namespace::Block, name)
                    .ok_or_else(missing)?
                    .as_index();
                let value = self.sequence(value, env)?;
                match self.is_local_exit(exit) {
                    true => Node::ReturnFrom(exit, Box::new(value)),
                    false => self.throw_to(exit, value),
                }
            }
            ("TAGBODY", statements) => self.tagbody(statements, env)?,
            ("GO", &[tag]) => {
                let missing = || program_error("There is no tag ~S.", &[tag]);
                let meaning = look_up(env, Namespace::Tag, tag).ok_or_else(missing)?;
                let (exit, index) = (meaning.car()?.as_index(), meaning.cdr()?);
                match self.is_local_exit(exit) {
                    true => Node::Go(exit, index.as_index()),
                    false => self.throw_to(exit, Node::Constant(index)),
                }
            }
            ("CATCH", &[tag, ref forms @ ..]) => {
                Node::Catch(Box::new([self.form(tag, env)?, self.sequence(forms, env)?]))
            }
            ("THROW", &[tag, value]) => {
                Node::Throw(Box::new([self.form(tag, env)?, self.form(value, env)?]))
            }
            ("DECLARE", _) => return Err(program_error("~S is misplaced.", &[form])),
            // The prelude defines the remaining special operators as macros.
            _ if info(form.car()?, keyword!("PRIMITIVE")) != NIL => return Err(malformed(form)),
            _ => return Ok(None),
        };
        Ok(Some(node))
    }

    fn function(&mut self, name: Value, environment: Value) -> Outcome<Node> {
        let mut parts = name.items();
        let head = parts.next();
        if head == Some(sym!("LAMBDA")) || head == Some(sym!("%NAMED-LAMBDA")) {
            let label = if head == Some(sym!("LAMBDA")) {
                head
            } else {
                parts.next()
            };
            let (label, parameters) = label.zip(parts.next()).ok_or_else(|| malformed(name))?;
            let function = self.lambda(label, parameters, parts.0, None, environment)?;
            return Ok(Node::Lambda(Box::new(function)));
        }
        let symbol = symbols::function_symbol(name)?;
        match look_up(environment, Namespace::Function, symbol) {
            Some(id) if id.is_fixnum() => Ok(Node::Get(self.use_variable(id.as_index()))),
            Some(_) => Err(program_error(
                "~S is a local macro, not a function.",
                &[name],
            )),
            None => Ok(Node::GlobalFunction(symbol)),
        }
    }

    fn assignment(&mut self, name: Value, form: Value, environment: Value) -> Outcome<Node> {
        symbols::check_assignable(name)?;
        if symbol_macro(name, environment) != NIL {
            return self.form(list(&[sym!("SETF"), name, form]), environment);
        }
        let place = self.place(name, environment);
        if let Place::Local(id) = place {
            self.facts.variables[id].assigned = true;
        }
        Ok(Node::Set(place, Box::new(self.form(form, environment)?)))
    }

    pub fn block(&mut self, name: Value, forms: &[Value], environment: Value) -> Outcome<Node> {
        let exit = self.new_exit();
        let environment = extend(environment, Namespace::Block, name, Value::index(exit));
        Ok(Node::Block(
            exit,
            Box::new(self.sequence(forms, environment)?),
        ))
    }

    fn tagbody(&mut self, statements: &[Value], mut environment: Value) -> Outcome<Node> {
        let exit = self.new_exit();
        for (index, &tag) in statements.iter().filter(|form| !form.is_cons()).enumerate() {
            let meaning = cons(Value::index(exit), Value::index(index + 1));
            environment = extend(environment, Namespace::Tag, tag, meaning);
        }
        let segments = statements.split(|form| !form.is_cons());
        let nodes = segments.map(|forms| self.sequence(forms, environment));
        Ok(Node::Tagbody(exit, nodes.collect::<Outcome<_>>()?))
    }
}

pub fn declare_special(environment: Value, name: Value) -> Value {
    extend(environment, Namespace::Variable, name, T)
}
