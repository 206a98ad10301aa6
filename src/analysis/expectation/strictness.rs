//! What is compared with the expected events, and what may differ.

use keywire_decoders::Time;

use super::catalog::Catalog;
use crate::events::Show;

/// How closely a capture must match its expectation.
#[derive(Clone, Debug, Default)]
pub struct Strictness {
    /// The kinds of event that `--compare` names. Empty without that flag.
    pub kinds: Vec<Show>,
    /// Whether auto-repeats, and repeated frames, are compared.
    pub repeats: bool,
    /// How far an event's time may be off. Without it, times are not compared.
    pub tolerance: Option<Time>,
    /// Whether a release may come anywhere after its press.
    pub any_overlap: bool,
}

impl Strictness {
    /// Errors are always compared. Unless `--compare` names the other kinds, the expectation
    /// decides: keys and messages are compared if it has any, and frames if it has neither of
    /// those. If it has none of the three, keys are compared, so that a stray key fails.
    pub(super) fn kinds_to_compare(&self, expected: &Catalog) -> Vec<Show> {
        let has = |kind| expected.contents().iter().any(|it| it.kind() == kind);
        let is_compared = |&kind: &Show| match kind {
            Show::Errors => true,
            _ if !self.kinds.is_empty() => {
                self.kinds.contains(&kind) || self.kinds.contains(&Show::All)
            }
            Show::Frames => has(Show::Frames) && !has(Show::Keys) && !has(Show::Messages),
            Show::Keys => has(Show::Keys) || (!has(Show::Frames) && !has(Show::Messages)),
            _ => has(kind),
        };
        [Show::Keys, Show::Messages, Show::Frames, Show::Errors]
            .into_iter()
            .filter(is_compared)
            .collect()
    }
}
