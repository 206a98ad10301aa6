//! Tells a mouse from a keyboard when the capture misses the start-up.
//!
//! Until the device is known, each burst of bytes is held back and read both ways. Packets come
//! in one burst and have signs that match their flags; a keyboard's bursts are single codes.

use std::collections::VecDeque;

use super::mouse;
use super::reply::SELF_TEST_PASSED;
use crate::engine::{Config, Out};
use crate::keyboard::pc::keymap::ScanSet;
use crate::keyboard::pc::keys::BURST_GAP;
use crate::keyboard::pc::sequence::{self, ParsedCode};
use crate::model::{Direction, ErrorCode, Key, MessageName, Severity, Span, Time, hex};

/// Enough for three packets of four bytes and four of three.
const ENOUGH: usize = 12;
/// How long to wait for a second packet behind what may be the tail of one: the period at 40
/// packets a second if it reads as typing, and longer if it does not.
const TAIL_WAIT: [Time; 2] = [Time::ms(30), Time::ms(500)];

/// Noise can pass for a packet or two, but not for so many with no damage between.
const CONVINCING_PACKETS: u8 = 4;

/// One slot of the device's stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Item {
    Byte(Span, u8),
    /// A damaged byte, and what it looked like if it was whole.
    Lost(Span, Option<u8>),
    /// A byte that the host broke off.
    Aborted,
}

impl Item {
    fn byte(self) -> Option<u8> {
        if let Item::Byte(_, byte) = self {
            Some(byte)
        } else {
            None
        }
    }

