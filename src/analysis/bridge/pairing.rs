//! Finds the cause of each stroke that came out of an adapter.
//!
//! An adapter keeps the order of keys, and takes about the same time for each. So the strokes are
//! lined up in order, and a pair is worth more the closer its latency is to the steady one. That is
//! what tells a wrong key from a lost key and a stray one. The nearest equal key would not: where E
//! is sent as R, it is the R that was typed before.

use keywire_decoders::Time;

use super::timeline::{Stroke, StrokeKind, Timeline};
use super::translation::Translation;

/// A stroke is not paired with one that went in more than this many strokes before it.
const MAX_BACKLOG: usize = 64;
/// Latencies that differ by no more than this are about equally likely.
const JITTER: Time = Time::ms(2);
/// A wrong key may take this much longer than the right keys give reason to expect.
const WRONG_KEY_MARGIN: Time = Time::ms(20);
/// But never this much longer than the steady latency.
const MAX_WRONG_KEY_DELAY: Time = Time::ms(1_000);

/// A press that is left without a partner is a fault, and other strokes often have none.
const PRESS_WEIGHT: f64 = 5.0;
const OTHER_WEIGHT: f64 = 1.0;
/// The share of its weight that a pair loses for being a wrong key.
const WRONG_KEY_LOSS: f64 = 0.3;
/// The share that it loses for each unit of [`surprise`], and the most units that count. Together
/// with the loss above this stays below 1, so any pair is better than none.
const SURPRISE_LOSS: f64 = 0.1;
const MAX_SURPRISE: f64 = 6.5;
/// While the steady latency is not known, a short latency only breaks ties.
const TIE_BREAK_LOSS: f64 = 0.001;

/// A stroke that went in and the stroke that it caused, by their indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Pair {
    pub input: usize,
    pub output: usize,
    /// Whether the output is a right translation of the input.
    pub is_right: bool,
}

/// A guess at how long the adapter takes.
#[derive(Clone, Copy, Debug)]
struct Latency {
    steady: Time,
    /// A stroke that takes longer than this is taken for the cause only of an equal one.
    reach: Time,
}

/// How unlikely a latency is that lies `deviation` from the steady one. It grows slowly, because a
/// queue or a poll can hold up any key.
fn surprise(deviation: Time) -> f64 {
    let jitters = deviation.abs().as_ns() as f64 / JITTER.as_ns() as f64;
    jitters.ln_1p().min(MAX_SURPRISE)
}

fn weight(stroke: &Stroke) -> f64 {
    if stroke.is_press() {
        PRESS_WEIGHT
    } else {
        OTHER_WEIGHT
    }
}

pub(super) struct Pairing<'a> {
    translation: Translation<'a, 'a>,
    inputs: &'a [Stroke<'a>],
    outputs: &'a [Stroke<'a>],
    /// No stroke is paired with one that went in longer ago than this.
    window: Time,
}

/// The step by which the best line-up of some inputs and outputs is reached.
#[derive(Clone, Copy)]
enum Step {
    SkipInput,
    SkipOutput,
    Pair { is_right: bool },
}

