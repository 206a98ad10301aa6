//! `--limit`, which `check`, `timing` and `report` share.

use crate::analysis::timing::{UserLimit, UserLimits};

#[derive(Clone, Debug, Default, clap::Args)]
pub struct LimitArgs {
    /// Your own timing limit in place of the protocol's, as in xt.clock_low=20us..70us; an empty end
    /// is open, and =off waives the limit. May be repeated
    #[arg(long = "limit", value_name = "[BUS.]PARAMETER=MIN..MAX", value_parser = UserLimit::parse)]
    limits: Vec<UserLimit>,
}

impl LimitArgs {
    pub fn limits(&self) -> UserLimits {
        UserLimits(self.limits.clone())
    }
}
