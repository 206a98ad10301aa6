//! Cuts the stream of bytes into transactions, and finds its way back after losing its place.

use super::SOUT;
use super::byte::{Byte, checksum, span_of};
use super::codes::{ACCEPT, HAND_OVER, POLL, READ_CLOCK, REJECT, is_command, reply_length};
use super::cursor::{Content, Cursor, Evidence, Step, Transaction};
use super::framer::Received;
use super::handshake::awaits_answer;
use super::meaning::Meaning;
use super::timing::{self, HANDSHAKE_SILENCE, PAUSE, SHORT_PATIENCE, SILENCE};
use crate::engine::{Config, Out};
use crate::model::{Direction, ErrorCode, Severity, Span, Time};
use crate::wire::Interpreter;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Footing {
    /// Nothing has been seen yet, and the capture may begin inside a transaction.
    Opening,
    /// The next byte is a command.
    InStep,
    /// Bytes are passed over up to a pause or to a transaction that proves itself.
    Lost,
    /// The link may carry another protocol now, so only proof will do.
    HandedOver,
}

/// Why no more bytes will join those in the queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Ending {
    Silence,
    /// A byte was damaged, which has its own error.
    Damage,
    Capture,
}

/// What the head of the queue is.
enum Head {
    Transaction(Transaction),
    /// One of the controller's bytes that may follow a write, and mean nothing.
    Trailer,
    Stray,
}

#[derive(Debug)]
pub(super) struct Conversation {
    meaning: Meaning,
    has_sout: bool,
    queue: Vec<Byte>,
    footing: Footing,
    trailers_left: u8,
    /// SOUT replayed SIN in the last transaction. Only emulators have shown that it does.
    has_echo: bool,
    /// What SIN carried in all of the host's bytes in it, if that was one value.
    filler: Option<u8>,
    last_poll: Option<Time>,
}

impl Conversation {
    pub fn new(config: &Config) -> Conversation {
        Conversation {
            meaning: Meaning::new(config),
            has_sout: config.is_probed(SOUT),
            queue: Vec::new(),
            footing: Footing::Opening,
            trailers_left: 0,
            has_echo: false,
            filler: None,
            last_poll: None,
        }
    }

    fn push(&mut self, byte: Byte, out: &mut Out) {
        self.queue.push(if self.has_sout {
            byte
        } else {
            without_sout(byte)
        });
        self.drain(None, out);
    }

    fn lose(&mut self, out: &mut Out) {
        self.drain(Some(Ending::Damage), out);
        self.meaning.printer.forget_row();
        self.footing = Footing::Lost;
    }

    fn drain(&mut self, ending: Option<Ending>, out: &mut Out) {
        while let Some(&first) = self.queue.first() {
            if first.gap >= PAUSE && self.footing != Footing::HandedOver {
                self.footing = Footing::InStep;
            }
            match self.read_head(ending.is_some()) {
                Err(_) => return,
                Ok(Head::Transaction(transaction)) => self.report(transaction, ending, out),
                Ok(Head::Trailer) => {
                    self.trailers_left -= 1;
                    out.frame(
                        first.span,
                        Direction::Device,
                        &[self.queue.remove(0).sin],
                        Vec::new(),
                    );
                }
                Ok(Head::Stray) => self.pass_over(out),
            }
        }
    }

