//! Splits the stream of bytes into transactions, and resynchronizes after an error.
//!
//! Bytes wait in a queue until those at its front can be parsed as a transaction. While the decoder
//! is synchronized, it accepts whatever the parser finds there. Otherwise the front of the queue
//! may be the middle of a transaction, so bytes are skipped until the parser's result is
//! convincing, or until a gap shows that a command comes next.

use super::SOUT;
use super::byte::{Byte, checksum, span_of};
use super::codes::{
    ACCEPT, FILLERS, HAND_OVER, POLL, POLL_REPLY_LENGTH, READ_CLOCK, REJECT, is_command, is_write,
    reply_length,
};
use super::cursor::{Confidence, Content, Cursor, Ending, NeedMoreBytes, Problem, Transaction};
use super::framer::Received;
use super::handshake::awaits_answer;
use super::meaning::Meaning;
use super::printer::DirectionHints;
use super::skipped::{Cause, SkippedBytes};
use super::timing::{self, COMMAND_GAP, HANDSHAKE_TIMEOUT, HOST_READ_TIMEOUT, TRANSACTION_TIMEOUT};
use crate::engine::{Config, EventType, Out, Watermark};
use crate::model::{Direction, ErrorCode, Severity, Span, Time, hex};
use crate::wire::Interpreter;

/// After a good write, the host listens for one more byte from the controller and ignores it.
const TRAILERS_AFTER_WRITE: u8 = 1;
/// After the raw bytes of a printed row, it does that twice.
const TRAILERS_AFTER_RAW_ROW: u8 = 2;
/// A first byte that follows more idle clock periods than this is not in a run of bytes.
const MIN_IDLE_PERIODS_AT_START: i64 = 4;
/// A checksum notices any damage to one byte, but damage to this many can cancel out.
const MIN_BYTES_TO_FOOL_CHECKSUM: usize = 2;

/// Whether the decoder knows where the next transaction begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum SyncState {
    /// Nothing has been reported yet, and the capture may begin inside a transaction.
    CaptureStart,
    /// The next byte is a command.
    Synchronized,
    /// Bytes are skipped up to a [`COMMAND_GAP`], or up to a transaction that is certain.
    Lost,
    /// After [`HAND_OVER`] the link may carry another protocol. This is like `Lost`, except that a
    /// gap does not end it.
    HandedOver,
}

/// What the front of the queue turned out to be.
enum Front {
    Transaction(Transaction),
    /// A meaningless byte that the controller may send after a write or a raw row.
    Trailer,
    /// A byte that belongs to no transaction that the decoder can recognize.
    Stray,
}

#[derive(Debug)]
pub(super) struct Conversation {
    meaning: Meaning,
    /// Whether SOUT is probed.
    has_sout: bool,
    /// The bytes that have not been reported yet.
    queue: Vec<Byte>,
    sync: SyncState,
    /// How many more bytes may be taken as a [`Front::Trailer`].
    trailers_left: u8,
    hints: DirectionHints,
    last_poll_start: Option<Time>,
    skipped: SkippedBytes,
    /// Stray clock pulses. All those that come during one transaction share a warning.
    stray_pulses: Option<Span>,
}

impl Conversation {
    pub fn new(config: &Config) -> Conversation {
        Conversation {
            meaning: Meaning::new(config),
            has_sout: config.is_probed(SOUT),
            queue: Vec::new(),
            sync: SyncState::CaptureStart,
            trailers_left: 0,
            hints: DirectionHints::default(),
            last_poll_start: None,
            skipped: SkippedBytes::new(config.is_probed(SOUT)),
            stray_pulses: None,
        }
    }

    fn push(&mut self, mut byte: Byte, out: &mut Out) {
        if !self.has_sout {
            // Assume the value that ends a good read. `parse_front` replaces it for a command.
            byte.sout = ACCEPT;
            byte.is_echo = false;
        }
        self.queue.push(byte);
        self.drain(None, out);
    }

    fn lose_sync(&mut self, out: &mut Out) {
        self.drain(Some(Ending::DamagedByte), out);
        self.meaning.printer.forget_row();
        self.trailers_left = 0;
        self.sync = SyncState::Lost;
    }

    /// Reports as much of the queue as can be parsed. With an `ending`, that is all of it.
    fn drain(&mut self, ending: Option<Ending>, out: &mut Out) {
        while let Some(&first) = self.queue.first() {
            if first.gap >= COMMAND_GAP && self.sync != SyncState::HandedOver {
                self.skipped.report(out);
                self.sync = SyncState::Synchronized;
            }
            self.warn_of_stray_pulses(out);
            match self.parse_front(ending) {
                Err(NeedMoreBytes) => return,
                Ok(Front::Transaction(transaction)) => self.report(transaction, ending, out),
                Ok(Front::Trailer) => {
                    self.queue.remove(0);
                    self.trailers_left -= 1;
                    first.label(Direction::Device, out);
                    out.frame(first.span, Direction::Device, &[first.sin], Vec::new());
                }
                Ok(Front::Stray) => self.skip_stray_byte(out),
            }
        }
        if ending.is_some() {
            self.skipped.report(out);
        }
        self.warn_of_stray_pulses(out);
    }

