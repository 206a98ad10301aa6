//! Tells the user, once, if the two lines of a cable rest at different levels.

use super::{Receiver, Uart};
use crate::model::Remark;

/// The keyboard may send a byte or two during a long reset, or while the computer's power fails.
const MIN_BYTES_BESIDE_HELD_LINE: u8 = 4;

#[derive(Debug, Default)]
pub(super) struct PolarityWatch {
    /// How many bytes have come while the computer's line was held away from rest.
    bytes_beside_held_line: u8,
    has_told: bool,
}

impl PolarityWatch {
    /// Compares the lines after a byte on either of them.
    pub fn compare(&mut self, uart: &Uart, device: &Receiver, host: &Receiver) -> Option<Remark> {
        if self.has_told {
            return None;
        }
        let (tx, rx) = (uart.device.name, uart.host.name);
        let remark = match (device.rests_high()?, host.rests_high()?) {
            (true, false) => inverter_assumed(tx, rx),
            (false, true) => inverter_assumed(rx, tx),
            (rests_high, _) => {
                self.bytes_beside_held_line += u8::from(host.is_held_after_moving());
                if self.bytes_beside_held_line < MIN_BYTES_BESIDE_HELD_LINE {
                    return None;
                }
                let (rest, held) = if rests_high {
                    ("high", "low")
                } else {
                    ("low", "high")
                };
                Remark::Hint(format!(
                    "{rx} stays {held} while the keyboard sends, but should rest {rest} as {tx} does; \
                     unless the computer is off, {rx} is inverted or held, and its commands are misread"
                ))
            }
        };
        self.has_told = true;
        Some(remark)
    }
}

/// Where a protocol takes either polarity, both lines are read, though the two ends may not agree.
fn inverter_assumed(high: &str, low: &str) -> Remark {
    Remark::Assumption(format!(
        "{high} rests high and {low} rests low, so {high} is read as if its probe were behind an \
         inverter; if it is on the cable, {high} has the wrong polarity, and the other end cannot \
         read it"
    ))
}
