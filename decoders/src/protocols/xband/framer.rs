//! Turns edges into transactions. Every line is read just before the clock rises, which suits both
//! a console's narrow pulses and a microcontroller's slow ones.

use super::labels::label_transaction;
use super::noise::{self, Changes, Noise, Schedule, UnreadClocks};
use super::pad::{self, Pad};
use super::timing::{self, PAUSE, STALL};
use super::transaction::{
    CLOCKS_PER_BYTE, Clock, Flags, HEADER_CLOCKS, Id, MISREAD_ID_BYTE, Transaction,
};
use super::{CLOCK, DATA0, DATA1, IOBIT, LATCH};
use crate::engine::{Config, EventType, Framer, Out, Watermark};
use crate::model::{Change, Direction, Edge, ErrorCode, Fields, Severity, Span, Time, hex};
use crate::wire::Interpreter;

/// What the four clocks of the ID read from an empty port.
const EMPTY_PORT_ID: u8 = 0xFF;
/// What they read from a game pad.
const PAD_ID: u8 = 0xAA;
/// Room for a read of up to two bytes, which most reads are.
const USUAL_CLOCKS: usize = 16;
/// For this long after the keyboard's last answer, clocks that look like a read are taken for one.
const KEYBOARD_MEMORY: Time = Time::ms(500);

/// What the framer hands on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Received {
    /// A full read, with the flags that the host sent meanwhile. It often has no bytes.
    Read {
        span: Span,
        flags: Flags,
        bytes: Vec<u8>,
    },
    /// The stream of bytes breaks off at this time, so no code continues across it.
    Break(Time),
    /// Up to this many bytes were lost since the last intact read.
    Lost(usize),
}

