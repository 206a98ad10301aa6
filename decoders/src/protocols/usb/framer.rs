//! Follows the state of the pair: cuts out the packets, and sees resets, suspends and resumes.

use super::burst::{Burst, Pair};
use super::damage::Damaged;
use super::labels::label_packet;
use super::lone_line::LoneLine;
use super::packet::{self, Flaw, Kind};
use super::reader::Reader;
use super::reset::LONGEST_SPIKE;
use super::sleep::Activity;
use super::timing::{FRAME, SHORTEST_RESET, Speed};
use super::transaction::Transactions;
use crate::engine::{Config, EventType, Framer, Out, Watermark};
use crate::model::{Change, Edge, ErrorCode, Packet, Span, Time};

/// A burst with fewer crossings is no packet. Plugging in makes such pulses.
const MIN_CROSSINGS: usize = 4;
/// An SE0 that has lasted this long is reported without waiting for its end. The device is unplugged.
const LONGEST_RESET: Time = Time::ms(500);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mode {
    /// The pair rests in its state.
    Resting,
    InBurst,
    /// It is in an SE0 that is too long for an EOP, and that has not been reported.
    InReset,
}

pub(super) struct UsbFramer {
    mode: Mode,
    pair: Pair,
    /// When the pair took that state.
    since: Time,
    burst: Burst,
    /// When the pair took the state that it left for the burst.
    idle_since: Time,
    reader: Reader,
    lone_line: LoneLine,
    /// The time of the latest edge, which `since` forgets after a spike.
    latest_edge: Time,
    transactions: Transactions,
    /// The idle state, once a packet has shown it.
    j: Option<Pair>,
    activity: Activity,
    sample_rate_hz: Option<u64>,
    /// A packet has come at a speed that the sample rate is too low for.
    is_undersampled: bool,
}

impl UsbFramer {
    pub fn new(config: &Config, first: Change) -> UsbFramer {
        UsbFramer {
            mode: Mode::Resting,
            pair: Pair(first.levels),
            since: first.time,
            burst: Burst::new(),
            idle_since: first.time,
            reader: Reader::default(),
            lone_line: LoneLine::default(),
            latest_edge: first.time,
            transactions: Transactions::new(config, first.time + FRAME),
            j: None,
            activity: Activity::Unmarked,
            sample_rate_hz: config.sample_rate_hz(),
            is_undersampled: false,
        }
    }

    /// Ends the burst at an SE0 that is long enough for an EOP. `after` is the state that follows.
    fn end_at_eop(&mut self, eop: Span, after: Pair, out: &mut Out) {
        if !self.burst.crossings.is_empty() {
            return self.read(Some(eop), eop.end, out);
        }
        let resting = Span::new(self.idle_since, self.burst.start);
        if after == self.burst.idle {
            // This is a keep-alive.
            (self.j, self.activity) = (Some(after), Activity::AwakeAt(eop.end));
        } else if after.is_differential() && self.activity.k_state(resting, Some(eop), out) {
            self.j = Some(after);
        }
    }

    /// Ends a burst after which the pair has stayed as it is.
    fn end_at_pause(&mut self, out: &mut Out) {
        let k = match self.burst.crossings.len() {
            1 => Some(Span::new(self.idle_since, self.burst.start)),
            // A K of a few microseconds begins and ends in one burst.
            2 => Some(Span::new(self.burst.start, self.since)),
            _ => None,
        };
        if let Some(k) = k.filter(|_| self.j == Some(self.pair)) {
            self.activity.k_state(k, None, out);
        }
        // An EOP that is too short still ends a packet, and `timing` shows it.
        self.read(self.burst.closing_se0(), self.since, out);
    }

    /// Reads the burst, which ends at `end`.
    fn read(&mut self, eop: Option<Span>, end: Time, out: &mut Out) {
        if self.burst.crossings.len() < MIN_CROSSINGS {
            return;
        }
        let (span, speed) = (Span::new(self.burst.start, end), self.burst.speed());
        let last_bit = self.burst.offset(eop.map_or(end, |eop| eop.start));
        let result = match (self.reader.read(&self.burst, last_bit), eop) {
            (result @ (Ok(Kind::Preamble) | Err(Flaw::Sync | Flaw::Pid)), _) => result,
            (_, None) => Err(Flaw::NoEop),
            (result, Some(_)) => result,
        };
        // Wireshark takes a PRE for the end of a transaction, and then shows no low-speed transfer.
        if matches!(result, Ok(_) | Err(Flaw::Crc)) && !matches!(result, Ok(Kind::Preamble)) {
            out.packet(Packet {
                start: span.start,
                link_type: speed.link_type(),
                bytes: &self.reader.bytes,
                is_intact: result.is_ok(),
            });
        }
        if out.wants_labels(span.start) && !self.is_undersampled {
            label_packet(&self.burst, &self.reader.bytes, span, eop, out);
        }
        self.activity.traffic(end);
        let pid = self.reader.bytes.first().copied();
        let pid = pid.filter(|&pid| packet::is_pid(pid));
        match result {
            Ok(Kind::Preamble) => {}
            Ok(_) => out.tally().intact_packets += 1,
            Err(_) => out.tally().damaged_packets += u64::from(pid.is_some()),
        }
        match result {
            Ok(kind) => self.accept(kind, span, eop, out),
            Err(_) if self.is_undersampled => {}
            Err(flaw) => {
                let damaged = Damaged {
                    span,
                    speed,
                    flaw,
                    pid,
                };
                self.transactions.damaged(damaged, out);
            }
        }
    }

