//! Simulates a controller and a host that polls it. SOUT has the echo of a Game Boy's serial port.

use super::byte::checksum;
use super::codes::{self, ACCEPT, GO_ON, PACKET_OVERHEAD, POLL, REJECT};
use super::keymap::{self, HELD};
use super::timing::{HOST_BIT, POLL_PERIOD, REPLY_DELAY};
use super::{CLOCK, Language, SIN, SOUT};
use crate::engine::Config;
use crate::keyboard::layout::Layout;
use crate::model::Direction::{self, Device, Host};
use crate::model::{Action, Frame, Key, MessageName, Time};
use crate::synth::{Pen, Poller, Sender};

/// What SIN carries while the host sends.
const FILLER: u8 = 0x00;
/// The key code in a poll's reply when no key has gone down.
const NO_KEY: u8 = 0x00;

pub(super) struct QuiqueSender {
    language: Language,
    poller: Poller,
    /// The flags of those [`keymap::FLAG_KEYS`] that are down.
    flags: u8,
    /// The key whose code was sent last, while it is down.
    held: Option<Key>,
    previous_sin: u8,
}

/// Puts the length before `payload` and the checksum after it.
fn packet(payload: &[u8]) -> Vec<u8> {
    let mut packet = vec![(payload.len() + PACKET_OVERHEAD) as u8];
    packet.extend(payload);
    packet.push(checksum(packet.iter().copied()));
    packet
}

impl QuiqueSender {
    pub fn new(config: &Config) -> QuiqueSender {
        QuiqueSender {
            language: Language::from_config(config),
            poller: Poller::default(),
            flags: 0,
            held: None,
            previous_sin: 0,
        }
    }

    fn send(&mut self, sender: Direction, byte: u8, pen: &mut Pen) {
        let (sout, sin) = if sender == Host {
            (byte, FILLER)
        } else {
            (self.previous_sin, byte)
        };
        self.previous_sin = sin;
        for bit in (0..8).rev() {
            pen.set(CLOCK, false)
                .set_bits(&[SIN], sin >> bit)
                .set_bits(&[SOUT], sout >> bit);
            pen.wait(HOST_BIT.nominal / 2)
                .set(CLOCK, true)
                .wait(HOST_BIT.nominal / 2);
        }
        pen.wait(HOST_BIT.nominal / 2);
    }

    fn reply(&mut self, byte: u8, pen: &mut Pen) {
        self.send(Device, byte, pen.wait(REPLY_DELAY.nominal));
    }

    fn draw_read(&mut self, command: u8, packet: &[u8], pen: &mut Pen) {
        self.send(Host, command, pen);
        for &byte in packet {
            self.reply(byte, pen);
        }
        // An injected fault may have flipped a bit, which the host would notice.
        let is_intact = checksum(packet.iter().copied()) == 0;
        self.send(Host, if is_intact { ACCEPT } else { REJECT }, pen);
    }

    fn read(&mut self, command: u8, payload: &[u8], pen: &mut Pen) {
        pen.frame(true, &packet(payload), |pen, packet| {
            self.draw_read(command, packet, pen)
        });
    }

    fn write(&mut self, command: u8, payload: &[u8], pen: &mut Pen) {
        pen.frame(true, &packet(payload), |pen, packet| {
            self.send(Host, command, pen);
            for &byte in packet {
                self.reply(GO_ON, pen);
                self.send(Host, byte, pen);
            }
            self.reply(ACCEPT, pen);
        });
    }

    /// The flags and the code with which the controller answers a poll.
    fn poll_payload(&self, code: u8) -> [u8; 2] {
        if self.held.is_some() && code == NO_KEY {
            [self.flags | HELD, code]
        } else {
            [self.flags, code]
        }
    }

    /// Draws bytes that are not in a packet. The single-frame faults leave these alone.
    fn exchange(&mut self, bytes: impl IntoIterator<Item = (Direction, u8)>, pen: &mut Pen) {
        pen.frame(false, &[], |pen, _| {
            for (sender, byte) in bytes {
                self.send(sender, byte, pen);
            }
        });
    }
}

impl Sender for QuiqueSender {
    fn rest(&self) -> u64 {
        CLOCK.mask()
    }

    fn pulse_lines(&self) -> u64 {
        CLOCK.mask()
    }

    fn tolerance(&self) -> Time {
        Time::us(5)
    }

    fn layout(&self) -> &'static Layout {
        keymap::layout(self.language)
    }

    fn has(&self, key: Key) -> bool {
        keymap::code(key).is_some() || keymap::flag(key).is_some()
    }

    fn idle(&mut self, until: Time, pen: &mut Pen) {
        while self.poller.is_due(until, pen) {
            self.poller.wait(POLL_PERIOD.nominal, pen);
            let reply = packet(&self.poll_payload(NO_KEY));
            pen.frame(false, &reply, |pen, reply| self.draw_read(POLL, reply, pen));
        }
    }

    fn key(&mut self, action: Action, key: Key, pen: &mut Pen) {
        let flag = keymap::flag(key).unwrap_or(0);
        if action == Action::Up {
            self.flags &= !flag;
            self.held.take_if(|held| *held == key);
        } else {
            self.flags |= flag;
        }
        let code = keymap::code(key).filter(|_| action == Action::Down);
        if code.is_some() {
            self.held = Some(key);
        }
        self.poller.wait(POLL_PERIOD.nominal, pen);
        self.read(POLL, &self.poll_payload(code.unwrap_or(NO_KEY)), pen);
    }

    fn message(&mut self, name: MessageName, _dir: Direction, bytes: &[u8], pen: &mut Pen) {
        match (name, bytes) {
            (MessageName::Handshake, _) => {
                let count = (0..=u8::MAX).map(|byte| (Host, byte));
                let countdown = (0..=u8::MAX).rev().map(|byte| (Device, byte));
                let handshake = count
                    .chain([(Device, ACCEPT), (Host, POLL)])
                    .chain(countdown)
                    .chain([(Host, ACCEPT)]);
                self.exchange(handshake, pen);
            }
            (MessageName::BootCartridge, &[status]) => {
                self.exchange([(Host, codes::BOOT_CARTRIDGE), (Device, status)], pen)
            }
            (MessageName::PrinterStatus, &[status]) => {
                self.exchange([(Host, codes::PRINTER_STATUS), (Device, status)], pen)
            }
            (MessageName::RtcRead, [_, ..]) => self.read(codes::READ_CLOCK, bytes, pen),
            (MessageName::RtcSet, [_, ..]) => self.write(codes::SET_CLOCK, bytes, pen),
            (MessageName::Speak, [_, ..]) => self.write(codes::SPEAK, bytes, pen),
            (MessageName::PrintText, [_, ..]) => self.write(codes::PRINT_TEXT, bytes, pen),
            _ => {}
        }
    }

    fn frame(&mut self, frame: &Frame, pen: &mut Pen) -> Result<(), &'static str> {
        if frame.bytes.len() != 1 {
            return Err("one byte");
        }
        pen.frame(true, &frame.bytes, |pen, bytes| {
            self.send(frame.dir, bytes[0], pen)
        });
        Ok(())
    }
}
