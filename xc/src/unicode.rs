//! Writes the Unicode tables that `src-lisp/library/characters.lisp` searches.
//!
//! The data comes from crates pinned in `Cargo.lock`, never from the standard library, whose
//! Unicode version follows the toolchain. Each table is a sorted vector of `key << 21 | value`.

use unicode_general_category::{GeneralCategory, get_general_category};

/// Enough bits for any code point.
const VALUE_BITS: u32 = 21;

/// The categories by abbreviation, letters first. A table entry holds a position in this list.
const CATEGORIES: [&str; 30] = [
    "Lu", "Ll", "Lt", "Lm", "Lo", "Mn", "Mc", "Me", "Nd", "Nl", "No", "Pc", "Pd", "Ps", "Pe", "Pi",
    "Pf", "Po", "Sm", "Sc", "Sk", "So", "Zs", "Zl", "Zp", "Cc", "Cf", "Cs", "Co", "Cn",
];

fn category_number(category: GeneralCategory) -> u32 {
    let position = CATEGORIES
        .iter()
        .position(|name| *name == category.abbreviation());
    position.expect("Unicode's set of general categories is closed") as u32
}

/// The first code and the category of each stretch of codes that share a category.
fn category_runs() -> Vec<(u32, u32)> {
    let mut runs = Vec::new();
    let mut previous = None;
    for code in 0..=u32::from(char::MAX) {
        // Rust's `char` leaves out exactly the surrogates.
        let category =
            char::from_u32(code).map_or(GeneralCategory::Surrogate, get_general_category);
        if previous.replace(category) != Some(category) {
            runs.push((code, category_number(category)));
        }
    }
    runs
}

/// The character that a case mapping gives, if it gives exactly one.
fn only_character(mapping: &[u32]) -> Option<char> {
    (mapping[0] != 0 && mapping[1] == 0).then(|| char::from_u32(mapping[0]))?
}

/// Upper-case and lower-case letters that map to each other, as Common Lisp requires of case.
fn case_pairs() -> Vec<(u32, u32)> {
    ('\0'..=char::MAX)
        .filter(|&upper| get_general_category(upper) == GeneralCategory::UppercaseLetter)
        .filter_map(|upper| {
            let lower = only_character(&unicode_case_mapping::to_lowercase(upper))?;
            let mutual = only_character(&unicode_case_mapping::to_uppercase(lower)) == Some(upper);
            (mutual && get_general_category(lower) == GeneralCategory::LowercaseLetter)
                .then_some((upper.into(), lower.into()))
        })
        .collect()
}

/// A variable whose value is a literal, so that it is set before any Lisp code runs.
fn definition(name: &str, words: &[String], per_line: usize) -> String {
    let lines: Vec<String> = words.chunks(per_line).map(|line| line.join(" ")).collect();
    format!("\n(defparameter {name}\n  #({}))\n", lines.join("\n    "))
}

fn table(name: &str, mut entries: Vec<(u32, u32)>) -> String {
    entries.sort_unstable();
    let words: Vec<String> = entries
        .iter()
        .map(|&(key, value)| ((u64::from(key) << VALUE_BITS) | u64::from(value)).to_string())
        .collect();
    definition(name, &words, 6)
}

/// The text of `unicode-tables.lisp`.
pub fn lisp_source() -> String {
    let (major, minor, _) = unicode_general_category::UNICODE_VERSION;
    let pairs = case_pairs();
    let inverse = pairs.iter().map(|&(upper, lower)| (lower, upper)).collect();
    let names = CATEGORIES.map(|name| format!(":{}", name.to_ascii_lowercase()));
    [
        format!(";;;; Tables of Unicode {major}.{minor}, written by xc/src/unicode.rs.\n\n"),
        "(in-package \"SB!IMPL\")\n".to_string(),
        definition("*unicode-category-names*", &names, 15),
        table("*unicode-category-runs*", category_runs()),
        table("*unicode-lower-cases*", pairs),
        table("*unicode-upper-cases*", inverse),
    ]
    .concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_crates_follow_one_unicode_version() {
        assert_eq!(
            unicode_general_category::UNICODE_VERSION,
            unicode_case_mapping::UNICODE_VERSION
        );
    }

    #[test]
    fn case_pairs_are_one_to_one() {
        let pairs = case_pairs();
        assert!(pairs.contains(&(0x41, 0x61)) && pairs.contains(&(0x3A3, 0x3C3)));
        // The Kelvin sign, sharp s and final sigma map one way only.
        assert!(
            !pairs
                .iter()
                .any(|&(upper, lower)| upper == 0x212A || [0xDF, 0x3C2].contains(&lower))
        );
    }

    #[test]
    fn runs_start_at_zero_and_cover_the_surrogates() {
        let runs = category_runs();
        assert_eq!((runs[0].0, CATEGORIES[runs[0].1 as usize]), (0, "Cc"));
        assert!(
            runs.iter()
                .any(|run| run.0 == 0xD800 && CATEGORIES[run.1 as usize] == "Cs")
        );
    }
}