    fn cursor(&self, is_over: bool) -> Cursor<'_> {
        Cursor::new(&self.queue, is_over, self.has_sout)
    }

    fn read_head(&mut self, is_over: bool) -> Step<Head> {
        if self
            .meaning
            .printer
            .expects_bare_bytes(&self.cursor(is_over))?
        {
            return self
                .cursor(is_over)
                .bare_row(self.has_echo, self.filler)
                .map(Head::Transaction);
        }
        if let Some(handshake) = self.cursor(is_over).handshake()? {
            return Ok(Head::Transaction(handshake));
        }
        if !self.has_sout {
            let Some(command) = deduce_command(&self.cursor(is_over))? else {
                return Ok(Head::Stray);
            };
            self.queue[0].sout = command;
        }
        let (first, cursor) = (self.queue[0], self.cursor(is_over));
        let may_trail = self.trailers_left > 0
            && first.gap < SILENCE
            && (first.is_echo || matches!(first.sout, 0x00 | 0xFF));
        let transaction = self.cursor(is_over).command()?;
        // The tail of a transaction cannot hold such a byte on its own.
        let stands_alone = || {
            let is_tail = matches!(first.sout, 0x00 | 0xFF | ACCEPT | REJECT);
            Ok(cursor
                .peek(1)?
                .is_none_or(|next| next.gap >= if is_tail { SHORT_PATIENCE } else { PAUSE })
                && (!is_tail || is_command(first.sout)))
        };
        let is_believed = match (transaction.evidence, self.footing) {
            (Evidence::Proof, _) => true,
            (Evidence::None, _) if may_trail => return Ok(Head::Trailer),
            (_, Footing::InStep) => true,
            // This is the reply's own length, and its flags only look like one.
            (Evidence::Shape, Footing::Opening) if reply_length(first.sout) == Some(first.sin) => {
                false
            }
            // The echo of a date can look like a command, but then no command follows.
            (Evidence::Shape, Footing::Opening) => cursor
                .peek(transaction.senders.len())?
                .is_none_or(|next| next.gap >= PAUSE || (is_command(next.sout) && !next.is_echo)),
            (_, Footing::Opening) => first.gap > first.period * 4 && stands_alone()?,
            _ => false,
        };
        Ok(if is_believed {
            Head::Transaction(transaction)
        } else {
            Head::Stray
        })
    }

    fn pass_over(&mut self, out: &mut Out) {
        let byte = self.queue.remove(0);
        if self.has_sout {
            if self.footing == Footing::Opening {
                out.begins_inside(byte.span);
            }
            let sender = byte.likely_sender();
            out.frame(
                byte.span,
                sender,
                &[byte.value(sender)],
                vec![("dir_guessed", true.into())],
            );
        }
        if self.footing != Footing::HandedOver {
            self.footing = Footing::Lost;
        }
    }

    fn report(&mut self, transaction: Transaction, ending: Option<Ending>, out: &mut Out) {
        let Transaction {
            senders,
            content,
            evidence,
            faults,
            is_cut_short,
        } = transaction;
        let bytes: Vec<Byte> = self.queue.drain(..senders.len()).collect();
        let span = span_of(&bytes);
        self.report_frames(&bytes, &senders, out);
        let cut_by = ending.filter(|_| is_cut_short);
        let has_error = faults.iter().any(|fault| fault.severity == Severity::Error);
        for fault in faults {
            let is_about_the_cut = matches!(
                fault.code,
                ErrorCode::Timeout | ErrorCode::Truncated | ErrorCode::NoAck
            );
            match cut_by.filter(|_| is_about_the_cut) {
                Some(Ending::Damage) => {}
                Some(Ending::Capture) => out.warning(
                    span,
                    ErrorCode::Truncated,
                    fault.message + ": the capture ends",
                ),
                _ => {
                    out.tally().unanswered += u64::from(fault.code == ErrorCode::Timeout);
                    out.fault(span, fault.severity, fault.code, fault.message);
                }
            }
        }
        let is_proven = match content {
            Content::Handshake { is_whole } => is_whole,
            _ => evidence == Evidence::Proof && content != Content::Nothing,
        };
        out.tally().answers += u64::from(is_proven);
        let is_write = senders.last() == Some(&Direction::Device) && senders.len() > 2;
        (self.footing, self.trailers_left) = match content {
            Content::Command(HAND_OVER, _) => (Footing::HandedOver, 0),
            Content::BareRow(_) => (Footing::InStep, 2),
            // The rest of a packet with a bad length may still come. A sum or a refusal ends one.
            Content::Nothing if has_error && (evidence != Evidence::Shape || is_cut_short) => {
                (Footing::Lost, 0)
            }
            _ => (Footing::InStep, u8::from(is_write && !has_error)),
        };
        self.measure_poll(&content, span, out);
        self.meaning.report(span, content, out);
    }

    fn report_frames(&mut self, bytes: &[Byte], senders: &[Direction], out: &mut Out) {
        let mut has_echo = true;
        for (index, (byte, &sender)) in bytes.iter().zip(senders).enumerate() {
            let is_hosts = sender == Direction::Host;
            let limit = if is_hosts {
                &timing::HOST_BIT
            } else {
                &timing::CONTROLLER_BIT
            };
            out.measure(limit, byte.span.start, byte.span.start + byte.period);
            if !is_hosts && index > 0 {
                out.measure(
                    &timing::REPLY_DELAY,
                    byte.span.start - byte.gap,
                    byte.span.start,
                );
                has_echo &= byte.is_echo;
            }
            if self.has_sout || !is_hosts {
                out.frame(byte.span, sender, &[byte.value(sender)], Vec::new());
            }
        }
        self.has_echo = has_echo;
        let mut fillers = bytes
            .iter()
            .zip(senders)
            .filter(|(_, sender)| **sender == Direction::Host)
            .map(|(byte, _)| byte.sin);
        self.filler = fillers
            .next()
            .filter(|&first| fillers.all(|other| other == first));
    }

    fn measure_poll(&mut self, content: &Content, span: Span, out: &mut Out) {
        if matches!(content, Content::Command(POLL, _))
            && let Some(previous) = self.last_poll.replace(span.start)
        {
            out.measure(&timing::POLL_PERIOD, previous, span.start);
        }
    }
}

