//! Reads `keywire.toml`. Its keys are the flags of `test`, and its paths start from its own folder.

use std::collections::BTreeMap;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use clap::ValueEnum;
use serde::Deserialize;
use toml::Spanned;

use super::settings::Settings;
use crate::analysis::bridge::Remaps;
use crate::analysis::timing::UserLimit;
use crate::board::doubt::Doubt;
use crate::commands::args::board::{BoardArgs, parse_clock, parse_mouse};
use crate::commands::args::keys::{self, KeyArgs};
use crate::commands::args::typing::parse_start;
use crate::support::units::parse_duration;

const VERSION: u32 = 1;
const USUAL_KNOWN_FILE: &str = "keywire.known";
/// This bounds the memory that an endless input can take.
const MAX_BYTES: u64 = 1 << 20;

type Text = Spanned<String>;

/// The whole file, or one `[board.NAME]` in it.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct Table {
    version: Option<Spanned<u32>>,
    known: Option<Text>,
    board: BTreeMap<Text, Table>,
    firmware: Option<Text>,
    mcu: Option<String>,
    clock: Option<Text>,
    keyboard: Option<Text>,
    output: Option<Text>,
    pin: Vec<Text>,
    invert: Vec<String>,
    mouse: Option<Text>,
    strict: bool,
    allow: Vec<Text>,
    keys: Option<Text>,
    map: Vec<Text>,
    limit: Vec<Text>,
    max_stall: Option<Text>,
    start: Option<Text>,
}

pub struct Config {
    /// Each with its name. A file with no `[board.NAME]` has one board, with none.
    pub boards: Vec<(Option<String>, Settings)>,
    /// The file of known defects, and whether the config file has named it.
    pub known: (PathBuf, bool),
}

struct Reader<'a> {
    path: &'a Path,
    text: &'a str,
}

pub fn read(path: &Path) -> anyhow::Result<Config> {
    let (mut text, name) = (String::new(), path.display());
    let length = std::fs::File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_string(&mut text));
    let length =
        length.with_context(|| format!("{name}: cannot read it as UTF-8 text; check --config"))?;
    anyhow::ensure!(
        length as u64 <= MAX_BYTES,
        "{name}: it is too large for a config file; check --config"
    );
    Reader { path, text: &text }.config()
}

impl Reader<'_> {
    fn config(&self) -> anyhow::Result<Config> {
        let top: Table = toml::from_str(self.text).map_err(|error| {
            let problem = error.message().replace("field", "key").replace('\n', ", ");
            self.error(
                error.span().unwrap_or_default(),
                format!("{problem}; fix this line"),
            )
        })?;
        if let Some(version) = top.version.as_ref().filter(|it| *it.get_ref() != VERSION) {
            return Err(self.error(
                version.span(),
                format!("this keywire reads only version {VERSION}; use a later one"),
            ));
        }
        let mut boards = Vec::new();
        let mut tables: Vec<_> = top.board.iter().collect();
        tables.sort_by_key(|(name, _)| name.span().start);
        for (name, table) in tables {
            let is_plain = |it: char| it.is_ascii_alphanumeric() || "-_".contains(it);
            let problem = match name.get_ref() {
                name if name.is_empty() || !name.chars().all(is_plain) => {
                    "a board's name can have only letters, digits, - and _"
                }
                _ if table.version.is_some()
                    || table.known.is_some()
                    || !table.board.is_empty() =>
                {
                    "version, known and board are for the whole file; move them above the first board"
                }
                _ => "",
            };
            anyhow::ensure!(problem.is_empty(), self.error(name.span(), problem));
            let own = self.settings(table, &top)?;
            boards.push((
                Some(name.get_ref().clone()),
                own.over(self.settings(&top, &top)?),
            ));
        }
        if boards.is_empty() {
            boards.push((None, self.settings(&top, &top)?));
        }
        let known = top.known.as_ref().map(|it| it.get_ref().as_str());
        Ok(Config {
            boards,
            known: (
                self.beside(known.unwrap_or(USUAL_KNOWN_FILE)),
                known.is_some(),
            ),
        })
    }

    /// A board may take one of its two buses from the `top`.
    fn settings(&self, table: &Table, top: &Table) -> anyhow::Result<Settings> {
        let buses = [
            table.keyboard.as_ref().or(top.keyboard.as_ref()),
            table.output.as_ref().or(top.output.as_ref()),
        ];
        let parse_note = |name: &str| {
            let names: Vec<_> = Doubt::value_variants()
                .iter()
                .map(Doubt::to_string)
                .collect();
            Doubt::from_str(name, true).map_err(|_| {
                format!(
                    "no note is called {name:?}; use one of {}",
                    names.join(", ")
                )
            })
        };
        // What is wrong in a file that a value names is told with that file's name, once it is read.
        let with_path =
            |text: &str, check: fn(&str) -> anyhow::Result<()>| match text.strip_prefix('@') {
                Some(path) => Ok(format!("@{}", self.beside(path).display())),
                None => check(text)
                    .map(|()| text.to_owned())
                    .map_err(|error| error.to_string()),
            };
        Ok(Settings {
            firmware: table.firmware.as_ref().map(|it| self.beside(it.get_ref())),
            mcu: table.mcu.clone(),
            clock: self.each(&table.clock, parse_clock)?.pop(),
            specs: self.each(buses.into_iter().map_while(|bus| bus), str::parse)?,
            board: BoardArgs {
                ties: self.each(&table.pin, str::parse)?,
                invert: table.invert.clone(),
                mouse: self.each(&table.mouse, parse_mouse)?.pop(),
                strict: table.strict,
                allow: self.each(&table.allow, parse_note)?,
            },
            keys: KeyArgs {
                keys: self
                    .each(&table.keys, |it| {
                        with_path(it, |it| keys::read(it).map(drop))
                    })?
                    .pop(),
            },
            map: self.each(&table.map, |it| {
                with_path(it, |it| Remaps::parse(&[it.into()]).map(drop))
            })?,
            limits: self.each(&table.limit, UserLimit::parse)?,
            max_stall: self.each(&table.max_stall, parse_duration)?.pop(),
            start: self.each(&table.start, parse_start)?.pop(),
        })
    }

    fn each<'t, T>(
        &self,
        texts: impl IntoIterator<Item = &'t Text>,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> anyhow::Result<Vec<T>> {
        let parse =
            |text: &Text| parse(text.get_ref()).map_err(|problem| self.error(text.span(), problem));
        texts.into_iter().map(parse).collect()
    }

    fn beside(&self, path: &str) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(path)
    }

    fn error(&self, span: Range<usize>, problem: impl std::fmt::Display) -> anyhow::Error {
        let line = self
            .text
            .bytes()
            .take(span.start)
            .filter(|&byte| byte == b'\n')
            .count()
            + 1;
        anyhow!("{}: line {line}: {problem}", self.path.display())
    }
}
