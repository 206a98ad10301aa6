//! Edges to transactions. Every line is read just before the clock rises, which suits both a
//! console's narrow pulses and a microcontroller's slow ones.

use super::pad::{self, Pad};
use super::timing::{self, PAUSE, STALL};
use super::transaction::{Clock, Flags, Id, Transaction};
use super::{CLOCK, DATA0, DATA1, IOBIT, LATCH};
use crate::engine::{Config, Framer, Out};
use crate::model::{Change, Direction, Edge, ErrorCode, Fields, Severity, Span, Time};
use crate::wire::Interpreter;

/// What the four ID clocks read from an empty port, and from a pad.
const NOTHING: u8 = 0xFF;
const PAD: u8 = 0xAA;

/// What the framer hands on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Received {
    /// A full read, with the flags that the host sent meanwhile. It often has no bytes.
    Read {
        span: Span,
        flags: Flags,
        bytes: Vec<u8>,
    },
    /// Bytes may have been lost.
    Lost,
}

#[derive(Debug)]
enum State {
    Idle,
    Open(Transaction),
    /// After a damaged ID, clocks are passed over up to the next pause.
    Skipping,
}

#[derive(Debug)]
pub(super) struct XbandFramer<I> {
    interpreter: I,
    pad: Pad,
    state: State,
    last_fall: Time,
    last_rise: Time,
    /// The keyboard answered the last transaction.
    has_keyboard: bool,
    /// The odd forms of the ID that have had their warning.
    reported_ids: Vec<Id>,
    last_read: Option<Time>,
}

impl<I: Interpreter<Received>> XbandFramer<I> {
    pub fn new(config: &Config, first: Change, interpreter: I) -> Self {
        XbandFramer {
            interpreter,
            pad: Pad::new(config.is_probed(LATCH)),
            state: State::Idle,
            last_fall: first.time,
            last_rise: first.time,
            has_keyboard: false,
            reported_ids: Vec::new(),
            last_read: None,
        }
    }

    fn clock_rose(&mut self, edge: Edge, out: &mut Out) {
        let follows_pause = self.last_fall - self.last_rise > PAUSE;
        self.last_rise = edge.time;
        let is_idle = matches!(self.state, State::Idle);
        self.pad.clock(
            Span::new(self.last_fall, edge.time),
            edge.was_high(DATA0),
            follows_pause && is_idle,
            out,
        );
        let State::Open(transaction) = &mut self.state else {
            return;
        };
        transaction.clocks.push(Clock {
            fall: self.last_fall,
            rise: edge.time,
            dibit: u8::from(edge.was_high(DATA0)) + 2 * u8::from(edge.was_high(DATA1)),
            iobit: edge.was_high(IOBIT),
            data_change: None,
        });
        match transaction.id() {
            Some(Id::Other(id)) => self.refuse(id, edge.time, out),
            Some(Id::Skewed) if !self.has_keyboard => self.refuse(0x79, edge.time, out),
            // A multitap can mimic the ID. Until a keyboard is known, see how many clocks follow.
            _ if transaction.is_complete()
                && (self.has_keyboard || transaction.clocks.len() > pad::CLOCKS) =>
            {
                self.close(Severity::Error, out);
            }
            _ => {}
        }
    }

    fn refuse(&mut self, id: u8, now: Time, out: &mut Out) {
        let State::Open(transaction) = std::mem::replace(&mut self.state, State::Idle) else {
            return;
        };
        let span = Span::new(transaction.start, now);
        out.tally().unanswered += u64::from(id == NOTHING);
        out.tally().pad_answers += u64::from(id == PAD);
        if !std::mem::take(&mut self.has_keyboard) {
            return;
        }
        if matches!(id, NOTHING | PAD) {
            let message =
                format!("expected the ID 78, saw {id:02X}: the keyboard has stopped answering");
            out.warning(span, ErrorCode::Timeout, message);
        } else {
            out.error(
                span,
                ErrorCode::Framing,
                format!("expected the ID 78, saw {id:02X}"),
            );
            self.state = State::Skipping;
        }
        self.interpreter.take(Received::Lost, out);
    }

    /// `severity` is that of a read that turns out to have lost bytes.
    fn close(&mut self, severity: Severity, out: &mut Out) {
        let State::Open(mut transaction) = std::mem::replace(&mut self.state, State::Idle) else {
            return;
        };
        let Some(id) = transaction.id() else {
            if let Some(last) = transaction.clocks.last().filter(|_| self.has_keyboard) {
                let message = format!(
                    "expected 4 clocks for the ID, saw {}",
                    transaction.clocks.len()
                );
                out.warning(
                    Span::new(transaction.start, last.rise),
                    ErrorCode::Truncated,
                    message,
                );
            }
            return;
        };
        if !self.has_keyboard && transaction.clocks.len() == pad::CLOCKS {
            out.tally().pad_answers += 1;
            return;
        }
        transaction
            .clocks
            .truncate(transaction.length().unwrap_or(usize::MAX));
        let span = Span::new(
            transaction.start,
            transaction
                .clocks
                .last()
                .map_or(transaction.start, |last| last.rise),
        );
        self.has_keyboard = true;
        self.pad.cancel();
        self.report_odd_id(id, span, out);
        self.measure(&transaction, out);
        let (bytes, flags, is_complete) = (
            transaction.bytes(),
            transaction.flags(),
            transaction.is_complete(),
        );
        let mut fields: Fields = vec![("id_only", transaction.is_probe().into())];
        if let Some(flags) = flags {
            fields.extend([
                ("caps_led", flags.caps_led.into()),
                ("all_releases", flags.all_releases.into()),
            ]);
        }
        out.tally().answers += u64::from(is_complete);
        out.frame(span, Direction::Device, &bytes, fields);
        let bytes_read = bytes.len();
        if let Some(flags) = flags {
            self.interpreter
                .take(Received::Read { span, flags, bytes }, out);
        }
        if !is_complete {
            let clocks = transaction.clocks.len();
            let (severity, expected) = match transaction.count() {
                Some(count) => (
                    severity,
                    format!("as many bytes as the count of {count}, saw {bytes_read}"),
                ),
                None => (Severity::Warning, "a count after the ID, saw none".into()),
            };
            let message = format!("expected {expected}: the read stops after {clocks} clocks");
            out.fault(span, severity, ErrorCode::Truncated, message);
            self.interpreter.take(Received::Lost, out);
        }
    }

