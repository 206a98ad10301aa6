//! The bit rate is rare, but any clock of 1 MHz gives it. So it also takes typing, a reset with its
//! answer, or a run of mouse packets.

use super::timing::UART;
use crate::detect::uart::{self, Rules};
use crate::detect::{Finding, Search, Trial, Typing};
use crate::model::{Direction, Event, EventKind, MessageName};

const MIN_MOUSE_PACKETS: usize = 8;

const RULES: Rules = Rules {
    uart: &UART,
    ready: None,
    min_bytes: 0,
    has_signature,
    is_host,
};

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    uart::find(search, &RULES)
}

/// A keyboard's presses read as commands too, but its releases are mostly unknown ones.
fn is_host(trial: &Trial) -> bool {
    trial.is_mostly_messages() && trial.tally.frames >= 2
}

fn has_signature(trial: &Trial, _: &Typing) -> bool {
    let names: Vec<_> = trial.messages().map(|message| message.name).collect();
    let was_reset = trial
        .messages()
        .any(|it| it.name == MessageName::Reset && !it.bytes.is_empty());
    let mut after_reset = names.iter().skip_while(|&&name| name != MessageName::Reset);
    // A clock can read as an endless row of version bytes.
    let count = |wanted| names.iter().filter(|&&name| name == wanted).count();
    let is_asked = count(MessageName::SelfTestPassed) <= count(MessageName::Reset) + 1;
    (was_reset && is_asked && after_reset.any(|&name| name == MessageName::SelfTestPassed))
        || has_mouse_packets(trial)
}

/// Whether so many come with no other packet, key or error between them.
fn has_mouse_packets(trial: &Trial) -> bool {
    let is_mouse = |event: &Event| match &event.kind {
        EventKind::Frame(_) => None,
        EventKind::Message(message) if message.dir == Direction::Host => None,
        EventKind::Message(message) => {
            Some(message.name == MessageName::Mouse && message.bytes.len() > 1)
        }
        _ => Some(false),
    };
    let marks: Vec<bool> = trial.events.iter().filter_map(is_mouse).collect();
    let mut runs = marks.split(|&is_mouse| !is_mouse);
    runs.any(|run| run.len() >= MIN_MOUSE_PACKETS)
}
