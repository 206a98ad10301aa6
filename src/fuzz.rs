//! The ways in for `fuzz/`. Only `cargo fuzz` builds them.

use std::ops::ControlFlow;

use clap::ValueEnum;
use keywire_decoders::{Change, Time};

use crate::capture::{Capture, ChannelId, Format, Options, Selection};
use crate::events::file::EventReader;
use crate::support::text_file::Lines;

/// Reads a capture to its end. Whatever the bytes, its changes must come in time order.
pub fn capture(bytes: &[u8], format: Option<&str>) {
    let options = Options {
        format: format.and_then(|name| Format::from_str(name, true).ok()),
        ..Options::default()
    };
    let Ok(mut capture) = Capture::from_bytes(bytes, options) else {
        return;
    };
    let selection = Selection {
        channels: ChannelId::all(&capture.header.channels).take(64).collect(),
        count_all: true,
    };
    let mut latest = Time::MIN;
    let _ = capture.read(&selection, &mut |changes: &[Change]| {
        assert!(
            changes
                .iter()
                .all(|change| std::mem::replace(&mut latest, change.time) <= change.time)
        );
        ControlFlow::Continue(())
    });
}

/// A deflate stream, after a byte that chooses the sample width and the size of the buffers.
pub fn deflate(bytes: &[u8]) {
    if let Some((&choice, stream)) = bytes.split_first() {
        let (width, size) = (usize::from(choice % 8), usize::from(choice / 8));
        crate::capture::sparse_oracle::compare(stream, 1 + width, 1 + size, 7 + size * 3_000);
    }
}

/// Event files, and the values of flags.
pub fn text(bytes: &[u8]) {
    EventReader::new(String::new(), Lines::new(bytes)).for_each(drop);
    let text = String::from_utf8_lossy(bytes);
    let _ = (
        text.parse::<crate::session::bus::BusSpec>(),
        crate::support::units::parse_time(&text),
        crate::support::units::Rate::parse(&text),
    );
}
