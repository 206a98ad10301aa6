//! Standard output and standard error: colour, notes, and a progress bar that keeps out of the way.

use std::cell::RefCell;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use anstream::{AutoStream, ColorChoice};
use indicatif::{ProgressBar, ProgressStyle};
use owo_colors::Style;

use super::escape::printable;
use super::progress::Progress;

/// A run that is over sooner needs no bar.
const BAR_DELAY: Duration = Duration::from_millis(750);

/// The reader of our output has gone, as `head` does. That is no failure.
#[derive(Debug, thiserror::Error)]
#[error("the output was closed")]
pub struct OutputClosed;

pub struct Console {
    colors_out: bool,
    colors_err: bool,
    shows_progress: bool,
    started: Instant,
    bar: RefCell<Option<ProgressBar>>,
}

impl Console {
    pub fn new(choice: clap::ColorChoice) -> Console {
        // The automatic choice follows NO_COLOR, CLICOLOR and whether the stream is a terminal.
        let colors = |automatic| match choice {
            clap::ColorChoice::Auto => automatic != ColorChoice::Never,
            _ => choice == clap::ColorChoice::Always,
        };
        Console {
            colors_out: colors(AutoStream::choice(&io::stdout())),
            colors_err: colors(AutoStream::choice(&io::stderr())),
            shows_progress: io::stderr().is_terminal(),
            started: Instant::now(),
            bar: RefCell::new(None),
        }
    }

    /// `style` if standard output takes colours.
    pub fn style(&self, style: Style) -> Style {
        if self.colors_out { style } else { Style::new() }
    }

    pub fn print(&self, text: impl AsRef<[u8]>) -> anyhow::Result<()> {
        let write = |out: &mut dyn Write| out.write_all(text.as_ref()).and_then(|()| out.flush());
        let written = self.without_bar(|| match self.colors_out {
            true => write(&mut AutoStream::always(io::stdout().lock())),
            false => write(&mut io::stdout().lock()),
        });
        written.map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => OutputClosed.into(),
            _ => anyhow::Error::new(error).context("cannot write to standard output"),
        })
    }

    /// A line on standard error.
    pub fn say(&self, line: impl Display) {
        self.say_after("", Style::new(), &line);
    }

    pub fn note(&self, line: impl Display) {
        self.say_after("note: ", Style::new().cyan().bold(), &line);
    }

    pub fn hint(&self, line: impl Display) {
        self.say_after("hint: ", Style::new().yellow().bold(), &line);
    }

    pub fn error(&self, line: impl Display) {
        self.say_after("error: ", Style::new().red().bold(), &line);
    }

    fn say_after(&self, label: &str, style: Style, line: &dyn Display) {
        let style = if self.colors_err { style } else { Style::new() };
        let line = format!("{}{}\n", style.style(label), printable(&line.to_string()));
        // There is nowhere left to report a failure to.
        let _ =
            self.without_bar(|| AutoStream::always(io::stderr().lock()).write_all(line.as_bytes()));
    }

    fn without_bar<T>(&self, write: impl FnOnce() -> T) -> T {
        match &*self.bar.borrow() {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    /// A pipe has no end to measure against, and gets no bar.
    pub fn show_progress(&self, progress: &Progress) {
        let Some(total) = progress
            .total
            .filter(|_| self.shows_progress && self.started.elapsed() > BAR_DELAY)
        else {
            return;
        };
        let style = || {
            ProgressStyle::with_template("{wide_bar} {percent:>3} % {eta:>4} left")
                .unwrap_or(ProgressStyle::default_bar())
        };
        let mut bar = self.bar.borrow_mut();
        bar.get_or_insert_with(|| ProgressBar::new(total).with_style(style()))
            .set_position(progress.position().min(total));
    }

    pub fn hide_progress(&self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }
}
