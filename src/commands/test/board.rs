//! One board that is ready to be tried.

use std::path::PathBuf;

use anyhow::{Context, ensure};

use super::settings::Settings;
use crate::analysis::bridge::Remaps;
use crate::analysis::timing::UserLimits;
use crate::board::avr::Program;
use crate::board::circuit::Circuit;
use crate::board::firmware::Firmware;
use crate::commands::args::files::Input;
use crate::suite::adapter::Adapter;
use crate::suite::catalog::{self, Entry};
use crate::suite::judge::Standard;
use crate::support::text_file;

pub struct Board {
    pub name: Option<String>,
    pub settings: Settings,
    pub circuit: Circuit,
    pub standard: Standard,
    /// Each has the board's name before its own, if there is one.
    pub entries: Vec<Entry>,
}

impl Board {
    /// It does not read the firmware yet, so the scenarios can be listed without that.
    pub fn new(name: Option<String>, settings: Settings) -> anyhow::Result<Board> {
        ensure!(
            settings.specs.len() == 2,
            "it takes one keyboard and one output, as in -P at:clk=PD3:data=PD2 -P usb, or as keyboard and \
             output in keywire.toml"
        );
        let circuit = settings.board.circuit(&settings.specs)?;
        let standard = Standard {
            remaps: Remaps::parse(&settings.map)?,
            limits: UserLimits(settings.limits.clone()),
            max_stall: settings.max_stall,
            is_strict: settings.board.strict,
            allowed: settings.board.allow.clone(),
        };
        standard.remaps.check_targets(&settings.specs[1].config)?;
        let keys = settings.keys.read()?;
        let mut entries = catalog::all(&circuit, keys.as_deref(), &standard.remaps)?;
        for (entry, name) in entries.iter_mut().zip(name.iter().cycle()) {
            entry.name = format!("{name}::{}", entry.name);
        }
        Ok(Board {
            name,
            settings,
            circuit,
            standard,
            entries,
        })
    }

    /// The files that its `settings` name.
    pub fn inputs(settings: &Settings) -> impl Iterator<Item = (Input, PathBuf)> {
        let remaps = settings.map.iter().filter_map(|it| text_file::named_in(it));
        let firmware = settings.firmware.clone().map(|it| (Input::Firmware, it));
        (remaps.map(|it| (Input::Remaps, it.into())))
            .chain(settings.keys.file())
            .chain(firmware)
    }

    pub fn adapter(&self) -> anyhow::Result<Adapter<'_>> {
        let Settings {
            firmware,
            mcu,
            clock,
            ..
        } = &self.settings;
        let path = firmware
            .as_ref()
            .context("name the firmware, as in adapter.elf, or as firmware in keywire.toml")?;
        let firmware = Firmware {
            mcu: mcu
                .clone()
                .context("name the chip, as in --mcu atmega328p, or as mcu in keywire.toml")?,
            clock: clock.context(
                "give the chip's clock, as in --clock 16MHz, or as clock in keywire.toml",
            )?,
            program: Program::read(path)?,
            skips_loops: true,
        };
        let adapter = Adapter::running(firmware, &self.circuit);
        adapter.board(&self.circuit)?;
        Ok(adapter)
    }
}

/// Says which board an error is about.
pub fn about<T>(name: Option<&str>, result: anyhow::Result<T>) -> anyhow::Result<T> {
    match name {
        Some(name) => result.with_context(|| format!("board {name}")),
        None => result,
    }
}
