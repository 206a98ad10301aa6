//! Standard output and standard error: colour, labelled messages, and a progress bar that is hidden
//! while other text is written.

use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use anstream::{AutoStream, ColorChoice};
use indicatif::{ProgressBar, ProgressStyle};
use owo_colors::Style;

use super::escape::printable;
use super::progress::{Progress, Reading};

/// The progress bar appears only after this long, so that a short run never shows one.
const BAR_DELAY: Duration = Duration::from_millis(750);

/// Nothing can be laid out in fewer columns.
const MIN_WIDTH: usize = 40;

const WRAP_OFF: &str = "\x1b[?7l";
const WRAP_ON: &str = "\x1b[?7h";

/// The program that reads our output has closed it, as `head` does. This is not a failure.
#[derive(Debug, thiserror::Error)]
#[error("the output was closed")]
pub struct OutputClosed;

pub struct Console {
    stdout_has_color: bool,
    stderr_has_color: bool,
    shows_progress: bool,
    started: Instant,
    bar: RefCell<Option<ProgressBar>>,
    reading: Cell<Option<Reading>>,
    /// The output so far ends in the middle of a line, as typed text does.
    is_line_open: Cell<bool>,
    /// How many lines the latest [`redraw`](Console::redraw) has left on the screen.
    drawn_lines: Cell<usize>,
}

impl Console {
    pub fn new(choice: clap::ColorChoice) -> Console {
        // The automatic choice follows NO_COLOR, CLICOLOR and whether the stream is a terminal.
        let colors = |automatic| match choice {
            clap::ColorChoice::Auto => automatic != ColorChoice::Never,
            _ => choice == clap::ColorChoice::Always,
        };
        Console {
            stdout_has_color: colors(AutoStream::choice(&io::stdout())),
            stderr_has_color: colors(AutoStream::choice(&io::stderr())),
            shows_progress: io::stderr().is_terminal(),
            started: Instant::now(),
            bar: RefCell::new(None),
            reading: Cell::new(None),
            is_line_open: Cell::new(false),
            drawn_lines: Cell::new(0),
        }
    }

    /// Returns `style` if standard output is coloured, and the plain style otherwise.
    pub fn style(&self, style: Style) -> Style {
        if self.stdout_has_color {
            style
        } else {
            Style::new()
        }
    }

    /// How many columns the output may fill: those of `COLUMNS`, or else the terminal's. A file or a
    /// pipe has no limit.
    pub fn width(&self) -> Option<usize> {
        let stated = std::env::var("COLUMNS").ok().and_then(|it| it.parse().ok());
        let measured = || Some(terminal_size::terminal_size_of(io::stdout())?.0.0.into());
        let width = stated.filter(|&columns| columns > 0).or_else(measured)?;
        Some(MIN_WIDTH.max(width))
    }