impl Interpreter<Received> for Conversation {
    fn take(&mut self, received: Received, out: &mut Out) {
        match received {
            Received::Byte(byte) => self.push(byte, out),
            Received::Lost => self.lose(out),
        }
    }

    fn deadline(&self) -> Option<Time> {
        Some(
            self.queue.last()?.span.end
                + if awaits_answer(&self.queue) {
                    HANDSHAKE_SILENCE
                } else {
                    SILENCE
                },
        )
    }

    fn expire(&mut self, _now: Time, out: &mut Out) {
        self.drain(Some(Ending::Silence), out);
    }

    fn finish(&mut self, end: Time, out: &mut Out) {
        let was_silent = self
            .queue
            .last()
            .is_some_and(|last| end - last.span.end > SILENCE);
        self.drain(
            Some(if was_silent {
                Ending::Silence
            } else {
                Ending::Capture
            }),
            out,
        );
    }
}

/// Unseen, a host's byte is taken for the one that ends a good read. A command is deduced later.
fn without_sout(byte: Byte) -> Byte {
    Byte {
        sout: ACCEPT,
        is_echo: false,
        ..byte
    }
}

/// The read that the controller's next bytes answer, by their length. A poll with a damaged length
/// is known by its sum.
fn deduce_command(cursor: &Cursor) -> Step<Option<u8>> {
    let Some(length) = cursor.peek(1)?.map(|byte| byte.sin) else {
        return Ok(None);
    };
    if let Some(command) = [POLL, READ_CLOCK]
        .into_iter()
        .find(|&command| reply_length(command) == Some(length))
    {
        return Ok(Some(command));
    }
    if (length ^ 0x04).count_ones() != 1 || cursor.peek(4)?.is_none() {
        return Ok(None);
    }
    Ok((checksum(cursor.bytes[2..5].iter().map(|byte| byte.sin)) == 0x04).then_some(POLL))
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
                    span: at_ms(30 + 2 * index),
                    gap,
                    period,
                    sin,
                    sout,
                    is_echo,
                })
            });
            interpret(Conversation::new(&Config::new(&PROTOCOL)), bytes)
        };
        assert_eq!(poll(0x75), ["down KeyA"]);
        assert_eq!(poll(0x74), ["error checksum"]);
    }
}
