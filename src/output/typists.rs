//! `-f typed`: keeps apart the text of buses that type at the same time, as an adapter's sides do.
//!
//! The text of one bus is printed as it is. Once a second bus types, each gets labelled lines. So
//! with several buses, text waits until it is known which of the two it will be.

use std::time::{Duration, Instant};

use crate::session::bus::Bus;
use crate::support::escape::printable;

/// On a live input, text waits this long for another bus to type, or for more of its line.
const MAX_WAIT: Duration = Duration::from_secs(1);

#[derive(Debug, Default)]
struct Typist {
    label: String,
    has_typed: bool,
    waiting: String,
}

#[derive(Debug, Default)]
pub struct Typists {
    /// One for each bus.
    buses: Vec<Typist>,
    /// The time from which the waiting text is printed, if the input is live.
    due: Option<Instant>,
    /// Text has been printed without a label.
    has_printed_bare: bool,
    is_line_open: bool,
}

impl Typists {
    pub fn add_bus(&mut self, bus: &Bus) {
        bus.entry(&mut self.buses).label = printable(&bus.name).into();
    }

    pub fn add(&mut self, bus: &Bus, text: &str, now: Instant, output: &mut Vec<u8>) {
        let typist = bus.entry(&mut self.buses);
        typist.has_typed = true;
        typist.waiting += text;
        if self.has_several() {
            self.due = Some(now + MAX_WAIT);
        } else if self.buses.len() == 1 || self.has_printed_bare {
            self.write(output);
        } else {
            self.due.get_or_insert(now + MAX_WAIT);
        }
    }

    fn has_several(&self) -> bool {
        self.buses.iter().filter(|typist| typist.has_typed).count() > 1
    }

    pub fn write_if_due(&mut self, now: Instant, output: &mut Vec<u8>) {
        if self.due.is_some_and(|due| due <= now) {
            self.write(output);
        }
    }

    /// Writes all the text that is waiting.
    pub fn write(&mut self, output: &mut Vec<u8>) {
        self.due = None;
        let has_several = self.has_several();
        for typist in self.buses.iter_mut().filter(|it| !it.waiting.is_empty()) {
            let text = std::mem::take(&mut typist.waiting);
            if has_several {
                output.extend(std::mem::take(&mut self.is_line_open).then_some(b'\n'));
                for line in text.lines() {
                    output.extend(format!("{}: {line}\n", typist.label).as_bytes());
                }
            } else {
                output.extend(text.as_bytes());
                (self.has_printed_bare, self.is_line_open) = (true, !text.ends_with('\n'));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use keywire_decoders::{Config, PROTOCOLS};

    use super::*;

    /// What has been printed after each step, which is a time, a bus's number and what it types.
    fn printed(steps: &[(u64, usize, &str)]) -> Vec<String> {
        let bus = |id: usize| Bus {
            id,
            name: ["in", "out"][id].into(),
            config: Config::new(PROTOCOLS[0]),
            wiring: [].into_iter().collect(),
            assumed: Vec::new(),
        };
        let (mut typists, start) = (Typists::default(), Instant::now());
        (0..2).for_each(|id| typists.add_bus(&bus(id)));
        let step = |&(milliseconds, id, text): &(u64, usize, &str)| {
            let (now, mut output) = (start + Duration::from_millis(milliseconds), Vec::new());
            if !text.is_empty() {
                typists.add(&bus(id), text, now, &mut output);
            }
            typists.write_if_due(now, &mut output);
            String::from_utf8(output).unwrap()
        };
        steps.iter().map(step).collect()
    }

    #[test]
    fn live_text_of_two_buses_comes_in_lines_when_typing_pauses() {
        let steps = [
            (0, 0, "a"),
            (9, 1, "a"),
            (900, 0, "b"),
            (1_500, 0, ""),
            (1_900, 0, ""),
        ];
        assert_eq!(printed(&steps), ["", "", "", "", "in: ab\nout: a\n"]);
    }

    #[test]
    fn live_text_beside_a_silent_bus_waits_only_once() {
        let steps = [
            (0, 0, "a"),
            (1_000, 0, "b"),
            (1_001, 0, "c"),
            (1_002, 1, "x"),
            (3_000, 0, ""),
        ];
        assert_eq!(printed(&steps), ["", "ab", "c", "", "\nout: x\n"]);
    }
}
