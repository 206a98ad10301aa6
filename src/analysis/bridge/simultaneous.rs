//! Puts the strokes of one instant in order.
//!
//! One scan of a keyboard's matrix can show several new keys, and does not say which came first.
//! Any order is as true as another, so the one that agrees with the other side is taken.

use keywire_decoders::internal::KeyFrames;

use super::timeline::{Stroke, Timeline};
use super::translation::Translation;

/// How many strokes of the other side are searched for the one that matches.
const SEARCHED_STROKES: usize = 16;

/// The output's strokes, with those of one instant in the order of their causes.
pub(super) fn ordered_outputs<'a>(translation: Translation<'_, 'a>) -> Vec<Stroke<'a>> {
    let inputs = &translation.input.strokes;
    reordered(translation.output, |output| {
        let end = inputs.partition_point(|input| input.time <= output.time);
        (end.saturating_sub(SEARCHED_STROKES)..end)
            .rfind(|&index| translation.is_right(inputs[index].event, output.event))
    })
}

/// The input's strokes, with those of one instant in the order in which they came out.
pub(super) fn ordered_inputs<'a>(translation: Translation<'_, 'a>) -> Vec<Stroke<'a>> {
    let outputs = &translation.output.strokes;
    reordered(translation.input, |input| {
        let start = outputs.partition_point(|output| output.time < input.time);
        (start..outputs.len().min(start + SEARCHED_STROKES))
            .find(|&index| translation.is_right(input.event, outputs[index].event))
    })
}

/// Sorts the strokes of each instant by the index of their partners. One that has no partner keeps
/// its place.
fn reordered<'a>(
    side: &Timeline<'a>,
    partner_of: impl Fn(&Stroke) -> Option<usize>,
) -> Vec<Stroke<'a>> {
    let mut ordered = side.strokes.clone();
    // Make and break codes in one frame reach the computer one after another.
    if side.reporting().frames == KeyFrames::MakeAndBreak {
        return ordered;
    }
    for instant in ordered.chunk_by_mut(|one, other| one.time == other.time) {
        if instant.len() == 1 {
            continue;
        }
        let (places, mut partnered): (Vec<usize>, Vec<(usize, Stroke)>) = (0..)
            .zip(instant.iter())
            .filter_map(|(place, stroke)| Some((place, (partner_of(stroke)?, *stroke))))
            .unzip();
        partnered.sort_by_key(|&(partner, _)| partner);
        for (place, (_, stroke)) in places.into_iter().zip(partnered) {
            instant[place] = stroke;
        }
    }
    ordered
}
