//! The rows for `check` and `report`.

use std::process::Command;

use anyhow::{Result, ensure};

use crate::measure::in_turn;
use crate::{Bench, row, slower};

impl Bench {
    fn prepare(&self, commands: &[&str]) -> Result<()> {
        for arguments in commands {
            let mut command = Command::new(&self.keywire);
            let command = command.args(arguments.split(' ')).current_dir(&self.folder);
            ensure!(command.output()?.status.success(), "{arguments}");
        }
        Ok(())
    }

    pub fn report(&self) -> Result<()> {
        let typing = "--text abcdefghij --repeat 3600 --key-gap 100ms --hold 50ms";
        self.prepare(&[
            &format!("synth -P at {typing} --start 1s -o input.vcd"),
            &format!("synth -P xt {typing} --start 1.005s -o output.vcd"),
            "convert input.vcd output.vcd -o hour.vcd",
        ])?;
        let keywire = self.keywire.display();
        let report = format!("{keywire} report hour.vcd --bridge at:xt -o hour.html");
        let check = format!("{keywire} check hour.vcd --bridge at:xt");
        let [ours, other] = in_turn(self.folder.path(), [&report, &check])?;
        ensure!(ours.output.starts_with("ok"), "{report}: {}", ours.output);
        let work = "`report --bridge`, an hour at ten keys a second";
        row(
            work,
            &ours,
            Some(("`check`", &other)),
            &slower(&ours, &other),
        );
        Ok(())
    }

    pub fn check(&self) -> Result<()> {
        let keywire = self.keywire.display();
        self.prepare(&[
            "synth -P at --text abcdefghij --repeat 10000 -o good.vcd",
            "synth -P at --text jihgfedcbaz --repeat 9091 -o bad.vcd",
            "check good.vcd --bless",
        ])?;
        for (work, file, verdict) in [
            ("as expected", "good", "ok"),
            ("nearly all different", "bad", "FAIL"),
        ] {
            let check = format!("{keywire} check {file}.vcd --expect good.expected.jsonl");
            let decode = self.decode(&format!("{file}.vcd"));
            let [ours, other] = in_turn(self.folder.path(), [&check, &decode])?;
            ensure!(ours.output.starts_with(verdict), "{check}: {}", ours.output);
            row(
                &format!("`check --expect`, 100,000 keys, {work}"),
                &ours,
                Some(("`decode`", &other)),
                &slower(&ours, &other),
            );
        }
        Ok(())
    }
}
