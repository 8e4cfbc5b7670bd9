//! List functions that call no Lisp function.

use super::tables::{Test, eql, equal};
use super::{MANY, Native, native};
use crate::failure::Outcome;
use crate::value::{NIL, Value, cons, list, list_onto};
use std::cell::Cell;

/// Builds a list from the front.
struct Builder {
    head: Value,
    last: Value,
}

impl Builder {
    fn new() -> Builder {
        Builder {
            head: NIL,
            last: NIL,
        }
    }

    #[inline]
    fn attach(&mut self, tail: Value) -> Value {
        match self.last {
            NIL => self.head = tail,
            last => last.tail().set(tail),
        }
        self.head
    }

    /// Adds the elements of `list`, and returns the atom that ends it.
    fn extend(&mut self, list: Value) -> Value {
        let mut items = list.items();
        for element in items.by_ref() {
            let cell = cons(element, NIL);
            self.attach(cell);
            self.last = cell;
        }
        items.0
    }
}

pub fn length(list: Value) -> Outcome<usize> {
    let mut items = list.items();
    let count = items.by_ref().count();
    items.0.end_of_list().and(Ok(count))
}

pub fn nthcdr(count: Value, mut list: Value) -> Outcome {
    for _ in 0..count.to_index()? {
        if list == NIL {
            break;
        }
        list = list.cdr()?;
    }
    Ok(list)
}

fn last(list: Value, count: usize) -> Outcome {
    let (mut lead, mut trail) = (list, list);
    list.car()?;
    let mut distance = 0;
    while lead.is_cons() {
        lead = lead.tail().get();
        if distance < count {
            distance += 1;
        } else {
            trail = trail.tail().get();
        }
    }
    Ok(trail)
}

fn append(lists: &[Value]) -> Outcome {
    let Some((&tail, others)) = lists.split_last() else {
        return Ok(NIL);
    };
    let mut builder = Builder::new();
    for &list in others {
        builder.extend(list).end_of_list()?;
    }
    Ok(builder.attach(tail))
}

fn nconc(lists: &[Value]) -> Outcome {
    let Some((&tail, others)) = lists.split_last() else {
        return Ok(NIL);
    };
    let mut builder = Builder::new();
    for &list in others.iter().filter(|&&list| list != NIL) {
        builder.attach(list);
        builder.last = last(list, 1)?;
    }
    Ok(builder.attach(tail))
}

pub fn revappend(list: Value, tail: Value) -> Outcome {
    let mut items = list.items();
    let result = items
        .by_ref()
        .fold(tail, |rest, element| cons(element, rest));
    items.0.end_of_list().and(Ok(result))
}

pub fn nreconc(mut list: Value, mut tail: Value) -> Outcome {
    while list.is_cons() {
        (list, tail) = (list.tail().replace(tail), list);
    }
    list.end_of_list().and(Ok(tail))
}

/// The cell that holds the value of `key` in a property list.
pub fn property(mut plist: Value, key: Value) -> Option<&'static Cell<Value>> {
    while plist.is_cons() && plist.tail().get().is_cons() {
        let rest = plist.tail().get();
        if plist.head().get() == key {
            return Some(rest.head());
        }
        plist = rest.tail().get();
    }
    None
}

/// GETF on `plist`, with the key and default at their usual places in `arguments`.
pub fn getf(plist: Value, arguments: &[Value]) -> Value {
    property(plist, arguments[1]).map_or(arguments.get(2).copied().unwrap_or(NIL), Cell::get)
}

#[inline]
fn find_tail(mut list: Value, matches: impl Fn(Value) -> Outcome<bool>) -> Outcome {
    while list.is_cons() {
        if matches(list.head().get())? {
            return Ok(list);
        }
        list = list.tail().get();
    }
    list.end_of_list()
}

/// The first tail whose key matches. The arguments are the item, the list and the test's number.
#[inline]
fn search(a: &[Value], key: impl Fn(Value) -> Outcome<Option<Value>>) -> Outcome {
    let item = a[0];
    if !(item.is_object() || item.is_cons()) {
        find_tail(a[1], |element| Ok(key(element)? == Some(item)))
    } else if a.get(2) == Some(&Value::index(Test::Equal as usize)) {
        find_tail(a[1], |element| {
            Ok(key(element)?.is_some_and(|key| equal(item, key)))
        })
    } else {
        find_tail(a[1], |element| {
            Ok(key(element)?.is_some_and(|key| eql(item, key)))
        })
    }
}

pub const NATIVES: &[Native] = &[
    native("list", 0, MANY, |a| Ok(list(a))),
    native("list*", 1, MANY, |a| {
        Ok(list_onto(&a[..a.len() - 1], a[a.len() - 1]))
    }),
    native(
        "listp",
        1,
        1,
        |a| Ok((a[0] == NIL || a[0].is_cons()).into()),
    ),
    native("append", 0, MANY, append),
    native("nconc", 0, MANY, nconc),
    native("revappend", 2, 2, |a| revappend(a[0], a[1])),
    native("nreconc", 2, 2, |a| nreconc(a[0], a[1])),
    native("nthcdr", 2, 2, |a| nthcdr(a[0], a[1])),
    native("nth", 2, 2, |a| nthcdr(a[0], a[1])?.car()),
    native("last", 1, 2, |a| {
        last(a[0], a.get(1).map_or(Ok(1), |count| count.to_index())?)
    }),
    native("getf", 2, 3, |a| Ok(getf(a[0], a))),
    native("copy-list", 1, 1, |a| {
        a[0].car()?;
        let mut builder = Builder::new();
        let end = builder.extend(a[0]);
        Ok(builder.attach(end))
    }),
    native("%member", 2, 3, |a| search(a, |element| Ok(Some(element)))),
    native("%assoc", 2, 3, |a| {
        search(a, |pair| {
            if pair == NIL {
                Ok(None)
            } else {
                pair.car().map(Some)
            }
        })?
        .car()
    }),
];
