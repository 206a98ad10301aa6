//! An X1 line is headers, each with exactly the right number of cells. Infrared remotes also code
//! by distance, but their pulses are twice as wide as a cell's.

use super::DATA;
use super::timing::MARK;
use crate::detect::{Finding, Search};
use crate::model::Span;

/// So many marks after a longer pulse look like the start of a frame.
const MARKS: usize = 8;
const MOST_FRAMES: usize = 100;
const PULSES_IN_A_FRAME: u64 = 18;

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let rate = |(line, track): (usize, &crate::detect::Track)| {
        let (mut starts, mut header, mut marks, mut end) = (Vec::new(), None, 0, None);
        for pulse in track.pulses(false) {
            if pulse.length() >= MARK.end {
                if starts.len() == MOST_FRAMES {
                    break;
                }
                (header, marks) = (Some(pulse.start), 0);
            } else if pulse.length() >= MARK.start {
                marks += 1;
                starts.extend(header.filter(|_| marks == MARKS));
                end = Some(pulse.end);
            }
        }
        let frames = search
            .trial(&[Some(line)], Span::new(*starts.first()?, end?))
            .tally
            .answers;
        let is_enough = frames > 1 || track.edges.len() as u64 <= 6 * PULSES_IN_A_FRAME;
        Finding::new(
            &[Some(line)],
            is_enough && frames * 2 >= starts.len() as u64,
            frames * PULSES_IN_A_FRAME,
        )
    };
    search.candidates(DATA).filter_map(rate).collect()
}
