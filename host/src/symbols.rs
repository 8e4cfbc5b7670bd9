//! Symbols, and as much of packages as the reader needs. The prelude has the rest.

use crate::failure::{Outcome, cell_error, program_error, type_error};
use crate::heap;
use crate::library::{Native, arrays, lists, native, tables};
use crate::machine::values;
use crate::value::{Global, Kind, MISSING, NIL, T, Value, cons, list, record, string};
use std::cell::Cell;

pub const VALUE: usize = 0;
pub const FUNCTION: usize = 1;
pub const NAME: usize = 2;
pub const PACKAGE: usize = 3;
pub const PLIST: usize = 4;
/// A property list of the host's own: macros, expanders and the like.
pub const INFO: usize = 5;
/// NIL, `SPECIAL` or `CONSTANT`.
pub const VARIABLE_KIND: usize = 6;

pub const SPECIAL: Value = Value::index(1);
pub const CONSTANT: Value = Value::index(2);

/// The slots of a package. The prelude's packages.lisp names them in the same order.
pub mod package {
    pub const NAMES: usize = 0;
    pub const INTERNAL: usize = 1;
    pub const EXTERNAL: usize = 2;
    pub const USED: usize = 3;
}

static NIL_AND_T: Global<[Cell<Value>; 2]> = Global([Cell::new(NIL), Cell::new(NIL)]);
pub static HOST_PACKAGE: Global<Cell<Value>> = Global(Cell::new(NIL));
pub static KEYWORD_PACKAGE: Global<Cell<Value>> = Global(Cell::new(NIL));

#[doc(hidden)]
#[macro_export]
macro_rules! cached_symbol {
    ($name:expr, $package:ident) => {{
        use $crate::value::{Global, MISSING, Value};
        static CACHE: Global<std::cell::Cell<Value>> = Global(std::cell::Cell::new(MISSING));
        if CACHE.get() == MISSING {
            CACHE.set($crate::symbols::intern_text(
                $name,
                $crate::symbols::$package.get(),
            ));
        }
        CACHE.get()
    }};
}

