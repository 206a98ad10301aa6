//! The bit rate is rare, but any clock of 1 MHz gives it. So it also takes typing, a reset with its
//! answer, or a run of mouse packets.

use super::timing::UART;
use crate::detect::uart::{Rules, is_mostly_messages};
use crate::detect::{Confidence, Trial};
use crate::model::{Direction, Event, EventKind, Message, MessageName};

const MIN_MOUSE_PACKETS: usize = 8;

pub(super) const RULES: Rules = Rules {
    uart: &UART,
    min_bytes: 0,
    has_signature: |trial| has_answered_reset(trial) || has_mouse_packets(trial),
    // A keyboard's presses read as commands too, but its releases are mostly unknown ones.
    is_host: |trial| is_mostly_messages(trial) && trial.tally.frames >= 2,
    lone_host: Confidence::ShapeOnly,
    other_lines: &[],
};

fn has_answered_reset(trial: &Trial) -> bool {
    let names: Vec<_> = trial.messages().map(|message| message.name).collect();
    let is_reset = |it: &Message| it.name == MessageName::Reset && !it.bytes.is_empty();
    let was_reset = trial.messages().any(is_reset);
    let mut after_reset = names.iter().skip_while(|&&name| name != MessageName::Reset);
    // A clock can read as an endless row of version bytes.
    let count = |wanted| names.iter().filter(|&&name| name == wanted).count();
    let is_asked = count(MessageName::SelfTestPassed) <= count(MessageName::Reset) + 1;
    was_reset && is_asked && after_reset.any(|&name| name == MessageName::SelfTestPassed)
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
