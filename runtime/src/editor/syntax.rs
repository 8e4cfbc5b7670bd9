//! As much of the standard syntax as it takes to pair parentheses while the user types.

#[derive(Default)]
struct Scan {
    pairs: Vec<(usize, usize)>,
    unclosed: Vec<usize>,
    /// Whether the text ends inside a string, a `|name|` or a `#|` comment.
    is_quoted: bool,
}

fn scan(text: &str) -> Scan {
    let mut scan = Scan::default();
    let (mut closer, mut comments) = (None, 0);
    let mut bytes = text.bytes().enumerate().peekable();
    while let Some((at, byte)) = bytes.next() {
        let mut precedes = |wanted| bytes.next_if(|&(_, next)| next == wanted).is_some();
        match byte {
            _ if closer == Some(byte) => closer = None,
            _ if closer == Some(b'\n') => {}
            b'#' if closer.is_none() && precedes(b'|') => comments += 1,
            b'|' if comments > 0 && precedes(b'#') => comments -= 1,
            _ if comments > 0 => {}
            b'\\' => _ = bytes.next(),
            _ if closer.is_some() => {}
            b'"' | b'|' => closer = Some(byte),
            b';' => closer = Some(b'\n'),
            b'(' => scan.unclosed.push(at),
            b')' => scan
                .pairs
                .extend(scan.unclosed.pop().map(|open| (open, at))),
            _ => {}
        }
    }
    scan.is_quoted = comments > 0 || closer.is_some_and(|byte| byte != b'\n');
    scan
}

/// The partner of the parenthesis that closes just before `cursor`, or else opens at it.
pub fn partner(text: &str, cursor: usize) -> Option<usize> {
    let pairs = scan(text).pairs;
    let closing = pairs.iter().find(|pair| pair.1 + 1 == cursor);
    let opening = pairs.iter().find(|pair| pair.0 == cursor);
    closing.map(|pair| pair.0).or(opening.map(|pair| pair.1))
}

/// The column at which a line after `text` starts, if `text` starts at the column `margin`.
pub fn indentation(text: &str, margin: usize) -> usize {
    let scan = scan(text);
    let Some(&open) = scan.unclosed.last().filter(|_| !scan.is_quoted) else {
        return 0;
    };
    let column = match text[..open].rsplit_once('\n') {
        Some((_, line)) => line.chars().count(),
        None => margin + text[..open].chars().count(),
    };
    column
        + if text[open + 1..].starts_with('(') {
            1
        } else {
            2
        }
}

/// Where the token that `text` ends in starts.
pub fn word_start(text: &str) -> usize {
    let is_part = |c: char| !c.is_whitespace() && !"()'`,@\";".contains(c);
    text.trim_end_matches(is_part).len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quoted_parentheses_have_no_partner() {
        let text = "(a #\\( \")\" |)| #| ) #| ) |# |# ; )\n)";
        assert_eq!(partner(text, text.len()), Some(0));
        assert_eq!(partner(text, 0), Some(text.len() - 1));
        assert_eq!(partner(text, 5), None);
    }

    #[test]
    fn lines_are_indented_outside_strings() {
        assert_eq!(indentation("(defun f (x)", 2), 4);
        assert_eq!(indentation("(f\n  (let ((a 1)", 2), 8);
        assert_eq!(indentation("(f \"text", 2), 0);
    }

    #[test]
    fn a_word_keeps_its_package() {
        assert_eq!(word_start("(é #'sb-ext:ex"), 6);
    }
}
