//! Tells a mouse from a keyboard, and reports the mouse's packets.
//!
//! The capture may miss the start-up, and noise can pass for either device. So what is plugged in is
//! only ever a belief, which each burst of bytes can change. A burst is held back until it is over,
//! unless it is just what the believed device sends. One that is neither keys nor packets, such as a
//! touchpad's in its absolute mode, is shown raw.

use std::collections::VecDeque;

use super::burst::{self, Fit, Item, PACKET_LENGTHS, Typing};
use super::mouse;
use super::reply::SELF_TEST_PASSED;
use crate::engine::{Config, EventType, Out, Watermark};
use crate::keyboard::pc::keys::{BURST_GAP, LONGEST_REPEAT_DELAY};
use crate::model::{Direction, ErrorCode, MessageName, Severity, Time, hex};

/// A burst is judged once it has so many bytes: three packets of four, or four of three.
const MAX_BURST: usize = 12;
/// Touchpads send packets of this length, which can pass for two of a mouse's.
const TOUCHPAD_PACKET: usize = 6;
/// Noise can pass for a packet or two, but not for so many with no damage between them.
const CONVINCING_PACKETS: u8 = 4;
/// So many bursts of typing in a row overturn the belief in a mouse, even if no key came up.
const CONVINCING_BURSTS: usize = 3;
/// A burst with so many codes that no keyboard has is not taken for keys.
const TOO_STRANGE: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Device {
    Unknown,
    Keyboard,
    /// With the length of its packets, once that is known.
    Mouse(Option<usize>),
    /// It sends bursts that are neither keys nor a mouse's packets.
    Other,
}

/// Why a burst is being judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Occasion {
    /// It is long enough, and more of it may follow.
    Full,
    Silence,
    /// The host began to send. A mouse then drops the rest of its packet.
    Interrupted,
    CaptureEnd,
}

#[derive(Debug)]
pub(super) struct Sorter {
    device: Device,
    /// The user said whether it is a keyboard or a mouse.
    is_fixed: bool,
    /// How many more packets it takes to confirm a mouse that is only a guess.
    packets_to_confirm: u8,
    /// The latest burst was packets, so an ordinary packet need not wait for the end of its burst.
    is_streaming: bool,
    capture_start: Time,
    /// The burst that is under way.
    burst: Vec<Item>,
    /// Earlier bursts that only later ones can explain: what may be the end of a packet at the start
    /// of the capture, a pile of presses, or what reads as typing while a mouse is believed in.
    suspects: Vec<Vec<Item>>,
    /// The end of the latest byte, plus the length of every inhibit since then.
    quiet_since: Time,
    not_packets: VecDeque<Item>,
}

impl Sorter {
    pub fn new(config: &Config, capture_start: Time) -> Sorter {
        let device = match (config.option("device"), config.option("set")) {
            (Some("mouse"), _) => Device::Mouse(None),
            (Some(_), _) | (_, Some(_)) => Device::Keyboard,
            _ => Device::Unknown,
        };
        Sorter {
            device,
            is_fixed: device != Device::Unknown,
            packets_to_confirm: 0,
            is_streaming: false,
            capture_start,
            burst: Vec::new(),
            suspects: Vec::new(),
            quiet_since: capture_start,
            not_packets: VecDeque::new(),
        }
    }

    /// Whether the device is believed to be a mouse or a touchpad.
    pub fn is_mouse(&self) -> bool {
        matches!(self.device, Device::Mouse(_) | Device::Other)
    }

    pub fn is_keyboard(&self) -> bool {
        self.device == Device::Keyboard
    }

    fn believe(&mut self, device: Device) {
        let stays_a_mouse = self.is_mouse() && matches!(device, Device::Mouse(_) | Device::Other);
        if !self.is_fixed || stays_a_mouse {
            self.device = device;
        }
    }

    pub fn identify_keyboard(&mut self) {
        self.believe(Device::Keyboard);
    }

    /// The keyboard has sent a code that keyboards do not send, so the next bursts are judged.
    pub fn doubt_keyboard(&mut self) {
        if self.is_keyboard() {
            self.believe(Device::Unknown);
        }
    }

    pub fn identify_mouse(&mut self, id: u8) {
        self.packets_to_confirm = 0;
        self.believe(Device::Mouse(Some(mouse::packet_length(id))));
    }

    /// The device accepted a mouse's command, which may have changed the length of its packets.
    pub fn suspect_mouse(&mut self) {
        if self.device == Device::Unknown {
            self.packets_to_confirm = CONVINCING_PACKETS;
        }
        if !self.is_keyboard() {
            self.believe(Device::Mouse(None));
        }
    }

    /// After a self-test, another device may have been plugged in.
    pub fn restart(&mut self) {
        self.believe(Device::Unknown);
    }

