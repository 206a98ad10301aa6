//! What the codes mean: keys, and the few that tell of power-up, resets and lost sync.

use super::framer::Received;
use super::keymap::{
    BUFFER_OVERFLOW, CAPS_LOCK, KEYS, LOST_SYNC, POWER_UP_END, POWER_UP_START, RESET_WARNING,
    SELF_TEST_FAILED,
};
use crate::engine::Out;
use crate::keyboard::table::RELEASE;
use crate::keyboard::{Mechanics, Switches, layout};
use crate::model::{Action, Direction, ErrorCode, Key, MessageName, Modifier, Remark, Span};
use crate::wire::Interpreter;

const MECHANICS: Mechanics = Mechanics {
    latching: &[],
    toggling: &[],
    repeats: false,
};
/// A computer that listens answers one sync bit in eight.
const MAX_SYNC_BITS: u32 = 16;

#[derive(Debug)]
pub(super) struct Keys {
    switches: Switches,
    /// The latest code but F9, unless it was damaged.
    latest: Option<u8>,
    is_resend_due: bool,
    /// The sync bits since the latest byte.
    sync_bits: u32,
}

impl Keys {
    pub fn new() -> Keys {
        Keys {
            switches: Switches::new(&layout::US_HOME_COMPUTER, &MECHANICS),
            latest: None,
            is_resend_due: false,
            sync_bits: 0,
        }
    }

    fn take_code(&mut self, span: Span, code: u8, out: &mut Out) {
        self.sync_bits = 0;
        let was_resend_due = std::mem::replace(&mut self.is_resend_due, code == LOST_SYNC);
        if code != LOST_SYNC && self.latest.replace(code) == Some(code) && was_resend_due {
            return;
        }
        let name = match code {
            LOST_SYNC => MessageName::LostSync,
            RESET_WARNING => MessageName::ResetWarning,
            SELF_TEST_FAILED => MessageName::SelfTestFailed,
            POWER_UP_END => MessageName::PowerUpEnd,
            POWER_UP_START => {
                self.switches.reset();
                MessageName::PowerUpStart
            }
            BUFFER_OVERFLOW => {
                let message =
                    format!("expected a key, saw {code:02X}: the keyboard's buffer overran");
                return out.error(span, ErrorCode::Overrun, message);
            }
            // It is sent only on a press, and says whether the lamp is now lit.
            _ if code & !RELEASE == CAPS_LOCK => {
                let keyboard = &mut self.switches.keyboard;
                keyboard.set_lock(Modifier::CapsLock, code == CAPS_LOCK);
                return keyboard.report(span, Action::Tap, Key::CapsLock, &[code], out);
            }
            _ => return self.switches.report_byte(span, code, &KEYS, out),
        };
        out.message(span, Direction::Device, name, &[code], Vec::new());
    }

    /// How many it takes is chance, so a run of them is one message.
    fn take_sync_bit(&mut self, span: Span, out: &mut Out) {
        self.sync_bits = self.sync_bits.saturating_add(1);
        if self.sync_bits == 1 {
            out.message(span, Direction::Device, MessageName::Sync, &[], Vec::new());
        } else if self.sync_bits == MAX_SYNC_BITS {
            out.remark(Remark::Hint(format!(
                "the keyboard has sent {MAX_SYNC_BITS} sync bits in a row, so it gets no handshake; \
                 check that the computer is on, and that data reaches it"
            )));
        }
    }
}

impl Interpreter<Received> for Keys {
    fn take(&mut self, received: Received, out: &mut Out) {
        match received {
            Received::Byte(span, code) => self.take_code(span, code, out),
            Received::Lost => self.latest = None,
            Received::SyncBit(span) => self.take_sync_bit(span, out),
            Received::Reset(span) => {
                *self = Keys::new();
                out.message(span, Direction::Device, MessageName::Reset, &[], Vec::new());
            }
        }
    }
}
