//! Events as text, JSON Lines, CSV or typed text.

pub mod counts;
mod csv;
pub mod diagnostics;
pub mod explain;
pub mod junit;
pub mod keyboard;
pub mod page;
pub mod suite;
pub mod text;
pub mod timing;
mod typists;
pub mod verdict;

use std::time::Instant;

use keywire_decoders::Event;

use crate::events::{Show, json, typed};
use crate::session::bus::Bus;
use crate::support::console::Console;
use typists::Typists;

/// A [`Printer`] writes its buffer once it holds more than this.
const BUFFER_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Aligned columns, for people
    Text,
    /// One JSON object per line
    #[value(alias = "jsonl")]
    Json,
    /// One row per event, for spreadsheets
    Csv,
    /// Only the text that was typed; if several buses type, each on its own labelled line
    Typed,
}

/// Formats events into a buffer. For speed, that is written only when it is full, or when the
/// caller flushes it because the input has paused.
pub struct Printer<'a> {
    console: &'a Console,
    format: Format,
    show: Vec<Show>,
    /// The columns that an event's text must fit into. Without a limit, each event has one line.
    pub width: Option<usize>,
    buffer: Vec<u8>,
    has_heading: bool,
    typists: Typists,
    /// The first error from writing. Nothing more is written after it.
    failure: Option<anyhow::Error>,
}

impl<'a> Printer<'a> {
    pub fn new(console: &'a Console, format: Format, show: &[Show]) -> Printer<'a> {
        Printer {
            console,
            format,
            show: show.to_vec(),
            width: None,
            buffer: Vec::new(),
            has_heading: false,
            typists: Typists::default(),
            failure: None,
        }
    }

    pub fn add_bus(&mut self, bus: &Bus) {
        self.typists.add_bus(bus);
    }

    /// Whether events of this kind are printed as such. Typed text has none.
    pub fn shows(&self, kind: Show) -> bool {
        self.format != Format::Typed
            && (self.show.contains(&Show::All) || self.show.contains(&kind))
    }

    /// Returns whether it [shows](Self::shows) the event.
    pub fn print(&mut self, bus: &Bus, event: &Event) -> bool {
        let is_shown = self.shows(Show::of(event));
        match self.format {
            Format::Typed => match typed(event) {
                "" => {}
                text => self
                    .typists
                    .add(bus, text, Instant::now(), &mut self.buffer),
            },
            _ if !is_shown => {}
            Format::Text => text::write(&mut self.buffer, bus, event, self.console, self.width),
            Format::Json => json::write_line(&mut self.buffer, &json::JsonEvent { bus, event }),
            Format::Csv => {
                self.write_heading_once();
                csv::write(&mut self.buffer, bus, event);
            }
        }
        if self.buffer.len() > BUFFER_BYTES {
            self.flush();
        }
        is_shown
    }

    /// Adds ready-made lines to the output, such as a drawing from `--explain`.
    pub fn append(&mut self, lines: &str) {
        self.buffer.extend(lines.as_bytes());
    }

    fn write_heading_once(&mut self) {
        if self.format == Format::Csv && !self.has_heading {
            self.has_heading = true;
            csv::write_heading(&mut self.buffer);
        }
    }

    /// For an input that may never end, whose typed text cannot wait for that.
    pub fn release_typed_text(&mut self) {
        self.typists.write_if_due(Instant::now(), &mut self.buffer);
    }

    pub fn flush(&mut self) {
        if !self.buffer.is_empty() && self.failure.is_none() {
            self.failure = self.console.print(&self.buffer).err();
        }
        self.buffer.clear();
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    pub fn finish(mut self) -> anyhow::Result<()> {
        self.write_heading_once();
        self.typists.write(&mut self.buffer);
        self.flush();
        self.failure.map_or(Ok(()), Err)?;
        self.console.end_line_in_terminal()
    }
}
