//! `--bridge`: checks an adapter, given a capture of both its input and its output.
//!
//! Each side becomes a [`timeline`] of what its computer ends up with. [`causes`] traces each key
//! that came out to the one that went in, by [`pairing`] them. Then [`presses`], [`repeats`] and
//! [`releases`] each look for their kinds of defect, and add them to the [`verdict`].

mod causes;
mod judge;
#[cfg(test)]
mod mutation_tests;
mod pairing;
mod presses;
mod releases;
mod remap;
mod repeats;
mod sides;
mod simultaneous;
mod timeline;
mod translation;
mod verdict;

use std::ops::RangeInclusive;

use keywire_decoders::{ErrorCode, Event, EventKind, Severity, Time};

pub use judge::Rules;
pub use remap::Remaps;
pub use sides::Sides;

use super::findings::{Fault, Findings, Problem, Route};
use crate::capture::Extent;
use crate::session::bus::Bus;
use crate::support::escape::shell_word;
use crate::support::units::seconds;
use judge::{Period, Side};
use timeline::TimedKey;

#[derive(Clone, Debug)]
pub struct Bridge {
    pub sides: Sides,
    pub remaps: Remaps,
    pub rules: Rules,
}

/// What a bridge needs to know of one bus.
#[derive(Debug, Default)]
pub(super) struct BusKeys {
    keys: Vec<TimedKey>,
    /// The start of a frame that was cut short after the last key, as by the end of the capture.
    cut_frame: Option<Time>,
    /// The latest warning of something that makes no sense, which some computers ignore.
    latest_oddity: Option<(Time, String)>,
}

impl BusKeys {
    pub fn add(&mut self, event: &Event) {
        match &event.kind {
            EventKind::Key(key) => {
                self.cut_frame = None;
                self.keys.push(TimedKey {
                    start: event.start,
                    end: event.end,
                    event: key.clone(),
                });
            }
            EventKind::Error(error) if error.code == ErrorCode::Truncated => {
                self.cut_frame = Some(event.start);
            }
            EventKind::Error(error)
                if error.code == ErrorCode::Unexpected && error.severity == Severity::Warning =>
            {
                self.latest_oddity = Some((event.start, error.message.to_string()));
            }
            _ => {}
        }
    }

    fn first_key_time(&self) -> Time {
        self.keys.first().map_or(Time::MAX, |first| first.start)
    }
}

/// A frame that was cut short longer than this before the end was not cut by the end.
const LONGEST_FRAME: Time = Time::ms(50);

impl Bridge {
    /// `keys` has an entry for each of `buses`, up to the end of `range`.
    pub(super) fn check(
        &self,
        buses: &[&Bus],
        keys: &[BusKeys],
        extent: &Extent,
        range: &RangeInclusive<Time>,
        findings: &mut Findings,
    ) -> anyhow::Result<()> {
        // If both sides use the same protocol, the input is the bus that has a key first.
        let mut candidates = buses.to_vec();
        candidates.sort_by_key(|bus| keys[bus.id].first_key_time());
        let [input, output] = match self.sides.find(candidates) {
            Ok(sides) => sides,
            Err(side) => {
                let summary = format!("no bus {side} was recognised; name its channels with -P");
                findings.problems.push(Problem::new(summary, []));
                return Ok(());
            }
        };
        self.remaps.check_targets(&output.config)?;
        let judge = |input: &Bus, output: &Bus, remaps: &Remaps| {
            let sent = remaps.apply(&keys[input.id].keys, &input.config, &output.config);
            let received = &keys[output.id];
            let end = extent.end.min(*range.end());
            let cut_frame = received.cut_frame.filter(|&at| end - at < LONGEST_FRAME);
            let period = Period {
                capture_start: extent.start,
                from: *range.start(),
                end: cut_frame.unwrap_or(end),
            };
            let side = |config, keys| Side { config, keys };
            let sent = side(&input.config, &sent);
            let received = side(&output.config, &received.keys);
            judge::verdict(sent, received, self.rules, period)
        };

        let typing_start = keys[input.id].first_key_time().max(*range.start());
        if let Some((time, message)) = &keys[output.id].latest_oddity
            && output.protocol().key_reporting.oddities_may_cost_keys
            && *time >= typing_start
        {
            let summary = "the host may not have taken all that came out";
            let detail = format!("{}  {message}", seconds(*time, 6));
            let fault = Fault::at(*time, "error", message.clone());
            findings
                .problems
                .push(Problem::new(summary, [detail]).with_faults([fault]));
        }
        let mut verdict = judge(input, output, &self.remaps);
        findings.route = Some(Route {
            input: input.id,
            output: output.id,
            links: std::mem::take(&mut verdict.links),
        });
        let route = format!("{} to {}", input.name, output.name);
        let summary = verdict.summary(output.protocol().name);
        findings.remarks.push(format!("{route}: {summary}"));
        let (came_through, defects) = (verdict.came_through(), verdict.defects.len());
        // If one key is typed again and again, the wrong way round can pair each with the next, and
        // find no defect. Only the latency gives that away.
        let is_better_reversed = || {
            let reversed = judge(output, input, &Remaps::default());
            reversed.came_through() > came_through
                && reversed.defects.len() * 2 <= defects
                && (defects > 0
                    || came_through == 0
                    || reversed.median_latency() < verdict.median_latency())
        };
        let is_reversed = keys[output.id].first_key_time() < keys[input.id].first_key_time()
            && is_better_reversed();
        let mut problem = match verdict.into_problem() {
            Some(problem) => problem,
            None if came_through == 0 => Problem::new(format!("no key went from {route}"), []),
            None if is_reversed => Problem::new("the keys seem to go the other way", []),
            None => return Ok(()),
        };
        if !self.remaps.is_empty() {
            problem.add_hint("the keys that went in are named as --map makes them");
        }
        if is_reversed {
            let sides = shell_word(&format!("{}:{}", output.name, input.name));
            problem.add_hint(format_args!(
                "the keys are on {} before they are on {}; if that is the input, use --bridge {sides}",
                output.name, input.name
            ));
        }
        findings.problems.push(problem);
        Ok(())
    }
}
