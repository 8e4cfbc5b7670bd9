//! Analyses lambda lists and the forms that bind variables and functions. Of all declarations,
//! only SPECIAL has any effect.

use super::analyze::{Analyzer, Namespace, declare_special, extend, malformed};
use super::tree::{Function, Node, Place, VariableId};
use crate::failure::Outcome;
use crate::library::arrays;
use crate::machine::code::Signature;
use crate::symbols::{self, KEYWORD_PACKAGE, NAME, SPECIAL, VARIABLE_KIND};
use crate::value::{Kind, MISSING, NIL, T, Value};
use crate::{heap, sym};

/// A body, and the environment that grows while its variables are bound.
struct Scope {
    environment: Value,
    specials: Vec<Value>,
    forms: Vec<Value>,
    /// Bindings to make one after another around the body.
    steps: Vec<(Place, Node)>,
}

impl Scope {
    fn new(body: Value, environment: Value) -> Outcome<Scope> {
        let mut forms = body.to_vec()?;
        let mut specials = Vec::new();
        let mut start = 0;
        while let Some(&form) = forms.get(start) {
            if form.is_cons() && form.car()? == sym!("DECLARE") {
                for specifier in form.cdr()?.items() {
                    if specifier.car()? == sym!("SPECIAL") {
                        specials.extend(specifier.cdr()?.items());
                    }
                }
            } else if !(form.is(Kind::String) && start + 1 < forms.len()) {
                break;
            }
            start += 1;
        }
        forms.drain(..start);
        Ok(Scope {
            environment,
            specials,
            forms,
            steps: Vec::new(),
        })
    }

    fn is_special(&self, name: Value) -> Outcome<bool> {
        symbols::check_assignable(name)?;
        Ok(name.get(VARIABLE_KIND) == SPECIAL || self.specials.contains(&name))
    }

    fn add(&mut self, namespace: Namespace, name: Value, id: VariableId) {
        self.environment = extend(self.environment, namespace, name, Value::index(id));
    }
}

/// The name, the initial form and the third part of a binding or parameter.
fn binding_parts(binding: Value) -> Outcome<[Value; 3]> {
    if !binding.is_cons() {
        return Ok([binding, NIL, NIL]);
    }
    Ok([
        binding.car()?,
        binding.cdr()?.car()?,
        binding.cdr()?.cdr()?.car()?,
    ])
}

fn if_missing(parameter: VariableId, then: Node, otherwise: Node) -> Node {
    let operands = vec![Node::Get(Place::Local(parameter)), Node::Constant(MISSING)];
    Node::If(Box::new([
        Node::Call(sym!("EQ"), operands),
        then,
        otherwise,
    ]))
}

impl Analyzer {
    fn bind(&mut self, scope: &mut Scope, name: Value) -> Outcome<Place> {
        if scope.is_special(name)? {
            scope.environment = declare_special(scope.environment, name);
            return Ok(Place::Special(name));
        }
        let id = self.new_variable();
        scope.add(Namespace::Variable, name, id);
        Ok(Place::Local(id))
    }

    fn bind_next(&mut self, scope: &mut Scope, name: Value, value: Node) -> Outcome<()> {
        let place = self.bind(scope, name)?;
        scope.steps.push((place, value));
        Ok(())
    }

    fn bind_sequentially(&mut self, scope: &mut Scope, binding: Value) -> Outcome<()> {
        let [name, form, _] = binding_parts(binding)?;
        let value = self.form(form, scope.environment)?;
        self.bind_next(scope, name, value)
    }

    fn body(&mut self, scope: Scope, block: Option<Value>) -> Outcome<Node> {
        let environment = scope
            .specials
            .into_iter()
            .fold(scope.environment, declare_special);
        let body = match block {
            Some(name) => self.block(name, &scope.forms, environment)?,
            None => self.sequence(&scope.forms, environment)?,
        };
        let wrap = |body, step| Node::Let(vec![step], Box::new(body));
        Ok(scope.steps.into_iter().rev().fold(body, wrap))
    }

    pub fn parallel_let(&mut self, bindings: Value, body: Value, outer: Value) -> Outcome<Node> {
        let mut scope = Scope::new(body, outer)?;
        let mut nodes = Vec::new();
        for binding in bindings.to_vec()? {
            let [name, form, _] = binding_parts(binding)?;
            nodes.push((self.bind(&mut scope, name)?, self.form(form, outer)?));
        }
        Ok(Node::Let(nodes, Box::new(self.body(scope, None)?)))
    }

    pub fn sequential_let(&mut self, bindings: Value, body: Value, outer: Value) -> Outcome<Node> {
        let mut scope = Scope::new(body, outer)?;
        for binding in bindings.to_vec()? {
            self.bind_sequentially(&mut scope, binding)?;
        }
        self.body(scope, None)
    }