    /// A host that does this does it at every poll, so once is enough.
    fn report_odd_id(&mut self, id: Id, span: Span, out: &mut Out) {
        if id != Id::Whole && !self.reported_ids.contains(&id) {
            self.reported_ids.push(id);
            let seen = if id == Id::Short {
                "its last three"
            } else {
                "79"
            };
            let message = format!(
                "expected the ID 78 in four clocks, saw {seen}: the host is out of step with the keyboard (reported once)"
            );
            out.warning(span, ErrorCode::Framing, message);
        }
    }

    fn measure(&mut self, transaction: &Transaction, out: &mut Out) {
        let (start, clocks) = (transaction.start, &transaction.clocks);
        if let Some(previous) = (!transaction.is_probe())
            .then(|| self.last_read.replace(start))
            .flatten()
        {
            out.measure(&timing::POLL_PERIOD, previous, start);
        }
        out.measure(&timing::FIRST_CLOCK, start, clocks[0].fall.max(start));
        for clock in clocks {
            out.measure(&timing::CLOCK_LOW, clock.fall, clock.rise);
        }
        for pair in clocks.windows(2) {
            out.measure(&timing::CLOCK_PERIOD, pair[0].fall, pair[1].fall);
            pair[0]
                .data_change
                .into_iter()
                .for_each(|change| out.measure(&timing::DATA_DELAY, pair[0].fall, change));
        }
    }

    fn iobit_changed(&mut self, edge: Edge, out: &mut Out) {
        match &self.state {
            State::Open(transaction) if transaction.is_complete() && edge.fell(IOBIT) => {
                self.close(Severity::Error, out)
            }
            // No clock came while it was low, so it opened nothing.
            State::Open(transaction)
                if transaction.clocks.is_empty() && self.last_fall < transaction.start =>
            {
                self.state = State::Idle;
            }
            _ => {}
        }
        if edge.fell(IOBIT) && matches!(self.state, State::Idle) {
            self.state = State::Open(Transaction {
                start: edge.time,
                clocks: Vec::with_capacity(16),
            });
        }
    }
}

impl<I: Interpreter<Received>> Framer for XbandFramer<I> {
    fn edge(&mut self, edge: Edge, out: &mut Out) {
        if edge.rose(CLOCK) {
            self.clock_rose(edge, out);
        }
        if edge.rose(LATCH) {
            self.close(Severity::Error, out);
            self.pad.latch(edge.time);
        }
        if edge.changed(IOBIT) {
            self.iobit_changed(edge, out);
        }
        if edge.fell(CLOCK) {
            self.last_fall = edge.time;
        }
        if (edge.changed(DATA0) || edge.changed(DATA1))
            && let State::Open(transaction) = &mut self.state
            && let Some(clock) = transaction
                .clocks
                .last_mut()
                .filter(|clock| clock.fall == self.last_fall)
        {
            clock.data_change = Some(edge.time);
        }
    }

    fn deadline(&self) -> Option<Time> {
        match &self.state {
            State::Open(transaction) => transaction.clocks.last().map(|clock| clock.rise + STALL),
            State::Skipping => Some(self.last_rise + PAUSE),
            State::Idle => None,
        }
    }

    fn expire(&mut self, _now: Time, out: &mut Out) {
        self.close(Severity::Error, out);
    }

    fn finish(&mut self, end: Time, out: &mut Out) {
        self.close(Severity::Warning, out);
        self.interpreter.finish(end, out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocols::xband::PROTOCOL;
    use crate::wire::testing::Drawing;

    #[test]
    fn the_id_a_count_of_one_and_four_clocks_are_a_read_of_one_byte() {
        let mut drawing = Drawing::new(0b1111);
        drawing.hold(IOBIT, false, 10);
        for dibit in [0, 2, 3, 1, 1, 0, 0, 3, 1, 0] {
            drawing
                .hold(DATA0, dibit & 1 != 0, 1)
                .hold(DATA1, dibit & 2 != 0, 9);
            drawing.hold(CLOCK, false, 1).hold(CLOCK, true, 9);
        }
        let mut framer = XbandFramer::new(&Config::new(&PROTOCOL), drawing.first, Vec::new());
        drawing.feed(&mut framer);
        let (span, flags) = (
            Span::new(Time::ms(50), Time::us(50_201)),
            Flags {
                caps_led: true,
                all_releases: false,
            },
        );
        assert_eq!(
            framer.interpreter,
            [Received::Read {
                span,
                flags,
                bytes: vec![0x1C]
            }]
        );
    }
}