    fn span(self) -> Option<Span> {
        if let Item::Byte(span, _) | Item::Lost(span, _) = self {
            Some(span)
        } else {
            None
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Device {
    Unknown,
    Keyboard,
    /// With the length of its packets, once that is known.
    Mouse(Option<usize>),
}

/// Why the held bytes are being judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Occasion {
    /// There are enough of them, and more may follow.
    Enough,
    Silence,
    /// The host spoke. A mouse drops the rest of its packet.
    Interrupted,
    CaptureEnd,
}

#[derive(Debug)]
pub(super) struct Sorter {
    device: Device,
    /// The user named the device.
    is_fixed: bool,
    /// How many more packets it takes to confirm a mouse that is only a guess.
    doubt: u8,
    capture_start: Time,
    held: Vec<Item>,
    wait_until: Time,
    not_packets: VecDeque<Item>,
}

impl Sorter {
    pub fn new(config: &Config, capture_start: Time) -> Sorter {
        let device = match (config.option("device"), config.option("set")) {
            (Some("mouse"), _) => Device::Mouse(None),
            (Some(_), _) | (_, Some(_)) => Device::Keyboard,
            _ => Device::Unknown,
        };
        let is_fixed = device != Device::Unknown;
        Sorter {
            device,
            is_fixed,
            doubt: 0,
            capture_start,
            held: Vec::new(),
            wait_until: Time::ZERO,
            not_packets: VecDeque::new(),
        }
    }

    pub fn is_mouse(&self) -> bool {
        matches!(self.device, Device::Mouse(_))
    }

    pub fn is_keyboard(&self) -> bool {
        self.device == Device::Keyboard
    }

    fn conclude(&mut self, device: Device) {
        if !self.is_fixed || (self.is_mouse() && matches!(device, Device::Mouse(_))) {
            self.device = device;
        }
    }

    pub fn identify_keyboard(&mut self) {
        self.conclude(Device::Keyboard);
    }

    pub fn identify_mouse(&mut self, id: u8) {
        self.doubt = 0;
        self.conclude(Device::Mouse(Some(if matches!(id, 3 | 4) { 4 } else { 3 })));
    }

    /// The device accepted a mouse's command. A wheel may have been switched on by it.
    pub fn suspect_mouse(&mut self) {
        if !self.is_keyboard() {
            self.conclude(Device::Mouse(None));
        }
    }

    /// A self-test: another device may have been plugged in.
    pub fn restart(&mut self) {
        self.conclude(Device::Unknown);
    }

    pub fn was_inhibited(&mut self, length: Time) {
        self.wait_until += length;
    }

    pub fn pop(&mut self) -> Option<Item> {
        self.not_packets.pop_front()
    }

    pub fn push(&mut self, item: Item, continues_a_code: bool, out: &mut Out) {
        if matches!(item, Item::Lost(..)) && self.is_mouse() && self.doubt > 0 {
            self.device = Device::Unknown;
        }
        self.held.push(item);
        let cannot_open_packet = |byte: u8| byte & mouse::ALWAYS_SET == 0 && !self.may_hold_tail();
        let is_plainly_no_packet = self.held.len() == 1
            && item.byte().is_none_or(|byte| {
                continues_a_code || byte == SELF_TEST_PASSED || cannot_open_packet(byte)
            });
        match self.device {
            Device::Keyboard => self.not_packets.extend(self.held.drain(..)),
            Device::Unknown if is_plainly_no_packet && !matches!(item, Item::Lost(..)) => {
                self.not_packets.extend(self.held.drain(..))
            }
            // The packet will come again.
            Device::Mouse(_) if item == Item::Aborted => self.held.clear(),
            Device::Mouse(Some(size)) if self.held.len() >= size => {
                self.report_packets(size, Occasion::Enough, out)
            }
            _ if self.held.len() >= ENOUGH => self.judge(Occasion::Enough, out),
            _ => {}
        }
        if let Some(span) = item.span() {
            let is_tail =
                self.device == Device::Unknown && self.may_hold_tail() && self.held.len() <= 3;
            let wait = if is_tail {
                TAIL_WAIT[usize::from(!reads_as_typing(&self.held))]
            } else {
                BURST_GAP
            };
            self.wait_until = span.end + wait;
        }
    }

    pub fn deadline(&self) -> Option<Time> {
        (!self.held.is_empty()).then_some(self.wait_until)
    }

    pub fn expire(&mut self, out: &mut Out) {
        self.judge(Occasion::Silence, out);
    }

    pub fn interrupt(&mut self, out: &mut Out) {
        self.judge(Occasion::Interrupted, out);
    }

    pub fn finish(&mut self, out: &mut Out) {
        self.judge(Occasion::CaptureEnd, out);
    }

    /// Whether the held bytes may begin with the end of a packet that the capture missed.
    fn may_hold_tail(&self) -> bool {
        self.held
            .first()
            .and_then(|item| item.span())
            .is_some_and(|span| span.start - self.capture_start < BURST_GAP)
    }

    fn judge(&mut self, occasion: Occasion, out: &mut Out) {
        if self.held.is_empty() {
            return;
        }
        let bytes: Vec<_> = self.held.iter().map(|item| item.byte()).collect();
        let is_plugged_in = matches!(
            bytes[..],
            [Some(SELF_TEST_PASSED)] | [Some(SELF_TEST_PASSED), Some(0)]
        );
        if is_plugged_in || (!self.is_mouse() && reads_as_typing(&self.held)) {
            return self.not_packets.extend(self.held.drain(..));
        }
        if let Device::Mouse(Some(size)) = self.device {
            return self.report_packets(size, occasion, out);
        }
        match self.best_fit(occasion) {
            Some((size, skip)) => {
                if !self.is_mouse() {
                    self.doubt = CONVINCING_PACKETS;
                }
                self.conclude(Device::Mouse(Some(size)));
                self.discard(
                    skip,
                    Severity::Warning,
                    "the capture begins inside one",
                    out,
                );
                self.report_packets(size, occasion, out);
            }
            None if self.is_mouse() => self.discard_rest(occasion, out),
            None => self.not_packets.extend(self.held.drain(..)),
        }
    }

    /// The packet length that explains the held bytes best, and how many to skip first.
    fn best_fit(&self, occasion: Occasion) -> Option<(usize, usize)> {
        let after_abort = self
            .held
            .iter()
            .rposition(|&item| item == Item::Aborted)
            .map_or(0, |index| index + 1);
        let may_skip = self.may_hold_tail() || self.is_mouse();
        let fits = [3, 4].into_iter().flat_map(|size| {
            (0..if may_skip { size } else { 1 }).map(move |skip| (size, after_abort + skip))
        });
        let rated = fits.filter_map(|(size, skip)| {
            let items = self.held.get(skip..).filter(|items| items.len() >= size)?;
            let bytes: Vec<_> = items.iter().map(|item| item.byte()).collect();
            let oddities: usize = bytes.chunks(size).map(mouse::oddities).sum::<Option<_>>()?;
            let is_ragged = items.len() % size != 0;
            // The longest pause falls between two packets.
            let gap = |index: &usize| {
                items[*index]
                    .span()
                    .zip(items[index - 1].span())
                    .map(|(b, a)| b.start - a.end)
            };
            let pause_is_inside =
                items.len() > size && (1..items.len()).max_by_key(gap)? % size != 0;
            let is_believable = self.is_mouse() || oddities < items.len() / size;
            (is_believable && !(is_ragged && occasion == Occasion::Silence))
                .then_some(((oddities, pause_is_inside, skip, is_ragged), (size, skip)))
        });
        rated.min().map(|(_, fit)| fit)
    }

    fn report_packets(&mut self, size: usize, occasion: Occasion, out: &mut Out) {
        while self.held.len() >= size {
            if self.held[0]
                .byte()
                .is_some_and(|flags| flags & mouse::ALWAYS_SET == 0)
            {
                // Out of step, or wrong about the length: both are found anew from what follows.
                self.discard(1, Severity::Error, "its first byte has bit 3 clear", out);
                self.device = Device::Mouse(None);
                break;
            }
            let items: Vec<_> = self.held.drain(..size).collect();
            let packet: Option<Vec<u8>> = items.iter().map(|item| item.byte()).collect();
            if let (Some(packet), Some(span)) = (packet, span_of(&items)) {
                self.doubt = self.doubt.saturating_sub(1);
                out.message(
                    span,
                    Direction::Device,
                    MessageName::Mouse,
                    &packet,
                    mouse::fields(&packet),
                );
            }
        }
        if occasion != Occasion::Enough {
            self.discard_rest(occasion, out);
        }
    }

    fn discard_rest(&mut self, occasion: Occasion, out: &mut Out) {
        let count = self.held.len();
        match occasion {
            Occasion::Interrupted => self.held.clear(),
            Occasion::CaptureEnd => self.discard(count, Severity::Warning, "the capture ends", out),
            _ if self.may_hold_tail() => self.discard(
                count,
                Severity::Warning,
                "the capture begins inside one",
                out,
            ),
            _ if count > 0 => {
                self.discard(count, Severity::Error, "that is no whole packet", out);
                self.device = Device::Mouse(None);
            }
            _ => {}
        }
    }

    fn discard(&mut self, count: usize, severity: Severity, reason: &str, out: &mut Out) {
        let items: Vec<_> = self.held.drain(..count).collect();
        // A lost or aborted byte has had its own report.
        let bytes: Option<Vec<u8>> = items.iter().map(|item| item.byte()).collect();
        if let (Some(bytes), Some(span)) = (bytes, span_of(&items)) {
            let message = format!("expected a mouse packet, saw {}, but {reason}", hex(&bytes));
            out.problem(span, severity, ErrorCode::Truncated, message);
        }
    }
}

fn span_of(items: &[Item]) -> Option<Span> {
    Some(items.first()?.span()?.through(items.last()?.span()?))
}

/// Whether the bytes are whole set 2 codes of keys that people type with, or show a key going
/// down and up. A mouse's flag bytes mostly read as function keys, and its zeros as nothing.
fn reads_as_typing(items: &[Item]) -> bool {
    let mut code = Vec::new();
    let (mut made, mut all_ordinary) = (Vec::new(), true);
    for item in items {
        let Some(byte) = item.byte() else {
            code.clear();
            continue;
        };
        code.push(byte);
        let reading = sequence::read(ScanSet::Two, &code);
        match reading {
            ParsedCode::Prefix => continue,
            ParsedCode::Broken => return false,
            ParsedCode::Make(make) | ParsedCode::Break(make)
                if !sequence::is_fake_shift(ScanSet::Two, make) =>
            {
                let Some(key) = ScanSet::Two.key(make) else {
                    return false;
                };
                if reading == ParsedCode::Break(make) && made.contains(&make) {
                    return true;
                }
                made.push(make);
                all_ordinary &= !(Key::F1..=Key::F24).contains(&key)
                    && !(Key::Lang1..=Key::Lang4).contains(&key);
            }
            _ => {}
        }
        code.clear();
    }
    all_ordinary && (code.is_empty() || items.len() >= ENOUGH)
}
