//! `--expect-text`: compares the text that was typed with the text that is expected.

use std::collections::BTreeMap;

use keywire_decoders::Time;

use super::findings::{Findings, Problem};
use crate::output::json::JsonEvent;
use crate::output::typed;
use crate::support::english::counted;
use crate::support::units::seconds;

/// How many characters of each text are quoted.
const QUOTE_LENGTH: usize = 60;
/// How many of those come before the first difference.
const QUOTE_CONTEXT: usize = 20;

/// Typed characters, each with the time of its key event.
#[derive(Default)]
struct TypedText {
    characters: Vec<char>,
    times: Vec<Time>,
}

impl TypedText {
    fn push(&mut self, character: char, time: Time) {
        self.characters.push(character);
        self.times.push(time);
    }
}

/// The check passes if all buses together type the text. It also passes if each bus that types
/// anything types the whole text, as the two sides of an adapter do.
pub(super) fn check(expected: &str, events: &[JsonEvent], findings: &mut Findings) {
    let expected: Vec<char> = expected.chars().collect();
    let mut combined = TypedText::default();
    let mut by_bus: BTreeMap<usize, TypedText> = BTreeMap::new();
    for JsonEvent { bus, event } in events {
        for character in typed(event).chars() {
            combined.push(character, event.start);
            let own = by_bus.entry(bus.id).or_default();
            own.push(character, event.start);
        }
    }

    let wrong_text = if combined.characters == expected {
        None
    } else if combined.characters.is_empty() {
        Some(&combined)
    } else {
        by_bus.values().find(|text| text.characters != expected)
    };
    if let Some(text) = wrong_text {
        findings.problems.push(describe_mismatch(&expected, text));
    }
    if findings.problems.is_empty() {
        let count = counted(expected.len(), "character");
        findings.remarks.push(format!("{count} typed as expected"));
    }
}

/// Quotes both texts, and points at the first character in which they differ.
fn describe_mismatch(expected: &[char], typed: &TypedText) -> Problem {
    let common_length = expected
        .iter()
        .zip(&typed.characters)
        .take_while(|(expected, typed)| expected == typed)
        .count();
    let quote_start = common_length.saturating_sub(QUOTE_CONTEXT);
    let quote = |text: &[char]| {
        let rest = &text[quote_start..];
        let part: String = rest.iter().take(QUOTE_LENGTH).collect();
        let before = if quote_start > 0 { "..." } else { "" };
        let after = if rest.len() > QUOTE_LENGTH { "..." } else { "" };
        format!("{before}{part:?}{after}")
    };
    // Escapes make a quote longer than its text, so measure the quote, less its closing mark.
    let caret_column = quote(&expected[..common_length]).chars().count() - 1;
    let when = match (typed.times.get(common_length), typed.times.last()) {
        (Some(&time), _) => format!(", at {} s", seconds(time, 6)),
        (None, Some(&time)) => format!(", after {} s", seconds(time, 6)),
        (None, None) => String::new(),
    };
    let position = common_length + 1;
    Problem::new(
        format!("the typed text differs at character {position}{when}"),
        [
            format!("expected  {}", quote(expected)),
            format!("typed     {}", quote(&typed.characters)),
            format!("          {}^", " ".repeat(caret_column)),
        ],
    )
}
