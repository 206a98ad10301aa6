//! Joins tokens, data and handshakes into transactions.

use std::collections::BTreeMap;

use super::damage::{Damage, Damaged, Loss};
use super::data::Data;
use super::devices::Devices;
use super::packet::{self, Handshake, Kind, Toggle, Token, TokenKind};
use super::reset::{LONGEST_SPIKE, Resets};
use super::retries::Retries;
use super::timing::{FRAME, POLL_PERIOD, Speed};
use crate::engine::{Config, EventType, Out, Watermark};
use crate::model::{Direction, ErrorCode, Span, Time};

/// A burst that begins within so many bits of a token's end is taken for its reply.
const REPLY_BITS: i64 = 18;
/// A handshake has 18 bits with its EOP, and the shortest data packet 34.
const MIN_DATA_BITS: i64 = 26;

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

/// How the host's latest PRE has gone on.
#[derive(Clone, Copy, Debug)]
enum Preamble {
    Followed,
    Waiting(Span),
    /// No low-speed packet has come since the warning.
    Reported,
}

pub(super) struct Transactions {
    open: Option<Open>,
    preamble: Preamble,
    devices: Devices,
    damage: Damage,
    retries: Retries,
    resets: Resets,
    /// When each address and endpoint was last polled.
    polls: BTreeMap<(u8, u8), Time>,
}

impl Transactions {
    pub fn new(config: &Config, opening_until: Time) -> Transactions {
        Transactions {
            open: None,
            preamble: Preamble::Followed,
            devices: Devices::new(config),
            damage: Damage::new(opening_until),
            retries: Retries::default(),
            resets: Resets::default(),
            polls: BTreeMap::new(),
        }
    }

