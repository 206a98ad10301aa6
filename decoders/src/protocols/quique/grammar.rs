//! Reads the bytes at the head of the queue as one transaction.
//!
//! A read is `command, length, payload, sum, verdict`, with the middle from the controller. A
//! write has the same packet from the host, and an acknowledgement after every byte.

use super::byte::{Byte, checksum};
use super::codes::{
    ACCEPT, BOOT, GO_ON, HAND_OVER, LENGTHS, LONGEST_KNOWN, ODD_ACCEPT, POLL, PRINT_GRAPHICS,
    PRINT_TEXT, PRINTER, READ_CLOCK, REFUSE, REJECT, SET_CLOCK, SPEAK, is_command, reply_length,
};
use super::cursor::{Content, Cursor, Evidence, Step, Transaction};
use super::timing::{LONG_PATIENCE, PAUSE, SHORT_PATIENCE};
use crate::model::Direction::{Device, Host};
use crate::model::{ErrorCode, hex};

impl Cursor<'_> {
    /// The transaction that a command byte opens.
    pub fn command(mut self) -> Step<Transaction> {
        match self.take(Host) {
            command @ (POLL | READ_CLOCK) => self.read(command)?,
            command @ (SPEAK | SET_CLOCK | PRINT_TEXT | PRINT_GRAPHICS) => self.write(command)?,
            command @ (BOOT | PRINTER) => self.status(command)?,
            HAND_OVER => {
                (self.transaction.content, self.transaction.evidence) =
                    (Content::Command(HAND_OVER, Vec::new()), Evidence::Shape);
            }
            other => self.error(
                ErrorCode::UnknownCommand,
                format!("expected a command, saw {other:02X}"),
            ),
        }
        Ok(self.transaction)
    }

    fn status(&mut self, command: u8) -> Step<()> {
        let is_hosts = match self
            .peek(0)?
            .filter(|byte| byte.gap >= SHORT_PATIENCE)
            .map(|byte| byte.sout)
        {
            // 00 may be the echo of a filler, so it takes a reply to make it a poll.
            Some(POLL) => self.peek(1)?.map(|byte| byte.sin) == reply_length(POLL),
            late => late.is_some_and(is_command),
        };
        match self.peek(0)?.filter(|_| !is_hosts) {
            Some(_) => {
                self.transaction.content = Content::Command(command, vec![self.take(Device)]);
                self.transaction.evidence = Evidence::Shape;
            }
            None => self.miss(Device, &format!("a status after {command:02X}")),
        }
        Ok(())
    }

    fn read(&mut self, command: u8) -> Step<()> {
        let first = self.peek(0)?.map(|byte| byte.sin);
        if first == reply_length(command) {
            self.transaction.evidence = Evidence::Shape;
        }
        let length = first
            .filter(|length| LENGTHS.contains(length))
            .map_or(1, usize::from);
        let mut packet = Vec::new();
        // A host that has run out of patience need not be waited for.
        while packet.len() < length
            && let Some(byte) = self
                .peek(packet.len())?
                .filter(|byte| byte.gap < SHORT_PATIENCE || byte.sout != REJECT)
        {
            packet.push(byte);
        }
        let values: Vec<u8> = packet.iter().map(|byte| byte.sin).collect();
        let is_sound =
            length > 1 && packet.len() == length && checksum(values.iter().copied()) == 0;
        // With no good sum to go by, these are the signs that the host spoke early.
        let is_hosts = |byte: &Byte| match byte.sout {
            REJECT => !byte.is_echo && (byte.gap >= PAUSE || self.bytes[1].is_echo || length == 1),
            other => {
                byte.gap >= PAUSE
                    && (is_command(other) || !self.has_sout)
                    && (!byte.is_echo || length == 1 || byte.gap > self.bytes[1].gap * 4)
            }
        };
        let sent = packet
            .iter()
            .position(is_hosts)
            .filter(|_| !is_sound)
            .unwrap_or(packet.len());
        self.transaction
            .senders
            .extend(std::iter::repeat_n(Device, sent));
        if is_sound {
            self.deliver(command, &values);
        } else if sent == 0 {
            self.miss(Device, &format!("a reply to {command:02X}"));
        } else if sent < length {
            self.miss(
                Device,
                &format!(
                    "the rest of the reply to {command:02X} after {}",
                    hex(&values[..sent])
                ),
            );
        } else if length == 1 {
            self.error(ErrorCode::Framing, bad_length(command, values[0]));
        } else {
            self.error(ErrorCode::Checksum, bad_sum(command, &values));
        }
        self.verdict(is_sound)
    }

    /// The host's last word on a read.
    fn verdict(&mut self, is_sound: bool) -> Step<()> {
        let is_verdict = |byte: &Byte| {
            let is_prompt = byte.gap < PAUSE;
            if self.has_sout {
                matches!(byte.sout, ACCEPT | REJECT | ODD_ACCEPT) || (is_sound && is_prompt)
            } else {
                is_prompt
            }
        };
        let verdict = self.peek(0)?.filter(is_verdict).map(|_| self.take(Host));
        let expected = "expected the host to accept a good reply with 01";
        match verdict {
            _ if !is_sound => {}
            Some(ACCEPT) => {}
            Some(REJECT) => self.error(ErrorCode::Rejected, format!("{expected}, saw 04")),
            Some(other) => self.warning(
                ErrorCode::Unexpected,
                format!("{expected}, saw {other:02X}"),
            ),
            None => {
                self.transaction.is_cut_short = self.position() == self.bytes.len();
                self.warning(ErrorCode::NoAck, format!("{expected}, saw none"));
            }
        }
        Ok(())
    }

    fn write(&mut self, command: u8) -> Step<()> {
        let mut packet = Vec::new();
        while packet
            .first()
            .is_none_or(|&length| packet.len() < usize::from(length))
        {
            let Some(answer) = self.acknowledgement(command)? else {
                return Ok(());
            };
            if matches!(answer, GO_ON | REFUSE) {
                self.transaction.evidence = Evidence::Shape;
            }
            if answer != GO_ON {
                let code = if answer == REFUSE {
                    ErrorCode::Refused
                } else {
                    ErrorCode::NoAck
                };
                self.error(
                    code,
                    format!("expected 03 from the controller in a write of {command:02X}, saw {answer:02X}"),
                );
                return Ok(());
            }
            if self.peek(0)?.is_none() {
                self.miss(
                    Host,
                    &format!("the rest of the host's packet for {command:02X}"),
                );
                return Ok(());
            }
            packet.push(self.take(Host));
            if !LENGTHS.contains(&packet[0]) {
                self.error(ErrorCode::Framing, bad_length(command, packet[0]));
                return Ok(());
            }
        }
        let is_sound = checksum(packet.iter().copied()) == 0;
        if !is_sound {
            self.error(ErrorCode::Checksum, bad_sum(command, &packet));
        }
        match self.acknowledgement(command)? {
            Some(ACCEPT) if is_sound => self.deliver(command, &packet),
            Some(other) if is_sound => {
                let message = format!(
                    "expected the controller to accept {command:02X} with 01, saw {other:02X}"
                );
                self.error(
                    if other == REFUSE {
                        ErrorCode::Refused
                    } else {
                        ErrorCode::Rejected
                    },
                    message,
                );
            }
            _ => {}
        }
        if is_sound {
            self.transaction.evidence = Evidence::Proof;
        }
        Ok(())
    }

    fn acknowledgement(&mut self, command: u8) -> Step<Option<u8>> {
        // A host that fails just stops, and often begins again.
        let is_hosts = |byte: &Byte| {
            let is_answer = matches!(byte.sin, ACCEPT | GO_ON | REFUSE)
                && (byte.is_echo || byte.gap < LONG_PATIENCE);
            byte.gap >= PAUSE && is_command(byte.sout) && !is_answer
        };
        let answer = self
            .peek(0)?
            .filter(|byte| !is_hosts(byte))
            .map(|_| self.take(Device));
        if answer.is_none() {
            self.miss(
                Device,
                &format!("an acknowledgement in a write of {command:02X}"),
            );
        }
        Ok(answer)
    }

    fn deliver(&mut self, command: u8, packet: &[u8]) {
        if packet[0] > LONGEST_KNOWN {
            self.warning(
                ErrorCode::Unexpected,
                format!("expected a length of 0E at most, saw {:02X}", packet[0]),
            );
        }
        self.transaction.content = Content::Command(command, packet[1..packet.len() - 1].to_vec());
        self.transaction.evidence = Evidence::Proof;
    }
}

fn bad_length(command: u8, length: u8) -> String {
    format!("expected a length from 03 to 0E after {command:02X}, saw {length:02X}")
}

fn bad_sum(command: u8, packet: &[u8]) -> String {
    let (body, seen) = (&packet[..packet.len() - 1], packet[packet.len() - 1]);
    let wanted = checksum(body.iter().copied());
    format!(
        "expected the sum {wanted:02X} after {} for command {command:02X}, saw {seen:02X}",
        hex(body)
    )
}
