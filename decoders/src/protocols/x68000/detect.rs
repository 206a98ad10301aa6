//! Typing at 2400 baud shows only some keyboard, since this one has no reply that names it. It is the
//! computer's line that shows an X68000.

use super::READY;
use super::timing::UART;
use crate::detect::uart::{Rules, is_busy_after};
use crate::detect::{Confidence, Finding, Search, Share, Trial};
use crate::model::Direction;

/// Polls of the mouse, and parts of the boot ROM's commands.
const HOST_SIGNATURES: [[u8; 4]; 4] = [
    [0x40, 0x41, 0x40, 0x41],
    [0x41, 0x49, 0x59, 0x51],
    [0x49, 0x59, 0x51, 0x5C],
    [0x49, 0x59, 0x51, 0x5D],
];

const RULES: Rules = Rules {
    uart: &UART,
    min_bytes: 0,
    // Beside that computer, one keystroke is enough.
    has_signature: |trial| trial.typing.keystrokes > 0 && is_host(trial),
    is_host,
    lone_host: Confidence::HostOnly,
    other_lines: &[(READY.line, |track, bytes, span| {
        is_busy_after(READY, track, bytes, span)
    })],
};

/// Every byte is a valid command, so only these sequences count.
fn is_host(trial: &Trial) -> bool {
    let bytes = trial.bytes(Direction::Host);
    let is_signature = |four: &[u8]| HOST_SIGNATURES.iter().any(|known| known == four);
    bytes.windows(4).any(is_signature) && trial.damage() < Share::Overwhelming
}

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let mut findings = RULES.find(search);
    for finding in &mut findings {
        finding.is_protocol_assumed = finding.lines[UART.host.line.0].is_none();
    }
    findings
}
