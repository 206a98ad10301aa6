//! Counts how often each key came out, to find doubled makes and swallowed auto-repeats.
//!
//! An adapter may pass the keyboard's repeats on, or make its own at another rate. Its own are known
//! by their pace: they wait, and then come evenly.

use keywire_decoders::{Key, Time};

use super::causes::{Cause, Causes};
use super::judge::Judge;
use super::timeline::{Hold, Release, Stroke, StrokeKind};
use super::translation::describe;
use super::verdict::Verdict;
use crate::analysis::auto_repeat::{MAX_DELAY, MIN_DELAY, MIN_PERIOD};
use crate::analysis::findings::DefectKind;
use crate::support::english::counted;

/// A PC keyboard sends these once, however long they are held.
const KEYS_THAT_NEVER_REPEAT: [Key; 3] = [Key::Pause, Key::Lang1, Key::Lang2];

/// One press that went in, and all that came out for it.
struct HeldKey<'a> {
    hold: &'a Hold,
    /// The index of the press, and then those of its repeats.
    inputs: Vec<usize>,
    /// The indices of the strokes that came out.
    outputs: Vec<usize>,
}

pub(super) fn check(judge: &Judge, verdict: &mut Verdict) {
    let causes = &judge.causes;
    let mut keys: Vec<HeldKey> = (causes.input.holds.iter())
        .map(|hold| HeldKey {
            hold,
            inputs: Vec::new(),
            outputs: Vec::new(),
        })
        .collect();
    for (index, sent) in causes.input.strokes.iter().enumerate() {
        keys[sent.hold].inputs.push(index);
    }
    for index in 0..causes.output.strokes.len() {
        if let Some(sent) = causes.cause_of(index) {
            keys[sent.hold].outputs.push(index);
        }
    }
    for key in keys.iter().filter(|key| !key.outputs.is_empty()) {
        key.check_copies(judge, verdict);
        if key.hold.key.modifier().is_some() {
            key.check_modifier_makes(causes, verdict);
        } else if judge.rules.repeats {
            key.check_swallowed(judge, verdict);
        }
    }
}

/// Whether another key went down or up just before `received`, and so may be what brought it out.
fn follows_other_key(received: &Stroke, causes: &Causes) -> bool {
    let events = causes.input.events;
    let before = |time| events.partition_point(|timed| timed.start < time);
    let recent = before(received.time - causes.slowest - MIN_PERIOD)..before(received.time);
    events[recent]
        .iter()
        .any(|timed| timed.event.key != received.event.key)
}

