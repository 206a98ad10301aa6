//! A line without parity passes the test for it on half of its bytes, and instruments with odd parity
//! exist. So it takes typing with hardly an error, a key that repeats, or the keyboard's ID.

use super::codes::{ACK, ANSWER, KEYBOARD_ID};
use super::timing::UART;
use super::{RDY, RTY};
use crate::detect::uart::{Bytes, Rules, is_busy_after, is_mostly_messages};
use crate::detect::{Confidence, Track, Trial};
use crate::model::{Direction, MessageName, Span};

const MIN_BYTES: u64 = 8;

pub(super) const RULES: Rules = Rules {
    uart: &UART,
    min_bytes: MIN_BYTES,
    has_signature,
    // Any lone pulse reads as a reset, so only commands show RST.
    is_host: |trial| {
        is_mostly_messages(trial) && trial.messages().any(|it| it.name != MessageName::Reset)
    },
    lone_host: Confidence::ShapeOnly,
    other_lines: &[(RDY.line, is_ready_line), (RTY, asks_for_copies)],
};

/// A held key sends its release and its press together, again and again, which no other device does.
fn has_signature(trial: &Trial) -> bool {
    let bytes = trial.bytes(Direction::Device);
    bytes.windows(3).any(|it| it == [ACK, ANSWER, KEYBOARD_ID])
        || (trial.typing.is_one_held_key() && bytes.len() as u64 >= MIN_BYTES)
}

fn is_ready_line(track: &Track, bytes: &Bytes, span: Span) -> bool {
    is_busy_after(RDY, track, bytes, span)
}

/// Whether most of the lows of `track` are followed by a copy of the byte before them.
fn asks_for_copies(track: &Track, bytes: &Bytes, span: Span) -> bool {
    let (mut lows, mut copies) = (0, 0);
    let falls = track.edges_to(false, span.start).take(bytes.len() + 1);
    for fall in falls.take_while(|&fall| fall < span.end) {
        let next = bytes.partition_point(|(byte, _)| byte.start < fall);
        let Some(([.., before], [after, ..])) = bytes.split_at_checked(next) else {
            continue;
        };
        lows += 1;
        copies += usize::from(before.1 == after.1);
    }
    // A held key also sends copies. But RTY is high nearly all the time, and falls once for each.
    copies > 0 && copies * 3 >= lows * 2 && lows * 2 <= bytes.len()
}
