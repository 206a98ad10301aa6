//! Reads one burst of the device's bytes both ways: as typing, and as mouse packets.
//!
//! The bytes of a packet come in one burst, and have signs that match their flags. A keyboard's
//! bursts are whole codes of keys that exist. A mouse's flag bytes mostly read as function keys, and
//! its zeros as no key at all.

use super::mouse;
use super::reply::{ACK, ECHO, Reply, SELF_TEST_PASSED};
use crate::keyboard::pc::keymap::ScanSet;
use crate::keyboard::pc::sequence::{self, ParsedCode};
use crate::model::{Key, Span, Time};

/// The lengths of the packets that are understood: without a wheel, and with one.
pub(super) const PACKET_LENGTHS: [usize; 2] = [3, 4];

/// So many presses in one burst are as likely to be a touchpad's packet.
const PILE: usize = 4;

/// One frame's place in the device's stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Item {
    Byte(Span, u8),
    /// A damaged byte, and what it looked like if all of its bits were there.
    Lost(Span, Option<u8>),
    /// A byte that the host aborted.
    Aborted,
}

impl Item {
    pub fn byte(self) -> Option<u8> {
        match self {
            Item::Byte(_, byte) => Some(byte),
            _ => None,
        }
    }

    pub fn span(self) -> Option<Span> {
        match self {
            Item::Byte(span, _) | Item::Lost(span, _) => Some(span),
            Item::Aborted => None,
        }
    }
}

/// The bytes of `items` that arrived intact, with the span from the first to the last.
pub(super) fn intact(items: &[Item]) -> Option<(Span, Vec<u8>)> {
    let mut spans = items
        .iter()
        .filter(|item| item.byte().is_some())
        .filter_map(|item| item.span());
    let first = spans.next()?;
    let bytes = items.iter().filter_map(|item| item.byte()).collect();
    Some((first.through(spans.next_back().unwrap_or(first)), bytes))
}

/// The silence between item `index` and the one before it.
fn gap_before(items: &[Item], index: usize) -> Option<Time> {
    Some(items[index].span()?.start - items[index - 1].span()?.end)
}

/// How many items come before the first pause that is much longer than the other gaps.
pub(super) fn length_to_first_pause(items: &[Item]) -> Option<usize> {
    const SLACK: Time = Time::us(500);
    let shortest = (1..items.len())
        .filter_map(|index| gap_before(items, index))
        .min()?;
    (1..items.len()).find(|&index| gap_before(items, index) > Some(shortest * 2 + SLACK))
}

/// Whether `byte` begins an ordinary code, and no packet of a mouse or a touchpad.
pub(super) fn opens_only_codes(byte: u8) -> bool {
    // Elantech's touchpads begin their packets with 4 in the low nibble.
    let may_open_packet = mouse::oddities(&[Some(byte)]).is_some() || byte & 0x0F == 0x04;
    let is_prefix = matches!(byte, sequence::EXTENDED | sequence::BREAK);
    let is_key = ScanSet::Two.key(byte.into()).is_some();
    !may_open_packet && (is_prefix || is_key)
}

/// What some bytes amount to as scan codes of set 2.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Typing {
    /// Codes of F1 to F12. People press those too, but they are also a mouse's small movements.
    function_keys: usize,
    /// Codes that hardly any keyboard sends.
    pub strange_codes: usize,
    /// Presses of keys other than modifiers, and releases of any.
    presses: usize,
    releases: usize,
    /// A key went down and came up, before anything strange happened.
    pub has_keystroke: bool,
    /// The bytes end in the middle of a code.
    pub is_unfinished: bool,
}

impl Typing {
    pub fn read(items: &[Item]) -> Typing {
        let (mut typing, mut code, mut pressed) = (Typing::default(), Vec::new(), Vec::new());
        let mut items = items.iter().peekable();
        while let Some(item) = items.next() {
            let Some(byte) = item.byte() else {
                code.clear();
                continue;
            };
            if code.is_empty() && matches!(byte, ACK | ECHO | SELF_TEST_PASSED) {
                // The ID that may follow a self-test is no scan code either.
                let next = items
                    .peek()
                    .and_then(|next| next.byte())
                    .filter(|_| byte == SELF_TEST_PASSED);
                if let Some(length) = next.and_then(|first| Reply::UnaskedId.length(first, false)) {
                    items.nth(length - 1);
                }
                continue;
            }
            code.push(byte);
            match sequence::read(ScanSet::Two, &code) {
                ParsedCode::Prefix => continue,
                ParsedCode::Broken => typing.strange_codes += 1,
                ParsedCode::Make(make) => {
                    typing.count(make);
                    let key = ScanSet::Two.key(make);
                    typing.presses += usize::from(key.is_none_or(|key| key.modifier().is_none()));
                    pressed.push(make);
                }
                ParsedCode::Break(make) => {
                    typing.count(make);
                    typing.releases += 1;
                    typing.has_keystroke |= typing.strange_codes == 0 && pressed.contains(&make);
                }
                ParsedCode::PauseFirstHalf | ParsedCode::PauseSecondHalf => {}
            }
            code.clear();
        }
        Typing {
            is_unfinished: !code.is_empty(),
            ..typing
        }
    }

    fn count(&mut self, code: u16) {
        let is_rare =
            |key| (Key::F13..=Key::F24).contains(&key) || (Key::Lang1..=Key::Lang4).contains(&key);
        match ScanSet::Two.key(code) {
            Some(key) if (Key::F1..=Key::F12).contains(&key) => self.function_keys += 1,
            Some(key) if !is_rare(key) => {}
            _ if sequence::is_fake_shift(ScanSet::Two, code) => {}
            _ => self.strange_codes += 1,
        }
    }

    /// Whether more keys go down in one instant than fingers manage, short of a palm on the keys.
    pub fn is_pile(self) -> bool {
        self.presses >= PILE && self.releases == 0
    }

    /// Whether no mouse is likely to have sent this.
    pub fn is_ordinary(self) -> bool {
        self.has_keystroke || self.function_keys + self.strange_codes == 0
    }
}

/// One way to cut some items into mouse packets. The better of two fits is the lesser.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Fit {
    /// How many things about the packets are legal but rare.
    pub oddities: usize,
    /// The longest gap between two bytes lies inside a packet, and not between two.
    pauses_inside: bool,
    /// How many items come before the first packet.
    pub skipped: usize,
    /// The last packet is not complete.
    pub is_ragged: bool,
    pub length: usize,
    /// How many packets are complete.
    pub packets: usize,
    /// Some complete packet has lost no byte.
    pub has_intact_packet: bool,
}

impl Fit {
    /// `None` if there is no complete packet, or one of them cannot be a packet.
    pub fn new(items: &[Item], length: usize, skipped: usize) -> Option<Fit> {
        let items = items.get(skipped..).filter(|items| items.len() >= length)?;
        let bytes: Vec<_> = items.iter().map(|item| item.byte()).collect();
        let longest_gap = (1..items.len()).max_by_key(|&index| gap_before(items, index))?;
        Some(Fit {
            oddities: bytes
                .chunks(length)
                .map(mouse::oddities)
                .sum::<Option<_>>()?,
            pauses_inside: items.len() > length && longest_gap % length != 0,
            skipped,
            is_ragged: items.len() % length != 0,
            length,
            packets: items.len() / length,
            has_intact_packet: bytes
                .chunks_exact(length)
                .any(|packet| packet.iter().all(Option::is_some)),
        })
    }
}
