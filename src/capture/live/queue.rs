//! The queue that carries samples from the device's thread to the decoder.
//!
//! A device cannot be made to wait. If the queue fills, the recording ends there with an error:
//! samples are never dropped from its middle.

use std::io::{self, Cursor, Read};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

/// How soon Ctrl-C ends a recording whose device has fallen silent.
const POLL_INTERVAL: Duration = Duration::from_millis(200);
/// How long a sender that can wait sleeps before it looks at a full queue again.
const RETRY_INTERVAL: Duration = Duration::from_millis(1);

/// Why the device's thread stopped sending.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StopReason {
    /// The user interrupted the recording, or the receiver is gone.
    Requested,
    SampleLimit,
    /// The queue was full.
    Overrun,
}

#[derive(Clone, Copy, Debug)]
pub struct QueueLimit {
    pub bytes: usize,
    /// Whether the sender waits when the queue is full. A file can wait, but a device cannot.
    pub can_wait: bool,
}

struct Packet {
    bytes: Vec<u8>,
    /// Bytes in a sample.
    width: usize,
}

pub struct SampleSender {
    packets: Sender<Packet>,
    queued_bytes: Arc<AtomicUsize>,
    interrupted: Arc<AtomicBool>,
    queue_limit: QueueLimit,
    pub sample_count: u64,
    pub sample_limit: Option<u64>,
    pub stop_reason: Option<StopReason>,
}

pub struct SampleReceiver {
    packets: Receiver<Packet>,
    queued_bytes: Arc<AtomicUsize>,
    interrupted: Arc<AtomicBool>,
    packet: Cursor<Vec<u8>>,
}

pub fn new(
    queue_limit: QueueLimit,
    interrupted: &Arc<AtomicBool>,
) -> (SampleSender, SampleReceiver) {
    let (packet_sender, packet_receiver) = channel();
    let queued_bytes = Arc::new(AtomicUsize::new(0));
    let sender = SampleSender {
        packets: packet_sender,
        queued_bytes: queued_bytes.clone(),
        interrupted: interrupted.clone(),
        queue_limit,
        sample_count: 0,
        sample_limit: None,
        stop_reason: None,
    };
    let receiver = SampleReceiver {
        packets: packet_receiver,
        queued_bytes,
        interrupted: interrupted.clone(),
        packet: Cursor::default(),
    };
    (sender, receiver)
}

impl SampleSender {
    pub fn push(&mut self, bytes: &[u8], width: usize) -> ControlFlow<()> {
        self.stop_reason = self.send(bytes, width.max(1)).err();
        if self.stop_reason.is_some() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn wait_for_room(&self) -> Result<(), StopReason> {
        loop {
            if self.interrupted.load(Ordering::Relaxed) {
                return Err(StopReason::Requested);
            }
            if self.queued_bytes.load(Ordering::Relaxed) < self.queue_limit.bytes {
                return Ok(());
            }
            if !self.queue_limit.can_wait {
                return Err(StopReason::Overrun);
            }
            std::thread::sleep(RETRY_INTERVAL);
        }
    }

    fn send(&mut self, bytes: &[u8], width: usize) -> Result<(), StopReason> {
        self.wait_for_room()?;
        let room = self
            .sample_limit
            .map_or(u64::MAX, |limit| limit - self.sample_count);
        let count = room.min((bytes.len() / width) as u64);
        let bytes = &bytes[..count as usize * width];
        self.sample_count += count;
        self.queued_bytes.fetch_add(bytes.len(), Ordering::Relaxed);
        self.packets
            .send(Packet {
                bytes: bytes.to_vec(),
                width,
            })
            .map_err(|_| StopReason::Requested)?;
        if count == room {
            Err(StopReason::SampleLimit)
        } else {
            Ok(())
        }
    }
}

impl SampleReceiver {
    /// Waits for the next packet, and returns the width of its samples. `None` at the end.
    pub fn next_packet(&mut self) -> Option<usize> {
        loop {
            match self.packets.recv_timeout(POLL_INTERVAL) {
                Ok(Packet { bytes, width }) => {
                    self.queued_bytes.fetch_sub(bytes.len(), Ordering::Relaxed);
                    self.packet = Cursor::new(bytes);
                    return Some(width);
                }
                Err(RecvTimeoutError::Timeout) if !self.interrupted.load(Ordering::Relaxed) => {}
                Err(_) => return None,
            }
        }
    }
}

impl Read for SampleReceiver {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.packet.read(buffer)?;
            if count > 0 || buffer.is_empty() || self.next_packet().is_none() {
                return Ok(count);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn recorded(
        queued_bytes: usize,
        sample_limit: Option<u64>,
        packets: &[&[u8]],
    ) -> (Vec<u8>, Option<StopReason>) {
        let (mut sender, mut receiver) = new(
            QueueLimit {
                bytes: queued_bytes,
                can_wait: false,
            },
            &Arc::default(),
        );
        sender.sample_limit = sample_limit;
        let _ = packets.iter().try_for_each(|packet| sender.push(packet, 2));
        let (stop_reason, mut bytes) = (sender.stop_reason, Vec::new());
        drop(sender);
        receiver.read_to_end(&mut bytes).unwrap();
        (bytes, stop_reason)
    }

    #[test]
    fn a_full_queue_ends_the_recording_and_keeps_what_came_before() {
        assert_eq!(
            recorded(4, None, &[b"ab", b"cd", b"ef", b"gh"]),
            (b"abcd".to_vec(), Some(StopReason::Overrun))
        );
    }

    #[test]
    fn the_limit_falls_on_the_exact_sample() {
        assert_eq!(
            recorded(100, Some(3), &[b"abcd", b"efgh", b"ij"]),
            (b"abcdef".to_vec(), Some(StopReason::SampleLimit))
        );
    }
}
