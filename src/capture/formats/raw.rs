//! Raw samples, as `sigrok-cli -O binary` writes them.

use super::sniff;
use crate::capture::error::{Place, Result};
use crate::capture::read::feed::Feed;
use crate::capture::read::scan::Scanner;
use crate::capture::read::stray;
use crate::capture::read::text::Window;
use crate::capture::{Channel, Format, Header, Opened, Options, Reader};
use crate::support::units::Rate;

/// A `META` or `FRAME-` line is shorter than this.
const STRAY_LINE_BYTES: usize = 64;

pub struct RawReader {
    pub window: Window,
    /// Bytes in a sample.
    pub width: usize,
    pub rate: Rate,
    pub is_width_assumed: bool,
}

/// Read as single bytes, the two halves of a wider sample make a change in every byte. So does a
/// clock at half the sample rate, so this many in a row are only a doubt.
const CHANGES_IN_A_ROW: u64 = 24;
const MAY_BE_WIDER: &str = "every second byte repeats, as if a sample had two; if the analyzer \
    has more than 8 channels, give --width 2";

/// Whether what follows the whole stray lines of `head` could be the start of another one.
fn may_end_in_stray_line(head: &[u8]) -> bool {
    let rest = &head[sniff::stray_prefix(head)..];
    let may_begin_with = |word: &[u8]| word.starts_with(rest) || rest.starts_with(word);
    rest.len() < STRAY_LINE_BYTES && (may_begin_with(b"META ") || may_begin_with(b"FRAME-"))
}

pub fn open(mut window: Window, options: &Options) -> Result<Opened> {
    window.stop_counting_lines();
    let head = window.fill_until(|head| !may_end_in_stray_line(head))?;
    if memchr::memmem::find(head, b" V DC\n").is_some() {
        let problem = "sigrok-cli has mixed analog readings into the samples";
        return Err(Place::File.error(
            problem,
            "record again with only logic channels, chosen with its -C option",
        ));
    }
    let prefix = sniff::stray_prefix(head);
    let rate = head[..prefix]
        .split(|&byte| byte == b'\n')
        .find_map(stray::meta_rate);
    window.consume(prefix);
    let width = options.width.unwrap_or(1);
    let channels = (0..width * 8)
        .map(|bit| Channel::logic(format!("D{bit}"), bit))
        .collect();
    let reader = RawReader {
        window,
        width,
        rate: rate.or(options.rate).unwrap_or(Rate::GIGAHERTZ),
        is_width_assumed: options.width.is_none(),
    };
    Ok((
        Header::sampled(Format::Raw, channels, rate, options),
        Box::new(reader),
    ))
}

impl Reader for RawReader {
    fn read(mut self: Box<Self>, feed: &mut Feed) -> Result<()> {
        let mut scanner = Scanner::new(self.width, 0);
        // The first and the next sample of the latest run of changes.
        let mut run = 0..0;
        loop {
            let mask = feed.wanted_bits(self.width * 8);
            let mut outcome = Ok(());
            let used = scanner.scan(self.window.bytes(), mask, |sample, word| {
                run = if sample == run.end { run.start } else { sample }..sample + 1;
                if run.end - run.start == CHANGES_IN_A_ROW && self.is_width_assumed {
                    feed.doubt(MAY_BE_WIDER);
                }
                if outcome.is_ok() {
                    feed.set_word(word, mask);
                    outcome = feed.commit(self.rate.time_of(sample));
                }
            });
            outcome?;
            self.window.consume(used);
            feed.reach(self.rate.time_of(scanner.position()))?;
            if !self.window.fill()? {
                break;
            }
        }
        if self.window.bytes().is_empty() {
            return Ok(());
        }
        let problem = format!("the file ends inside a sample of {} bytes", self.width);
        Err(Place::Byte(scanner.position() * self.width as u64)
            .error(problem, "check --width, or whether it was cut off"))
    }
}
