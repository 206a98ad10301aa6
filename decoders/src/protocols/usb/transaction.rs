//! Joins tokens, data and handshakes into transactions, and decides what damage has cost.

use std::collections::BTreeMap;

use super::data::Data;
use super::devices::Devices;
use super::packet::{self, Flaw, Handshake, Kind, Toggle, Token, TokenKind};
use super::timing::{FRAME, POLL_PERIOD, Speed};
use crate::engine::{Config, Out, Watermark};
use crate::model::{Direction, ErrorCode, Span, Time};

/// A burst that begins within so many bits of a token's end is taken for its reply.
const REPLY_BITS: i64 = 18;
/// A handshake has 18 bits with its EOP, and the shortest data packet 34.
const MIN_DATA_BITS: i64 = 26;

/// A burst that is no intact packet.
#[derive(Clone, Copy, Debug)]
pub(super) struct Damaged {
    pub span: Span,
    pub speed: Speed,
    pub flaw: Flaw,
    pub pid: Option<u8>,
}

/// A transaction that is under way.
#[derive(Clone, Copy, Debug)]
struct Open {
    token: Token,
    start: Time,
    /// The end of its latest packet.
    end: Time,
    has_data: bool,
    /// The host's latest packet came after a PRE, so the time before it says nothing.
    has_preamble: bool,
}

pub(super) struct Transactions {
    open: Option<Open>,
    devices: Devices,
    /// When each address and endpoint was last polled.
    polls: BTreeMap<(u8, u8), Time>,
    /// Until this time or the first token, a flaw may only mean that the capture began late.
    opening_until: Time,
    is_ending: bool,
    /// A warning has been given, and no intact packet has come since.
    has_warned: bool,
}

impl Transactions {
    pub fn new(config: &Config, opening_until: Time) -> Transactions {
        Transactions {
            open: None,
            devices: Devices::new(config),
            polls: BTreeMap::new(),
            opening_until,
            is_ending: false,
            has_warned: false,
        }
    }

    pub fn packet(&mut self, kind: Kind, bytes: &[u8], span: Span, speed: Speed, out: &mut Out) {
        self.has_warned = false;
        let open = self.open.take().filter(|it| span.start - it.end < FRAME);
        match (kind, open) {
            (Kind::Token(_) | Kind::StartOfFrame, _) => {
                self.opening_until = Time::MIN;
                let is_unanswered = open.is_some_and(|open| !open.has_data);
                out.tally().unanswered += u64::from(is_unanswered);
                if let Kind::Token(token) = kind {
                    self.open = Some(Open {
                        token,
                        start: span.start,
                        end: span.end,
                        has_data: false,
                        has_preamble: false,
                    });
                }
            }
            (Kind::Preamble, _) => {
                self.open = open.map(|open| Open {
                    has_preamble: true,
                    ..open
                });
            }
            (Kind::Data(toggle), Some(open)) if !open.has_data => {
                if open.token.kind == TokenKind::In {
                    self.count_answer(open, span, speed, out);
                }
                self.data(open.token, toggle, packet::payload(bytes), span, out);
                self.open = Some(Open {
                    end: span.end,
                    has_data: true,
                    has_preamble: false,
                    ..open
                });
            }
            (Kind::Data(_), _) if span.start < self.opening_until => out.begins_inside(span),
            (Kind::Data(toggle), _) => {
                let message = format!(
                    "expected a token before this {}, saw none, so it is not known whose it is",
                    toggle.name()
                );
                out.error(span, ErrorCode::Framing, message);
            }
            (Kind::Handshake(handshake), Some(open)) => {
                self.handshake(open, handshake, span, speed, out);
            }
            (Kind::Handshake(_), None) => {}
        }
    }

