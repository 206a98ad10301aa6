//! Notices a service request (SRQ) that the host never serves.
//!
//! A device with news stretches the stop bit of every command until the host polls its address. If
//! the host does not, the keys never reach the wire, and the bus looks as if nothing were typed.

use super::command::{Command, KEYBOARD_ADDRESS, NEWS, Operation};

/// A host could have polled each of the 16 addresses twice with so many polls.
const MIN_UNSERVED_POLLS: u64 = 32;

/// The commands since the latest one that had no service request.
#[derive(Debug, Default)]
pub(super) struct ServiceRequests {
    polls: u64,
    /// One bit for each address that was polled.
    polled_addresses: u16,
    latest_answer_from: Option<u8>,
}

impl ServiceRequests {
    pub fn add(&mut self, command: Command, has_srq: bool, is_answered: bool) {
        if !has_srq {
            return self.clear();
        }
        if command.operation() != Operation::Talk(NEWS) {
            return;
        }
        let address = command.address();
        if is_answered {
            // Two busy devices each ask while the other is polled, and both are served.
            if self.latest_answer_from != Some(address) {
                self.clear();
            }
            self.latest_answer_from = Some(address);
        }
        self.polls += 1;
        self.polled_addresses |= 1 << address;
    }

    pub fn clear(&mut self) {
        *self = ServiceRequests::default();
    }

    /// What to tell the user, if a request has been waiting for long when the capture ends.
    pub fn hint(&self) -> Option<String> {
        if self.polls < MIN_UNSERVED_POLLS {
            return None;
        }
        let is_polled = |address: &u8| self.polled_addresses >> address & 1 != 0;
        let polled: Vec<_> = (0..16).filter(is_polled).map(|it| it.to_string()).collect();
        let addresses = match &polled[..] {
            [only] => format!("address {only}"),
            several => format!("addresses {}", several.join(", ")),
        };
        let advice = if is_polled(&KEYBOARD_ADDRESS) {
            "check that it polls the address of that device, and that the device answers there"
        } else {
            "on an SRQ it must poll the other addresses too, such as 2 for a keyboard"
        };
        Some(format!(
            "a device made a service request (SRQ) during each of the last {} polls, and was never \
             served; the host polled {addresses}; {advice}",
            self.polls
        ))
    }
}