/// The symbol with this name in the prelude's package, which uses COMMON-LISP.
#[doc(hidden)]
#[macro_export]
macro_rules! sym {
    ($name:expr) => {
        $crate::cached_symbol!($name, HOST_PACKAGE)
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! keyword {
    ($name:expr) => {
        $crate::cached_symbol!($name, KEYWORD_PACKAGE)
    };
}

impl Value {
    /// The object that holds this symbol's slots.
    #[inline]
    pub fn symbol(self) -> Value {
        if self.0 > T.0 {
            self
        } else {
            NIL_AND_T[usize::from(self == T)].get()
        }
    }

    #[inline]
    pub fn to_symbol(self) -> Outcome {
        if self.is_symbol() {
            Ok(self.symbol())
        } else {
            Err(type_error(self, sym!("SYMBOL")))
        }
    }
}

pub fn make_symbol(name: Value) -> Value {
    record(Kind::Symbol, &[MISSING, MISSING, name, NIL, NIL, NIL, NIL])
}

fn make_constant(symbol: Value) {
    symbol.symbol().set(VALUE, symbol);
    symbol.symbol().set(VARIABLE_KIND, CONSTANT);
}

pub fn info(symbol: Value, key: Value) -> Value {
    lists::property(symbol.symbol().get(INFO), key).map_or(NIL, |cell| cell.get())
}

fn set_property(plist: &Cell<Value>, key: Value, value: Value) -> Value {
    match lists::property(plist.get(), key) {
        Some(cell) => cell.set(value),
        None => plist.set(cons(key, cons(value, plist.get()))),
    }
    value
}

/// The symbol whose function slot serves the function name: for (SETF X), a hidden one.
pub fn function_symbol(name: Value) -> Outcome {
    if name.is_symbol() {
        return Ok(name);
    }
    match name.items().collect::<Vec<_>>()[..] {
        [setf, base] if setf == sym!("SETF") && base.is_symbol() => {
            if info(base, setf) == NIL {
                let text = arrays::text(base.symbol().get(NAME))?;
                let hidden = make_symbol(string(&format!("(SETF {text})")));
                set_property(base.symbol().slot(INFO), setf, hidden);
            }
            Ok(info(base, setf))
        }
        _ => Err(program_error("~S is not a function name.", &[name])),
    }
}

#[cold]
pub fn undefined_function(symbol: Value) -> crate::failure::Failure {
    cell_error(sym!("UNDEFINED-FUNCTION"), symbol)
}

pub fn symbol_function(symbol: Value) -> Outcome {
    match symbol.to_symbol()?.get(FUNCTION) {
        MISSING => Err(undefined_function(symbol)),
        function => Ok(function),
    }
}

pub fn symbol_value(symbol: Value) -> Outcome {
    match symbol.to_symbol()?.get(VALUE) {
        MISSING => Err(cell_error(sym!("UNBOUND-VARIABLE"), symbol)),
        value => Ok(value),
    }
}

pub fn check_assignable(symbol: Value) -> Outcome {
    if symbol.to_symbol()?.get(VARIABLE_KIND) == CONSTANT {
        return Err(program_error(
            "~S is a constant, so it cannot be set or bound.",
            &[symbol],
        ));
    }
    Ok(symbol)
}

fn make_package(names: Value, used: Value) -> Value {
    let table = || tables::make_table(tables::Test::Equal);
    record(Kind::Package, &[names, table(), table(), used, NIL])
}

pub fn find_package(name: Value) -> Option<Value> {
    let has_name = |other| tables::equal(name, other);
    let mut packages = sym!("*PACKAGES*").get(VALUE).items();
    packages.find(|package| package.get(package::NAMES).items().any(has_name))
}

#[derive(Clone, Copy, PartialEq)]
pub enum Status {
    Internal,
    External,
    Inherited,
}

pub fn find_symbol(name: Value, package: Value) -> Option<(Value, Status)> {
    let hash = tables::hash(tables::Test::Equal, name);
    let look = |package: Value, slot, status| {
        tables::get_hashed(package.get(slot), name, hash).map(|symbol| (symbol, status))
    };
    let inherited = |used| look(used, package::EXTERNAL, Status::Inherited);
    look(package, package::INTERNAL, Status::Internal)
        .or_else(|| look(package, package::EXTERNAL, Status::External))
        .or_else(|| package.get(package::USED).items().find_map(inherited))
}

fn add_symbol(name: Value, package: Value) -> Value {
    let symbol = make_symbol(name);
    symbol.set(PACKAGE, package);
    let is_keyword = package == KEYWORD_PACKAGE.get();
    if is_keyword {
        make_constant(symbol);
    }
    let table = if is_keyword {
        package::EXTERNAL
    } else {
        package::INTERNAL
    };
    tables::put(package.get(table), name, symbol);
    symbol
}

#[inline(never)]
pub fn intern_text(name: &str, package: Value) -> Value {
    let name = string(name);
    find_symbol(name, package).map_or_else(|| add_symbol(name, package), |found| found.0)
}

/// Makes the standard packages and symbols.
pub fn initialize() {
    let named = |names: &[&str], used| {
        heap::keep(make_package(
            list(&names.iter().map(|n| string(n)).collect::<Vec<_>>()),
            used,
        ))
    };
    let standard = named(&["COMMON-LISP", "CL"], NIL);
    let user = named(&["COMMON-LISP-USER", "CL-USER"], list(&[standard]));
    KEYWORD_PACKAGE.set(named(&["KEYWORD"], NIL));
    HOST_PACKAGE.set(named(&["CORTEN-HOST"], list(&[standard])));
    for text in include_str!("standard-symbols.txt").split_whitespace() {
        let name = string(&text.to_uppercase());
        let mut symbol = make_symbol(name);
        symbol.set(PACKAGE, standard);
        if let Some(index) = ["nil", "t"].iter().position(|&constant| constant == text) {
            NIL_AND_T[index].set(heap::keep(symbol));
            symbol = [NIL, T][index];
            make_constant(symbol);
        } else if text.len() > 3 && text.starts_with('*') {
            symbol.set(VARIABLE_KIND, SPECIAL);
            symbol.set(VALUE, NIL);
        }
        tables::put(standard.get(package::EXTERNAL), name, symbol);
    }
    let packages = [standard, user, KEYWORD_PACKAGE.get(), HOST_PACKAGE.get()];
    sym!("*PACKAGES*").set(VALUE, list(&packages));
    sym!("*PACKAGE*").set(VALUE, HOST_PACKAGE.get());
    sym!("*LOAD-PLACE*").set(VALUE, NIL);
}

fn package_argument(designator: Option<&Value>) -> Outcome {
    let designator = designator.copied().unwrap_or(sym!("*PACKAGE*").get(VALUE));
    if designator.is(Kind::Package) {
        return Ok(designator);
    }
    find_package(arrays::designated_string(designator)?).ok_or_else(|| {
        let condition = sym!("SIMPLE-PACKAGE-ERROR");
        crate::failure::formatted(condition, "There is no package named ~S.", &[designator])
    })
}

pub fn current_package() -> Outcome {
    package_argument(None)
}

fn look_up(arguments: &[Value], add: bool) -> Outcome {
    let (name, package) = (arguments[0], package_argument(arguments.get(1))?);
    let codes = arrays::codes(name)?;
    match find_symbol(name, package) {
        Some((symbol, Status::Internal)) => values(&[symbol, keyword!("INTERNAL")]),
        Some((symbol, Status::External)) => values(&[symbol, keyword!("EXTERNAL")]),
        Some((symbol, Status::Inherited)) => values(&[symbol, keyword!("INHERITED")]),
        None if add => values(&[add_symbol(arrays::string_of(codes), package), NIL]),
        None => values(&[NIL, NIL]),
    }
}

fn store(symbol: Value, slot: usize, value: Value) -> Outcome {
    symbol.to_symbol()?.set(slot, value);
    Ok(value)
}

pub const NATIVES: &[Native] = &[
    native("make-symbol", 1, 1, |a| {
        Ok(make_symbol(arrays::string_of(arrays::codes(a[0])?)))
    }),
    native("symbol-name", 1, 1, |a| Ok(a[0].to_symbol()?.get(NAME))),
    native("symbol-package", 1, 1, |a| {
        Ok(a[0].to_symbol()?.get(PACKAGE))
    }),
    native("symbol-plist", 1, 1, |a| Ok(a[0].to_symbol()?.get(PLIST))),
    native("symbol-value", 1, 1, |a| symbol_value(a[0])),
    native("%symbol-function", 1, 1, |a| symbol_function(a[0])),
    native("boundp", 1, 1, |a| {
        Ok((a[0].to_symbol()?.get(VALUE) != MISSING).into())
    }),
    native("%fboundp", 1, 1, |a| {
        Ok((a[0].to_symbol()?.get(FUNCTION) != MISSING).into())
    }),
    native("set", 2, 2, |a| store(check_assignable(a[0])?, VALUE, a[1])),
    native("makunbound", 1, 1, |a| {
        store(check_assignable(a[0])?, VALUE, MISSING).and(Ok(a[0]))
    }),
    native("%fmakunbound", 1, 1, |a| {
        store(a[0], FUNCTION, MISSING).and(Ok(a[0]))
    }),
    native("%set-function", 2, 2, |a| match a[1].is_function() {
        true => store(a[0], FUNCTION, a[1]),
        false => Err(type_error(a[1], sym!("FUNCTION"))),
    }),
    native("%set-package", 2, 2, |a| store(a[0], PACKAGE, a[1])),
    native("%set-plist", 2, 2, |a| store(a[0], PLIST, a[1])),
    native("%make-special", 1, 1, |a| {
        store(check_assignable(a[0])?, VARIABLE_KIND, SPECIAL)
    }),
    native("%make-constant", 1, 1, |a| {
        store(a[0], VARIABLE_KIND, CONSTANT)
    }),
    native("%constantp", 1, 1, |a| {
        Ok((a[0].to_symbol()?.get(VARIABLE_KIND) == CONSTANT).into())
    }),
    native("%function-symbol", 1, 1, |a| function_symbol(a[0])),
    native("%info", 2, 2, |a| {
        a[0].to_symbol().map(|_| info(a[0], a[1]))
    }),
    native("%set-info", 3, 3, |a| {
        Ok(set_property(a[0].to_symbol()?.slot(INFO), a[1], a[2]))
    }),
    native("get", 2, 3, |a| {
        Ok(lists::getf(a[0].to_symbol()?.get(PLIST), a))
    }),
    native("%put", 3, 4, |a| {
        Ok(set_property(
            a[0].to_symbol()?.slot(PLIST),
            a[1],
            a[a.len() - 1],
        ))
    }),
    native("keywordp", 1, 1, |a| {
        Ok((a[0].is_symbol() && a[0].symbol().get(PACKAGE) == KEYWORD_PACKAGE.get()).into())
    }),
    native("find-symbol", 1, 2, |a| look_up(a, false)),
    native("intern", 1, 2, |a| look_up(a, true)),
    native("%package", 1, 1, |a| package_argument(a.first())),
    native("%make-package", 1, 1, |a| Ok(make_package(a[0], NIL))),
    native("find-package", 1, 1, |a| match a[0].is(Kind::Package) {
        true => Ok(a[0]),
        false => Ok(find_package(arrays::designated_string(a[0])?).unwrap_or(NIL)),
    }),
];
