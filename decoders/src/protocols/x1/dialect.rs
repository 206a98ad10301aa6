//! Two ways in which senders that follow some widely copied notes differ from a real keyboard.

use crate::engine::{Config, ProtocolOption};
use crate::model::Remark;

const CTRL_FIRST: &str = "ctrl_first";
const INVERTED: &str = "inverted";

pub(super) const ORDER_OPTION: ProtocolOption = ProtocolOption {
    nonstandard_values: &[CTRL_FIRST],
    ..ProtocolOption::one_of(
        "order",
        &["tenkey_first", CTRL_FIRST],
        "the order of the flags (default: tenkey_first, the only one that a real X1 reads)",
    )
};
pub(super) const CODE_OPTION: ProtocolOption = ProtocolOption {
    nonstandard_values: &[INVERTED],
    ..ProtocolOption::one_of(
        "code",
        &["plain", INVERTED],
        "the polarity of the character code (default: plain, the only one that a real X1 reads)",
    )
};

/// How a sender puts a character frame on the wire. Game frames are the same in all dialects.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Dialect {
    pub sends_ctrl_first: bool,
    inverts_code: bool,
}

impl Dialect {
    pub fn new(config: &Config) -> Dialect {
        Dialect {
            sends_ctrl_first: config.option(ORDER_OPTION.name) == Some(CTRL_FIRST),
            inverts_code: config.option(CODE_OPTION.name) == Some(INVERTED),
        }
    }

    /// Turns a frame's bytes on the wire into those of a real keyboard, or the other way round.
    pub fn convert(self, bytes: &mut [u8]) {
        if let [flags, code] = bytes {
            if self.sends_ctrl_first {
                *flags = flags.reverse_bits();
            }
            if self.inverts_code {
                *code = !*code;
            }
        }
    }

    /// What the user must know if a real X1 cannot read this dialect.
    pub fn remark(self) -> Option<Remark> {
        let difference = match (self.sends_ctrl_first, self.inverts_code) {
            (false, false) => return None,
            (true, false) => "CTRL first",
            (false, true) => "an inverted code",
            (true, true) => "CTRL first and an inverted code",
        };
        Some(Remark::Assumption(format!(
            "the frames are read with {difference}; a real X1 expects TENKEY first and a plain code, \
             so it would get other keys"
        )))
    }
}
