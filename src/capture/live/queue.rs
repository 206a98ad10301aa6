//! Samples on their way from the device's thread to the decoder.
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
const POLL: Duration = Duration::from_millis(200);

/// Why the device's thread stopped sending.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Asked,
    Limit,
    Overrun,
}

#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub queued_bytes: usize,
    /// A file can be kept waiting.
    pub can_wait: bool,
}

pub struct Inlet {
    packets: Sender<(Vec<u8>, usize)>,
    queued: Arc<AtomicUsize>,
    interrupted: Arc<AtomicBool>,
    bounds: Bounds,
    pub samples: u64,
    pub limit: Option<u64>,
    pub stop: Option<Stop>,
}

pub struct Outlet {
    packets: Receiver<(Vec<u8>, usize)>,
    queued: Arc<AtomicUsize>,
    interrupted: Arc<AtomicBool>,
    packet: Cursor<Vec<u8>>,
}

pub fn new(bounds: Bounds, interrupted: &Arc<AtomicBool>) -> (Inlet, Outlet) {
    let ((sender, receiver), queued) = (channel(), Arc::new(AtomicUsize::new(0)));
    let inlet = Inlet {
        packets: sender,
        queued: queued.clone(),
        interrupted: interrupted.clone(),
        bounds,
        samples: 0,
        limit: None,
        stop: None,
    };
    (
        inlet,
        Outlet {
            packets: receiver,
            queued,
            interrupted: interrupted.clone(),
            packet: Cursor::default(),
        },
    )
}

impl Inlet {
    pub fn push(&mut self, bytes: &[u8], width: usize) -> ControlFlow<()> {
        self.stop = self.send(bytes, width.max(1)).err();
        if self.stop.is_some() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn send(&mut self, bytes: &[u8], width: usize) -> Result<(), Stop> {
        loop {
            match self.queued.load(Ordering::Relaxed) < self.bounds.queued_bytes {
                _ if self.interrupted.load(Ordering::Relaxed) => return Err(Stop::Asked),
                true => break,
                false if self.bounds.can_wait => std::thread::sleep(Duration::from_millis(1)),
                false => return Err(Stop::Overrun),
            }
        }
        let room = self.limit.map_or(u64::MAX, |limit| limit - self.samples);
        let count = room.min((bytes.len() / width) as u64);
        let bytes = &bytes[..count as usize * width];
        self.samples += count;
        self.queued.fetch_add(bytes.len(), Ordering::Relaxed);
        self.packets
            .send((bytes.to_vec(), width))
            .map_err(|_| Stop::Asked)?;
        if count == room {
            Err(Stop::Limit)
        } else {
            Ok(())
        }
    }
}

impl Outlet {
    /// Waits for the next packet, and returns the width of its samples. `None` at the end.
    pub fn next_packet(&mut self) -> Option<usize> {
        loop {
            match self.packets.recv_timeout(POLL) {
                Ok((bytes, width)) => {
                    self.queued.fetch_sub(bytes.len(), Ordering::Relaxed);
                    self.packet = Cursor::new(bytes);
                    return Some(width);
                }
                Err(RecvTimeoutError::Timeout) if !self.interrupted.load(Ordering::Relaxed) => {}
                Err(_) => return None,
            }
        }
    }
}

impl Read for Outlet {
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
        limit: Option<u64>,
        packets: &[&[u8]],
    ) -> (Vec<u8>, Option<Stop>) {
        let (mut inlet, mut outlet) = new(
            Bounds {
                queued_bytes,
                can_wait: false,
            },
            &Arc::default(),
        );
        inlet.limit = limit;
        let _ = packets.iter().try_for_each(|packet| inlet.push(packet, 2));
        let (stop, mut bytes) = (inlet.stop, Vec::new());
        drop(inlet);
        outlet.read_to_end(&mut bytes).unwrap();
        (bytes, stop)
    }

    #[test]
    fn a_full_queue_ends_the_recording_and_keeps_what_came_before() {
        assert_eq!(
            recorded(4, None, &[b"ab", b"cd", b"ef", b"gh"]),
            (b"abcd".to_vec(), Some(Stop::Overrun))
        );
    }

    #[test]
    fn the_limit_falls_on_the_exact_sample() {
        assert_eq!(
            recorded(100, Some(3), &[b"abcd", b"efgh", b"ij"]),
            (b"abcdef".to_vec(), Some(Stop::Limit))
        );
    }
}