    /// Gives the warning for stray clock pulses, once all bytes before them have been reported.
    fn warn_of_stray_pulses(&mut self, out: &mut Out) {
        let oldest = self.queue.first();
        let is_due = |pulses: &mut Span| oldest.is_none_or(|byte| byte.span.start > pulses.start);
        if self.skipped.last().is_none()
            && let Some(span) = self.stray_pulses.take_if(is_due)
        {
            out.warning(span, ErrorCode::Truncated, "expected 8 clock pulses, saw 1");
        }
    }

    fn cursor(&self, ending: Option<Ending>) -> Cursor<'_> {
        Cursor::new(&self.queue, ending, self.has_sout)
    }

    fn parse_front(&mut self, ending: Option<Ending>) -> Result<Front, NeedMoreBytes> {
        if self
            .meaning
            .printer
            .expects_raw_bytes(&self.cursor(ending))?
        {
            let row = self.cursor(ending).raw_row(self.hints)?;
            return Ok(Front::Transaction(row));
        }
        if let Some(handshake) = self.cursor(ending).handshake()? {
            return Ok(Front::Transaction(handshake));
        }
        if !self.has_sout {
            let Some(command) = deduce_command(&self.cursor(ending))? else {
                return Ok(Front::Stray);
            };
            self.queue[0].sout = command;
        }
        let transaction = self.cursor(ending).command()?;
        let is_accepted = match (transaction.confidence, self.sync) {
            (Confidence::Certain, _) => true,
            (Confidence::None, _) if self.may_be_trailer(&self.queue[0]) => {
                return Ok(Front::Trailer);
            }
            (_, SyncState::Synchronized) => true,
            (_, SyncState::Lost | SyncState::HandedOver) => false,
            (Confidence::Plausible, SyncState::CaptureStart) => {
                is_real_first_transaction(&self.cursor(ending), &transaction)?
            }
            (Confidence::None, SyncState::CaptureStart) => {
                is_lone_first_command(&self.cursor(ending))?
            }
        };
        Ok(if is_accepted {
            Front::Transaction(transaction)
        } else {
            Front::Stray
        })
    }

    fn may_be_trailer(&self, byte: &Byte) -> bool {
        let is_like_controller = byte.is_echo || FILLERS.contains(&byte.sout);
        self.trailers_left > 0 && byte.gap < TRANSACTION_TIMEOUT && is_like_controller
    }

    fn skip_stray_byte(&mut self, out: &mut Out) {
        let byte = self.queue.remove(0);
        match self.sync {
            SyncState::CaptureStart => self.skipped.push(byte, Cause::CaptureStart, out),
            SyncState::Synchronized => self.skipped.push(byte, Cause::UnseenCommand, out),
            SyncState::Lost => self.skipped.push(byte, Cause::EarlierError, out),
            // The byte belongs to another protocol, so nothing is wrong with it.
            SyncState::HandedOver => {}
        }
        self.trailers_left = 0;
        let sender = byte.likely_sender();
        byte.label(sender, out);
        if self.has_sout {
            let fields = vec![("dir_guessed", true.into())];
            out.frame(byte.span, sender, &[byte.value(sender)], fields);
        }
        if self.sync != SyncState::HandedOver {
            self.sync = SyncState::Lost;
        }
    }

    /// Removes the bytes of `transaction` from the queue, and emits all of its events.
    fn report(&mut self, transaction: Transaction, ending: Option<Ending>, out: &mut Out) {
        self.skipped.report(out);
        self.warn_of_stray_pulses(out);
        let bytes: Vec<Byte> = self.queue.drain(..transaction.senders.len()).collect();
        let span = span_of(&bytes);
        self.hints = DirectionHints::observe(&bytes, &transaction.senders);
        self.update_sync(&transaction);

        self.report_frames(&bytes, &transaction.senders, out);
        let cut_short_by = ending.filter(|_| transaction.is_cut_short);
        report_noise(&bytes, &transaction, out);
        for problem in transaction.problems {
            report_problem(problem, span, cut_short_by, out);
        }
        let is_intact_answer = match transaction.content {
            Content::Nothing => false,
            Content::Handshake { is_whole } => is_whole,
            _ => transaction.confidence == Confidence::Certain,
        };
        out.tally().answers += u64::from(is_intact_answer);
        self.measure_poll(&transaction.content, span, out);
        self.meaning.report(span, transaction.content, out);
    }

    /// Decides what to expect after `transaction`.
    fn update_sync(&mut self, transaction: &Transaction) {
        let has_error = transaction
            .problems
            .iter()
            .any(|problem| problem.severity == Severity::Error);
        // A bad checksum or a refusal still shows where a transaction ends. After a bad length, by
        // contrast, the rest of the packet may still come.
        let has_clear_end =
            transaction.confidence == Confidence::Plausible && !transaction.is_cut_short;

        self.sync = SyncState::Synchronized;
        self.trailers_left = 0;
        match transaction.content {
            Content::Command(HAND_OVER, _) => self.sync = SyncState::HandedOver,
            Content::RawRow(_) => self.trailers_left = TRAILERS_AFTER_RAW_ROW,
            Content::Nothing if has_error && !has_clear_end => self.sync = SyncState::Lost,
            Content::Command(command, _) if is_write(command) && !has_error => {
                self.trailers_left = TRAILERS_AFTER_WRITE
            }
            _ => {}
        }
    }

    /// Measures each byte, and reports it as a frame if its sender's line is probed.
    fn report_frames(&self, bytes: &[Byte], senders: &[Direction], out: &mut Out) {
        for (index, (byte, &sender)) in bytes.iter().zip(senders).enumerate() {
            let start = byte.span.start;
            if sender == Direction::Host {
                out.measure(&timing::HOST_BIT, start, start + byte.period);
            } else {
                out.measure(&timing::CONTROLLER_BIT, start, start + byte.period);
                if index > 0 {
                    out.measure(&timing::REPLY_DELAY, start - byte.gap, start);
                }
            }
            if self.has_sout || sender != Direction::Host {
                byte.label(sender, out);
                out.frame(byte.span, sender, &[byte.value(sender)], Vec::new());
            }
        }
    }

    fn measure_poll(&mut self, content: &Content, span: Span, out: &mut Out) {
        if matches!(content, Content::Command(POLL, _))
            && let Some(previous) = self.last_poll_start.replace(span.start)
        {
            out.measure(&timing::POLL_PERIOD, previous, span.start);
        }
    }
}

