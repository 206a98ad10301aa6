//! Inflates and scans the logic chunks on several threads.
//!
//! Workers take the jobs in turn, and each has a short queue of its own. Emptying the queues in
//! the same turn puts the changes in order, and a full queue stops its worker, so memory is bounded.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{SyncSender, sync_channel};

use super::{Blocks, Logic};
use crate::capture::archive::{Archive, Member};
use crate::capture::error::{CaptureError, Result};
use crate::capture::feed::Feed;
use crate::capture::scan::Scanner;
use crate::units::Rate;

/// Small enough to stay in a core's own cache from inflating to scanning.
const BLOCK_BYTES: usize = 256 << 10;
/// A dense block is scanned in slices, which bounds the size of a report.
const SLICE_SAMPLES: usize = 8 << 10;
const QUEUED_REPORTS: usize = 4;
/// A job that finds nothing still reports this often, for `--to` and the progress bar.
const REPORT_EVERY: u64 = 32 << 20;

#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    pub threads: usize,
    /// Small chunks are taken together, up to this size.
    pub job_bytes: u64,
}

impl Plan {
    pub fn for_this_machine() -> Plan {
        Plan { threads: crate::capture::threads(), job_bytes: 4 << 20 }
    }
}

struct Job<'a> {
    members: &'a [(u32, Member)],
    first_sample: u64,
}

/// Sample numbers with their values, then how far the job has got.
struct Report {
    changes: Vec<(u64, u64)>,
    reached: u64,
    /// `None` while the job goes on.
    outcome: Option<Result<()>>,
}

/// Cuts the members into jobs that end on whole samples. Each member's size is verified as it is read.
fn jobs(logic: &Logic, job_bytes: u64) -> Vec<Job<'_>> {
    let (members, width) = (&logic.series.members, logic.width as u64);
    let (mut jobs, mut first, mut start, mut end) = (Vec::new(), 0, 0, 0_u64);
    for (index, (_, member)) in members.iter().enumerate() {
        end = end.saturating_add(member.size).min(1 << 62);
        if index + 1 == members.len() || (end - start >= job_bytes && end % width == 0) {
            jobs.push(Job { members: &members[first..=index], first_sample: start / width });
            (first, start) = (index + 1, end);
        }
    }
    jobs
}

pub(super) fn read(archive: &Archive, logic: &Logic, rate: Rate, plan: Plan, feed: &mut Feed) -> Result<()> {
    let jobs = jobs(logic, plan.job_bytes);
    let threads = plan.threads.min(jobs.len());
    let bits = logic.width * 8;
    let mask = AtomicU64::new(feed.wanted_bits(bits));
    std::thread::scope(|scope| {
        let mut queues = Vec::new();
        for turn in 0..threads {
            let (sender, queue) = sync_channel(QUEUED_REPORTS);
            let (own_jobs, mask) = (jobs.iter().skip(turn).step_by(threads), &mask);
            std::thread::Builder::new().spawn_scoped(scope, move || work(archive, logic, own_jobs, mask, &sender))?;
            queues.push(queue);
        }
        for queue in queues.iter().cycle().take(jobs.len()) {
            for report in queue {
                let wanted = mask.load(Ordering::Relaxed);
                for (sample, word) in report.changes {
                    feed.set_word(word, wanted);
                    feed.commit(rate.time_of(sample))?;
                }
                feed.reach(rate.time_of(report.reached))?;
                mask.store(feed.wanted_bits(bits), Ordering::Relaxed);
                if let Some(outcome) = report.outcome {
                    outcome?;
                    break;
                }
            }
        }
        Ok(())
    })
}

fn work<'a>(
    archive: &Archive,
    logic: &'a Logic,
    jobs: impl Iterator<Item = &'a Job<'a>>,
    mask: &AtomicU64,
    sender: &SyncSender<Report>,
) {
    let mut blocks = Blocks::new(archive, &logic.series, logic.width, BLOCK_BYTES);
    for job in jobs {
        blocks.reader.restrict(job.members);
        let mut scanner = Scanner::new(logic.width, job.first_sample);
        let (mut changes, mut reported) = (Vec::new(), job.first_sample);
        let mut scan = || {
            while let Some(block) = blocks.next()? {
                for slice in block.chunks(SLICE_SAMPLES * logic.width) {
                    scanner.scan(slice, mask.load(Ordering::Relaxed), |sample, word| changes.push((sample, word)));
                    if changes.len() >= SLICE_SAMPLES || scanner.position() - reported >= REPORT_EVERY {
                        reported = scanner.position();
                        let report = Report { changes: std::mem::take(&mut changes), reached: reported, outcome: None };
                        sender.send(report).map_err(|_| CaptureError::Stopped)?;
                    }
                }
            }
            Ok(())
        };
        let outcome = scan();
        let has_failed = outcome.is_err();
        if sender.send(Report { changes, reached: scanner.position(), outcome: Some(outcome) }).is_err() || has_failed {
            return;
        }
    }
}