impl HeldKey<'_> {
    /// `earlier` is when it came out before.
    fn add_doubled(&self, earlier: Time, time: Time, received: &Stroke, verdict: &mut Verdict) {
        let description = format!("{} came out again", describe(received.event));
        let (switch, scene) = (Some(self.hold.switch), earlier.min(time)..=time);
        verdict.add(switch, time, scene, DefectKind::Doubled, description);
    }

    fn check_copies(&self, judge: &Judge, verdict: &mut Verdict) {
        let causes = &judge.causes;
        let may_make_own_repeats = self.hold.key.modifier().is_none()
            && !(judge.rules.repeats && causes.input.reporting().repeats);
        for (place, &index) in self.outputs.iter().enumerate() {
            let is_copy = matches!(causes.causes[index], Some(Cause::Copy(_)));
            if is_copy && !(may_make_own_repeats && self.is_own_repeat(place, causes)) {
                let received = &causes.output.strokes[index];
                let earlier = &causes.output.strokes[self.outputs[place.saturating_sub(1)]];
                self.add_doubled(earlier.time, received.time, received, verdict);
            }
        }
    }

    /// Whether the output at this place comes as an auto-repeat would.
    fn is_own_repeat(&self, place: usize, causes: &Causes) -> bool {
        let stroke = |place: usize| Some(&causes.output.strokes[*self.outputs.get(place)?]);
        let gap_before = |place: usize| {
            let previous = stroke(place.checked_sub(1)?)?;
            Some(stroke(place)?.time - previous.time)
        };
        let (Some(received), Some(gap)) = (stroke(place), gap_before(place)) else {
            return false;
        };
        let poll_wait = causes.output.reporting().poll_wait;
        // The first gap is the delay before repeating, and the others should all be alike.
        let other_gaps = [place - 1, place + 1]
            .into_iter()
            .filter(|&other| other > 1)
            .filter_map(gap_before);
        let is_paced = if place == 1 {
            gap + poll_wait >= MIN_DELAY
        } else {
            let period = other_gaps.max().unwrap_or(gap);
            gap + poll_wait >= MIN_PERIOD && (gap + poll_wait) * 4 >= period * 3
        };
        // A key that repeats because its release was lost is stuck, and nothing else. But a fresh
        // press needs a key that is held, and held long enough to repeat.
        let is_held = received.time <= self.hold.end() + causes.slowest + poll_wait;
        let is_repeating = self.inputs.len() > 1
            || self.outputs.len() > 2
            || !(causes.input.reporting().repeats || follows_other_key(received, causes));
        is_paced
            && self.is_newest(received, causes)
            && (received.kind == StrokeKind::Repeat || (is_held && is_repeating))
    }

    /// Whether no key that came out after this one is still down. Only the newest key repeats.
    fn is_newest(&self, received: &Stroke, causes: &Causes) -> bool {
        let first = causes.output.strokes[self.outputs[0]].time;
        let is_other = |key: Key| key != received.event.key && key.modifier().is_none();
        let mut held = causes.output.holds_at(received.time, is_other);
        held.all(|hold| hold.start < first || hold.release == Release::Unreported)
    }

    /// A modifier's second make code is no stroke, since the key is down already. It is harmless
    /// under other keys, and some adapters send it with each. It is also harmless before the release
    /// that turns a latched lock off, and where the modifier's other key has the same code.
    fn check_modifier_makes(&self, causes: &Causes, verdict: &mut Verdict) {
        let (received, own_key) = (&causes.output.strokes[self.outputs[0]], self.hold.key);
        let is_twin = |key: Key| key != own_key && key.modifier() == own_key.modifier();
        if let Some(again) = causes.output.holds[received.hold].first_repeat
            && causes.input.held_until(again, is_twin) <= again
            && causes.input.strokes[self.inputs[0]].is_press()
            && self.hold.first_repeat.is_none()
            && (received.time..(received.time + MIN_DELAY).min(self.hold.end())).contains(&again)
        {
            self.add_doubled(received.time, again, received, verdict);
        }
    }

    fn check_swallowed(&self, judge: &Judge, verdict: &mut Verdict) {
        let (causes, inputs) = (&judge.causes, &judge.causes.input.strokes);
        let (press, repeats) = (&inputs[self.inputs[0]], &self.inputs[1..]);
        if !causes.translation.can_express(press.event) {
            return;
        }
        let name = describe(press.event);
        // Where the computer does the repeating, a key that stays down loses no repeat.
        let output = causes.output;
        let is_left_to_computer = |repeat: &Stroke| {
            let mut holds = self
                .outputs
                .iter()
                .map(|&it| &output.holds[output.strokes[it].hold]);
            !output.reporting().repeats
                && holds.next_back().is_some_and(|it| it.end() > repeat.time)
        };
        let swallowed: Vec<&Stroke> = (repeats.iter())
            .filter(|&&index| causes.effects[index].is_none())
            .map(|&index| &inputs[index])
            .filter(|repeat| judge.is_overdue(repeat.end, causes.slowest))
            .filter(|repeat| !is_left_to_computer(repeat))
            .collect();
        if let Some((first, last)) = swallowed.first().zip(swallowed.last()) {
            let (lost, all) = (swallowed.len(), counted(repeats.len(), "auto-repeat"));
            let description = format!("{lost} of {all} of {name} never came out");
            let scene = first.time..=last.end + causes.slowest;
            verdict.add(
                Some(press.switch),
                first.time,
                scene,
                DefectKind::Dropped,
                description,
            );
        }
        // If the input leaves repeating to its computer, the adapter must do it. Only the newest
        // key repeats.
        let next_press = inputs.get(self.inputs[0] + 1);
        let newest_until = next_press.map_or(judge.period.end, |next| next.time);
        let length = self.hold.end().min(newest_until) - press.time;
        let must_repeat = output.reporting().repeats
            && !causes.input.reporting().repeats
            && !KEYS_THAT_NEVER_REPEAT.contains(&press.event.key);
        if must_repeat && self.outputs.len() == 1 && length > MAX_DELAY {
            let description = format!("{name} was held for {length}, and never repeated");
            let scene = press.time..=press.time + length;
            verdict.add(
                Some(press.switch),
                press.time,
                scene,
                DefectKind::Dropped,
                description,
            );
        }
    }
}