impl Interpreter<Received> for Conversation {
    fn take(&mut self, received: Received, out: &mut Out) {
        match received {
            Received::Byte(byte) => self.push(byte, out),
            Received::Lost => self.lose_sync(out),
            Received::StrayPulse(span) => {
                self.stray_pulses.get_or_insert(span).end = span.end;
                self.warn_of_stray_pulses(out);
            }
        }
    }

    fn lower_watermark(&mut self, watermark: &mut Watermark) {
        let oldest = self.skipped.first().or(self.queue.first());
        watermark.lower(EventType::Error, oldest.map(|byte| byte.span.start));
        watermark.lower(EventType::Error, self.stray_pulses.map(|span| span.start));
    }

    fn deadline(&self) -> Option<Time> {
        let last = self.queue.last().or(self.skipped.last())?;
        let timeout = if awaits_answer(&self.queue) {
            HANDSHAKE_TIMEOUT
        } else {
            TRANSACTION_TIMEOUT
        };
        Some(last.span.end + timeout)
    }

    fn expire(&mut self, _now: Time, out: &mut Out) {
        self.drain(Some(Ending::Timeout), out);
    }

    fn finish(&mut self, end: Time, out: &mut Out) {
        let ending = match self.queue.last() {
            Some(last) if end - last.span.end > TRANSACTION_TIMEOUT => Ending::Timeout,
            _ => Ending::EndOfCapture,
        };
        self.drain(Some(ending), out);
    }
}

/// Reports noise in a `transaction` that seems good, if there was enough of it to fake that. The
/// transaction is still used, because it is far more likely to be right than wrong.
fn report_noise(bytes: &[Byte], transaction: &Transaction, out: &mut Out) {
    let sent = || bytes.iter().zip(&transaction.senders);
    let noisy_bytes = sent()
        .filter(|&(byte, &sender)| byte.is_noisy(sender))
        .count();
    let has_checksum = transaction.confidence == Confidence::Certain;
    let enough = if has_checksum {
        MIN_BYTES_TO_FOOL_CHECKSUM
    } else {
        1
    };
    if noisy_bytes >= enough && matches!(transaction.content, Content::Command(..)) {
        let values: Vec<u8> = sent().map(|(byte, &sender)| byte.value(sender)).collect();
        let message = format!(
            "expected a data line to change once in a bit, saw more; {} may be wrong",
            hex(&values)
        );
        out.error(span_of(bytes), ErrorCode::Timing, message);
    }
}