    /// Writes to standard output and flushes it. A broken pipe is reported as [`OutputClosed`].
    pub fn print(&self, text: impl AsRef<[u8]>) -> anyhow::Result<()> {
        if let Some(&last) = text.as_ref().last() {
            self.is_line_open.set(last != b'\n');
        }
        if self.is_mid_line_in_terminal() {
            self.remove_bar();
        }
        let write = |out: &mut dyn Write| out.write_all(text.as_ref()).and_then(|()| out.flush());
        let written = self.without_bar(|| {
            if self.stdout_has_color {
                write(&mut AutoStream::always(io::stdout().lock()))
            } else {
                write(&mut io::stdout().lock())
            }
        });
        written.map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => OutputClosed.into(),
            _ => anyhow::Error::new(error).context("cannot write to standard output"),
        })
    }

    /// Whether standard output is a terminal that can move its cursor.
    pub fn can_redraw(&self) -> bool {
        io::stdout().is_terminal() && std::env::var_os("TERM").is_none_or(|it| it != "dumb")
    }

    /// Shows `text` in place of the previous drawing, until anything else is written.
    pub fn redraw(&self, text: &str) {
        // The cursor cannot go back to a line that has scrolled away, nor count those that wrap.
        let size = terminal_size::terminal_size_of(io::stdout());
        let room = size.map_or(usize::MAX, |(_, rows)| {
            usize::from(rows.0).saturating_sub(1)
        });
        let lines: Vec<&str> = text.split_inclusive('\n').take(room).collect();
        let start = match self.drawn_lines.replace(lines.len()) {
            0 if lines.is_empty() => return,
            0 => String::new(),
            count => format!("\r\x1b[{count}A"),
        };
        // Some terminals keep a screen that is cleared at once in their history, so each line is cleared alone.
        let lines: String = lines.iter().flat_map(|line| ["\x1b[K", line]).collect();
        let screen = format!("{start}{WRAP_OFF}{lines}{WRAP_ON}\x1b[J");
        // The result is printed at the end, which is where a failure to write is reported.
        let mut out = AutoStream::always_ansi(io::stdout().lock());
        let _ = out.write_all(screen.as_bytes()).and_then(|()| out.flush());
    }

    pub fn has_drawing(&self) -> bool {
        self.drawn_lines.get() > 0
    }

    /// Keeps the shell's prompt off the last line. A file or a pipe gets exactly what was printed.
    pub fn end_line_in_terminal(&self) -> anyhow::Result<()> {
        if self.is_mid_line_in_terminal() {
            self.print("\n")?;
        }
        Ok(())
    }

    /// Writes a line without a label to standard error.
    pub fn say(&self, line: impl Display) {
        self.say_with_label("", Style::new(), &line);
    }

    pub fn note(&self, line: impl Display) {
        self.say_with_label("note: ", Style::new().cyan().bold(), &line);
    }

    pub fn hint(&self, line: impl Display) {
        self.say_with_label("hint: ", Style::new().yellow().bold(), &line);
    }

    pub fn error(&self, line: impl Display) {
        self.say_with_label("error: ", Style::new().red().bold(), &line);
    }

    fn say_with_label(&self, label: &str, style: Style, line: &dyn Display) {
        let style = if self.stderr_has_color {
            style
        } else {
            Style::new()
        };
        // Both streams may go to one place, where this would run into the typed text.
        let start = if self.is_line_open.take() { "\n" } else { "" };
        let (label, line) = (style.style(label), line.to_string());
        let line = format!("{start}{label}{}\n", printable(&line));
        // If standard error cannot be written, there is nowhere to report that.
        let _ =
            self.without_bar(|| AutoStream::always(io::stderr().lock()).write_all(line.as_bytes()));
    }

    /// It also removes the drawing.
    fn without_bar<T>(&self, write: impl FnOnce() -> T) -> T {
        if self.has_drawing() {
            self.redraw("");
        }
        match &*self.bar.borrow() {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    /// Shows or updates the progress bar. A pipe gets none, because its length is unknown.
    pub fn show_progress(&self, progress: &Progress) {
        self.show_progress_of("", progress);
    }

    /// For a reading that another may follow. `task` says what the time left is for.
    pub fn show_progress_of(&self, task: &'static str, progress: &Progress) {
        let Some(total) = progress.total.filter(|_| self.shows_progress) else {
            return;
        };
        let (now, position) = (Instant::now(), progress.position().min(total));
        let current = self
            .reading
            .get()
            .filter(|it| it.first_position <= position);
        let reading = current.unwrap_or(Reading {
            began: now,
            first_position: position,
        });
        self.reading.set(Some(reading));
        if now - self.started <= BAR_DELAY || self.is_mid_line_in_terminal() {
            return;
        }
        let mut bar = self.bar.borrow_mut();
        let bar = bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{prefix}{wide_bar} {percent:>3} % {msg:>11}")
                .unwrap_or(ProgressStyle::default_bar());
            ProgressBar::new(total).with_style(style).with_prefix(task)
        });
        let left = match reading.seconds_left(now, position, total) {
            Some(seconds @ ..120) => format!("{seconds} s left"),
            Some(seconds) => format!("{} min left", seconds.div_ceil(60)),
            None => String::new(),
        };
        if bar.message() != left {
            bar.set_message(left);
        }
        bar.set_position(position);
    }

    /// Ends a reading, and removes its bar.
    pub fn hide_progress(&self) {
        self.reading.set(None);
        self.remove_bar();
    }

    /// The progress bar would be drawn over such a line.
    fn is_mid_line_in_terminal(&self) -> bool {
        self.is_line_open.get() && io::stdout().is_terminal()
    }

    fn remove_bar(&self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }
}
