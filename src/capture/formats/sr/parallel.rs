//! Inflates and scans the logic chunks on several threads.
//!
//! Workers take the jobs in turn, and each has a short queue of its own. Emptying the queues in
//! the same turn puts the changes in order, and a full queue stops its worker, so memory is bounded.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{SyncSender, sync_channel};

use super::Logic;
use super::blocks::Blocks;
use crate::capture::error::{CaptureError, Result};
use crate::capture::limits::MAX_SAMPLE;
use crate::capture::read::archive::{Archive, Member};
use crate::capture::read::feed::Feed;
use crate::capture::read::scan::Scanner;
use crate::support::units::Rate;

/// Small enough to stay in a core's own cache from inflating to scanning.
const BLOCK_BYTES: usize = 256 << 10;
/// A dense block is scanned in slices, which bounds the size of a report.
const SLICE_SAMPLES: usize = 8 << 10;
/// For all workers together: 8 MB at most, and room to run ahead while one of them is held up.
const QUEUED_REPORTS: usize = 32;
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
        Plan {
            threads: crate::capture::threads(),
            job_bytes: 4 << 20,
        }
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
        end = end.saturating_add(member.size).min(MAX_SAMPLE);
        if index + 1 == members.len() || (end - start >= job_bytes && end % width == 0) {
            jobs.push(Job {
                members: &members[first..=index],
                first_sample: start / width,
            });
            (first, start) = (index + 1, end);
        }
    }
    jobs
}

pub(super) fn read(
    archive: &Archive,
    logic: &Logic,
    rate: Rate,
    plan: Plan,
    feed: &mut Feed,
) -> Result<()> {
    let jobs = jobs(logic, plan.job_bytes);
    let threads = plan.threads.min(jobs.len());
    let bits = logic.width * 8;
    let mask = AtomicU64::new(feed.wanted_bits(bits));
    std::thread::scope(|scope| {
        let mut queues = Vec::new();
        for turn in 0..threads {
            let (sender, queue) = sync_channel(QUEUED_REPORTS / threads);
            let (own_jobs, mask) = (jobs.iter().skip(turn).step_by(threads), &mask);
            std::thread::Builder::new()
                .spawn_scoped(scope, move || work(archive, logic, own_jobs, mask, &sender))?;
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
        blocks.reader.set_members(job.members);
        let mut scanner = Scanner::new(logic.width, job.first_sample);
        let (mut changes, mut reported) = (Vec::new(), job.first_sample);
        let mut scan = || {
            while let Some(block) = blocks.next()? {
                for slice in block.chunks(SLICE_SAMPLES * logic.width) {
                    scanner.scan(slice, mask.load(Ordering::Relaxed), |sample, word| {
                        changes.push((sample, word))
                    });
                    if changes.len() >= SLICE_SAMPLES
                        || scanner.position() - reported >= REPORT_EVERY
                    {
                        reported = scanner.position();
                        let report = Report {
                            changes: std::mem::take(&mut changes),
                            reached: reported,
                            outcome: None,
                        };
                        sender.send(report).map_err(|_| CaptureError::Stopped)?;
                    }
                }
            }
            Ok(())
        };
        let outcome = scan();
        let has_failed = outcome.is_err();
        if sender
            .send(Report {
                changes,
                reached: scanner.position(),
                outcome: Some(outcome),
            })
            .is_err()
            || has_failed
        {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;
    use std::ops::ControlFlow;

    use keywire_decoders::{Change, Time};
    use proptest::prelude::*;

    use super::*;
    use crate::capture::read::series::Series;
    use crate::capture::read::source::Store;
    use crate::capture::{Channel, ChannelId, Selection};
    use crate::support::testing::seeded;

    fn archive_of<'a>(chunks: impl Iterator<Item = &'a [u8]>) -> Archive {
        let mut zip = rawzip::ZipArchiveWriter::new(tempfile::tempfile().unwrap());
        for (number, chunk) in (1..).zip(chunks) {
            let (mut entry, _) = zip.new_file(format!("logic-1-{number}")).start().unwrap();
            entry.write_all(chunk).unwrap();
            entry
                .finish(rawzip::DataDescriptorOutput::new(
                    crc32fast::hash(chunk),
                    chunk.len() as u64,
                ))
                .unwrap();
        }
        Archive::open(Store::from_file(zip.finish().unwrap()).unwrap()).unwrap()
    }

    proptest! {
        #![proptest_config(seeded(60))]

        #[test]
        fn any_number_of_threads_finds_what_a_plain_loop_finds(
            runs in prop::collection::vec((any::<u16>(), 1..60_usize), 1..200),
            (chunk_bytes, threads, job_bytes) in (50..900_usize, 1..5_usize, 1..2_000_u64),
        ) {
            let samples: Vec<u16> = runs.iter().flat_map(|&(word, length)| std::iter::repeat_n(word, length)).collect();
            let change = |(index, word): (i64, &u16)| Change { time: Time::ns(index), levels: u64::from(word & 1 | word >> 8 & 2) };
            let mut expected: Vec<Change> = (0..).zip(&samples).map(change).collect();
            expected.dedup_by_key(|change| change.levels);

            let bytes: Vec<u8> = samples.iter().flat_map(|sample| sample.to_le_bytes()).collect();
            let (archive, mut series) = (archive_of(bytes.chunks(chunk_bytes)), Series::new("logic-1-".into()));
            archive.visit(|name, member| series.add_if_matching(name, member)).unwrap();
            series.sort_and_check(1).unwrap();
            let mut found = Vec::<Change>::new();
            let mut keep = |changes: &[Change]| {
                found.extend(changes);
                ControlFlow::Continue(())
            };
            let channels = [0, 9].map(|bit| Channel::logic("", bit));
            let selection = Selection { channels: ChannelId::all(&channels).collect(), count_all: false };
            let mut feed = Feed::new(&channels, &selection, &[], Default::default(), &mut keep);
            read(&archive, &Logic { series, width: 2 }, Rate::GIGAHERTZ, Plan { threads, job_bytes }, &mut feed).unwrap();
            prop_assert_eq!(feed.finish(&channels).0.end, Time::ns(samples.len() as i64));
            prop_assert_eq!(found, expected);
        }
    }
}
