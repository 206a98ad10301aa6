//! `keywire completions`

use clap_complete::Shell;

use super::status::Status;
use crate::support::console::Console;

/// Print the script that completes keywire's commands and flags in a shell
#[derive(Debug, clap::Args)]
pub struct Args {
    /// The shell
    #[arg(ignore_case = true)]
    shell: Shell,
}

impl Args {
    pub(super) fn run(
        self,
        mut command: clap::Command,
        console: &Console,
    ) -> anyhow::Result<Status> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "keywire", &mut script);
        console.print(script)?;
        Ok(Status::Done)
    }
}
