//! Looks back on a pass: which hints to give, and whether it found any traffic at all.

use keywire_decoders::Tally;

use super::diagnosis::{self, Hint, Setup};
use super::pass::Pass;
use super::pipeline::Summary;
use super::{Ignore, NoTraffic, Plan};
use crate::capture::Capture;
use crate::support::console::Console;
use crate::support::english::listed;
use crate::support::table;

pub(super) struct Review<'a> {
    pub capture: &'a mut Capture,
    pub plan: &'a Plan,
    pub pass: &'a Pass,
    pub setup: Setup<'a>,
    pub console: &'a Console,
}

impl Review<'_> {
    /// The hints about the buses that were decoded.
    /// With them come the ids of the buses whose hint names flags that decode better.
    pub fn hints(&mut self) -> (Vec<String>, Vec<usize>) {
        let (pass, mut hints, mut have_flags) = (self.pass, Vec::new(), Vec::new());
        for summary in &pass.buses {
            let own = summary.hints.iter();
            hints.extend(own.map(|hint| format!("{}: {hint}", summary.bus.name)));
            if let Some(hint) = self.hint_for(summary) {
                have_flags.extend(hint.has_flags().then_some(summary.bus.id));
                hints.push(format!("{}: {hint}", summary.bus.name));
            }
        }
        (hints, have_flags)
    }

    /// A bus that the search has nearly found, beside those that it has.
    pub fn missed_bus(&self) -> Option<String> {
        if !self.plan.specs.is_empty() || self.pass.buses.is_empty() {
            return None;
        }
        Some(
            match diagnosis::diagnose_leftovers(self.pass, &self.setup)? {
                hint @ Hint::FollowsKeys { .. } => format!("there may be another bus: {hint}"),
                hint => format!("there is another bus: {hint}"),
            },
        )
    }

    /// The other lines of a serial keyboard may move too late or too seldom to be recognised. So these
    /// notes say which are missing, if there are `undecoded` channels that could be them.
    pub fn missing_lines(&self, undecoded: &[String]) -> Vec<String> {
        let note = |Summary { bus, .. }: &Summary| {
            let protocol = bus.protocol();
            let is_settled = |index: usize| {
                let mut specs = self.plan.specs.iter();
                bus.lines().any(|(line, ..)| line.index() == index)
                    || specs.any(|it| it.protocol() == protocol && it.channels[index].is_some())
            };
            let roles = protocol.roles.iter().enumerate();
            let missing: Vec<_> = (roles.filter(|&(index, _)| !is_settled(index)))
                .map(|(_, role)| role.name)
                .collect();
            (protocol.has_fixed_bit_rate && !missing.is_empty() && !undecoded.is_empty()).then(|| {
                format!(
                    "{}: decoded without {}; not decoded: {}. Name any line of this bus with -P",
                    bus.name,
                    listed(&missing),
                    listed(undecoded)
                )
            })
        };
        self.pass.buses.iter().filter_map(note).collect()
    }

    fn hint_for(&mut self, summary: &Summary) -> Option<Hint> {
        let hint = diagnosis::diagnose_bus(summary, &self.setup, self.pass.extent.end);
        let is_heard = summary.tally.answers + summary.tally.pad_answers > 0;
        // In a file that is cut off, a line may be still only because the rest is missing.
        if self.pass.extent.damage.is_some() {
            hint.filter(Hint::has_flags)
        } else if is_heard || hint.as_ref().is_some_and(Hint::has_flags) {
            hint
        } else {
            self.bus_elsewhere().or(hint)
        }
    }

    /// Searches all channels for all protocols, where the user's `-P` kept the first pass from that.
    fn bus_elsewhere(&mut self) -> Option<Hint> {
        if self.plan.specs.is_empty() || self.capture.is_live() {
            return None;
        }
        let plan = Plan::survey(self.plan.glitch);
        let survey = Pass::run(self.capture, &[], &plan, &mut Ignore, self.console).ok()?;
        let is_new = |Summary { bus, .. }: &&Summary| {
            let mut known = self.pass.buses.iter().map(|old| &old.bus);
            known.all(|old| old.wiring != bus.wiring || old.protocol() != bus.protocol())
        };
        let bus = &survey
            .buses
            .iter()
            .filter(is_new)
            .find(|summary| diagnosis::is_clean(summary))?
            .bus;
        Some(Hint::OtherFlags {
            cause: format!("the capture has a bus of {}", bus.protocol().name),
            flags: self.setup.level_flags(&[], self.plan.glitch) + &bus.flag(self.setup.channels),
        })
    }

    /// The error for a pass that decoded nothing, or that missed a bus which the user asked for. It
    /// takes the `hints` with it. `has_flags` if one of them names flags that decode.
    pub fn no_traffic(
        &mut self,
        hints: &mut Vec<String>,
        mut has_flags: bool,
    ) -> Option<NoTraffic> {
        let pass = self.pass;
        let unmet = pass.watcher.chooser().unmet();
        let has_traffic = pass
            .buses
            .iter()
            .any(|summary| summary.tally != Tally::default());
        if unmet.is_empty() && has_traffic {
            return None;
        }
        let mut channels = Vec::new();
        if pass.buses.is_empty() || !unmet.is_empty() {
            let mut hint = self.bus_elsewhere();
            if hint.is_none() && pass.buses.is_empty() {
                hint = diagnosis::diagnose_without_bus(pass, &self.setup);
            }
            has_flags |= hint.as_ref().is_some_and(Hint::has_flags);
            hints.extend(hint.as_ref().map(Hint::to_string));
            let row = |slot| {
                let name = &self.setup.channels[pass.selection.channel(slot)].name;
                vec![name.to_string(), pass.watcher.stats(slot).to_string()]
            };
            let rows: Vec<_> = pass.selection.slots().iter().map(row).collect();
            channels = table::lines(&rows, &[]);
        }
        // Any other hint would rest on times or levels that may be wrong.
        if let Some(doubt) = pass.extent.doubt.filter(|_| !has_flags) {
            *hints = vec![doubt.into()];
        }
        Some(NoTraffic {
            name: self.capture.name.clone(),
            what: unmet
                .first()
                .map_or("keyboard", |request| request.protocol().name)
                .to_owned(),
            channels,
            hints: std::mem::take(hints),
        })
    }
}