    pub fn receive(
        &mut self,
        names: Value,
        form: Value,
        body: Value,
        outer: Value,
    ) -> Outcome<Node> {
        let mut scope = Scope::new(body, outer)?;
        let places = names.items().map(|name| self.bind(&mut scope, name));
        let places = places.collect::<Outcome<_>>()?;
        Ok(Node::Receive(
            places,
            Box::new([self.form(form, outer)?, self.body(scope, None)?]),
        ))
    }

    /// FLET, or LABELS if `recursive`.
    pub fn functions(
        &mut self,
        definitions: Value,
        recursive: bool,
        body: Value,
        outer: Value,
    ) -> Outcome<Node> {
        let mut scope = Scope::new(body, outer)?;
        let mut ids = Vec::new();
        for definition in definitions.to_vec()? {
            let id = self.new_variable();
            scope.add(
                Namespace::Function,
                symbols::function_symbol(definition.car()?)?,
                id,
            );
            ids.push(id);
        }
        let environment = if recursive { scope.environment } else { outer };
        let mut functions = Vec::new();
        for (id, definition) in ids.into_iter().zip(definitions.items()) {
            let (name, rest) = (definition.car()?, definition.cdr()?);
            let block = if name.is_cons() {
                name.cdr()?.car()?
            } else {
                name
            };
            functions.push((
                id,
                self.lambda(name, rest.car()?, rest.cdr()?, Some(block), environment)?,
            ));
        }
        Ok(Node::Functions(
            functions,
            Box::new(self.body(scope, None)?),
        ))
    }

    fn parameter(&mut self, scope: &mut Scope, name: Value) -> Outcome<VariableId> {
        match self.bind(scope, name)? {
            Place::Local(id) => Ok(id),
            special => {
                let id = self.new_variable();
                scope.steps.push((special, Node::Get(Place::Local(id))));
                Ok(id)
            }
        }
    }

    /// An optional or keyword parameter, and what its register holds if the argument is omitted.
    fn defaulted(&mut self, scope: &mut Scope, parts: [Value; 3]) -> Outcome<(VariableId, Value)> {
        let [name, default, supplied] = parts;
        let default = self.form(default, scope.environment)?;
        if let (Node::Constant(value), NIL) = (&default, supplied) {
            return Ok((self.parameter(scope, name)?, heap::keep(*value)));
        }
        let id = self.new_variable();
        self.bind_next(
            scope,
            name,
            if_missing(id, default, Node::Get(Place::Local(id))),
        )?;
        if supplied != NIL {
            let flag = if_missing(id, Node::Constant(NIL), Node::Constant(T));
            self.bind_next(scope, supplied, flag)?;
        }
        Ok((id, MISSING))
    }

    pub fn lambda(
        &mut self,
        name: Value,
        lambda_list: Value,
        body: Value,
        block: Option<Value>,
        outer: Value,
    ) -> Outcome<Function> {
        self.captures.push(Vec::new());
        let mut scope = Scope::new(body, outer)?;
        let mut signature = Signature::default();
        let mut parameters = Vec::new();
        let markers = [
            sym!("&OPTIONAL"),
            sym!("&REST"),
            sym!("&KEY"),
            sym!("&ALLOW-OTHER-KEYS"),
            sym!("&AUX"),
        ];
        let mut section = None;
        for item in lambda_list.to_vec()? {
            let marker = markers.iter().position(|&marker| marker == item);
            match (marker, section) {
                (Some(_), _) if marker <= section => return Err(malformed(lambda_list)),
                (Some(2), _) => signature.keys = Some(Vec::new()),
                (Some(3), _) => signature.other_keys = true,
                (Some(_), _) => {}
                (None, None) => {
                    parameters.push(self.parameter(&mut scope, item)?);
                    signature.required += 1;
                }
                (None, Some(0)) => {
                    let (id, initial) = self.defaulted(&mut scope, binding_parts(item)?)?;
                    parameters.push(id);
                    signature.optional.push(initial);
                }
                (None, Some(1)) if !signature.rest => {
                    parameters.push(self.parameter(&mut scope, item)?);
                    signature.rest = true;
                }
                (None, Some(2)) => {
                    let [names, default, supplied] = binding_parts(item)?;
                    let (keyword, name) = key_names(names)?;
                    let (id, initial) = self.defaulted(&mut scope, [name, default, supplied])?;
                    parameters.push(id);
                    signature
                        .keys
                        .get_or_insert_default()
                        .push((heap::keep(keyword), initial));
                }
                (None, Some(4)) => self.bind_sequentially(&mut scope, item)?,
                _ => return Err(malformed(lambda_list)),
            }
            section = marker.or(section);
        }
        let body = self.body(scope, block)?;
        let captures = self.captures.pop().unwrap_or_default();
        Ok(Function {
            name,
            signature,
            parameters,
            captures,
            body,
        })
    }
}

/// The keyword and the variable of a keyword parameter.
fn key_names(names: Value) -> Outcome<(Value, Value)> {
    if names.is_cons() {
        return Ok((names.car()?, names.cdr()?.car()?));
    }
    let text = arrays::text(names.to_symbol()?.get(NAME))?;
    Ok((symbols::intern_text(&text, KEYWORD_PACKAGE.get()), names))
}
