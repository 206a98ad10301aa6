//! Hands what is decoded to each check, which keeps as little of it as it can, and then runs them.

use anyhow::bail;
use keywire_decoders::{Change, Event, Measurement};

use super::bridge::BusKeys;
use super::criteria::{Criteria, ExpectedEvents};
use super::errors::Errors;
use super::expectation::Expectation;
use super::expectation::blessing::Blessing;
use super::findings::Findings;
use super::keys::{self, Tally, require_each_charted};
use super::timing::{self, Stopwatch};
use super::typed_text::Typing;
use crate::capture::{Capture, Extent};
use crate::session::bus::{Bus, BusSpec};
use crate::session::{Observer, Plan};

/// More channels than this that belong to no bus are only counted.
const MAX_NAMED_CHANNELS: usize = 4;

/// The checks of one capture. Each part is `None` if its check was not asked for, or has run.
pub(super) struct Checks<'a> {
    criteria: &'a Criteria,
    plan: &'a Plan,
    errors: Errors,
    expectation: Option<Expectation<'a>>,
    blessing: Option<Blessing>,
    typing: Option<Typing>,
    stopwatch: Option<Stopwatch>,
    tally: Option<Tally>,
    /// One for each bus.
    bridge_keys: Option<Vec<BusKeys>>,
    /// One for each bus whose events were not compared.
    notes: Vec<String>,
}

impl<'a> Checks<'a> {
    pub fn new(
        criteria: &'a Criteria,
        plan: &'a Plan,
        capture: &Capture,
    ) -> anyhow::Result<Checks<'a>> {
        let name = &capture.name;
        let strictness = &criteria.strictness;
        let (expectation, blessing) = match &criteria.events {
            ExpectedEvents::None => (None, None),
            ExpectedEvents::Compare(path) => (Some(Expectation::read(path, strictness)?), None),
            ExpectedEvents::Write(path) => (None, Some(Blessing::new(path, &strictness.kinds))),
        };
        let has_times = expectation.as_ref().is_some_and(Expectation::has_times);
        if strictness.tolerance.is_some() && !has_times && blessing.is_none() {
            bail!(
                "{name}: --tolerance needs expected events with \"t_ns\"; \
                 write them with --bless, or leave --tolerance out"
            );
        }
        Ok(Checks {
            criteria,
            plan,
            errors: Errors::default(),
            expectation,
            blessing,
            typing: criteria.text.is_some().then(Typing::default),
            stopwatch: criteria
                .timing
                .then(|| Stopwatch::new(plan.range.clone(), &capture.header, &criteria.limits)),
            tally: criteria.all_keys.then(Tally::default),
            bridge_keys: criteria.bridge.is_some().then(Vec::new),
            notes: Vec::new(),
        })
    }

    pub fn has_seen_errors(&self) -> bool {
        self.errors.count() > 0
    }

    /// Adds a problem for each check that fails on one of `buses`, and a remark for each that passes.
    pub fn run(
        &mut self,
        buses: &[&Bus],
        extent: &Extent,
        findings: &mut Findings,
    ) -> anyhow::Result<()> {
        let criteria = self.criteria;
        match self.expectation.take() {
            Some(expectation) => self.compare_events(expectation, buses, findings),
            // The errors are written too, and are expected from then on.
            None if self.blessing.is_some() => {}
            None => findings
                .problems
                .extend(self.errors.unexpected_errors(buses)),
        }
        if let Some((typing, text)) = self.typing.take().zip(criteria.text.as_ref()) {
            typing.check(text, buses, findings);
        }
        if let Some(stopwatch) = self.stopwatch.take() {
            timing::check(&stopwatch.finish(buses), findings);
        }
        if let Some((mut keys, bridge)) = self.bridge_keys.take().zip(criteria.bridge.as_ref()) {
            keys.resize_with(buses.len(), BusKeys::default);
            bridge.check(buses, &keys, extent, &self.plan.range, findings)?;
        }
        if let Some(tally) = self.tally.take() {
            // What comes out of an adapter is for the bridge to judge.
            let input = findings.route.as_ref().map(|route| route.input);
            let mut keyboards = buses.to_vec();
            keyboards.retain(|bus| input.is_none_or(|input| input == bus.id));
            let (listed, end) = (
                criteria.keys.as_deref(),
                extent.end.min(*self.plan.range.end()),
            );
            let charts = tally.charts(&keyboards, listed, Some(end));
            require_each_charted(listed, &charts)?;
            keys::check(&charts, findings);
        }
        Ok(())
    }

    fn compare_events(
        &mut self,
        mut expectation: Expectation,
        buses: &[&Bus],
        findings: &mut Findings,
    ) {
        // A bus that the user has asked for is always compared.
        if self.plan.specs.is_empty() {
            let left_out = expectation.leave_out_unmentioned(buses);
            findings
                .problems
                .extend(self.errors.unexpected_errors(&left_out));
            self.notes.extend(left_out.iter().map(|bus| {
                format!(
                    "note: {} was not checked against {}, which does not mention it; \
                     --bless adds its events",
                    bus.name, expectation.name
                )
            }));
        }
        let has_channels = |spec: &BusSpec| spec.channels.iter().any(Option::is_some);
        expectation.check(self.plan.specs.iter().any(has_channels), findings);
    }

    /// Writes the expected events, if that was asked for and `findings` has no problem. Then it adds
    /// the remarks that every result ends with.
    pub fn finish(
        self,
        buses: &[&Bus],
        undecoded_channels: &[String],
        findings: &mut Findings,
    ) -> anyhow::Result<()> {
        if let Some(blessing) = self.blessing {
            let remark = if findings.has_passed() {
                blessing.write(self.errors.count())?
            } else {
                format!("{} was not written", blessing.path.display())
            };
            findings.remarks.insert(0, remark);
        }
        findings.remarks.extend(self.errors.warnings());
        findings
            .remarks
            .push(what_was_checked(buses, undecoded_channels));
        findings.remarks.extend(self.notes);
        findings.buses = buses.iter().copied().cloned().collect();
        Ok(())
    }
}

