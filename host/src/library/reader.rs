//! The reader: standard syntax only, in base ten, with no readtable and no floats.

use super::{Native, arrays, native, numbers};
use crate::failure::{Failure, Outcome, formatted};
use crate::machine::{self, values};
use crate::symbols::{self, KEYWORD_PACKAGE, Status, VALUE};
use crate::value::{Kind, NIL, Value, allocate, cons, list, list_onto, record, string};
use crate::{keyword, sym};
use num_bigint::BigInt;

pub const CHARACTER_NAMES: [(&str, u32); 11] = [
    ("Nul", 0),
    ("Backspace", 8),
    ("Tab", 9),
    ("Newline", 10),
    ("Linefeed", 10),
    ("Page", 12),
    ("Return", 13),
    ("Escape", 27),
    ("Space", 32),
    ("Rubout", 127),
    ("Null", 0),
];

pub fn ends_token(c: char) -> bool {
    c.is_ascii_whitespace() || "()'\";`,".contains(c)
}

pub fn parse_rational(token: &str, radix: u32) -> Option<Value> {
    let natural = |digits: &str| {
        let valid = digits.chars().all(|c| c.is_digit(radix));
        valid.then(|| BigInt::parse_bytes(digits.as_bytes(), radix))?
    };
    let unsigned = token.strip_prefix(['+', '-']).unwrap_or(token);
    let whole = (unsigned.strip_suffix('.').unwrap_or(unsigned), "1");
    let (numerator, denominator) = unsigned.split_once('/').unwrap_or(whole);
    let sign = if token.starts_with('-') { -1 } else { 1 };
    numbers::ratio(natural(numerator)? * sign, natural(denominator)?).ok()
}

pub fn is_float(token: &str) -> bool {
    let numeric = token
        .chars()
        .all(|c| c.is_ascii_digit() || "+-.ESFDL".contains(c));
    numeric
        && token
            .replace(['S', 'F', 'D', 'L'], "E")
            .parse::<f64>()
            .is_ok()
}

enum Item {
    Object(Value),
    Dot,
    Close,
    End,
}

pub struct Reader {
    text: &'static [u32],
    pub position: usize,
    backquotes: usize,
    /// Reading a form that a feature test has excluded.
    skipping: bool,
}

fn reader_error(control: &str, arguments: &[Value]) -> Failure {
    formatted(sym!("SIMPLE-READER-ERROR"), control, arguments)
}

impl Reader {
    pub fn new(text: Value, position: usize) -> Outcome<Reader> {
        let text = arrays::codes(text)?;
        Ok(Reader {
            text,
            position,
            backquotes: 0,
            skipping: false,
        })
    }

    /// The next form, unless the text ends first.
    pub fn read(&mut self) -> Outcome<Option<Value>> {
        match self.item()? {
            Item::Object(object) => Ok(Some(object)),
            Item::End => Ok(None),
            _ => Err(reader_error(
                "A dot or a closing parenthesis stands outside any list.",
                &[],
            )),
        }
    }

    fn peek(&self) -> Option<char> {
        self.text.get(self.position).copied().map(arrays::to_char)
    }

    fn accept(&mut self, c: char) -> bool {
        let found = self.peek() == Some(c);
        self.position += usize::from(found);
        found
    }

    fn next(&mut self) -> Outcome<char> {
        let c = self
            .peek()
            .ok_or_else(|| Failure(list(&[sym!("END-OF-FILE")])))?;
        self.position += 1;
        Ok(c)
    }

    fn skip_blanks(&mut self) {
        let mut in_comment = false;
        while let Some(c) = self.peek() {
            in_comment = c == ';' || in_comment && c != '\n';
            if !in_comment && !c.is_ascii_whitespace() {
                break;
            }
            self.position += 1;
        }
    }

    fn object(&mut self) -> Outcome {
        match self.item()? {
            Item::Object(object) => Ok(object),
            Item::End => self.next().and(Ok(NIL)),
            _ => Err(reader_error(
                "A dot or a closing parenthesis stands where a form should.",
                &[],
            )),
        }
    }

