//! Labels the header and the cells of a burst. A bit is the length of its cell, so none is sampled.

use super::Mode;
use super::burst::{Burst, DecodedFrame, cells_of};
use super::dialect::Dialect;
use super::keymap::{Flags, GAME_KEYS};
use crate::engine::Out;
use crate::model::{Label, Span};
use crate::wire::labels::DATA_BITS;

/// Where the burst is no `frame`, each cell is labelled with its number and its length.
pub(super) fn label_burst(
    burst: &Burst,
    frame: Option<DecodedFrame>,
    dialect: Dialect,
    out: &mut Out,
) {
    let cells = cells_of(&burst.marks);
    let Some(frame) = frame else {
        for (number, cell) in (1..).zip(cells) {
            out.label(Label::new(
                Label::BITS,
                cell,
                format!("#{number}"),
                cell.length(),
            ));
        }
        return;
    };
    let mode = frame.header.mode;
    let header = Span::new(burst.span().start, burst.marks[0].start);
    out.label(Label::new(Label::BITS, header, "header", mode.name()));
    let mut names = Vec::from_iter(frame.has_start_bit.then_some("start"));
    match mode {
        Mode::A if dialect.sends_ctrl_first => {
            names.extend(Flags::NAMES.iter().chain(DATA_BITS.iter().rev()));
        }
        Mode::A => names.extend(DATA_BITS.iter().chain(&Flags::NAMES).rev()),
        Mode::B => names.extend(GAME_KEYS.map(|key| key.name())),
    }
    for ((cell, name), place) in cells.zip(&names).zip((0..names.len()).rev()) {
        out.label(Label::new(
            Label::BITS,
            cell,
            *name,
            frame.word >> place & 1,
        ));
    }
}