/// Names the buses, and the channels that move but belong to none of them.
fn what_was_checked(buses: &[&Bus], undecoded_channels: &[String]) -> String {
    let names: Vec<&str> = buses.iter().map(|bus| &*bus.name).collect();
    let noun = if names.len() == 1 { "bus" } else { "buses" };
    let mut remark = format!("{noun} checked: {}", names.join(", "));
    match undecoded_channels {
        [] => {}
        few if few.len() <= MAX_NAMED_CHANNELS => {
            remark += &format!("; not decoded: {}", few.join(", "))
        }
        many => remark += &format!("; not decoded: {} channels that move", many.len()),
    }
    remark
}

impl Observer for Checks<'_> {
    fn event(&mut self, bus: &Bus, event: Event) {
        // A bridge must know which keys are down, or on their way, when the range begins.
        if let Some(keys) = &mut self.bridge_keys
            && event.start <= *self.plan.range.end()
        {
            bus.entry(keys).add(&event);
        }
        if !self.plan.range.contains(&event.start) {
            return;
        }
        self.errors.add(bus, &event);
        if let Some(stopwatch) = &mut self.stopwatch {
            stopwatch.count_frames(bus, &event);
        }
        if let Some(typing) = &mut self.typing {
            typing.add(bus, &event);
        }
        if let Some(tally) = &mut self.tally {
            tally.add(bus, &event);
        }
        if let Some(blessing) = &mut self.blessing {
            blessing.add(bus, &event);
        }
        if let Some(expectation) = &mut self.expectation {
            expectation.add(bus, event);
        }
    }

    fn is_watching_wires(&self) -> bool {
        self.stopwatch.is_some()
    }

    fn measurement(&mut self, bus: &Bus, measurement: Measurement) {
        if let Some(stopwatch) = &mut self.stopwatch {
            stopwatch.measurement(bus, measurement);
        }
    }

    fn change(&mut self, bus: &Bus, change: Change) {
        if let Some(stopwatch) = &mut self.stopwatch {
            stopwatch.change(bus, change);
        }
    }
}