impl<'a> Pairing<'a> {
    pub fn new(translation: Translation<'a, 'a>, window: Time) -> Pairing<'a> {
        Pairing {
            translation,
            inputs: &translation.input.strokes,
            outputs: &translation.output.strokes,
            window,
        }
    }

    /// The line-up that leaves the fewest presses unexplained.
    pub fn pairs(&self) -> Vec<Pair> {
        let equal_only = self.line_up(None);
        let equal_latencies = self.press_latencies(&equal_only);
        let mut candidates = Vec::new();
        if let Some(latency) = self.estimate(&equal_latencies) {
            candidates.push(self.line_up(Some(latency)));
            if candidates.iter().all(|pairs| self.unexplained(pairs) == 0) {
                return candidates.remove(0);
            }
            // If the adapter takes longer than the typist, an equal key that was typed later can pass
            // for the cause, and pull the median down.
            let steady = equal_latencies[equal_latencies.len() - 1];
            if steady - latency.steady > WRONG_KEY_MARGIN {
                candidates.push(self.line_up(Some(Latency { steady, ..latency })));
            }
        }
        // If most keys are wrong, the equal ones are chance and give a false latency. The latest
        // press before each output gives the true one, and shows that by being no less steady.
        let nearest_latencies = self.nearest_latencies();
        if let Some(latency) = self.estimate(&nearest_latencies)
            && (equal_latencies.len() * 2 < nearest_latencies.len()
                || scatter(&nearest_latencies) <= scatter(&equal_latencies) + surprise(JITTER))
        {
            candidates.push(self.line_up(Some(latency)));
        }
        // Behind a queue that keeps growing, no latency is steady.
        candidates.push(equal_only);
        let best = candidates
            .into_iter()
            .min_by_key(|pairs| self.unexplained(pairs));
        best.unwrap_or_default()
    }

    /// The sorted latencies of the pairs that begin with a press.
    fn press_latencies(&self, pairs: &[Pair]) -> Vec<Time> {
        let mut latencies: Vec<Time> = pairs
            .iter()
            .filter(|pair| self.inputs[pair.input].is_press())
            .map(|pair| self.outputs[pair.output].time - self.inputs[pair.input].time)
            .collect();
        latencies.sort_unstable();
        latencies
    }

    /// For each press that came out, the time since the latest stroke went in. They are sorted.
    fn nearest_latencies(&self) -> Vec<Time> {
        let presses = self.outputs.iter();
        let mut latencies: Vec<Time> = presses
            .filter(|output| output.is_press())
            .filter_map(|output| {
                let nearest = self.inputs[..self.inputs_until(output.time)].last()?;
                Some(output.time - nearest.time).filter(|&delay| delay < MAX_WRONG_KEY_DELAY)
            })
            .collect();
        latencies.sort_unstable();
        latencies
    }

    fn inputs_until(&self, time: Time) -> usize {
        self.inputs.partition_point(|input| input.time <= time)
    }

    fn estimate(&self, sorted_latencies: &[Time]) -> Option<Latency> {
        let (steady, &slowest) = (median(sorted_latencies)?, sorted_latencies.last()?);
        // A key may have to wait for a poll, and for the frames of the one before it.
        let lengths = self.outputs.iter().map(|output| output.end - output.time);
        let longest_stroke = lengths.max().unwrap_or_default();
        let waits = self.translation.output.reporting().poll_wait + longest_stroke * 2;
        let reach = slowest * 2 + waits + WRONG_KEY_MARGIN;
        Some(Latency {
            steady,
            reach: reach.min(steady + MAX_WRONG_KEY_DELAY),
        })
    }

    /// How many presses on the two sides are in none of the `pairs`.
    fn unexplained(&self, pairs: &[Pair]) -> usize {
        let is_press = |stroke: &&Stroke| stroke.is_press();
        let paired = pairs
            .iter()
            .flat_map(|pair| [&self.inputs[pair.input], &self.outputs[pair.output]]);
        let all = self.inputs.iter().chain(self.outputs);
        all.filter(is_press).count() - paired.filter(is_press).count()
    }

    /// What it is worth to pair these two strokes, and whether the output is right. It is `None` if
    /// the one cannot have caused the other. Without a `latency`, only right pairs are made.
    fn worth(&self, input: usize, output: usize, latency: Option<Latency>) -> Option<(f64, bool)> {
        use StrokeKind::{Press, Repeat, Supporting};
        let (sent, received) = (&self.inputs[input], &self.outputs[output]);
        let delay = received.time - sent.time;
        let is_right = self.translation.is_right(sent.event, received.event);
        let is_in_reach = latency.is_some_and(|latency| delay <= latency.reach);
        let is_copy =
            || neighbours(self.outputs, output).any(|it| it.event.key == received.event.key);
        let is_of_other_sort = sent.modifier().is_some() != received.modifier().is_some();
        let is_flag = |stroke: &Stroke, side: &Timeline| {
            stroke.kind == Supporting && side.has_modifier_flags()
        };
        let Translation {
            input: from,
            output: to,
        } = self.translation;
        let is_rest_of_chord = || {
            neighbours(self.inputs, input).any(|other| {
                other.event.key == received.event.key
                    && from.holds[other.hold].overlaps(&from.holds[sent.hold])
            })
        };
        let is_possible = match (sent.kind, received.kind) {
            // A modifier and its key have changed places, and neither has become the other.
            _ if !is_right && is_of_other_sort && is_rest_of_chord() => false,
            // A flag in a key's frame is part of that key, and no key of its own.
            _ if !is_right && (is_flag(sent, from) || is_flag(received, to)) => false,
            (Supporting, Repeat) | (Repeat, Supporting) => false,
            (Supporting, Press) if !is_right && (is_copy() || to.is_dead_key(received)) => false,
            // A modifier may be held back until its key, or be added for it, so that a far one is
            // no more likely to be the cause than none.
            (Supporting, _) | (_, Supporting) => is_in_reach,
            _ => is_right || is_in_reach,
        };
        let mut loss = match latency {
            _ if !is_possible => return None,
            Some(latency) => surprise(delay - latency.steady) * SURPRISE_LOSS,
            None => surprise(delay) * TIE_BREAK_LOSS,
        };
        if !is_right {
            loss += WRONG_KEY_LOSS;
        }
        Some(((weight(sent) + weight(received)) * (1.0 - loss), is_right))
    }

    /// The pairs that are worth the most, of all that keep the order on both sides. This is the
    /// table of an edit distance, but only the band in which an input can be an output's cause.
    fn line_up(&self, latency: Option<Latency>) -> Vec<Pair> {
        // Entry `n` is the best worth of the outputs so far with the first `n` inputs. It is only
        // kept up to date as far as the band has come.
        let mut best = vec![0.0; self.inputs.len() + 1];
        let mut band_end = 0;
        // For each output, the inputs of its band and where their steps begin.
        let (mut bands, mut steps) = (Vec::new(), Vec::new());
        for (output, stroke) in self.outputs.iter().enumerate() {
            let end = self.inputs_until(stroke.time);
            let start = self.inputs_until(stroke.time - self.window);
            let start = start.max(end.saturating_sub(MAX_BACKLOG));
            let so_far = best[band_end];
            best[band_end..=end].fill(so_far);
            band_end = end;
            bands.push((start..end, steps.len()));

            let mut without_either = best[start];
            for input in start..end {
                let without_output = best[input + 1];
                let mut choice = (without_output, Step::SkipOutput);
                if best[input] > choice.0 {
                    choice = (best[input], Step::SkipInput);
                }
                if let Some((worth, is_right)) = self.worth(input, output, latency)
                    && without_either + worth > choice.0
                {
                    choice = (without_either + worth, Step::Pair { is_right });
                }
                without_either = without_output;
                best[input + 1] = choice.0;
                steps.push(choice.1);
            }
        }

        let (mut pairs, mut inputs_left) = (Vec::new(), self.inputs.len());
        for (output, (band, first_step)) in bands.into_iter().enumerate().rev() {
            inputs_left = inputs_left.min(band.end);
            while inputs_left > band.start {
                let input = inputs_left - 1;
                match steps[first_step + input - band.start] {
                    Step::SkipInput => inputs_left = input,
                    Step::SkipOutput => break,
                    Step::Pair { is_right } => {
                        pairs.push(Pair {
                            input,
                            output,
                            is_right,
                        });
                        inputs_left = input;
                        break;
                    }
                }
            }
        }
        pairs.reverse();
        pairs
    }
}

/// The strokes before and after the one at `index`.
fn neighbours<'a>(strokes: &'a [Stroke<'a>], index: usize) -> impl Iterator<Item = &'a Stroke<'a>> {
    let places = [index.wrapping_sub(1), index + 1];
    places.into_iter().filter_map(|place| strokes.get(place))
}

pub(super) fn median(sorted: &[Time]) -> Option<Time> {
    let count = sorted.len();
    (count > 0).then(|| (sorted[(count - 1) / 2] + sorted[count / 2]) / 2)
}

/// The mean [`surprise`] of some latencies, against their own median.
fn scatter(sorted: &[Time]) -> f64 {
    let steady = median(sorted).unwrap_or_default();
    let total: f64 = sorted.iter().map(|&delay| surprise(delay - steady)).sum();
    total / sorted.len().max(1) as f64
}
