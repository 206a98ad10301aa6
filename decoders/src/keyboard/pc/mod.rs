//! What the AT and XT keyboards share: scan code sets, layouts, and the code that turns scan
//! codes into key events.

pub(crate) mod keymap;
pub(crate) mod keys;
pub(crate) mod layouts;
pub(crate) mod scanner;
pub(crate) mod sequence;

use crate::engine::{Config, Out, ProtocolOption};
use crate::model::{ErrorCode, Span};

pub(crate) const LAYOUT_OPTION: ProtocolOption = ProtocolOption::one_of(
    "layout",
    &["us", "uk", "de", "jp"],
    "what the keys type (default: us)",
);

/// The layout that the `layout` option chooses.
pub(crate) fn layout(config: &Config) -> &'static crate::keyboard::layout::Layout {
    match config.option(LAYOUT_OPTION.name) {
        Some("uk") => &layouts::UK,
        Some("de") => &layouts::DE,
        Some("jp") => &layouts::JP,
        _ => &layouts::US,
    }
}

pub(crate) fn report_overrun(span: Span, byte: u8, out: &mut Out) {
    let message = format!(
        "expected a scan code, saw {byte:02X}: \
         the keyboard's buffer overran or too many keys are down"
    );
    out.error(span, ErrorCode::Overrun, message);
}