    pub fn was_inhibited(&mut self, length: Time) {
        self.quiet_since += length;
    }

    /// Declares the bytes that are held back. They may be packets, or broken ones.
    pub fn lower_watermark(&self, watermark: &mut Watermark) {
        let mut held = self.suspects.iter().flatten().chain(&self.burst);
        let oldest = held.find_map(|item| Some(item.span()?.start));
        watermark.lower(EventType::Message, oldest);
        watermark.lower(EventType::Error, oldest);
    }

    /// The next item that has turned out to be no part of a packet.
    pub fn pop(&mut self) -> Option<Item> {
        self.not_packets.pop_front()
    }

    pub fn push(&mut self, item: Item, continues_a_code: bool, out: &mut Out) {
        if let Some(span) = item.span() {
            self.quiet_since = span.end;
        }
        if matches!(item, Item::Lost(..)) && self.is_mouse() && self.packets_to_confirm > 0 {
            self.believe(Device::Unknown);
        }
        let is_alone = self.burst.is_empty() && self.suspects.is_empty();
        let is_no_packet = match item {
            Item::Byte(_, byte) if continues_a_code || byte == SELF_TEST_PASSED => true,
            Item::Byte(_, byte) => {
                burst::opens_only_codes(byte) && !self.is_at_capture_start(&[item])
            }
            Item::Lost(..) => false,
            Item::Aborted => true,
        };
        if is_alone && (self.is_keyboard() || (self.device == Device::Unknown && is_no_packet)) {
            self.not_packets.push_back(item);
            return;
        }
        if item == Item::Aborted && self.is_mouse() {
            self.judge(Occasion::Interrupted, out);
            return;
        }
        self.burst.push(item);
        if self.burst.len() >= MAX_BURST {
            self.judge(Occasion::Full, out);
        } else if let Some(length) = self.ordinary_packet() {
            self.report_packets(length, out);
        }
    }

    /// The length of the burst so far, if it is one ordinary packet from a mouse that is streaming.
    fn ordinary_packet(&self) -> Option<usize> {
        let Device::Mouse(Some(length)) = self.device else {
            return None;
        };
        let is_due = self.is_streaming && self.suspects.is_empty() && self.burst.len() == length;
        (is_due && Fit::new(&self.burst, length, 0)?.oddities == 0).then_some(length)
    }

    pub fn deadline(&self) -> Option<Time> {
        if !self.burst.is_empty() {
            Some(self.quiet_since + BURST_GAP)
        } else {
            // A key that is down repeats or comes up within this time.
            (!self.suspects.is_empty()).then_some(self.quiet_since + LONGEST_REPEAT_DELAY)
        }
    }

    pub fn expire(&mut self, out: &mut Out) {
        if self.burst.is_empty() {
            self.settle_suspects(out);
        } else {
            self.judge(Occasion::Silence, out);
        }
    }

    pub fn interrupt(&mut self, out: &mut Out) {
        self.judge(Occasion::Interrupted, out);
        self.settle_suspects(out);
        self.is_streaming = false;
    }

    pub fn finish(&mut self, out: &mut Out) {
        self.judge(Occasion::CaptureEnd, out);
        self.settle_suspects(out);
    }

    /// Whether `items` may begin with the end of a packet or a code that the capture missed.
    fn is_at_capture_start(&self, items: &[Item]) -> bool {
        let start = items
            .first()
            .and_then(|item| item.span())
            .map(|span| span.start);
        start.is_some_and(|start| start - self.capture_start < BURST_GAP)
    }

    fn judge(&mut self, occasion: Occasion, out: &mut Out) {
        if self.burst.is_empty() {
            return;
        }
        let typing = Typing::read(&self.burst);
        let may_be_tail =
            self.is_at_capture_start(&self.burst) && self.burst.len() < TOUCHPAD_PACKET;
        if may_be_tail && occasion == Occasion::Silence && !typing.has_keystroke {
            self.suspects.push(std::mem::take(&mut self.burst));
        } else {
            self.decide(typing, occasion, out);
        }
    }

