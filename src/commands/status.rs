//! How a command ends.

/// The exit status. A greater one is worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Done = 0,
    /// A check failed, or `--strict` found an error.
    Failed = 1,
    /// The command could not do its job, and has said why.
    Unable = 2,
}
