//! `keywire check`

mod bridge;
mod compare;
mod criteria;
mod diff;
pub mod files;
mod findings;
mod junit;
mod print;
mod typed_text;

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::bail;
use keywire_decoders::Time;

use super::Status;
use super::args::{BusArgs, InputArgs, RangeArgs};
use crate::output::Show;
use crate::support::console::Console;
use crate::support::units::parse_duration;
use bridge::Bridge;
use compare::Strictness;
use criteria::Criteria;
use junit::Case;
use print::{print, show};

/// Compare captures with what is expected, for CI
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Capture files, folders of them, or - for standard input
    #[arg(required = true, value_name = "CAPTURE")]
    captures: Vec<PathBuf>,
    #[command(flatten)]
    buses: BusArgs,

    /// The expected events, as `decode -f json` writes them [default: NAME.expected.jsonl beside the capture]
    #[arg(long, value_name = "FILE")]
    expect: Option<PathBuf>,

    /// The whole text that must have been typed
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    expect_text: Option<String>,

    /// Write the expected events from the capture, in place of comparing
    #[arg(long, conflicts_with = "expect_text")]
    bless: bool,

    /// Which kinds of event to compare; errors always count [default: the kinds that are expected,
    /// and frames only if nothing else is]
    #[arg(long, value_name = "KINDS", value_delimiter = ',', ignore_case = true)]
    compare: Vec<Show>,

    /// Compare auto-repeats too
    #[arg(long)]
    repeats: bool,

    /// Compare times too, counted from the first event, to within this, as in 5ms
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    tolerance: Option<Time>,

    /// Fail if a pulse or delay is outside its limit by more than one sample period
    #[arg(long)]
    timing: bool,

    /// Compare an adapter's two sides, each named by its protocol or its bus, as in at:x1
    #[arg(long, value_name = "FROM:TO", value_parser = parse_sides)]
    bridge: Option<[String; 2]>,

    /// Fail if a key takes longer than this through the adapter, from start to start, as in 20ms
    #[arg(long, value_name = "TIME", value_parser = parse_duration, requires = "bridge")]
    max_latency: Option<Time>,

    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,

    #[command(flatten)]
    range: RangeArgs,
    #[command(flatten)]
    input: InputArgs,
}

fn parse_sides(text: &str) -> Result<[String; 2], String> {
    match text.split(':').collect::<Vec<_>>()[..] {
        [from, to] if !from.is_empty() && !to.is_empty() => Ok([from.into(), to.into()]),
        _ => Err("expected the way in and the way out, as in at:x1".into()),
    }
}

impl Args {
    pub(super) fn run(self, console: &Console) -> anyhow::Result<Status> {
        let criteria = Criteria {
            expect: self.expect.clone(),
            expect_text: self.expect_text.clone(),
            bless: self.bless,
            strictness: Strictness {
                kinds: self.compare.clone(),
                repeats: self.repeats,
                tolerance: self.tolerance,
            },
            timing: self.timing,
            bridge: self.bridge.clone().map(|sides| Bridge {
                sides,
                max_latency: self.max_latency,
            }),
        };
        let mut plan = self.buses.plan(self.input.levels.glitch, &self.range)?;
        criteria
            .bridge
            .iter()
            .try_for_each(|bridge| bridge.complete(&mut plan.specs))?;
        let captures: Vec<_> = self
            .captures
            .iter()
            .map(|path| (path, files::captures(path)))
            .collect();
        self.refuse_harmful_outputs(
            &captures
                .iter()
                .flat_map(|(_, found)| found)
                .flatten()
                .collect::<Vec<_>>(),
        )?;

        let mut cases = Vec::new();
        let mut add = |path: &Path, check: &mut dyn FnMut() -> _| {
            let started = Instant::now();
            let case = Case {
                name: path.display().to_string(),
                result: check(),
                time: started.elapsed(),
            };
            let shown = show(&case, console);
            cases.push(case);
            shown
        };
        for (given, found) in captures {
            match found {
                Err(error) => add(given, &mut || Err(anyhow::anyhow!("{error:#}")))?,
                Ok(paths) => paths.iter().try_for_each(|path| {
                    add(path, &mut || {
                        criteria.check(
                            path,
                            &mut self.buses.open(path, &self.input)?,
                            &plan,
                            console,
                        )
                    })
                })?,
            }
        }
        let count = |wanted| cases.iter().filter(|case| status(case) == wanted).count();
        let unable = Some(count(Status::Unable))
            .filter(|&count| count > 0)
            .map(|count| format!(", {count} could not be checked"));
        print(
            format!(
                "{} passed, {} failed{}\n",
                count(Status::Done),
                count(Status::Failed),
                unable.unwrap_or_default()
            ),
            console,
        )?;
        self.junit
            .iter()
            .try_for_each(|path| junit::write(path, &cases))?;
        Ok(cases.iter().map(status).max().unwrap_or(Status::Unable))
    }

    fn refuse_harmful_outputs(&self, captures: &[&PathBuf]) -> anyhow::Result<()> {
        let blessed = self.expect.as_ref().filter(|_| self.bless);
        for (output, flag) in [(blessed, "--expect"), (self.junit.as_ref(), "--junit")] {
            let is_capture = |path: &&PathBuf| {
                files::is_named_like_a_capture(path)
                    || captures
                        .iter()
                        .any(|capture| crate::support::file::is_same(capture, path))
            };
            if let Some(path) = output.filter(is_capture) {
                bail!(
                    "{}: this would overwrite the capture of that name; give {flag} another",
                    path.display()
                );
            }
        }
        let mut written = HashSet::new();
        let mut targets = captures
            .iter()
            .filter(|_| self.bless)
            .filter_map(|capture| blessed.cloned().or(files::neighbour(capture)));
        match targets.find(|target| !written.insert(target.clone())) {
            Some(shared) => bail!(
                "{}: two captures would be blessed into this one file; bless one, or rename one",
                shared.display()
            ),
            None => Ok(()),
        }
    }
}

fn status(case: &Case) -> Status {
    case.result.as_ref().map_or(Status::Unable, |findings| {
        if findings.problems.is_empty() {
            Status::Done
        } else {
            Status::Failed
        }
    })
}
