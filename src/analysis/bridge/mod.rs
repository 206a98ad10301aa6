//! `--bridge`: checks an adapter, given a capture of both its input and its output.
//!
//! Each side becomes a [`timeline`] of what its computer ends up with. [`causes`] traces each key
//! that came out to the one that went in, by [`pairing`] them. Then [`presses`], [`repeats`] and
//! [`releases`] each look for their kinds of defect, and add them to the [`verdict`].

mod bus_keys;
mod causes;
mod compare;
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

use keywire_decoders::internal::IrregularReports;
use keywire_decoders::{Event, Time};

pub(super) use bus_keys::BusKeys;
pub use judge::Rules;
pub use remap::Remaps;
pub use sides::Sides;
pub use translation::KEYPAD_NAVIGATION;

use super::findings::{Fault, FaultKind, Findings, Link, Problem, ProblemKind, Route};
use crate::capture::Extent;
use crate::session::bus::Bus;
use crate::support::escape::shell_word;
use crate::support::units::seconds;
use compare::Side;
use judge::Period;

#[derive(Clone, Debug)]
pub struct Bridge {
    pub sides: Sides,
    pub remaps: Remaps,
    pub rules: Rules,
}

/// A truncated frame that begins within this time of the capture's end was cut off by that end.
const LONGEST_FRAME: Time = Time::ms(50);

/// Compares all that two buses have carried from `range`'s start on, and gives every defect.
pub fn compare_events(
    [input, output]: [(&Bus, &[Event]); 2],
    remaps: &Remaps,
    range: RangeInclusive<Time>,
) -> (Vec<Fault>, Vec<Link>) {
    let [sent, received] = [input.1, output.1].map(|events| {
        let mut keys = BusKeys::default();
        events.iter().for_each(|event| keys.add(event));
        keys.keys
    });
    let (input, output) = (&input.0.config, &output.0.config);
    let period = Period {
        capture_start: Time::ZERO,
        from: *range.start(),
        end: *range.end(),
    };
    let side = |config, keys| Side { config, keys };
    let sent = remaps.apply(&sent, input, output);
    let rules = Rules::default();
    let mut verdict = compare::verdict(side(input, &sent), side(output, &received), rules, period);
    let links = std::mem::take(&mut verdict.links);
    (verdict.into_faults().collect(), links)
}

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
                findings
                    .problems
                    .push(Problem::new(ProblemKind::Bridge, summary, []));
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
            compare::verdict(sent, received, self.rules, period)
        };

        let typing_start = keys[input.id].first_key_time().max(*range.start());
        if let Some((time, message)) = &keys[output.id].latest_irregularity
            && output.protocol().key_reporting.irregular_reports == IrregularReports::MayBeDropped
            && *time >= typing_start
        {
            let summary = "the adapter sent something irregular, so the host may have missed keys";
            let detail = format!("{}  {message}", seconds(*time, 6));
            let fault = Fault::at(*time, FaultKind::Error, message.clone());
            findings
                .problems
                .push(Problem::new(ProblemKind::Bridge, summary, [detail]).with_faults([fault]));
        }
        let mut verdict = judge(input, output, &self.remaps);
        findings.route = Some(Route {
            input: input.id,
            output: output.id,
            links: std::mem::take(&mut verdict.links),
            passages: std::mem::take(&mut verdict.passages),
        });
        let route = format!("{} to {}", input.name, output.name);
        let summary = verdict.summary(output.protocol().name);
        findings.remarks.push(format!("{route}: {summary}"));
        let (came_through, defects) = (verdict.came_through(), verdict.defects.len());
        // With the sides swapped, each press of a key that is typed again and again can pair with the
        // next one, and show no defect. Then only the longer latency reveals the swap.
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
            None if came_through == 0 => {
                Problem::new(ProblemKind::Bridge, format!("no key went from {route}"), [])
            }
            None if is_reversed => {
                Problem::new(ProblemKind::Bridge, "the keys seem to go the other way", [])
            }
            None => return Ok(()),
        };
        if !self.remaps.is_empty() {
            problem.add_hint("the input keys are shown with --map applied");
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