    fn decide(&mut self, typing: Typing, occasion: Occasion, out: &mut Out) {
        let bytes: Vec<_> = self.burst.iter().map(|item| item.byte()).collect();
        let is_plugged_in = matches!(
            bytes[..],
            [Some(SELF_TEST_PASSED)] | [Some(SELF_TEST_PASSED), Some(0)]
        );
        let is_typing = typing.is_ordinary()
            && !typing.is_pile()
            && (!typing.is_unfinished || occasion != Occasion::Silence);
        // One pile of presses may be a palm, but not a second one right after it, or so long a one.
        let is_second_pile = occasion == Occasion::Full
            || self
                .suspects
                .iter()
                .any(|suspect| Typing::read(suspect).is_pile());
        let is_too_strange = (typing.strange_codes >= TOO_STRANGE
            || (is_second_pile && typing.is_pile()))
            && bytes.len() >= PACKET_LENGTHS[0];
        let is_first_pile = typing.is_pile()
            && !self.is_mouse()
            && !is_too_strange
            && occasion == Occasion::Silence;
        if is_plugged_in {
            self.settle_suspects(out);
            self.pass_on();
        } else if self.is_keyboard() || (is_typing && !self.is_mouse()) {
            self.pass_on();
        } else if let Some(fit) = self.best_fit(occasion) {
            self.take_as_packets(fit, occasion, out);
        } else if is_first_pile {
            self.suspects.push(std::mem::take(&mut self.burst));
        } else if !self.is_mouse() && !is_too_strange {
            self.pass_on();
        } else if self.may_be_keyboard(typing, occasion) {
            self.weigh_typing();
        } else {
            self.take_as_not_understood(occasion, out);
        }
    }

    /// Hands the suspects and the burst on as keys and status bytes.
    fn pass_on(&mut self) {
        self.not_packets.extend(self.suspects.drain(..).flatten());
        self.not_packets.extend(self.burst.drain(..));
    }

    /// Whether a burst that is no packet speaks against the mouse that is believed in.
    fn may_be_keyboard(&self, typing: Typing, occasion: Occasion) -> bool {
        let is_intact = self.burst.iter().all(|item| item.byte().is_some());
        let is_cut_short = matches!(occasion, Occasion::Interrupted | Occasion::CaptureEnd);
        let is_whole = !typing.is_unfinished || occasion == Occasion::Full;
        let is_typing = typing.strange_codes == 0 && !typing.is_pile() && is_whole && is_intact;
        self.is_mouse()
            && !self.is_fixed
            && is_typing
            && (!is_cut_short || !self.suspects.is_empty())
    }

    /// Keeps a burst of typing as a suspect, until there is enough to give the mouse up.
    fn weigh_typing(&mut self) {
        self.is_streaming = false;
        self.suspects.push(std::mem::take(&mut self.burst));
        let typing = Typing::read(&self.suspects.concat());
        if typing.has_keystroke || self.suspects.len() >= CONVINCING_BURSTS {
            self.believe(Device::Unknown);
            self.pass_on();
        }
    }

    /// The best way to cut the burst into packets that is believable for this device.
    fn best_fit(&self, occasion: Occasion) -> Option<Fit> {
        let after_abort = self
            .burst
            .iter()
            .rposition(|&item| item == Item::Aborted)
            .map_or(0, |index| index + 1);
        let is_cut_off = self.is_at_capture_start(&self.burst)
            || (self.is_mouse() && occasion == Occasion::Full);
        let follows_damage = matches!(self.burst.get(after_abort), Some(Item::Lost(..)));
        let fits = PACKET_LENGTHS.into_iter().flat_map(|length| {
            let skips = 0..if is_cut_off || follows_damage {
                length
            } else {
                1
            };
            skips.filter_map(move |skip| Fit::new(&self.burst, length, after_abort + skip))
        });
        let believable = fits.filter(|fit| self.is_believable(fit, occasion));
        believable.min_by_key(|fit| {
            (
                self.device != Device::Mouse(Some(fit.length)) || fit.skipped > after_abort,
                *fit,
            )
        })
    }

    fn is_believable(&self, fit: &Fit, occasion: Occasion) -> bool {
        // A mouse does not fall silent inside a packet, but its last byte may have been damaged.
        let ends_damaged = matches!(self.burst.last(), Some(Item::Lost(..)));
        if fit.is_ragged && occasion == Occasion::Silence && !ends_damaged {
            return false;
        }
        if !self.is_mouse() && !fit.has_intact_packet {
            return false;
        }
        let first_part = burst::length_to_first_pause(&self.burst).unwrap_or(self.burst.len());
        let may_be_touchpad =
            first_part == TOUCHPAD_PACKET || (fit.packets > 1 && first_part > TOUCHPAD_PACKET);
        match self.device {
            Device::Other => {
                fit.oddities == 0 && fit.skipped == 0 && !fit.is_ragged && first_part == fit.length
            }
            _ if may_be_touchpad && !self.is_streaming => fit.oddities == 0,
            Device::Mouse(_) => fit.skipped == 0 || fit.oddities < fit.packets,
            Device::Unknown | Device::Keyboard => fit.oddities < fit.packets,
        }
    }

    fn take_as_packets(&mut self, fit: Fit, occasion: Occasion, out: &mut Out) {
        if !self.is_mouse() {
            self.packets_to_confirm = CONVINCING_PACKETS;
        }
        self.believe(Device::Mouse(Some(fit.length)));
        self.settle_suspects(out);
        let skipped: Vec<_> = self.burst.drain(..fit.skipped).collect();
        self.report_no_packet(&skipped, Occasion::Silence, out);
        self.report_packets(fit.length, out);
        if occasion != Occasion::Full {
            let rest = std::mem::take(&mut self.burst);
            self.report_no_packet(&rest, occasion, out);
        }
    }