/// Reports `problem`. A missing byte is not held against its sender if the transaction was cut
/// short by a damaged byte or by the end of the capture.
fn report_problem(problem: Problem, span: Span, cut_short_by: Option<Ending>, out: &mut Out) {
    let Problem {
        severity,
        code,
        message,
    } = problem;
    let is_missing_byte = matches!(
        code,
        ErrorCode::Timeout | ErrorCode::Truncated | ErrorCode::NoAck
    );
    match cut_short_by {
        Some(Ending::DamagedByte) if is_missing_byte => {
            out.warning(
                span,
                ErrorCode::Truncated,
                message + ": the next byte is damaged",
            );
        }
        Some(Ending::EndOfCapture) if is_missing_byte => {
            out.warning(span, ErrorCode::Truncated, message + ": the capture ends");
        }
        _ => {
            out.tally().unanswered += u64::from(code == ErrorCode::Timeout);
            out.problem(span, severity, code, message);
        }
    }
}

/// Whether a plausible `transaction` at the start of the capture is real, and not the end of
/// another transaction that happens to look like one.
fn is_real_first_transaction(
    cursor: &Cursor,
    transaction: &Transaction,
) -> Result<bool, NeedMoreBytes> {
    let first = cursor.bytes[0];
    // The length byte of a poll's reply can have 00 on SOUT, which reads as a poll. If the flags
    // that follow are 04, they then read as the length of its reply.
    if reply_length(first.sout) == Some(first.sin) {
        return Ok(false);
    }
    // The echo of a date can also read as a command, but then no real command follows.
    let Some(next) = cursor.peek(transaction.senders.len())? else {
        return Ok(true);
    };
    Ok(next.gap >= COMMAND_GAP || (is_command(next.sout) && !next.is_echo))
}

/// Whether the first byte of the capture is a command, although nothing answers it properly. It is
/// taken for one if there is silence on both sides of it.
fn is_lone_first_command(cursor: &Cursor) -> Result<bool, NeedMoreBytes> {
    let first = cursor.bytes[0];
    if first.gap <= first.period * MIN_IDLE_PERIODS_AT_START {
        return Ok(false);
    }
    let next = cursor.peek(1)?;
    let is_followed_by_gap = |min_gap: Time| next.is_none_or(|next| next.gap >= min_gap);
    // The last byte of a transaction is followed by silence too, and has one of these on SOUT.
    let may_end_transaction =
        FILLERS.contains(&first.sout) || matches!(first.sout, ACCEPT | REJECT);
    Ok(if may_end_transaction {
        is_command(first.sout) && is_followed_by_gap(HOST_READ_TIMEOUT)
    } else {
        is_followed_by_gap(COMMAND_GAP)
    })
}

/// Works out the command at the front of the queue when SOUT is not probed. That is possible only
/// for a read, from the length of its reply.
fn deduce_command(cursor: &Cursor) -> Result<Option<u8>, NeedMoreBytes> {
    let Some(length) = cursor.peek(1)?.map(|byte| byte.sin) else {
        return Ok(None);
    };
    for command in [POLL, READ_CLOCK] {
        if reply_length(command) == Some(length) {
            return Ok(Some(command));
        }
    }
    // A poll's reply with one wrong bit in its length is recognized by the rest of its packet,
    // which adds up with the right length.
    let last_index = usize::from(POLL_REPLY_LENGTH);
    let has_one_wrong_bit = (length ^ POLL_REPLY_LENGTH).count_ones() == 1;
    if !has_one_wrong_bit || cursor.peek(last_index)?.is_none() {
        return Ok(None);
    }
    let after_length = cursor.bytes[2..=last_index].iter().map(|byte| byte.sin);
    Ok((checksum(after_length) == POLL_REPLY_LENGTH).then_some(POLL))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocols::quique::PROTOCOL;
    use crate::wire::testing::{at_ms, interpret};

    #[test]
    fn a_poll_gives_its_key_only_if_the_sum_holds() {
        let poll = |sum: u8| {
            let lines = [
                (POLL, 0x00),
                (0x00, 0x04),
                (0x04, 0x00),
                (0x00, 0x87),
                (0x87, sum),
                (ACCEPT, 0x00),
            ];
            let bytes = (0..).zip(lines).map(|(index, (sout, sin))| {
                let (gap, period) = (
                    Time::ms(if index == 0 { 30 } else { 1 }),
                    timing::HOST_BIT.nominal,
                );
                let is_echo = (1..5).contains(&index);
                Received::Byte(Byte {
                    rises: Default::default(),
                    span: at_ms(30 + 2 * index),
                    gap,
                    period,
                    sin,
                    sout,
                    is_echo,
                    restless: Default::default(),
                })
            });
            interpret(Conversation::new(&Config::new(&PROTOCOL)), bytes)
        };
        assert_eq!(poll(0x75), ["down KeyA"]);
        assert_eq!(poll(0x74), ["error checksum"]);
    }
}
