//! Parses a large file on a thread of its own, while the caller's thread decodes.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{SyncSender, sync_channel};

use keywire_decoders::{Change, Time};

use crate::capture::{Consumer, Extent};

/// Each hand-over may have to wake the other thread, so they are large.
const BATCH: usize = 48 << 10;
const QUEUED: usize = 3;
/// Where little changes, one is still made after so many reads, for `--to` and the progress bar.
const READS: usize = 128;

/// Changes, and the time that reading had reached after them.
type Message = (Vec<Change>, Option<Time>);

struct Relay<'a> {
    messages: SyncSender<Message>,
    wanted: &'a AtomicU64,
    batch: Vec<Change>,
    reads: usize,
}

impl Relay<'_> {
    fn send(&mut self, reached: Option<Time>) -> ControlFlow<()> {
        self.messages
            .send((std::mem::take(&mut self.batch), reached))
            .map_or(ControlFlow::Break(()), ControlFlow::Continue)
    }
}

impl Drop for Relay<'_> {
    fn drop(&mut self) {
        // This fails only if the consumer wants no more.
        let _ = self.send(None);
    }
}

impl Consumer for Relay<'_> {
    fn changes(&mut self, changes: &[Change]) -> ControlFlow<()> {
        if self.batch.len() + changes.len() > BATCH {
            self.send(self.batch.last().map(|last| last.time))?;
        }
        self.batch.reserve_exact(BATCH - self.batch.len());
        self.batch.extend(changes);
        ControlFlow::Continue(())
    }

    fn reached(&mut self, now: Time) -> ControlFlow<()> {
        self.reads += 1;
        if self.reads.is_multiple_of(READS) {
            self.send(Some(now))
        } else {
            ControlFlow::Continue(())
        }
    }

    fn wanted(&self) -> u64 {
        self.wanted.load(Ordering::Relaxed)
    }
}

/// Gives `consumer` what `read` would have given it on this thread.
pub fn read(
    read: impl FnOnce(&mut dyn Consumer) -> anyhow::Result<Extent> + Send,
    consumer: &mut dyn Consumer,
) -> anyhow::Result<Extent> {
    let (wanted, (sender, messages)) = (&AtomicU64::new(consumer.wanted()), sync_channel(QUEUED));
    std::thread::scope(|scope| {
        let reader = std::thread::Builder::new().spawn_scoped(scope, move || {
            read(&mut Relay {
                messages: sender,
                wanted,
                batch: Vec::new(),
                reads: 0,
            })
        })?;
        let stopped_at = messages.into_iter().find_map(|(changes, reached)| {
            let stop = changes
                .last()
                .map(|last| last.time)
                .filter(|_| consumer.changes(&changes).is_break());
            let stop = stop.or_else(|| reached.filter(|&now| consumer.reached(now).is_break()));
            wanted.store(consumer.wanted(), Ordering::Relaxed);
            stop
        });
        let extent = reader
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        // How far the reader had run ahead is chance, so nothing that it met there counts.
        Ok(match stopped_at {
            Some(end) => Extent {
                end,
                notes: Vec::new(),
                damage: None,
                ..extent
            },
            None => extent,
        })
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::support::testing::seeded;

    proptest! {
        #![proptest_config(seeded(20))]

        #[test]
        fn hands_over_every_change_in_order(count in 0..200_000_i64, batch in 1..2_048_usize, stop in 0..400_000_i64) {
            let all: Vec<Change> = (0..count).map(|index| Change { time: Time::ns(index), levels: index as u64 }).collect();
            let reader = |consumer: &mut dyn Consumer| {
                let _ = all.chunks(batch).try_for_each(|changes| {
                    consumer.changes(changes)?;
                    consumer.reached(changes[changes.len() - 1].time)
                });
                let damage = Some(anyhow::anyhow!("at the very end"));
                Ok(Extent { start: Time::ZERO, end: Time::ns(count), edges: Vec::new(), notes: Vec::new(), damage })
            };
            let mut seen = Vec::<Change>::new();
            let mut keep = |changes: &[Change]| {
                seen.extend(changes);
                if seen.len() as i64 > stop { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            let extent = read(reader, &mut keep).unwrap();
            prop_assert!(all.starts_with(&seen) && seen.len() as i64 >= count.min(stop));
            prop_assert_eq!(extent.damage.is_some(), stop >= count);
        }
    }
}
