//! Typing at 2400 baud shows only some keyboard, since this one has no reply that names it. It is the
//! computer's line that shows an X68000.

use super::READY;
use super::timing::UART;
use crate::detect::uart::{self, Candidate, Rules};
use crate::detect::{Finding, Search, Trial};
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
    ready: Some(READY),
    min_bytes: 0,
    // Beside that computer, one keystroke is enough.
    has_signature: |trial, typing| typing.keys > 0 && is_host(trial),
    is_host,
};

/// Every byte is a valid command, so only these sequences count.
fn is_host(trial: &Trial) -> bool {
    let bytes = trial.bytes(Direction::Host);
    let is_signature = |four: &[u8]| HOST_SIGNATURES.iter().any(|known| known == four);
    bytes.windows(4).any(is_signature) && !trial.is_mostly_errors()
}

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let hosts = uart::hosts(search, &RULES);
    let is_keyboard = |it: &&Candidate| {
        hosts
            .iter()
            .all(|host| host.0[UART.host.line.0] != it.slots[UART.device.line.0])
    };
    let finding = |candidate: &Candidate| {
        Some(Finding {
            is_protocol_assumed: candidate.slots[UART.host.line.0].is_none(),
            ..candidate.finding()?
        })
    };
    let candidates = uart::candidates(search, &RULES);
    let keyboards = candidates.iter().filter(is_keyboard).filter_map(finding);
    let polls =
        |(slots, trial): &(Vec<_>, Trial)| Finding::host_only(slots, trial.frames().count());
    keyboards.chain(hosts.iter().map(polls)).collect()
}
