//! A controller, and a host that polls it, with the echo on SOUT that a Game Boy's port makes.

use super::byte::checksum;
use super::codes::{self, ACCEPT, GO_ON, POLL};
use super::keymap::{self, FLAG_KEYS, HELD};
use super::timing::{HOST_BIT, POLL_PERIOD, REPLY_DELAY};
use super::{CLOCK, Language, SIN, SOUT};
use crate::engine::Config;
use crate::keyboard::layout::Layout;
use crate::model::Direction::{self, Device, Host};
use crate::model::{Action, Frame, Key, MessageName, Time};
use crate::synth::{Pen, Poller, Sender};

pub(super) struct QuiqueSender {
    language: Language,
    poller: Poller,
    flags: u8,
    held: Option<Key>,
    previous_sin: u8,
}

fn packet(payload: &[u8]) -> Vec<u8> {
    let mut packet = [&[payload.len().wrapping_add(2) as u8], payload].concat();
    packet.push(checksum(packet.iter().copied()));
    packet
}

impl QuiqueSender {
    pub fn new(config: &Config) -> QuiqueSender {
        QuiqueSender {
            language: Language::of(config),
            poller: Poller::default(),
            flags: 0,
            held: None,
            previous_sin: 0,
        }
    }

    fn send(&mut self, sender: Direction, byte: u8, pen: &mut Pen) {
        let (sout, sin) = if sender == Host {
            (byte, 0)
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

    fn read(&mut self, has_news: bool, command: u8, payload: &[u8], pen: &mut Pen) {
        pen.frame(has_news, &packet(payload), |pen, packet| {
            self.send(Host, command, pen);
            packet.iter().for_each(|&byte| self.reply(byte, pen));
            self.send(
                Host,
                if checksum(packet.iter().copied()) == 0 {
                    ACCEPT
                } else {
                    codes::REJECT
                },
                pen,
            );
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

    fn poll(&mut self, has_news: bool, code: u8, pen: &mut Pen) {
        self.poller.wait(POLL_PERIOD.nominal, pen);
        let flags = self.flags
            | if self.held.is_some() && code == 0 {
                HELD
            } else {
                0
            };
        self.read(has_news, POLL, &[flags, code], pen);
    }

    fn exchange(&mut self, bytes: impl IntoIterator<Item = (Direction, u8)>, pen: &mut Pen) {
        pen.frame(false, &[], |pen, _| {
            bytes
                .into_iter()
                .for_each(|(sender, byte)| self.send(sender, byte, pen))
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
        keymap::code(key).is_some() || FLAG_KEYS.iter().any(|entry| entry.0 == key)
    }

    fn idle(&mut self, until: Time, pen: &mut Pen) {
        while self.poller.is_due(until, pen) {
            self.poll(false, 0, pen);
        }
    }

    fn key(&mut self, action: Action, key: Key, pen: &mut Pen) {
        let flag = FLAG_KEYS
            .iter()
            .find(|entry| entry.0 == key)
            .map_or(0, |entry| entry.1);
        let code = keymap::code(key).filter(|_| action == Action::Down);
        self.flags = if action == Action::Up {
            self.flags & !flag
        } else {
            self.flags | flag
        };
        self.held = code.map(|_| key).or(self
            .held
            .filter(|&held| (action, key) != (Action::Up, held)));
        self.poll(true, code.unwrap_or(0), pen);
    }

    fn message(&mut self, name: MessageName, _dir: Direction, bytes: &[u8], pen: &mut Pen) {
        match (name, bytes) {
            (MessageName::Handshake, _) => {
                let up = (0..=0xFF)
                    .map(|byte| (Host, byte))
                    .chain([(Device, ACCEPT), (Host, POLL)]);
                self.exchange(
                    up.chain((0..=0xFF).rev().map(|byte| (Device, byte)))
                        .chain([(Host, ACCEPT)]),
                    pen,
                );
            }
            (MessageName::BootCartridge, &[status]) => {
                self.exchange([(Host, codes::BOOT), (Device, status)], pen)
            }
            (MessageName::PrinterStatus, &[status]) => {
                self.exchange([(Host, codes::PRINTER), (Device, status)], pen)
            }
            (MessageName::RtcRead, [_, ..]) => self.read(true, codes::READ_CLOCK, bytes, pen),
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
