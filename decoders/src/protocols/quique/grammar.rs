//! Parses the bytes at the front of the queue as the transaction that a command opens.
//!
//! A packet is a length, a payload and a checksum. With `H` for the host and `C` for the
//! controller, a transaction has one of these forms:
//!
//! ```text
//! read       H:command  C:packet  H:ACCEPT or H:REJECT
//! write      H:command  (C:GO_ON  H:byte) for each byte of the packet  C:ACCEPT
//! status     H:command  C:status
//! hand-over  H:command
//! ```
//!
//! A host that gets no answer times out and sends again. So wherever a byte is due from the
//! controller, the parser must first decide whether the next byte is the host's instead.

use super::byte::{Byte, checksum};
use super::codes::{
    ACCEPT, BOOT_CARTRIDGE, EMULATOR_ACCEPT, GO_ON, HAND_OVER, MAX_KNOWN_LENGTH, POLL,
    POLL_REPLY_LENGTH, PRINT_GRAPHICS, PRINT_TEXT, PRINTER_STATUS, READ_CLOCK, REFUSE, REJECT,
    SET_CLOCK, SPEAK, VALID_LENGTHS, is_command, reply_length,
};
use super::cursor::{Confidence, Content, Cursor, NeedMoreBytes, Transaction};
use super::timing::{COMMAND_GAP, HOST_READ_TIMEOUT, HOST_WRITE_TIMEOUT};
use crate::model::Direction::{Device, Host};
use crate::model::{ErrorCode, hex};

/// A gap this many times as long as the one before the reply's first byte is not part of the reply.
const REPLY_GAP_FACTOR: i64 = 4;