#[derive(Debug)]
enum State {
    Idle,
    Open(Transaction),
    /// After a damaged ID, clocks are ignored up to the next pause.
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
    /// The abnormal forms of the ID for which a warning has been given.
    warned_ids: Vec<Id>,
    last_read_start: Option<Time>,
    last_answer: Option<Time>,
    /// How many bytes that answer had.
    last_byte_count: usize,
    changes: Changes,
    unread: Option<UnreadClocks>,
    /// How many bytes may have been lost since the last intact read.
    lost_bytes: usize,
    schedule: Schedule,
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
            warned_ids: Vec::new(),
            last_read_start: None,
            last_answer: None,
            last_byte_count: 0,
            changes: Changes::default(),
            unread: None,
            lost_bytes: 0,
            schedule: Schedule::default(),
        }
    }

    fn clock_rose(&mut self, edge: Edge, out: &mut Out) {
        let follows_pause = self.last_fall - self.last_rise > PAUSE;
        self.last_rise = edge.time;
        if follows_pause && matches!(self.state, State::Idle) {
            self.pad.clock_resumed(self.last_fall);
        }
        let pulse = Span::new(self.last_fall, edge.time);
        self.pad.clock(pulse, edge.was_high(DATA0), out);
        let clock = Clock {
            fall: self.last_fall,
            rise: edge.time,
            dibit: u8::from(edge.was_high(DATA0)) + 2 * u8::from(edge.was_high(DATA1)),
            iobit: edge.was_high(IOBIT),
            data_change: None,
            changes: std::mem::take(&mut self.changes),
        };
        let State::Open(transaction) = &mut self.state else {
            if self.unread.is_some() || clock.is_data1_low() {
                self.unread.get_or_insert_default().add(&clock);
            }
            return;
        };
        transaction.clocks.push(clock);
        // A multitap can mimic the ID during a pad read. So until a keyboard has been seen, a
        // transaction stays open while its clocks could still be those of a pad read.
        let may_be_pad_read = !self.has_keyboard && transaction.clocks.len() <= pad::CLOCKS;
        match transaction.id() {
            Some(Id::Other(id)) => self.reject_id(id, edge.time, out),
            Some(Id::FirstPairMisread) if !self.has_keyboard => {
                self.reject_id(MISREAD_ID_BYTE, edge.time, out);
            }
            _ if transaction.is_complete() && !may_be_pad_read => {
                self.pad.cancel();
                // It stays open a little longer, since more data would show that it was misread.
                let total = transaction.total_clocks().unwrap_or_default();
                if transaction.clocks.len() >= total + pad::CLOCKS {
                    self.close(Severity::Error, out);
                }
            }
            _ => {}
        }
    }

    /// Adds the clocks of a `transaction` that failed to the unread ones.
    fn leave_unread(&mut self, transaction: &Transaction) -> &mut UnreadClocks {
        let unread = self.unread.get_or_insert_default();
        for clock in &transaction.clocks {
            unread.add(clock);
        }
        unread
    }

    /// Ends the run of unread clocks, and reports it if the keyboard may have sent bytes in it.
    fn close_unread(&mut self, out: &mut Out) {
        let Some(unread) = self.unread.take() else {
            return;
        };
        if !unread.is_reported {
            let is_keyboard_near = self
                .last_answer
                .is_some_and(|answer| unread.span.start - answer < KEYBOARD_MEMORY);
            if !is_keyboard_near || !unread.is_like_keyboard() || unread.byte_count() == 0 {
                return;
            }
            let message = format!(
                "expected a whole read, saw {} clocks with data that form none",
                unread.busy_count
            );
            self.interpreter
                .take(Received::Break(unread.span.start), out);
            out.error(unread.span, ErrorCode::Framing, message);
            // The run may lack the clocks of its ID, which are as many as those of a byte.
            self.lost_bytes += 1;
        }
        // Noise that follows a read this closely may have begun during it.
        if self.last_byte_count > 0
            && self
                .last_answer
                .is_some_and(|answer| unread.span.start - answer < PAUSE)
        {
            self.lost_bytes += std::mem::take(&mut self.last_byte_count);
            self.schedule.forget_last_read();
        }
        self.lost_bytes += unread.byte_count();
    }

    /// Drops the open transaction, because `id` is not the keyboard's. That is reported only if the
    /// keyboard answered the transaction before.
    fn reject_id(&mut self, id: u8, now: Time, out: &mut Out) {
        let State::Open(transaction) = std::mem::replace(&mut self.state, State::Idle) else {
            return;
        };
        let span = Span::new(transaction.start, now);
        out.tally().unanswered += u64::from(id == EMPTY_PORT_ID);
        out.tally().pad_answers += u64::from(id == PAD_ID);
        self.leave_unread(&transaction);
        if !self.has_keyboard {
            return;
        }
        self.has_keyboard = false;
        self.interpreter.take(Received::Break(span.start), out);
        if matches!(id, EMPTY_PORT_ID | PAD_ID) {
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
            self.unread.get_or_insert_default().is_reported = true;
        }
    }

    /// Ends the open transaction, if there is one, and reports it. If it has fewer bytes than its
    /// count, that is reported with `severity`.
    fn close(&mut self, severity: Severity, out: &mut Out) {
        let State::Open(mut transaction) = std::mem::replace(&mut self.state, State::Idle) else {
            return;
        };
        let Some(id) = transaction.id() else {
            if !transaction.clocks.is_empty() {
                self.leave_unread(&transaction);
            }
            if self.has_keyboard
                && let Some(last) = transaction.clocks.last()
            {
                self.interpreter
                    .take(Received::Break(transaction.start), out);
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
        self.close_unread(out);
        let noise = noise::find(&transaction);
        if noise.is_none()
            && let Some(total) = transaction.total_clocks()
        {
            transaction.clocks.truncate(total);
        }
        let end = transaction
            .clocks
            .last()
            .map_or(transaction.start, |last| last.rise);
        let span = Span::new(transaction.start, end);
        self.has_keyboard = true;
        self.pad.cancel();
        self.last_answer = Some(end);
        self.last_byte_count = if noise.is_none() {
            transaction.bytes().len()
        } else {
            0
        };
        self.measure(&transaction, out);
        if let Some(noise) = noise {
            report_frame(&transaction, span, out);
            self.report_noise(&transaction, span, noise, out);
        } else {
            self.warn_of_shifted_id(id, span, out);
            report_frame(&transaction, span, out);
            self.deliver(&transaction, span, severity, out);
        }
    }

    /// Reports a `transaction` of which neither the bytes nor the flags are used.
    fn report_noise(&mut self, transaction: &Transaction, span: Span, noise: Noise, out: &mut Out) {
        let bytes = transaction.bytes();
        let message = if bytes.is_empty() {
            noise.to_string()
        } else {
            format!("{noise}; the bytes read {}", hex(&bytes))
        };
        self.interpreter.take(Received::Break(span.start), out);
        out.error(span, ErrorCode::Timing, message);
        self.leave_unread(transaction).is_reported = true;
    }

    /// Hands the bytes of `transaction` to the interpreter.
    fn deliver(
        &mut self,
        transaction: &Transaction,
        span: Span,
        severity: Severity,
        out: &mut Out,
    ) {
        let mut bytes = transaction.bytes();
        let flags = transaction.flags();
        let is_complete = transaction.is_complete();
        if !is_complete {
            // If the read is short because a pulse was lost, the bytes from there on are garbled.
            let sound_clocks = noise::clocks_before_gap(&transaction.clocks);
            if sound_clocks < transaction.clocks.len() {
                bytes.truncate(sound_clocks.saturating_sub(HEADER_CLOCKS) / CLOCKS_PER_BYTE);
            }
        } else if flags.is_some() {
            let may_have_missed_read = self.schedule.may_have_missed_read(span.start);
            let lost_bytes = std::mem::take(&mut self.lost_bytes);
            if may_have_missed_read && lost_bytes > 0 {
                self.interpreter.take(Received::Lost(lost_bytes), out);
            }
        }
        out.tally().answers += u64::from(is_complete);
        let bytes_read = bytes.len();
        if let Some(flags) = flags {
            self.interpreter
                .take(Received::Read { span, flags, bytes }, out);
        }
        if !is_complete {
            let clocks = transaction.clocks.len();
            let (severity, expected) = match transaction.byte_count() {
                Some(count) => (
                    severity,
                    format!("as many bytes as the count of {count}, saw {bytes_read}"),
                ),
                None => (Severity::Warning, "a count after the ID, saw none".into()),
            };
            let message = format!("expected {expected}: the read stops after {clocks} clocks");
            self.interpreter.take(Received::Break(span.start), out);
            out.problem(span, severity, ErrorCode::Truncated, message);
            if let Some(count) = transaction.byte_count() {
                self.lost_bytes += count - bytes_read;
            } else {
                self.leave_unread(transaction);
            }
        }
    }

    /// Warns only once for each form of the ID, because such a host misreads it at every poll.
    fn warn_of_shifted_id(&mut self, id: Id, span: Span, out: &mut Out) {
        if id != Id::Normal && !self.warned_ids.contains(&id) {
            self.warned_ids.push(id);
            let seen = if id == Id::FirstPairMissed {
                "its last three"
            } else {
                "79"
            };
            let message = format!(
                "expected the ID 78 in four clocks, saw {seen}: \
                 the host is out of step with the keyboard (reported once)"
            );
            out.warning(span, ErrorCode::Framing, message);
        }
    }

    fn measure(&mut self, transaction: &Transaction, out: &mut Out) {
        let (start, clocks) = (transaction.start, &transaction.clocks);
        if !transaction.is_id_only()
            && let Some(previous) = self.last_read_start.replace(start)
        {
            out.measure(&timing::POLL_PERIOD, previous, start);
        }
        out.measure(&timing::FIRST_CLOCK, start, clocks[0].fall.max(start));
        for clock in clocks {
            out.measure(&timing::CLOCK_LOW, clock.fall, clock.rise);
        }
        for pair in clocks.windows(2) {
            out.measure(&timing::CLOCK_PERIOD, pair[0].fall, pair[1].fall);
            if let Some(change) = pair[0].data_change {
                out.measure(&timing::DATA_DELAY, pair[0].fall, change);
            }
        }
    }

    fn iobit_changed(&mut self, edge: Edge, out: &mut Out) {
        match &self.state {
            State::Open(transaction) if transaction.is_complete() && edge.fell(IOBIT) => {
                self.close(Severity::Error, out)
            }
            // No clock came while IOBIT was low, so its fall did not open a transaction after all.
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
                clocks: Vec::with_capacity(USUAL_CLOCKS),
                trailing_changes: Changes::default(),
            });
        }
    }
}

