//! What a capture must pass.

use std::path::PathBuf;

use keywire_decoders::Key;

use super::bridge::Bridge;
use super::expectation::Strictness;
use super::timing::UserLimits;
use crate::session::Plan;

/// The checks to make. The default demands only traffic without errors.
#[derive(Clone, Debug, Default)]
pub struct Criteria {
    pub events: ExpectedEvents,
    pub strictness: Strictness,
    /// The whole text that must have been typed.
    pub text: Option<String>,
    /// Whether to check the timing limits.
    pub timing: bool,
    pub limits: UserLimits,
    pub bridge: Option<Bridge>,
    /// Whether each key must have been pressed and released.
    pub all_keys: bool,
    /// The keys of a keyboard that is not the ordinary model.
    pub keys: Option<Vec<Key>>,
}

/// A capture's file of expected events, and what to do with it.
#[derive(Clone, Debug, Default)]
pub enum ExpectedEvents {
    #[default]
    None,
    Compare(PathBuf),
    /// `--bless`: the file is written from the capture, unless another check fails.
    Write(PathBuf),
}

impl Criteria {
    /// Whether there is anything to check besides the absence of errors.
    pub fn compares(&self) -> bool {
        matches!(self.events, ExpectedEvents::Compare(_))
            || self.text.is_some()
            || self.timing
            || self.all_keys
            || self.bridge.is_some()
    }

    /// Adds to `plan` the buses that a check needs.
    pub fn complete(&self, plan: &mut Plan) -> anyhow::Result<()> {
        match &self.bridge {
            Some(bridge) => bridge.sides.add_missing_specs(&mut plan.specs),
            None => Ok(()),
        }
    }
}
