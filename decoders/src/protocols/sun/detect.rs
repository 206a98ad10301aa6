//! Serial mice, Sun's own too, have the same bit rate and polarity. So it takes typing, or the reply to
//! a reset.

use std::collections::BTreeSet;

use super::codes::{ALL_UP, RESET, RESET_REPLY, TYPE_4};
use super::timing::UART;
use crate::detect::uart::{Rules, is_mostly_messages};
use crate::detect::{Confidence, Trial};
use crate::keyboard::table::RELEASE;
use crate::model::Direction;

pub(super) const RULES: Rules = Rules {
    uart: &UART,
    min_bytes: 0,
    has_signature,
    is_host: is_mostly_messages,
    lone_host: Confidence::ShapeOnly,
    other_lines: &[],
};

/// A reset reply, or two different keys that are each pressed, released and followed by 7F.
fn has_signature(trial: &Trial) -> bool {
    let bytes = trial.bytes(Direction::Device);
    let was_reset = trial.bytes(Direction::Host).contains(&RESET);
    let mut keystrokes = BTreeSet::new();
    for three in bytes.windows(3) {
        match *three {
            [RESET_REPLY, TYPE_4, last] if last == ALL_UP || was_reset => return true,
            [press, release, ALL_UP] if press ^ release == RELEASE && press < release => {
                keystrokes.insert(press);
            }
            _ => {}
        }
    }
    keystrokes.len() >= 2
}