    pub fn packet(&mut self, kind: Kind, bytes: &[u8], span: Span, speed: Speed, out: &mut Out) {
        self.damage.packet_is_intact();
        self.follow_preamble(kind, span, speed, out);
        let is_new = matches!(kind, Kind::Token(_) | Kind::StartOfFrame);
        if is_new || self.open.is_some_and(|it| span.start - it.end >= FRAME) {
            self.give_up_open(out);
        }
        // The host talks to address 0 after a reset.
        if matches!(kind, Kind::Token(Token { address: 0, .. })) {
            self.confirm_reset(out);
        }
        self.resets.packet(out);
        match (kind, self.open.take()) {
            (Kind::Token(_) | Kind::StartOfFrame, _) => {
                self.damage.end_opening();
                self.devices.time_is(span.start, out);
                if let Kind::Token(token) = kind {
                    // A hub's other ports show no ACK, but a host goes on only after one.
                    if token.endpoint == 0 && token.kind != TokenKind::Setup {
                        self.retries.setup_is_over(token.address);
                    }
                    self.open = Some(Open {
                        token,
                        start: span.start,
                        end: span.end,
                        has_data: false,
                        has_preamble: false,
                    });
                }
            }
            (Kind::Preamble, open) => {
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
            (Kind::Data(_), _) if self.damage.is_opening(span) => out.begins_inside(span),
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

    fn follow_preamble(&mut self, kind: Kind, span: Span, speed: Speed, out: &mut Out) {
        self.preamble = match (self.preamble, speed) {
            (_, Speed::Low) => Preamble::Followed,
            (Preamble::Waiting(preamble), Speed::Full) => {
                let message = "expected a low-speed packet after PRE, saw none: a low-speed device \
                               behind a hub gets nothing";
                out.warning(preamble, ErrorCode::Framing, message);
                Preamble::Reported
            }
            (Preamble::Followed, Speed::Full) if kind == Kind::Preamble => Preamble::Waiting(span),
            (unchanged, Speed::Full) => unchanged,
        };
    }

    /// Ends the open transaction, which has had no handshake.
    fn give_up_open(&mut self, out: &mut Out) {
        let Some(Open {
            token,
            start,
            end,
            has_data,
            ..
        }) = self.open.take()
        else {
            return;
        };
        if has_data && token.kind == TokenKind::In {
            return;
        }
        out.tally().unanswered += u64::from(!has_data || token.kind == TokenKind::Setup);
        if has_data && token.kind == TokenKind::Setup && self.devices.is_wanted(token) {
            self.retries
                .setup_is_unanswered(token.address, Span::new(start, end), out);
        }
        if self.devices.is_here(token.address) && self.resets.count_unanswered_poll() {
            self.confirm_reset(out);
        }
    }

    /// Counts and measures the device's packet at `span`.
    fn count_answer(&mut self, open: Open, span: Span, speed: Speed, out: &mut Out) {
        let Token {
            kind,
            address,
            endpoint,
        } = open.token;
        if address != 0 {
            self.resets.device_has_kept_address(out);
        }
        if kind == TokenKind::Setup {
            self.retries.setup_is_over(address);
        }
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
        // Isochronous data has no handshake.
        if token.kind == TokenKind::In && self.devices.may_carry_keys(token) {
            self.retries.device_data(data, out);
        }
    }

    fn handshake(&mut self, open: Open, kind: Handshake, span: Span, speed: Speed, out: &mut Out) {
        // On a hub's other ports, the host's ACK is seen without the data that it answers.
        if open.token.kind == TokenKind::In && (open.has_data || kind == Handshake::Ack) {
            if kind == Handshake::Ack {
                self.retries.host_ack(open.token);
            }
            if open.has_data && !open.has_preamble && self.devices.is_wanted(open.token) {
                out.measure(speed.limits().reply, open.end, span.start);
            }
            return;
        }
        self.count_answer(open, span, speed, out);
        if self.devices.is_wanted(open.token) {
            self.devices.handshake(open.token, kind, span, out);
        }
    }

    pub fn damaged(&mut self, damaged: Damaged, out: &mut Out) {
        let Damaged {
            span, speed, pid, ..
        } = damaged;
        // It may have been any packet that is being waited for.
        self.devices.forget_unfinished_transfers();
        if let Preamble::Waiting(_) = self.preamble {
            self.preamble = Preamble::Followed;
        }
        let awaiting = self.open.take().filter(|open| !open.has_data);
        let awaiting = awaiting.filter(|open| span.start - open.end <= speed.bits(REPLY_BITS));
        let token = awaiting.map(|open| open.token);
        let is_data = match pid {
            Some(pid) => Toggle::of_pid(pid).is_some(),
            None => token.is_some() && span.length() >= speed.bits(MIN_DATA_BITS),
        };
        if !is_data {
            self.damage.report(damaged, Loss::Other, out);
        } else if token.is_none_or(|token| self.devices.is_wanted(token)) {
            self.damage.report(damaged, Loss::Data(token), out);
        }
    }

    /// Takes an SE0 that is too long for an EOP.
    pub fn se0(&mut self, span: Span, out: &mut Out) {
        self.give_up_open(out);
        self.devices.time_is(span.start, out);
        if span.length() < LONGEST_SPIKE {
            return self.resets.short_se0(span);
        }
        self.confirm_reset(out);
        self.reset(span, out);
    }

    /// Takes a short SE0 for a reset, if there is one that has not been judged.
    fn confirm_reset(&mut self, out: &mut Out) {
        if let Some(span) = self.resets.take_doubt() {
            self.reset(span, out);
        }
    }

    fn reset(&mut self, span: Span, out: &mut Out) {
        self.resets.report(span, out);
        self.polls.clear();
        self.retries.reset();
        self.devices.reset(span, out);
    }

    pub fn lower_watermark(&self, watermark: &mut Watermark) {
        let setup = self.open.filter(|it| it.token.kind == TokenKind::Setup);
        watermark.lower(EventType::Error, setup.map(|it| it.start));
        if let Preamble::Waiting(span) = self.preamble {
            watermark.lower(EventType::Error, Some(span.start));
        }
        self.resets.lower_watermark(watermark);
        self.devices.lower_watermark(watermark);
    }

    pub fn capture_is_ending(&mut self) {
        self.damage.capture_is_ending();
    }

    pub fn finish(&mut self, end: Time, out: &mut Out) {
        // The end of the capture may have cut a handshake off.
        if self.open.is_some_and(|it| end - it.end >= FRAME) {
            self.give_up_open(out);
        }
        self.confirm_reset(out);
        self.devices.time_is(end, out);
        self.retries
            .finish(end, |address| self.devices.is_here(address), out);
        self.devices.finish(out);
        self.damage.finish(out);
    }
}