    fn item(&mut self) -> Outcome<Item> {
        self.skip_blanks();
        let Ok(c) = self.next() else {
            return Ok(Item::End);
        };
        Ok(Item::Object(match c {
            '(' => self.list()?,
            ')' => return Ok(Item::Close),
            '\'' => list(&[sym!("QUOTE"), self.object()?]),
            '"' => string(&self.delimited('"')?),
            '#' => return self.dispatch(),
            '`' => {
                self.backquotes += 1;
                let template = self.object()?;
                self.backquotes -= 1;
                expand_backquote(template)?
            }
            ',' => {
                let Some(outer) = self.backquotes.checked_sub(1) else {
                    return Err(reader_error("A comma stands outside any backquote.", &[]));
                };
                let splices = self.accept('@') || self.accept('.');
                self.backquotes = outer;
                let form = self.object()?;
                self.backquotes += 1;
                list(&[
                    if splices {
                        sym!("%SPLICE")
                    } else {
                        sym!("%COMMA")
                    },
                    form,
                ])
            }
            _ => {
                self.position -= 1;
                return self.atom();
            }
        }))
    }

    fn list(&mut self) -> Outcome {
        let mut elements = Vec::new();
        loop {
            match self.item()? {
                Item::Object(object) => elements.push(object),
                Item::Close => return Ok(list(&elements)),
                Item::End => return self.object(),
                Item::Dot => {
                    let tail = self.object()?;
                    return match self.item()? {
                        Item::Close if !elements.is_empty() => Ok(list_onto(&elements, tail)),
                        _ => Err(reader_error("A dot is misplaced before ~S.", &[tail])),
                    };
                }
            }
        }
    }

    fn delimited(&mut self, delimiter: char) -> Outcome<String> {
        let mut text = String::new();
        loop {
            match self.next()? {
                '\\' => text.push(self.next()?),
                c if c == delimiter => return Ok(text),
                c => text.push(c),
            }
        }
    }

    /// The parts of a token between its package markers, and whether any of it was escaped.
    fn token(&mut self) -> Outcome<(Vec<String>, bool)> {
        let (mut parts, mut part, mut escaped) = (Vec::new(), String::new(), false);
        while self.peek().is_some_and(|c| !ends_token(c)) {
            let c = self.next()?;
            escaped |= c == '\\' || c == '|';
            match c {
                '\\' => part.push(self.next()?),
                '|' => part.push_str(&self.delimited('|')?),
                ':' => parts.push(std::mem::take(&mut part)),
                _ => part.push(c.to_ascii_uppercase()),
            }
        }
        parts.push(part);
        Ok((parts, escaped))
    }

    fn word(&mut self) -> Outcome<String> {
        Ok(self.token()?.0.join(":"))
    }

    fn atom(&mut self) -> Outcome<Item> {
        let (parts, escaped) = self.token()?;
        let package = |name: &str| {
            let missing = || reader_error("There is no package named ~S.", &[string(name)]);
            symbols::find_package(string(name)).ok_or_else(missing)
        };
        let parts: Vec<&str> = parts.iter().map(String::as_str).collect();
        Ok(Item::Object(match parts[..] {
            ["."] if !escaped => return Ok(Item::Dot),
            _ if self.skipping => NIL,
            [name] => match (!escaped).then(|| parse_rational(name, 10)).flatten() {
                Some(number) => number,
                None if !escaped && is_float(name) => {
                    return Err(reader_error(
                        "The host has no floats, such as ~A.",
                        &[string(name)],
                    ));
                }
                None => symbols::intern_text(name, symbols::current_package()?),
            },
            ["", name] => symbols::intern_text(name, KEYWORD_PACKAGE.get()),
            [home, "", name] | [home @ "KEYWORD", name] => {
                symbols::intern_text(name, package(home)?)
            }
            [home, name] => match symbols::find_symbol(string(name), package(home)?) {
                Some((symbol, Status::External)) => symbol,
                _ => {
                    return Err(reader_error(
                        "~A exports no ~A.",
                        &[string(home), string(name)],
                    ));
                }
            },
            _ => {
                return Err(reader_error(
                    "~A has too many colons.",
                    &[string(&parts.join(":"))],
                ));
            }
        }))
    }

