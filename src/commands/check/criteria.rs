//! Checks one capture: against expected events or text, against timing limits, and across an adapter.

use std::path::{Path, PathBuf};

use anyhow::bail;
use keywire_decoders::{Change, Event, Measurement};

use super::bridge::Bridge;
use super::compare::Strictness;
use super::findings::{Findings, Problem};
use super::typed_text::check_text;
use super::{diff, files};
use crate::capture::Capture;
use crate::commands::timing::stopwatch::Stopwatch;
use crate::output::Show;
use crate::output::event_file::EventFile;
use crate::output::json::{self, JsonEvent};
use crate::session::Observer;
use crate::session::bus::Bus;
use crate::session::{self, Outcome, Plan};
use crate::support::console::Console;
use crate::support::english::counted;

/// What every capture of a run is held to.
pub struct Criteria {
    /// In place of each capture's neighbour.
    pub expect: Option<PathBuf>,
    pub expect_text: Option<String>,
    pub bless: bool,
    pub strictness: Strictness,
    pub timing: bool,
    pub bridge: Option<Bridge>,
}

struct Recorder {
    plan: Plan,
    keeps_frames: bool,
    /// Each with its bus's number.
    events: Vec<(usize, Event)>,
    stopwatch: Option<Stopwatch>,
}

impl Observer for Recorder {
    fn event(&mut self, bus: &Bus, event: Event) {
        if self.plan.range.contains(&event.start)
            && (self.keeps_frames || Show::of(&event) != Show::Frames)
        {
            self.events.push((bus.id, event));
        }
    }

    fn is_watching_wires(&self) -> bool {
        self.stopwatch.is_some()
    }

    fn measurement(&mut self, bus: &Bus, measurement: Measurement) {
        self.stopwatch
            .iter_mut()
            .for_each(|stopwatch| stopwatch.measurement(bus, measurement));
    }

    fn change(&mut self, bus: &Bus, change: Change) {
        self.stopwatch
            .iter_mut()
            .for_each(|stopwatch| stopwatch.change(bus, change));
    }
}

impl Criteria {
    /// An error means that the check could not be made.
    pub fn check(
        &self,
        path: &Path,
        capture: &mut Capture,
        plan: &Plan,
        console: &Console,
    ) -> anyhow::Result<Findings> {
        let neighbour = files::neighbour(path);
        let is_wanted =
            |neighbour: &PathBuf| self.bless || (self.expect_text.is_none() && neighbour.exists());
        let expectation = self.expect.clone().or(neighbour.filter(is_wanted));
        let expected = expectation
            .as_deref()
            .filter(|_| !self.bless)
            .map(EventFile::read)
            .transpose()?;
        let has_times = expected
            .iter()
            .flat_map(|file| &file.records)
            .any(|record| record.t_ns().is_some());
        if self.strictness.tolerance.is_some() && !has_times && !self.bless {
            bail!(
                "{}: --tolerance needs expected events with \"t_ns\"; bless them, or leave it out",
                capture.name
            );
        }
        let kinds = self.strictness.kinds(expected.as_ref());
        let stopwatch = self.timing.then(|| Stopwatch::new(plan.range.clone()));
        let mut recorder = Recorder {
            plan: plan.clone(),
            keeps_frames: kinds.contains(&Show::Frames),
            events: Vec::new(),
            stopwatch,
        };
        let Outcome {
            buses,
            extent,
            hints,
            no_traffic,
        } = session::decode(capture, plan, &mut recorder, console)?;
        extent.damage.map_or(Ok(()), Err)?;
        let as_hints = |hints: &[String]| {
            hints
                .iter()
                .map(|hint| format!("hint: {hint}"))
                .collect::<Vec<_>>()
        };
        if let Some(no_traffic) = no_traffic {
            let details = [no_traffic.channels.clone(), as_hints(&no_traffic.hints)].concat();
            return Ok(Findings {
                problems: vec![Problem {
                    summary: no_traffic.summary(),
                    details,
                }],
                remarks: Vec::new(),
            });
        }

        let events: Vec<JsonEvent> = recorder
            .events
            .iter()
            .map(|(bus, event)| JsonEvent {
                bus: &buses[*bus].0,
                event,
            })
            .collect();
        let mut findings = Findings::default();
        match &expected {
            _ if self.bless => findings
                .remarks
                .push(bless(expectation.as_deref(), &events)?),
            Some(expected) => diff::describe(
                expected,
                &self.strictness.compare(expected, &events, &kinds),
                &mut findings,
            ),
            None => findings.problems.extend(diff::unexpected_errors(&events)),
        }
        if let Some(text) = &self.expect_text {
            check_text(text, &events, &mut findings);
        }
        if let Some(stopwatch) = recorder.stopwatch {
            check_timing(&stopwatch.finish(&buses, &capture.header), &mut findings);
        }
        if let Some(bridge) = &self.bridge {
            bridge.check(
                &buses,
                &events,
                extent.end.min(*plan.range.end()),
                &mut findings,
            )?;
        }
        if findings.problems.is_empty() && findings.remarks.is_empty() {
            let name = &capture.name;
            bail!(
                "{name}: there is nothing to compare it with; add --bless to write its expectations, or give --expect or --expect-text"
            );
        }
        findings
            .problems
            .last_mut()
            .into_iter()
            .for_each(|problem| problem.details.extend(as_hints(&hints)));
        Ok(findings)
    }
}

fn bless(path: Option<&Path>, events: &[JsonEvent]) -> anyhow::Result<String> {
    let Some(path) = path else {
        bail!("standard input has no neighbour to bless; name the file with --expect")
    };
    let mut lines = Vec::new();
    events
        .iter()
        .for_each(|event| json::write_line(&mut lines, event));
    crate::support::file::write(path, &lines)?;
    let errors = events
        .iter()
        .filter(|event| diff::is_error(event.event))
        .count();
    let warning = if errors > 0 {
        format!(", so {} must occur from now on", counted(errors, "error"))
    } else {
        String::new()
    };
    Ok(format!(
        "wrote {} to {}{warning}",
        counted(events.len(), "event"),
        path.display()
    ))
}

fn check_timing(
    timings: &[crate::commands::timing::stopwatch::BusTiming],
    findings: &mut Findings,
) {
    let parameters = || {
        timings.iter().flat_map(|timing| {
            timing
                .parameters
                .iter()
                .map(move |parameter| (timing, parameter))
        })
    };
    let details: Vec<String> = parameters()
        .filter_map(|(timing, parameter)| {
            Some(format!("{}: {}", timing.bus.name, parameter.violation()?))
        })
        .collect();
    match (
        details.len(),
        parameters()
            .filter(|(_, parameter)| parameter.worst.is_some())
            .count(),
    ) {
        (0, 0) => findings.problems.push(Problem {
            summary: "no frame was whole enough to be timed".into(),
            details,
        }),
        (0, measured) => findings.remarks.push(format!(
            "{} within limits",
            counted(measured, "timing parameter")
        )),
        (count, _) => findings.problems.push(Problem {
            summary: counted(count, "timing violation"),
            details,
        }),
    }
}