    /// Reports every complete packet of the burst, and leaves the rest in it.
    fn report_packets(&mut self, length: usize, out: &mut Out) {
        while self.burst.len() >= length {
            let items: Vec<_> = self.burst.drain(..length).collect();
            match burst::intact(&items).filter(|(_, bytes)| bytes.len() == length) {
                Some((span, packet)) => {
                    self.packets_to_confirm = self.packets_to_confirm.saturating_sub(1);
                    self.is_streaming = true;
                    out.message(
                        span,
                        Direction::Device,
                        MessageName::Mouse,
                        &packet,
                        mouse::fields(&packet),
                    );
                }
                None => self.report_no_packet(&items, Occasion::Silence, out),
            }
        }
    }

    /// A short burst from a mouse is a broken packet. Anything else is shown raw.
    fn take_as_not_understood(&mut self, occasion: Occasion, out: &mut Out) {
        let intact_bytes = self.burst.iter().filter_map(|item| item.byte()).count();
        let is_broken_packet =
            matches!(self.device, Device::Mouse(_)) && intact_bytes < TOUCHPAD_PACKET;
        if !is_broken_packet && intact_bytes > 0 {
            if !self.is_mouse() {
                self.packets_to_confirm = CONVINCING_PACKETS;
            }
            self.packets_to_confirm = self.packets_to_confirm.saturating_sub(1);
            self.believe(Device::Other);
        }
        self.is_streaming = false;
        self.settle_suspects(out);
        let mut items = std::mem::take(&mut self.burst);
        if is_broken_packet {
            self.report_no_packet(&items, occasion, out);
            return;
        }
        while let Some(length) = burst::length_to_first_pause(&items) {
            report_raw(&items.drain(..length).collect::<Vec<_>>(), out);
        }
        // What follows the last pause of a full burst is the start of a packet that goes on.
        if occasion == Occasion::Full && items.len() < MAX_BURST {
            self.burst = items;
        } else {
            report_raw(&items, out);
        }
    }

    /// Reports the suspects as what they are for the device that is now believed in.
    fn settle_suspects(&mut self, out: &mut Out) {
        let is_mere_guess = self.packets_to_confirm > 0 && !self.is_fixed;
        let later_burst = std::mem::take(&mut self.burst);
        for suspect in std::mem::take(&mut self.suspects) {
            let is_one_packet =
                |length| suspect.len() == length && Fit::new(&suspect, length, 0).is_some();
            match self.device {
                Device::Mouse(Some(length)) if is_one_packet(length) => {
                    self.burst = suspect;
                    self.report_packets(length, out);
                }
                // No later burst has told more about the start of the capture.
                _ if later_burst.is_empty() && self.is_at_capture_start(&suspect) => {
                    let typing = Typing::read(&suspect);
                    self.burst = suspect;
                    self.decide(typing, Occasion::CaptureEnd, out);
                }
                _ if later_burst.is_empty() && is_mere_guess => {
                    self.believe(Device::Unknown);
                    self.not_packets.extend(suspect);
                }
                Device::Unknown | Device::Keyboard => self.not_packets.extend(suspect),
                Device::Mouse(_) => self.report_no_packet(&suspect, Occasion::Silence, out),
                Device::Other => report_raw(&suspect, out),
            }
        }
        self.burst = later_burst;
    }

    /// Shows the bytes of a broken packet in an error, or in a warning where it broke for a reason.
    fn report_no_packet(&self, items: &[Item], occasion: Occasion, out: &mut Out) {
        let Some((span, bytes)) = burst::intact(items) else {
            return;
        };
        let (severity, reason) = match occasion {
            _ if self.is_at_capture_start(items) => {
                (Severity::Warning, "the capture begins inside one")
            }
            // The damaged or aborted byte has had a report of its own.
            _ if bytes.len() < items.len() => (Severity::Warning, "a byte of it was lost"),
            Occasion::Interrupted => (Severity::Warning, "the host interrupted it"),
            Occasion::CaptureEnd => (Severity::Warning, "the capture ends"),
            Occasion::Full | Occasion::Silence => (Severity::Error, "that is no whole packet"),
        };
        let message = format!("expected a mouse packet, saw {}, but {reason}", hex(&bytes));
        out.problem(span, severity, ErrorCode::Truncated, message);
    }
}

fn report_raw(items: &[Item], out: &mut Out) {
    if let Some((span, bytes)) = burst::intact(items) {
        out.message(
            span,
            Direction::Device,
            MessageName::UnknownData,
            &bytes,
            Vec::new(),
        );
    }
}
