//! What the template shows of a keyboard.

use std::collections::BTreeMap;

use keywire_decoders::Time;

use crate::analysis::findings::{Passage, Passages};
use crate::analysis::keys::{Chart, Status};
use crate::output::keyboard::arrangement::{self, Cap};
use crate::output::keyboard::text::{entries, mark};
use crate::support::english::counted;
use crate::support::escape::printable;

pub(super) struct Keyboard {
    pub bus: usize,
    pub title: String,
    pub legend: String,
    pub buttons: Vec<Button>,
    /// The keys with a problem, each with its heading.
    pub entries: Vec<(String, String)>,
}

pub(super) struct Button {
    pub cap: Cap,
    pub row: usize,
    pub class: &'static str,
    /// What stands under its label.
    pub mark: String,
    pub tooltip: String,
    /// When the adapter first mishandled it, or a key under it.
    pub fault_time: Option<Time>,
}

impl Keyboard {
    /// `passages` are there if it is the input of an adapter.
    pub fn new(chart: &Chart, passages: Option<&Passages>) -> Keyboard {
        let mut buttons = Vec::new();
        for (row, caps) in arrangement::rows(chart).into_iter().enumerate() {
            buttons.extend(
                caps.into_iter()
                    .map(|cap| button(cap, row, chart, passages)),
            );
        }
        let marks = Status::ALL.map(|it| format!("{} {}", mark(it), it.words()));
        let legend = match passages {
            None => marks.join(", "),
            Some(_) => format!(
                "Through the adapter: ok, the fault in red, n/a if the output has no such key, \
                 ? if not judged. At its input: {}",
                marks[1..].join(", ")
            ),
        };
        let (name, summary) = (printable(&chart.bus.name), chart.summary());
        let faulty = counted(
            buttons.iter().filter(|it| it.class == FAULTY).count(),
            "key",
        );
        Keyboard {
            bus: chart.bus.id,
            title: match passages {
                None => format!("{name}: {summary}"),
                Some(_) => {
                    format!("The adapter mishandled {faulty}. At its input, {name} has {summary}")
                }
            },
            legend,
            buttons,
            entries: entries(chart),
        }
    }
}

fn button(cap: Cap, row: usize, chart: &Chart, passages: Option<&Passages>) -> Button {
    let status = chart.keys[&cap.key].status();
    let mut button = Button {
        row,
        class: status.name(),
        mark: mark(status).into(),
        tooltip: format!("{}: {}", cap.key, status.words()),
        fault_time: None,
        cap,
    };
    if let Some(passages) = passages.filter(|_| status != Status::NeverSeen) {
        let own = passages.get(&button.cap.key);
        let worst = own.and_then(BTreeMap::first_key_value);
        button.fault_time = worst.filter(|it| *it.0 <= Passage::Suspect).map(|it| *it.1);
        let (class, word, explanation) = verdict(own);
        button.tooltip += &format!("; through the adapter: {explanation}");
        if status == Status::Good {
            (button.class, button.mark) = (class, word.into());
        } else {
            button.class = if class == FAULTY { class } else { button.class };
            button.mark += &format!(" {word}");
        }
    }
    button
}

const FAULTY: &str = "faulty";

/// The class, the word and the explanation of what the adapter did with a key.
fn verdict(passages: Option<&BTreeMap<Passage, Time>>) -> (&'static str, &'static str, String) {
    let all = || passages.into_iter().flat_map(BTreeMap::keys);
    let defects = all().filter_map(|passage| match passage {
        Passage::Defect(kind) => Some(kind.name()),
        _ => None,
    });
    let unjudged = |word, why: &str| ("unjudged", word, why.into());
    match all().next() {
        Some(Passage::Defect(kind)) => (FAULTY, kind.name(), Vec::from_iter(defects).join(", ")),
        Some(Passage::Suspect) => unjudged("?", "a key under it came out wrong"),
        Some(Passage::CameThrough) => (Status::Good.name(), "ok", "it came through".into()),
        Some(Passage::Inexpressible) => unjudged("n/a", "the output has no way to send it"),
        Some(Passage::Undecided) => unjudged("?", "the capture ends too soon to tell"),
        None => unjudged("?", "not judged, as it need not come out by itself"),
    }
}
