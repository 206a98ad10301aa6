//! `--expect-text`: compares the text that was typed with the text that is expected.

use keywire_decoders::{Event, Time};

use super::findings::{Fault, FaultKind, Findings, Problem, ProblemKind};
use super::plugged::Plugged;
use crate::events::typed;
use crate::session::bus::Bus;
use crate::support::columns;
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

/// What one bus has typed.
#[derive(Default)]
struct BusTyping {
    text: TypedText,
    plugged: Plugged,
}

/// What has been typed so far.
#[derive(Default)]
pub(super) struct Typing {
    buses: Vec<BusTyping>,
}

impl Typing {
    pub fn add(&mut self, bus: &Bus, event: &Event) {
        let own = bus.entry(&mut self.buses);
        own.plugged.learn(event);
        for character in typed(event).chars() {
            own.text.push(character, event.start);
        }
    }

    /// What `buses` have typed together, in time order.
    fn combined(&self, buses: &[&Bus]) -> TypedText {
        let texts = buses.iter().map(|bus| &self.buses[bus.id].text);
        let mut all: Vec<_> = texts
            .flat_map(|text| text.times.iter().zip(&text.characters))
            .collect();
        all.sort_by_key(|&(time, _)| time);
        let (times, characters) = all.into_iter().unzip();
        TypedText { characters, times }
    }

    /// The check passes if each bus types the whole text, as the two sides of an adapter do. It also
    /// passes if each types a part of it. Only a mouse that is alone on its bus may type nothing.
    pub fn check(mut self, expected: &str, buses: &[&Bus], findings: &mut Findings) {
        let expected: Vec<char> = expected.chars().collect();
        for bus in buses {
            bus.entry(&mut self.buses);
        }
        let combined = self.combined(buses);
        let keyboards: Vec<(&Bus, &TypedText)> =
            (buses.iter().map(|bus| (bus, &self.buses[bus.id])))
                .filter(|(bus, typing)| !typing.plugged.is_only_mouse(bus))
                .map(|(&bus, typing)| (bus, &typing.text))
                .collect();
        let is_split_among_buses = combined.characters == expected;
        let wrong = keyboards.iter().find(|(_, text)| {
            text.characters != expected && (text.characters.is_empty() || !is_split_among_buses)
        });
        let problem = match wrong {
            Some(&(bus, text)) if buses.len() > 1 => {
                let mut problem =
                    describe_mismatch(&expected, text, &format!("the text of {}", bus.name));
                if text.characters.is_empty() {
                    problem
                        .add_hint("if that bus is not meant to type, name only the others with -P");
                }
                problem
            }
            None if is_split_among_buses || !keyboards.is_empty() => {
                let count = counted(expected.len(), "character");
                return findings.remarks.push(format!("{count} typed as expected"));
            }
            _ => describe_mismatch(&expected, &combined, "the typed text"),
        };
        findings.problems.push(problem);
    }
}

/// Quotes both texts, and points at the first character in which they differ.
fn describe_mismatch(expected: &[char], typed: &TypedText, subject: &str) -> Problem {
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
    let caret_column = columns::width(&quote(&expected[..common_length])) - 1;
    let when = match (typed.times.get(common_length), typed.times.last()) {
        (Some(&time), _) => format!(", at {} s", seconds(time, 6)),
        (None, Some(&time)) => format!(", after {} s", seconds(time, 6)),
        (None, None) => String::new(),
    };
    let position = common_length + 1;
    let name = |text: &[char]| match text.get(common_length) {
        Some(character) => format!("{:?}", character.to_string()),
        None => "the end".into(),
    };
    let description = format!(
        "in {subject}, expected {}, saw {}",
        name(expected),
        name(&typed.characters)
    );
    let time = typed.times.get(common_length).or(typed.times.last());
    let fault = time.map(|&time| Fault::at(time, FaultKind::Differs, description));
    Problem::new(
        ProblemKind::Text,
        format!("{subject} differs at character {position}{when}"),
        [
            format!("expected  {}", quote(expected)),
            format!("typed     {}", quote(&typed.characters)),
            format!("          {}^", " ".repeat(caret_column)),
        ],
    )
    .with_faults(fault)
}
