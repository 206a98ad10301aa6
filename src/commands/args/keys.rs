//! `--keys`: the keys of a keyboard that is not the ordinary model.

use std::path::PathBuf;

use anyhow::{Context, anyhow, ensure};
use keywire_decoders::Key;

use super::files::Input;
use crate::events::file::key_named;
use crate::support::text_file;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct KeyArgs {
    /// The keys of the keyboard, as in KeyA,KeyB, or @FILE [default: those of its ordinary model]
    #[arg(long, value_name = "LIST|@FILE")]
    pub keys: Option<String>,
}

impl KeyArgs {
    pub fn read(&self) -> anyhow::Result<Option<Vec<Key>>> {
        self.keys.as_deref().map(read).transpose()
    }

    /// The file that the flag names.
    pub fn file(&self) -> Option<(Input, PathBuf)> {
        let path = self.keys.as_deref().and_then(text_file::named_in)?;
        Some((Input::Keys, path.into()))
    }
}

/// `value` has names with commas between them, or is `@` and a file with such lines.
pub fn read(value: &str) -> anyhow::Result<Vec<Key>> {
    let mut keys = Vec::new();
    let mut add = |text: &str, place: &str| {
        let names = text.split([',', ' ', '\t']).filter(|name| !name.is_empty());
        for name in names {
            let key = key_named(name).map_err(|why| anyhow!("{place}: {why}"))?;
            keys.extend((!keys.contains(&key)).then_some(key));
        }
        anyhow::Ok(())
    };
    if let Some(path) = text_file::named_in(value) {
        let name = path.display();
        let cannot_read = || format!("{name}: cannot read the keys; check the path");
        for line in text_file::lines(path).with_context(cannot_read)? {
            let (number, text) = line.with_context(cannot_read)?;
            add(
                text.split('#').next().unwrap_or_default(),
                &format!("{name}: line {number}"),
            )?;
        }
    } else {
        add(value, "--keys")?;
    }
    ensure!(
        !keys.is_empty(),
        "--keys: {value:?} names no key; write them as in KeyA,ShiftLeft"
    );
    Ok(keys)
}