    /// Counts and measures the device's packet at `span`.
    fn count_answer(&mut self, open: Open, span: Span, speed: Speed, out: &mut Out) {
        let Token {
            kind,
            address,
            endpoint,
        } = open.token;
        self.devices.has_answered(open.token);
        out.tally().answers += 1;
        if !out.is_measuring() || !self.devices.is_wanted(open.token) {
            return;
        }
        out.measure(speed.limits().reply, open.end, span.start);
        if kind == TokenKind::In
            && endpoint != 0
            && let Some(previous) = self.polls.insert((address, endpoint), open.start)
        {
            out.measure(&POLL_PERIOD, previous, open.start);
        }
    }

    fn data(&mut self, token: Token, toggle: Toggle, payload: &[u8], span: Span, out: &mut Out) {
        if !self.devices.is_wanted(token) {
            return;
        }
        let dir = match token.kind {
            TokenKind::In => Direction::Device,
            TokenKind::Out | TokenKind::Setup => Direction::Host,
        };
        let fields = vec![
            ("address", token.address.into()),
            ("endpoint", token.endpoint.into()),
            ("token", token.kind.name().into()),
            ("pid", toggle.name().into()),
        ];
        out.frame(span, dir, payload, fields);
        let data = Data {
            span,
            token,
            toggle,
            payload,
        };
        self.devices.data(data, out);
    }

    fn handshake(&mut self, open: Open, kind: Handshake, span: Span, speed: Speed, out: &mut Out) {
        // On a hub's other ports, the host's ACK is seen without the data that it answers.
        if open.token.kind == TokenKind::In && (open.has_data || kind == Handshake::Ack) {
            if open.has_data && !open.has_preamble && self.devices.is_wanted(open.token) {
                out.measure(speed.limits().reply, open.end, span.start);
            }
            return;
        }
        self.count_answer(open, span, speed, out);
        if kind != Handshake::Nak && self.devices.is_wanted(open.token) {
            self.devices.handshake(open.token, kind, span, out);
        }
    }

    pub fn damaged(&mut self, damaged: Damaged, out: &mut Out) {
        let Damaged {
            span,
            speed,
            flaw,
            pid,
        } = damaged;
        let awaiting = self.open.take().filter(|open| !open.has_data);
        let awaiting = awaiting.filter(|open| span.start - open.end <= speed.bits(REPLY_BITS));
        let is_data = match pid {
            Some(pid) => Toggle::of_pid(pid).is_some(),
            None => awaiting.is_some() && span.length() >= speed.bits(MIN_DATA_BITS),
        };
        let code = match flaw {
            Flaw::Crc => ErrorCode::Checksum,
            _ => ErrorCode::Framing,
        };
        if self.is_ending {
            let message = "expected a whole packet, but the capture ends inside one";
            out.warning(span, ErrorCode::Truncated, message);
        } else if span.start < self.opening_until {
            if !std::mem::replace(&mut self.has_warned, true) {
                out.begins_inside(span);
            }
        } else if !is_data {
            // Noise makes any number of these in a row.
            if !std::mem::replace(&mut self.has_warned, true) {
                out.warning(span, code, flaw.describe());
            }
        } else if awaiting.is_none_or(|open| self.devices.is_wanted(open.token)) {
            let whose = awaiting.map_or(String::new(), |Open { token, .. }| {
                let way = if token.kind == TokenKind::In {
                    "from"
                } else {
                    "to"
                };
                format!(
                    " {way} address {}, endpoint {}",
                    token.address, token.endpoint
                )
            });
            out.error(span, code, format!("data{whose}: {}", flaw.describe()));
        }
    }

    pub fn reset(&mut self, span: Span, out: &mut Out) {
        self.open = None;
        self.polls.clear();
        self.devices.reset(span, out);
    }

    pub fn lower_watermark(&self, watermark: &mut Watermark) {
        self.devices.lower_watermark(watermark);
    }

    pub fn capture_is_ending(&mut self) {
        self.is_ending = true;
    }

    pub fn finish(&mut self, out: &mut Out) {
        self.devices.finish(out);
    }
}