    fn accept(&mut self, kind: Kind, span: Span, eop: Option<Span>, out: &mut Out) {
        let speed = self.burst.speed();
        self.j = Some(self.burst.idle);
        self.lone_line.after_packet();
        if kind == Kind::StartOfFrame {
            self.activity = Activity::AwakeAt(span.end);
        }
        self.check_rate(speed, span, out);
        if self.is_undersampled {
            return;
        }
        if out.is_measuring() {
            self.measure(span, eop, out);
        }
        self.transactions
            .packet(kind, &self.reader.bytes, span, speed, out);
    }

    fn check_rate(&mut self, speed: Speed, span: Span, out: &mut Out) {
        if out.tally().min_rate_hz >= speed.min_rate_hz() {
            return;
        }
        out.tally().min_rate_hz = speed.min_rate_hz();
        let is_too_low = |&hz: &u64| !speed.is_readable_at(hz);
        if let Some(hz) = self.sample_rate_hz.filter(is_too_low)
            && !std::mem::replace(&mut self.is_undersampled, true)
        {
            let message = format!(
                "expected a sample rate of {} MHz or more for {} speed, saw {} MHz: \
                 packets could be misread, so none is read",
                speed.min_rate_hz() / 1_000_000,
                speed.name(),
                hz as f64 / 1e6
            );
            out.error(span, ErrorCode::Timing, message);
        }
    }

    fn measure(&mut self, span: Span, eop: Option<Span>, out: &mut Out) {
        let limits = self.burst.speed().limits();
        if let Some(length) = self.reader.bits_length(&self.burst) {
            out.measure(limits.bits, span.start, span.start + length);
        }
        // An SE0 that is cut off by a reset or by the end of the capture has no length.
        if let Some(eop) = eop.filter(|eop| eop.length() > Time::ZERO) {
            out.measure(limits.eop, eop.start, eop.end);
        }
    }

    fn end_se0(&mut self, end: Time, out: &mut Out) {
        let span = Span::new(self.since, end);
        self.transactions.se0(span, out);
        self.mode = Mode::Resting;
        if span.length() >= LONGEST_SPIKE {
            (self.j, self.activity) = (None, Activity::Unmarked);
        }
    }
}

impl Framer for UsbFramer {
    #[inline(always)]
    fn edge(&mut self, edge: Edge, out: &mut Out) {
        let (now, before, after) = (edge.time, Pair(edge.before), Pair(edge.after));
        if self
            .lone_line
            .edge(edge, std::mem::replace(&mut self.latest_edge, now), out)
        {
            // The bus is not idle, so no suspend is coming.
            self.activity = Activity::Unmarked;
        }
        match self.mode {
            Mode::InBurst
                if before == Pair::SE0 && now - self.since >= self.burst.speed().shortest_eop() =>
            {
                self.mode = Mode::Resting;
                self.end_at_eop(Span::new(self.since, now), after, out);
            }
            Mode::InBurst => {
                self.burst.push(now, before, after);
                if self.burst.crossings.is_empty() && after == self.burst.idle {
                    // It was a spike on one line.
                    (self.mode, self.pair, self.since) = (Mode::Resting, after, self.idle_since);
                    return;
                }
                if self.burst.is_preamble() || self.burst.is_full() {
                    self.mode = Mode::Resting;
                    self.read(None, now, out);
                }
            }
            Mode::InReset => self.end_se0(now, out),
            Mode::Resting if before.is_differential() => {
                (self.mode, self.idle_since) = (Mode::InBurst, self.since);
                self.burst.restart(now, before);
                self.burst.push(now, before, after);
            }
            Mode::Resting => {}
        }
        (self.pair, self.since) = (after, now);
    }

    fn lower_watermark(&mut self, watermark: &mut Watermark) {
        // The error for a lone line can come in the middle of a packet that has one of its own.
        let packet = (self.mode == Mode::InBurst).then_some(self.burst.start);
        watermark.lower(EventType::Error, packet);
        // A suspend begins at the latest traffic.
        watermark.lower(EventType::Message, self.activity.idle_since());
        self.transactions.lower_watermark(watermark);
    }

    #[inline]
    fn deadline(&self) -> Option<Time> {
        match self.mode {
            Mode::InBurst if self.pair == Pair::SE0 => Some(self.since + SHORTEST_RESET),
            Mode::InBurst => Some(self.since + self.burst.speed().longest_run()),
            Mode::InReset => Some(self.since + LONGEST_RESET),
            Mode::Resting => self.activity.deadline(),
        }
    }

    fn expire(&mut self, now: Time, out: &mut Out) {
        match self.mode {
            Mode::InBurst if self.pair == Pair::SE0 => {
                self.read(Some(Span::new(self.since, self.since)), self.since, out);
                self.mode = Mode::InReset;
                if self.activity != Activity::Suspended {
                    self.activity = Activity::Unmarked;
                }
            }
            Mode::InBurst => {
                self.mode = Mode::Resting;
                self.end_at_pause(out);
            }
            Mode::InReset => self.end_se0(now, out),
            Mode::Resting => self.activity.expire(now, self.j == Some(self.pair), out),
        }
    }

    fn finish(&mut self, end: Time, out: &mut Out) {
        self.transactions.capture_is_ending();
        match self.mode {
            Mode::InBurst => {
                let eop = (self.pair == Pair::SE0).then_some(Span::new(self.since, self.since));
                self.read(eop, end, out);
            }
            Mode::InReset => self.end_se0(end, out),
            Mode::Resting => {}
        }
        self.transactions.finish(end, out);
    }
}
