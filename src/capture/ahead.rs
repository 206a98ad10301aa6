//! Parses a large file on a thread of its own, while the caller's thread decodes.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{SyncSender, sync_channel};

use keywire_decoders::{Change, Time};

use super::{Consumer, Extent};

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
        if self.reads.is_multiple_of(READS) { self.send(Some(now)) } else { ControlFlow::Continue(()) }
    }

    fn wanted(&self) -> u64 {
        self.wanted.load(Ordering::Relaxed)
    }
}

/// Gives `consumer` what `read` would have given it on this thread.
pub(super) fn read(
    read: impl FnOnce(&mut dyn Consumer) -> anyhow::Result<Extent> + Send,
    consumer: &mut dyn Consumer,
) -> anyhow::Result<Extent> {
    let (wanted, (sender, messages)) = (&AtomicU64::new(consumer.wanted()), sync_channel(QUEUED));
    std::thread::scope(|scope| {
        let reader = std::thread::Builder::new()
            .spawn_scoped(scope, move || read(&mut Relay { messages: sender, wanted, batch: Vec::new(), reads: 0 }))?;
        let stopped_at = messages.into_iter().find_map(|(changes, reached)| {
            let stop = changes.last().map(|last| last.time).filter(|_| consumer.changes(&changes).is_break());
            let stop = stop.or_else(|| reached.filter(|&now| consumer.reached(now).is_break()));
            wanted.store(consumer.wanted(), Ordering::Relaxed);
            stop
        });
        let extent = reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        // How far the reader had run ahead is chance, so nothing that it met there counts.
        Ok(match stopped_at {
            Some(end) => Extent { end, notes: Vec::new(), damage: None, ..extent },
            None => extent,
        })
    })
}
