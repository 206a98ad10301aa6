//! The flags that say what to check, which `check` and `report` share.

use std::path::{Path, PathBuf};

use keywire_decoders::Time;

use super::files::Input;
use super::keys::KeyArgs;
use super::limits::LimitArgs;
use crate::analysis::bridge::{Bridge, Remaps, Rules, Sides};
use crate::analysis::expectation::Strictness;
use crate::analysis::expectation::path::default_expectation;
use crate::analysis::{Criteria, ExpectedEvents};
use crate::events::Show;
use crate::support::text_file;
use crate::support::units::parse_duration;

#[derive(Debug, clap::Args)]
pub struct CriteriaArgs {
    /// The expected events, as `decode -f json` writes them [default: NAME.expected.jsonl beside
    /// the capture]
    #[arg(long, value_name = "FILE")]
    pub expect: Option<PathBuf>,

    /// The whole text that must have been typed
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    expect_text: Option<String>,

    /// Which kinds of event to compare; errors are always compared [default: the kinds in the
    /// expected events, but frames only if there are no keys or messages]
    #[arg(long, value_name = "KINDS", value_delimiter = ',', ignore_case = true)]
    compare: Vec<Show>,

    /// Compare auto-repeats too: with the expected events, and across --bridge
    #[arg(long)]
    repeats: bool,

    /// Allow keys to overlap in any way: the presses must be in order, and each must be released
    #[arg(long)]
    any_overlap: bool,

    /// Compare times too, counted from the first event, and allow this much error, as in 5ms
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    tolerance: Option<Time>,

    /// Fail unless each key of the keyboard has been pressed and released; with --bridge, of its input
    #[arg(long)]
    pub all_keys: bool,
    #[command(flatten)]
    pub keys: KeyArgs,

    /// Fail if a pulse or delay is outside its limit by more than one sample period
    #[arg(long)]
    timing: bool,
    #[command(flatten)]
    limits: LimitArgs,

    /// Compare an adapter's input with its output, each named by its protocol or bus, as in at:x1
    #[arg(long, value_name = "FROM:TO", value_parser = Sides::parse)]
    bridge: Option<Sides>,

    /// Fail if a key starts to come out of the adapter more than this long after it started to go
    /// in, as in 20ms [default: 1s]
    #[arg(long, value_name = "TIME", value_parser = parse_duration, requires = "bridge")]
    max_latency: Option<Time>,

    /// Fail if a release comes out of the adapter more than this long after it went in, or before
    #[arg(long, value_name = "TIME", value_parser = parse_duration, requires = "bridge")]
    release_within: Option<Time>,

    /// A remap that the adapter makes on purpose, as in CapsLock=ControlLeft or F12=none; may be
    /// repeated, or be @FILE with one on each line
    #[arg(long, value_name = "FROM=TO", requires = "bridge")]
    map: Vec<String>,
}

impl CriteriaArgs {
    /// Whether a flag asks for a verdict. `--limit` alone only changes the table of `report`.
    pub fn ask_for_verdict(&self) -> bool {
        self.expect.is_some()
            || self.expect_text.is_some()
            || self.timing
            || self.all_keys
            || self.bridge.is_some()
    }

    /// Whether each capture is compared with the expected events beside it. `--expect-text` takes the
    /// place of that file, but not of one that `--expect` names.
    pub fn use_neighbours(&self) -> bool {
        self.expect.is_none() && self.expect_text.is_none()
    }

    /// The files that `--map` and `--keys` name.
    pub fn files(&self) -> impl Iterator<Item = (Input, PathBuf)> {
        let files = self.map.iter().filter_map(|it| text_file::named_in(it));
        files
            .map(|path| (Input::Remaps, path.into()))
            .chain(self.keys.file())
    }

    /// The events to compare `capture` with.
    pub fn expected_events(&self, capture: &Path) -> ExpectedEvents {
        let path = self.expectation_file(capture);
        path.map_or(ExpectedEvents::None, ExpectedEvents::Compare)
    }

    pub fn expectation_file(&self, capture: &Path) -> Option<PathBuf> {
        let neighbour =
            default_expectation(capture).filter(|it| self.use_neighbours() && it.exists());
        self.expect.clone().or(neighbour)
    }

    /// The criteria that all captures share, which leaves out their
    /// [expected events](Self::expected_events).
    pub fn criteria(&self) -> anyhow::Result<Criteria> {
        let remaps = Remaps::parse(&self.map)?;
        let limits = self.limits.limits();
        Ok(Criteria {
            events: ExpectedEvents::None,
            text: self.expect_text.clone(),
            strictness: Strictness {
                kinds: self.compare.clone(),
                repeats: self.repeats,
                tolerance: self.tolerance,
                any_overlap: self.any_overlap,
            },
            timing: self.timing || !limits.is_empty(),
            limits,
            all_keys: self.all_keys,
            keys: self.keys.read()?,
            bridge: self.bridge.clone().map(|sides| Bridge {
                sides,
                remaps,
                rules: Rules {
                    max_latency: self.max_latency,
                    release_within: self.release_within,
                    repeats: self.repeats,
                },
            }),
        })
    }
}