fn report_frame(transaction: &Transaction, span: Span, out: &mut Out) {
    if out.wants_labels(span.start) {
        label_transaction(transaction, out);
    }
    let mut fields: Fields = vec![("id_only", transaction.is_id_only().into())];
    if let Some(flags) = transaction.flags() {
        fields.extend([
            ("caps_led", flags.caps_led.into()),
            ("all_releases", flags.all_releases.into()),
        ]);
    }
    out.frame(span, Direction::Device, &transaction.bytes(), fields);
}

impl<I: Interpreter<Received>> Framer for XbandFramer<I> {
    fn edge(&mut self, edge: Edge, out: &mut Out) {
        if edge.rose(CLOCK) {
            self.clock_rose(edge, out);
        }
        self.changes.count(edge);
        if let State::Open(transaction) = &mut self.state
            && transaction.has_just_ended(edge.time)
        {
            transaction.trailing_changes.count(edge);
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
            && let Some(clock) = transaction.clocks.last_mut()
            && clock.fall == self.last_fall
        {
            clock.data_change = Some(edge.time);
        }
    }

    fn lower_watermark(&mut self, watermark: &mut Watermark) {
        let unread = self.unread.as_ref().filter(|unread| !unread.is_reported);
        watermark.lower(EventType::Error, unread.map(|unread| unread.span.start));
        self.interpreter.lower_watermark(watermark);
    }

    fn deadline(&self) -> Option<Time> {
        match &self.state {
            State::Open(transaction) => {
                let is_over = self.has_keyboard && transaction.is_complete();
                let wait = if is_over { PAUSE } else { STALL };
                transaction.clocks.last().map(|clock| clock.rise + wait)
            }
            State::Skipping => Some(self.last_rise + PAUSE),
            State::Idle => self.unread.as_ref().map(|_| self.last_rise + PAUSE),
        }
    }

    fn expire(&mut self, _now: Time, out: &mut Out) {
        self.close(Severity::Error, out);
        self.close_unread(out);
    }

    fn finish(&mut self, end: Time, out: &mut Out) {
        self.close(Severity::Warning, out);
        self.close_unread(out);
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