    fn character(&mut self) -> Outcome {
        let first = self.next()?;
        let name = match self.peek() {
            Some(c) if !ends_token(c) => format!("{first}{}", self.word()?),
            _ => return Ok(Value::character(first.into())),
        };
        let unknown = || reader_error("There is no character named ~A.", &[string(&name)]);
        named_character(&name)
            .or(self.skipping.then_some(NIL))
            .ok_or_else(unknown)
    }

    fn conditional(&mut self, wanted: bool) -> Outcome<Item> {
        let skipping = std::mem::replace(&mut self.skipping, false);
        let package = sym!("*PACKAGE*").slot(VALUE).replace(KEYWORD_PACKAGE.get());
        let expression = self.object();
        sym!("*PACKAGE*").set(VALUE, package);
        let included = has_feature(expression?)? == wanted;
        self.skipping = skipping || !included;
        let object = self.object()?;
        self.skipping = skipping;
        if included {
            Ok(Item::Object(object))
        } else {
            self.item()
        }
    }

    fn skip_comment(&mut self) -> Outcome<()> {
        loop {
            match self.next()? {
                '|' if self.accept('#') => return Ok(()),
                '#' if self.accept('|') => self.skip_comment()?,
                _ => {}
            }
        }
    }

    fn rational(&mut self, radix: u32) -> Outcome {
        let word = self.word()?;
        let number = (2..=36)
            .contains(&radix)
            .then(|| parse_rational(&word, radix))
            .flatten();
        let arguments = [string(&word), Value::index(radix as usize)];
        number.ok_or_else(|| reader_error("~A is not a number in base ~D.", &arguments))
    }

    fn dispatch(&mut self) -> Outcome<Item> {
        let mut argument = 0u32;
        while let Some(digit) = self.peek().and_then(|c| c.to_digit(10)) {
            argument = argument.saturating_mul(10).saturating_add(digit);
            self.position += 1;
        }
        Ok(Item::Object(match self.next()?.to_ascii_uppercase() {
            '\'' => list(&[sym!("FUNCTION"), self.object()?]),
            '\\' => self.character()?,
            '(' => record(Kind::Vector, &self.list()?.to_vec()?),
            ':' => symbols::make_symbol(string(&self.word()?)),
            '+' => return self.conditional(true),
            '-' => return self.conditional(false),
            '|' => return self.skip_comment().and_then(|()| self.item()),
            'B' => self.rational(2)?,
            'O' => self.rational(8)?,
            'X' => self.rational(16)?,
            'R' => self.rational(argument)?,
            '*' => {
                let word = self.word()?;
                let bits = allocate(Kind::Bits, word.len());
                for (index, digit) in word.bytes().enumerate() {
                    let bit = Value::fixnum(i64::from(digit) - i64::from(b'0'));
                    arrays::set_element(bits, Value::index(index), bit)?;
                }
                bits
            }
            _ if self.skipping => self.object()?,
            '.' => machine::call(sym!("EVAL"), &[self.object()?])?,
            'P' => self.object()?,
            c => {
                return Err(reader_error(
                    "The host cannot read #~A.",
                    &[Value::character(c.into())],
                ));
            }
        }))
    }
}

fn named_character(name: &str) -> Option<Value> {
    let entry = CHARACTER_NAMES
        .iter()
        .find(|entry| entry.0.eq_ignore_ascii_case(name));
    entry.map(|entry| Value::character(entry.1))
}