impl Cursor<'_> {
    /// Takes the next byte as a command, and parses the transaction that it opens.
    pub fn command(mut self) -> Result<Transaction, NeedMoreBytes> {
        match self.take(Host) {
            command @ (POLL | READ_CLOCK) => self.read(command)?,
            command @ (SPEAK | SET_CLOCK | PRINT_TEXT | PRINT_GRAPHICS) => self.write(command)?,
            command @ (BOOT_CARTRIDGE | PRINTER_STATUS) => self.status(command)?,
            HAND_OVER => {
                self.transaction.content = Content::Command(HAND_OVER, Vec::new());
                self.transaction.confidence = Confidence::Plausible;
            }
            other => self.error(
                ErrorCode::UnknownCommand,
                format!("expected a command, saw {other:02X}"),
            ),
        }
        Ok(self.transaction)
    }

    fn status(&mut self, command: u8) -> Result<(), NeedMoreBytes> {
        if !self.host_gave_up_on_status()?
            && let Some(status) = self.take_any(Device)?
        {
            self.transaction.content = Content::Command(command, vec![status]);
            self.transaction.confidence = Confidence::Plausible;
        } else {
            self.missing(Device, &format!("a status after {command:02X}"));
        }
        Ok(())
    }

    /// Whether the next byte is a new command from a host that timed out, and not a late status.
    fn host_gave_up_on_status(&self) -> Result<bool, NeedMoreBytes> {
        let Some(late) = self.peek(0)?.filter(|byte| byte.gap >= HOST_READ_TIMEOUT) else {
            return Ok(false);
        };
        if late.sout == POLL {
            // 00 may also be the echo of the filler, so it is a poll only if a reply follows.
            return Ok(self
                .peek(1)?
                .is_some_and(|next| next.sin == POLL_REPLY_LENGTH));
        }
        Ok(is_command(late.sout))
    }

    fn read(&mut self, command: u8) -> Result<(), NeedMoreBytes> {
        let length_byte = self.peek(0)?.map(|byte| byte.sin);
        if length_byte == reply_length(command) {
            self.transaction.confidence = Confidence::Plausible;
        }
        let valid_length = length_byte.filter(|length| VALID_LENGTHS.contains(length));
        // After an invalid length, only the length byte itself is taken as the reply.
        let length = valid_length.map_or(1, usize::from);
        let mut reply = self.peek_reply(length)?;
        let is_intact = valid_length.is_some()
            && reply.len() == length
            && checksum(reply.iter().map(|byte| byte.sin)) == 0;
        if !is_intact && let Some(index) = self.find_host_interruption(&reply) {
            reply.truncate(index);
        }
        let packet: Vec<u8> = reply.iter().map(|_| self.take(Device)).collect();

        if is_intact {
            self.accept_packet(command, &packet);
            return self.host_answer_to_intact_reply();
        }
        if packet.is_empty() {
            self.missing(Device, &format!("a reply to {command:02X}"));
        } else if packet.len() < length {
            let what = format!(
                "the rest of the reply to {command:02X} after {}",
                hex(&packet)
            );
            self.missing(Device, &what);
        } else if valid_length.is_none() {
            self.error(ErrorCode::Framing, bad_length_message(command, packet[0]));
        } else {
            self.error(ErrorCode::Checksum, bad_checksum_message(command, &packet));
        }
        // The read has failed already, so what the host answers makes no difference.
        let has_sout = self.has_sout;
        self.take_if(Host, |byte| {
            if has_sout {
                is_host_answer(byte)
            } else {
                byte.gap < COMMAND_GAP
            }
        })?;
        Ok(())
    }

    /// Up to `length` bytes that may be the controller's reply. It stops at the [`REJECT`] of a
    /// host that has timed out, since there is no point in waiting for more after that.
    fn peek_reply(&self, length: usize) -> Result<Vec<Byte>, NeedMoreBytes> {
        let mut reply = Vec::new();
        while reply.len() < length
            && let Some(byte) = self.peek(reply.len())?
        {
            if byte.gap >= HOST_READ_TIMEOUT && byte.sout == REJECT {
                break;
            }
            reply.push(byte);
        }
        Ok(reply)
    }

    /// Finds the first byte in a damaged `reply` that seems to be the host's: an early [`REJECT`],
    /// or its next command.
    fn find_host_interruption(&self, reply: &[Byte]) -> Option<usize> {
        let length_byte = reply.first()?;
        let has_bad_length = !VALID_LENGTHS.contains(&length_byte.sin);
        reply.iter().position(|byte| {
            let follows_gap = byte.gap >= COMMAND_GAP;
            if byte.sout == REJECT {
                // That 04 is no echo means little on its own, because the link may have no echo at
                // all. An echo in the length byte shows that it has.
                !byte.is_echo && (follows_gap || length_byte.is_echo || has_bad_length)
            } else {
                let may_be_command = is_command(byte.sout) || !self.has_sout;
                // A command can equal the echo by chance, and then it takes another sign.
                let is_unusually_late = byte.gap > length_byte.gap * REPLY_GAP_FACTOR;
                let is_unlike_reply = !byte.is_echo || has_bad_length || is_unusually_late;
                follows_gap && may_be_command && is_unlike_reply
            }
        })
    }

    /// Takes the byte with which the host ends a good read. It should be [`ACCEPT`].
    fn host_answer_to_intact_reply(&mut self) -> Result<(), NeedMoreBytes> {
        let has_sout = self.has_sout;
        // A byte that follows at once is the answer, whatever its value.
        let answer = self.take_if(Host, |byte| {
            byte.gap < COMMAND_GAP || (has_sout && is_host_answer(byte))
        })?;
        let expected = "expected the host to accept a good reply with 01";
        match answer {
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

    fn write(&mut self, command: u8) -> Result<(), NeedMoreBytes> {
        let Some(packet) = self.host_packet(command)? else {
            return Ok(());
        };
        if checksum(packet.iter().copied()) != 0 {
            self.error(ErrorCode::Checksum, bad_checksum_message(command, &packet));
            // It is not known how a real controller answers a bad checksum, so any value will do.
            self.acknowledgement(command)?;
            return Ok(());
        }
        self.transaction.confidence = Confidence::Certain;
        match self.acknowledgement(command)? {
            Some(ACCEPT) => self.accept_packet(command, &packet),
            Some(other) => {
                let code = if other == REFUSE {
                    ErrorCode::Refused
                } else {
                    ErrorCode::Rejected
                };
                let message = format!(
                    "expected the controller to accept {command:02X} with 01, saw {other:02X}"
                );
                self.error(code, message);
            }
            None => {}
        }
        Ok(())
    }

    /// Takes the packet of a write, with the controller's [`GO_ON`] before each byte. If the write
    /// breaks off, this records the error and returns `None`.
    fn host_packet(&mut self, command: u8) -> Result<Option<Vec<u8>>, NeedMoreBytes> {
        let mut packet = Vec::new();
        loop {
            let Some(answer) = self.acknowledgement(command)? else {
                return Ok(None);
            };
            if matches!(answer, GO_ON | REFUSE) {
                self.transaction.confidence = Confidence::Plausible;
            }
            if answer != GO_ON {
                let code = if answer == REFUSE {
                    ErrorCode::Refused
                } else {
                    ErrorCode::NoAck
                };
                let message = format!(
                    "expected 03 from the controller in a write of {command:02X}, saw {answer:02X}"
                );
                self.error(code, message);
                return Ok(None);
            }
            let Some(byte) = self.take_any(Host)? else {
                self.missing(
                    Host,
                    &format!("the rest of the host's packet for {command:02X}"),
                );
                return Ok(None);
            };
            packet.push(byte);
            let length = packet[0];
            if !VALID_LENGTHS.contains(&length) {
                self.error(ErrorCode::Framing, bad_length_message(command, length));
                return Ok(None);
            }
            if packet.len() == usize::from(length) {
                return Ok(Some(packet));
            }
        }
    }

    /// Takes the controller's answer to a byte of a write, or records the error that none came.
    fn acknowledgement(&mut self, command: u8) -> Result<Option<u8>, NeedMoreBytes> {
        let answer = self.take_if(Device, |byte| !is_command_after_failed_write(byte))?;
        if answer.is_none() {
            self.missing(
                Device,
                &format!("an acknowledgement in a write of {command:02X}"),
            );
        }
        Ok(answer)
    }

    /// Makes the payload of an intact `packet` the content of the transaction.
    fn accept_packet(&mut self, command: u8, packet: &[u8]) {
        let length = packet[0];
        if length > MAX_KNOWN_LENGTH {
            self.warning(
                ErrorCode::Unexpected,
                format!("expected a length of 0E at most, saw {length:02X}"),
            );
        }
        let payload = packet[1..packet.len() - 1].to_vec();
        self.transaction.content = Content::Command(command, payload);
        self.transaction.confidence = Confidence::Certain;
    }
}

/// Whether SOUT has one of the values with which the host ends a read.
fn is_host_answer(byte: &Byte) -> bool {
    matches!(byte.sout, ACCEPT | REJECT | EMULATOR_ACCEPT)
}

/// Whether a byte that comes in place of an acknowledgement is a new command. When a write fails,
/// the host stops without sending [`REJECT`], and often starts the write again.
fn is_command_after_failed_write(byte: &Byte) -> bool {
    let looks_like_acknowledgement = matches!(byte.sin, ACCEPT | GO_ON | REFUSE)
        && (byte.is_echo || byte.gap < HOST_WRITE_TIMEOUT);
    byte.gap >= COMMAND_GAP && is_command(byte.sout) && !looks_like_acknowledgement
}

fn bad_length_message(command: u8, length: u8) -> String {
    format!("expected a length from 03 to 0E after {command:02X}, saw {length:02X}")
}

fn bad_checksum_message(command: u8, packet: &[u8]) -> String {
    let (body, seen) = (&packet[..packet.len() - 1], packet[packet.len() - 1]);
    let wanted = checksum(body.iter().copied());
    format!(
        "expected the sum {wanted:02X} after {} for command {command:02X}, saw {seen:02X}",
        hex(body)
    )
}
