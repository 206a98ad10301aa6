//! A line without parity passes the test for it on half of its bytes, and instruments with odd parity
//! exist. So it takes typing with hardly an error, or the keyboard's ID.

use super::codes::{ACK, ANSWER, KEYBOARD_ID};
use super::timing::UART;
use super::{RDY, RTY};
use crate::detect::uart::{self, Rules};
use crate::detect::{Finding, Search, Track, Trial};
use crate::model::{Direction, MessageName, Span};

const RULES: Rules = Rules {
    uart: &UART,
    ready: Some(RDY),
    min_bytes: 8,
    has_signature: |trial, _| {
        let bytes = trial.bytes(Direction::Device);
        bytes
            .windows(3)
            .any(|three| three == [ACK, ANSWER, KEYBOARD_ID])
    },
    is_host,
};

/// Any lone pulse reads as a reset, so only commands show RST.
fn is_host(trial: &Trial) -> bool {
    trial.is_mostly_messages() && trial.messages().any(|it| it.name != MessageName::Reset)
}

/// Whether most of the lows of `track` are followed by a copy of the byte before them.
fn asks_for_copies(track: &Track, bytes: &[(Span, u8)], span: Span) -> bool {
    let (mut lows, mut copies) = (0, 0);
    for fall in track.falls(span.start).take_while(|&fall| fall < span.end) {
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

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let mut candidates = uart::candidates(search, &RULES);
    for candidate in &mut candidates {
        let (bytes, span) = (candidate.bytes(), candidate.span);
        candidate.add_line(search, RTY, |track| asks_for_copies(track, &bytes, span));
    }
    candidates.iter().filter_map(|it| it.finding()).collect()
}
