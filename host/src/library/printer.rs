//! The printer. It obeys the escape, base, level and length variables, and is never pretty.

use super::reader::{CHARACTER_NAMES, ends_token, is_float, parse_rational};
use super::{Native, arrays, native, numbers};
use crate::failure::Outcome;
use crate::machine::code::Code;
use crate::sym;
use crate::symbols::{self, KEYWORD_PACKAGE, NAME, PACKAGE, Status, VALUE, package};
use crate::value::{Kind, NIL, Value, layout, string};

/// Structures inside this many others show only their type, since they are often circular.
const STRUCTURE_LEVELS: usize = 2;

struct Printer {
    output: String,
    escape: bool,
    radix: u32,
    most_levels: usize,
    most_elements: usize,
    level: usize,
    structure_level: usize,
}

fn print(object: Value, escape: bool, radix: u32) -> Outcome<String> {
    let limit = |variable: Value| variable.get(VALUE).to_index().unwrap_or(usize::MAX);
    let mut printer = Printer {
        output: String::new(),
        escape,
        radix,
        most_levels: limit(sym!("*PRINT-LEVEL*")).min(1000),
        most_elements: limit(sym!("*PRINT-LENGTH*")),
        level: 0,
        structure_level: 0,
    };
    printer.object(object)?;
    Ok(printer.output)
}

/// `object` as PRIN1 shows it.
pub fn describe(object: Value) -> String {
    print(object, true, 10).unwrap_or_else(|_| "an unprintable object".into())
}

impl Printer {
    fn quoted(&mut self, text: &str, delimiter: char) {
        self.output.push(delimiter);
        for c in text.chars() {
            if c == delimiter || c == '\\' {
                self.output.push('\\');
            }
            self.output.push(c);
        }
        self.output.push(delimiter);
    }

    fn name(&mut self, name: Value) -> Outcome<()> {
        let text = arrays::text(name)?;
        let is_awkward = |c: char| ends_token(c) || c.is_ascii_lowercase() || ":|\\".contains(c);
        let is_number = || parse_rational(&text, 10).is_some() || is_float(&text);
        let all_dots = text.chars().all(|c| c == '.');
        if self.escape
            && (all_dots || text.starts_with('#') || text.contains(is_awkward) || is_number())
        {
            self.quoted(&text, '|');
        } else {
            self.output.push_str(&text);
        }
        Ok(())
    }

    fn symbol(&mut self, symbol: Value) -> Outcome<()> {
        let (name, home) = (symbol.symbol().get(NAME), symbol.symbol().get(PACKAGE));
        let found_in =
            |package| symbols::find_symbol(name, package).filter(|found| found.0 == symbol);
        if !self.escape {
        } else if home == NIL {
            self.output.push_str("#:");
        } else if home == KEYWORD_PACKAGE.get() {
            self.output.push(':');
        } else if found_in(symbols::current_package()?).is_none() {
            self.name(home.get(package::NAMES).car()?)?;
            let is_external = matches!(found_in(home), Some((_, Status::External)));
            self.output.push_str(if is_external { ":" } else { "::" });
        }
        self.name(name)
    }

    /// Prints `elements` after `opening`, and `tail` after a dot unless it is NIL.
    fn group(&mut self, opening: &str, elements: &[Value], tail: Value) -> Outcome<()> {
        if self.level >= self.most_levels {
            self.output.push('#');
            return Ok(());
        }
        self.level += 1;
        self.output.push_str(opening);
        for (index, &element) in elements.iter().enumerate() {
            self.output.push_str(if index > 0 { " " } else { "" });
            if index == self.most_elements {
                self.output.push_str("...");
                break;
            }
            self.object(element)?;
        }
        if tail != NIL && elements.len() <= self.most_elements {
            self.output.push_str(" . ");
            self.object(tail)?;
        }
        self.output.push(')');
        self.level -= 1;
        Ok(())
    }

    fn unreadable(&mut self, label: &str, detail: Value) -> Outcome<()> {
        self.output.push_str(&format!("#<{label} "));
        self.object(detail)?;
        self.output.push('>');
        Ok(())
    }

    fn instance(&mut self, instance: Value) -> Outcome<()> {
        let layout = instance.get(0);
        if self.structure_level == STRUCTURE_LEVELS || layout.get(layout::SLOT_NAMES) == NIL {
            return self.unreadable("STRUCTURE", layout.get(layout::NAME));
        }
        let mut elements = vec![layout.get(layout::NAME)];
        for (name, &value) in layout
            .get(layout::SLOT_NAMES)
            .items()
            .zip(&instance.slots()[1..])
        {
            elements.extend([name, value]);
        }
        self.structure_level += 1;
        self.group("#S(", &elements, NIL)?;
        self.structure_level -= 1;
        Ok(())
    }

    fn array(&mut self, data: Value, length: usize) -> Outcome<()> {
        match data.kind() {
            Kind::String => {
                let text: String = data.codes()[..length]
                    .iter()
                    .copied()
                    .map(arrays::to_char)
                    .collect();
                if self.escape {
                    self.quoted(&text, '"')
                } else {
                    self.output.push_str(&text)
                }
            }
            Kind::Bits => {
                self.output.push_str("#*");
                self.output.extend(
                    data.octets()[..length]
                        .iter()
                        .map(|bit| char::from(b'0' + bit)),
                );
            }
            _ => {
                let elements: Vec<_> = (0..length).map(|index| arrays::load(data, index)).collect();
                self.group("#(", &elements, NIL)?;
            }
        }
        Ok(())
    }

    fn object(&mut self, object: Value) -> Outcome<()> {
        match object.kind() {
            Kind::Fixnum | Kind::Bignum => self.output.push_str(
                &numbers::big(object)?
                    .to_str_radix(self.radix)
                    .to_uppercase(),
            ),
            Kind::Ratio => {
                self.object(object.get(0))?;
                self.output.push('/');
                self.object(object.get(1))?;
            }
            Kind::Character => {
                let code = object.to_code()?;
                self.output.push_str(if self.escape { "#\\" } else { "" });
                match CHARACTER_NAMES
                    .iter()
                    .find(|entry| self.escape && entry.1 == code)
                {
                    Some((name, _)) => self.output.push_str(name),
                    None => self.output.push(arrays::to_char(code)),
                }
            }
            Kind::Symbol => self.symbol(object)?,
            Kind::Cons => {
                let mut items = object.items();
                let elements: Vec<_> = items
                    .by_ref()
                    .take(self.most_elements.saturating_add(1))
                    .collect();
                self.group("(", &elements, items.0)?
            }
            Kind::Instance => self.instance(object)?,
            Kind::Function => self.unreadable("FUNCTION", Code::of(object).name)?,
            Kind::Package => self.unreadable("PACKAGE", object.get(package::NAMES).car()?)?,
            Kind::Table => self.output.push_str("#<HASH-TABLE>"),
            _ => match (arrays::contents(object), arrays::dimensions(object)) {
                (Some((data, length)), NIL) => self.array(data, length)?,
                (Some(_), dimensions) => self.unreadable("ARRAY", dimensions)?,
                (None, _) => self.output.push_str("#<MISSING>"),
            },
        }
        Ok(())
    }
}

pub const NATIVES: &[Native] = &[native("%print", 3, 3, |a| {
    Ok(string(&print(
        a[0],
        a[1] != NIL,
        a[2].to_index()?.clamp(2, 36) as u32,
    )?))
})];
