//! `--bless`: writes a capture's events as its new expectation.

use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use keywire_decoders::Event;
use tempfile::SpooledTempFile;

use crate::events::Show;
use crate::events::json::{self, JsonEvent};
use crate::session::bus::Bus;
use crate::support::english::counted;
use crate::support::file::{NewFile, cannot_write};

/// More than this waits in a temporary file.
const MAX_BYTES_IN_MEMORY: usize = 4 << 20;

/// Holds the events back until it is known that the other checks have passed.
pub struct Blessing {
    pub path: PathBuf,
    /// A polled bus has far more frames than other events, so they are written only on request.
    keeps_frames: bool,
    /// An error is kept until the end, since decoding cannot be failed from here.
    spool: io::Result<BufWriter<SpooledTempFile>>,
    events: usize,
}

impl Blessing {
    /// `kinds` are those that `--compare` names.
    pub fn new(path: &Path, kinds: &[Show]) -> Blessing {
        Blessing {
            path: path.into(),
            keeps_frames: kinds.contains(&Show::Frames) || kinds.contains(&Show::All),
            spool: Ok(BufWriter::new(SpooledTempFile::new(MAX_BYTES_IN_MEMORY))),
            events: 0,
        }
    }

    pub fn add(&mut self, bus: &Bus, event: &Event) {
        if let Ok(spool) = &mut self.spool
            && (self.keeps_frames || Show::of(event) != Show::Frames)
        {
            let mut line = Vec::new();
            json::write_line(&mut line, &JsonEvent { bus, event });
            self.events += 1;
            if let Err(error) = spool.write_all(&line) {
                self.spool = Err(error);
            }
        }
    }

    /// Writes the file, and returns a remark that says so. `errors` is the number of errors among its events.
    pub fn write(self, errors: usize) -> anyhow::Result<String> {
        let mut file = NewFile::create(&self.path)?;
        let copy = || {
            let mut spool = self.spool?.into_inner()?;
            spool.rewind()?;
            io::copy(&mut spool, &mut file)
        };
        copy().with_context(|| cannot_write(&self.path))?;
        file.commit()?;

        let written = counted(self.events, "event");
        let mut remark = format!("wrote {written} to {}", self.path.display());
        if errors > 0 {
            remark += &format!(", so {} must occur from now on", counted(errors, "error"));
        }
        Ok(remark)
    }
}