fn has_feature(expression: Value) -> Outcome<bool> {
    if !expression.is_cons() {
        return Ok(sym!("*FEATURES*")
            .get(VALUE)
            .items()
            .any(|feature| feature == expression));
    }
    let results = expression
        .cdr()?
        .items()
        .map(has_feature)
        .collect::<Outcome<Vec<_>>>()?;
    match expression.car()? {
        operator if operator == keyword!("AND") => Ok(!results.contains(&false)),
        operator if operator == keyword!("OR") => Ok(results.contains(&true)),
        operator if operator == keyword!("NOT") => Ok(!results.contains(&true)),
        _ => Err(reader_error(
            "~S is not a feature expression.",
            &[expression],
        )),
    }
}

fn is_marked(form: Value, marker: Value) -> bool {
    form.is_cons() && form.head().get() == marker
}

fn has_comma(template: Value) -> bool {
    match template.kind() {
        Kind::Cons => has_comma(template.head().get()) || has_comma(template.tail().get()),
        Kind::Vector => template.slots().iter().copied().any(has_comma),
        _ => template == sym!("%COMMA") || template == sym!("%SPLICE"),
    }
}

/// Inner backquotes are expanded first, so any comma here that is not inside another is ours.
fn expand_backquote(template: Value) -> Outcome {
    if !has_comma(template) || template.is_symbol() {
        return Ok(list(&[sym!("QUOTE"), template]));
    }
    if template.is(Kind::Vector) {
        let elements = expand_backquote(list(template.slots()))?;
        return Ok(list(&[
            sym!("COERCE"),
            elements,
            list(&[sym!("QUOTE"), sym!("VECTOR")]),
        ]));
    }
    if is_marked(template, sym!("%COMMA")) {
        return template.cdr()?.car();
    }
    if is_marked(template, sym!("%SPLICE")) {
        return Err(reader_error(
            "A splicing comma follows a backquote or a dot.",
            &[],
        ));
    }
    let (first, rest) = (template.car()?, template.cdr()?);
    // The form after a comma may stand for several, through an outer splice. So each operator here
    // takes any number of arguments.
    let (operator, form) = match is_marked(first, sym!("%SPLICE")) {
        true => (sym!("APPEND"), first.cdr()?.car()?),
        false => (sym!("LIST*"), expand_backquote(first)?),
    };
    if rest == NIL {
        return Ok(list(&[
            if operator == sym!("APPEND") {
                operator
            } else {
                sym!("LIST")
            },
            form,
        ]));
    }
    let tail = expand_backquote(rest)?;
    if is_marked(rest, sym!("%COMMA")) {
        return Ok(list(&[operator, form, list(&[sym!("APPEND"), tail])]));
    }
    if is_marked(tail, operator) || operator == sym!("LIST*") && is_marked(tail, sym!("LIST")) {
        return Ok(cons(tail.car()?, cons(form, tail.cdr()?)));
    }
    Ok(list(&[operator, form, tail]))
}

pub const NATIVES: &[Native] = &[
    // Returns the form, where it ends, and whether there was one.
    native("%read", 2, 2, |a| {
        let mut reader = Reader::new(a[0], a[1].to_index()?)?;
        let form = reader.read()?;
        values(&[
            form.unwrap_or(NIL),
            Value::index(reader.position),
            form.is_some().into(),
        ])
    }),
    native("%skip-blanks", 2, 2, |a| {
        let mut reader = Reader::new(a[0], a[1].to_index()?)?;
        reader.skip_blanks();
        Ok(Value::index(reader.position))
    }),
    native("name-char", 1, 1, |a| {
        Ok(named_character(&arrays::text(arrays::designated_string(a[0])?)?).unwrap_or(NIL))
    }),
    native("char-name", 1, 1, |a| {
        let code = a[0].to_code()?;
        Ok(CHARACTER_NAMES
            .iter()
            .find(|entry| entry.1 == code)
            .map_or(NIL, |entry| string(entry.0)))
    }),
];
