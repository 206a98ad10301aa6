//! `--expect-text`: compares the text that was typed with the text that is expected.

use keywire_decoders::{EventKind, Time};

use super::findings::{Findings, Problem};
use crate::output::json::JsonEvent;
use crate::output::typed;
use crate::support::english::counted;
use crate::support::units::seconds;

/// Where an adapter's two sides both type the text, it counts once.
pub(super) fn check_text(expected: &str, events: &[JsonEvent], findings: &mut Findings) {
    let keystrokes = |bus: Option<usize>| -> Vec<(char, Time)> {
        let keys = events.iter().filter(|event| {
            matches!(event.event.kind, EventKind::Key(_))
                && bus.is_none_or(|bus| bus == event.bus.id)
        });
        keys.flat_map(|event| {
            typed(event.event)
                .chars()
                .map(|character| (character, event.event.start))
        })
        .collect()
    };
    let is_expected = |typed: &Vec<(char, Time)>| {
        typed
            .iter()
            .map(|&(character, _)| character)
            .eq(expected.chars())
    };
    let buses = events
        .iter()
        .map(|event| event.bus.id + 1)
        .max()
        .unwrap_or(0);
    let mut sides = (0..buses)
        .map(|bus| keystrokes(Some(bus)))
        .filter(|typed| !typed.is_empty());
    match Some(keystrokes(None)).filter(|whole| !is_expected(whole)) {
        Some(whole) if whole.is_empty() => findings.problems.push(text(expected, &whole)),
        Some(_) => findings.problems.extend(
            sides
                .find(|typed| !is_expected(typed))
                .map(|typed| text(expected, &typed)),
        ),
        None => {}
    }
    if findings.problems.is_empty() {
        findings.remarks.push(format!(
            "{} typed as expected",
            counted(expected.chars().count(), "character")
        ));
    }
}

/// `typed` is each character with the time of its key, and is not `expected`.
fn text(expected: &str, typed: &[(char, Time)]) -> Problem {
    const BEFORE: usize = 20;
    const SHOWN: usize = 60;
    let (expected, seen): (Vec<char>, Vec<char>) = (
        expected.chars().collect(),
        typed.iter().map(|typed| typed.0).collect(),
    );
    let same = expected
        .iter()
        .zip(&seen)
        .take_while(|(expected, seen)| expected == seen)
        .count();
    let from = same.saturating_sub(BEFORE);
    let quote = |text: &[char]| {
        let part: String = text[from..].iter().take(SHOWN).collect();
        format!(
            "{}{part:?}{}",
            if from > 0 { "..." } else { "" },
            if text.len() > from + SHOWN { "..." } else { "" }
        )
    };
    let column = quote(&expected[..same]).chars().count() - 1;
    let when = match (typed.get(same), typed.last()) {
        (Some((_, time)), _) => format!(", at {} s", seconds(*time, 6)),
        (None, Some((_, time))) => format!(", after {} s", seconds(*time, 6)),
        (None, None) => String::new(),
    };
    Problem {
        summary: format!("the typed text differs at character {}{when}", same + 1),
        details: vec![
            format!("expected  {}", quote(&expected)),
            format!("typed     {}", quote(&seen)),
            format!("          {}^", " ".repeat(column)),
        ],
    }
}
