//! What the device's bytes mean when they are not keys or movement.

use crate::model::{Fields, MessageName, hex, names_of_bits};

pub(super) const ACK: u8 = 0xFA;
pub(super) const ECHO: u8 = 0xEE;
pub(super) const SELF_TEST_PASSED: u8 = 0xAA;
pub(super) const FAILED: u8 = 0xFC;

/// Whether `byte` is a keyboard's word about itself rather than about a key. 00 and FF are overruns.
pub(super) fn is_status(byte: u8) -> bool {
    matches!(
        byte,
        ACK | ECHO | SELF_TEST_PASSED | FAILED | super::command::RESEND | 0x00 | 0xFF
    )
}

/// Data that follows an acknowledgement or a self-test result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reply {
    /// After F2: none to two bytes.
    Id,
    /// After AA, from terminal keyboards and mice.
    UnaskedId,
    ScanSet,
    MouseStatus,
}

impl Reply {
    /// The length of this reply if it can begin with `first`.
    pub fn length(self, first: u8, may_be_mouse: bool) -> Option<usize> {
        match (self, first) {
            (Reply::Id | Reply::UnaskedId, 0xAB | 0xAC | 0xBF | 0x7F) => Some(2),
            (Reply::Id | Reply::UnaskedId, 0x00) => Some(1),
            (Reply::Id, 0x02..=0x04) if may_be_mouse => Some(1),
            (Reply::ScanSet, 0x01..=0x03 | 0x81 | 0x82 | 0x8A) => Some(1),
            (Reply::MouseStatus, _) => Some(3),
            _ => None,
        }
    }

    pub fn describe(self, bytes: &[u8]) -> Option<(MessageName, Fields)> {
        Some(match (self, bytes) {
            (Reply::Id | Reply::UnaskedId, &[id @ 0x00..=0x04]) => (
                MessageName::MouseId,
                vec![("id", hex(bytes).into()), ("model", mouse_model(id).into())],
            ),
            (Reply::Id, _) | (Reply::UnaskedId, [_, ..]) => (
                MessageName::KeyboardId,
                vec![
                    ("id", hex(bytes).into()),
                    ("model", keyboard_model(bytes).into()),
                ],
            ),
            (Reply::ScanSet, &[set]) => (MessageName::ScanSet, vec![("set", set.into())]),
            (Reply::MouseStatus, &[flags, resolution, rate]) => (
                MessageName::MouseStatus,
                vec![
                    (
                        "buttons",
                        names_of_bits(&["right", "middle", "left"], flags.into()),
                    ),
                    (
                        "scaling",
                        if flags & 0x10 != 0 { "2:1" } else { "1:1" }.into(),
                    ),
                    ("enabled", (flags & 0x20 != 0).into()),
                    (
                        "mode",
                        if flags & 0x40 != 0 {
                            "remote"
                        } else {
                            "stream"
                        }
                        .into(),
                    ),
                    ("counts_per_mm", (1u8 << (resolution & 3)).into()),
                    ("per_second", rate.into()),
                ],
            ),
            _ => return None,
        })
    }
}

fn keyboard_model(id: &[u8]) -> &'static str {
    match id {
        [] => "84-key AT keyboard",
        [0xAB, 0x83] => "standard 101/102-key keyboard",
        [0xAB, 0x84] => "short keyboard or ThinkPad",
        [0xAB, 0x85 | 0x86] => "122-key or NCD keyboard",
        [0xAB, 0x90] => "IBM 5576-002",
        [0xAB, 0x91] => "IBM 5576-003 or Televideo",
        [0xAB, 0x92] => "IBM 5576-001",
        [0xBF, 0xB0 | 0xB1] => "IBM RT keyboard",
        [0xBF, _] => "122-key terminal keyboard",
        [0x7F, _] => "101-key terminal keyboard",
        _ => "unknown keyboard",
    }
}

fn mouse_model(id: u8) -> &'static str {
    match id {
        0x00 => "standard mouse",
        0x03 => "wheel mouse",
        0x04 => "five-button wheel mouse",
        _ => "unknown mouse",
    }
}
