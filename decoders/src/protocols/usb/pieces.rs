//! Tells boot reports from the pieces of a longer bitmap, which also come in packets of 8 bytes.
//!
//! A piece with one key has a byte with one bit set, which reads as a boot report with A, E, M, 3 or
//! F7. But the other pieces follow at the next polls, where a finger's key would have stayed down.

use super::report::ERROR_ROLL_OVER;
use crate::model::Time;

/// Hosts poll a low-speed endpoint every 8 or 10 ms, and no finger is as quick.
const NEXT_POLL: Time = Time::ms(12);
/// A firmware that types by itself lets each key go at the next poll, which is one such packet. The
/// press and the release of a key in a bitmap have at least two.
const MIN_FOLLOWERS_PER_KEY: u32 = 2;

#[derive(Debug)]
pub(super) struct Previous {
    time: Time,
    bytes: Vec<u8>,
    came_quickly: bool,
}

#[derive(Debug)]
pub(super) enum Packets {
    InDoubt {
        previous: Option<Previous>,
        /// The packets that read as a key.
        keys: u32,
        /// The packets since the first key that look like the rest of a report.
        followers: u32,
    },
    WholeReports,
}

pub(super) fn has_key(report: &[u8]) -> bool {
    report[2..].iter().any(|&slot| slot > ERROR_ROLL_OVER)
}

impl Packets {
    pub fn new() -> Packets {
        Packets::InDoubt {
            previous: None,
            keys: 0,
            followers: 0,
        }
    }

    /// `bytes` must have the form of a boot keyboard's report.
    pub fn take(&mut self, time: Time, bytes: &[u8]) {
        let Packets::InDoubt {
            previous,
            keys,
            followers,
        } = self
        else {
            return;
        };
        let before = previous.take();
        let came_quickly = before.as_ref().is_some_and(|it| time - it.time < NEXT_POLL);
        let has_stayed_down = |it: &Previous| {
            has_key(&it.bytes) && (it.bytes == bytes || !(came_quickly || it.came_quickly))
        };
        if bytes[2].count_ones() > 1 || before.as_ref().is_some_and(has_stayed_down) {
            *self = Packets::WholeReports;
            return;
        }
        *keys = keys.saturating_add(has_key(bytes).into());
        let follows_id = before.is_some_and(|it| it.bytes[0] != 0);
        if *keys > 0 && came_quickly && bytes[0] == 0 && (follows_id || !has_key(bytes)) {
            *followers = followers.saturating_add(1);
        }
        *previous = Some(Previous {
            time,
            bytes: bytes.to_vec(),
            came_quickly,
        });
    }

    /// Whether they look like pieces, after at least `min_keys` keys.
    pub fn are_pieces(&self, min_keys: u32) -> bool {
        matches!(*self, Packets::InDoubt { keys, followers, .. }
            if keys >= min_keys && followers / MIN_FOLLOWERS_PER_KEY >= keys)
    }
}
