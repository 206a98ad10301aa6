//! Finds the keys that were dropped, wrong, extra or slow.

use std::collections::BTreeSet;

use keywire_decoders::{Key, Modifier};

use super::causes::{Causes, Effect};
use super::judge::Judge;
use super::timeline::{Stroke, StrokeKind, Timeline};
use super::translation::{describe, is_same_text};
use super::verdict::{Fate, Verdict};
use crate::analysis::findings::{DefectKind, Link, Passage};

/// An adapter that turns a lock off for one key turns it on again within this many strokes.
const LOCK_BRACKET_STROKES: usize = 3;

struct PressCheck<'a> {
    judge: &'a Judge<'a>,
    causes: &'a Causes<'a>,
    /// The indices of the output's holds that have been reported as stuck.
    stuck_holds: &'a BTreeSet<usize>,
    /// The locks that the adapter applies to the keys by itself, and does not pass on.
    applied_locks: Vec<Modifier>,
    /// The index of the last stroke that had an effect.
    last_with_effect: Option<usize>,
}

pub(super) fn check(judge: &Judge, stuck_holds: &BTreeSet<usize>, verdict: &mut Verdict) {
    let causes = &judge.causes;
    let locks = Modifier::ALL.iter().copied().filter(|lock| lock.is_lock());
    let check = PressCheck {
        judge,
        causes,
        stuck_holds,
        applied_locks: locks.filter(|&lock| is_applied(lock, causes)).collect(),
        last_with_effect: causes.effects.iter().rposition(Option::is_some),
    };
    // A key that is wrong is wrong in all of its repeats too, and is reported once.
    let mut last_wrong_hold = None;
    for (index, sent) in causes.input.strokes.iter().enumerate() {
        let defects_before = verdict.defects.len();
        let fate = match causes.effects[index] {
            Some(_) if !sent.is_press() && last_wrong_hold == Some(sent.hold) => None,
            Some(effect) => Some(check.judge_effect(sent, effect, verdict)),
            None if sent.is_press() => check.judge_loss(index, verdict),
            None => None,
        };
        if let Some(effect) = causes.effects[index].filter(|_| fate != Some(Fate::Inexpressible)) {
            let came_through = matches!(fate, Some(Fate::CameThrough { .. }));
            let received = &causes.output.strokes[effect.output];
            verdict.links.push(Link {
                sent: sent.time,
                received: received.time,
                keys: [sent.event.key, received.event.key],
                is_press: sent.is_press(),
                is_right: came_through && verdict.defects.len() == defects_before,
            });
        }
        if fate == Some(Fate::Lost) {
            last_wrong_hold = Some(sent.hold);
        }
        if let Some(fate) = fate {
            verdict.count(sent, fate);
        }
    }
    for (index, received) in causes.output.strokes.iter().enumerate() {
        if received.is_press() && causes.causes[index].is_none() && !check.is_helper(index) {
            let name = describe(received.event);
            let description = format!("{name} came out, and no such key went in");
            let scene = received.time - causes.slowest..=received.end;
            verdict.add(None, received.time, scene, DefectKind::Extra, description);
        }
    }
}

/// Whether the output never has `lock` on, and yet types what that lock makes of a key.
fn is_applied(lock: Modifier, causes: &Causes) -> bool {
    let config = causes.input.config;
    let shows_lock = |(sent, received, _): (&Stroke, &Stroke, Effect)| {
        let (key, modifiers) = (sent.event.key, sent.event.modifiers);
        modifiers.contains(lock) && has_same_text(sent, received) && {
            let unlocked = modifiers.iter().filter(|&other| other != lock).collect();
            config.character(key, modifiers) != config.character(key, unlocked)
        }
    };
    let mut outputs = causes.output.strokes.iter();
    outputs.all(|received| received.modifier() != Some(lock)) && causes.paired().any(shows_lock)
}

fn has_same_text(one: &Stroke, other: &Stroke) -> bool {
    let texts = one.event.text.as_ref().zip(other.event.text.as_ref());
    texts.is_some_and(|(one, other)| is_same_text(one, other))
}

/// If the stroke with this index is a dead key, the index of the one that it gives its accent to.
fn accented_stroke(side: &Timeline, index: usize) -> Option<usize> {
    let mut later = index + 1..side.strokes.len();
    side.is_dead_key(&side.strokes[index])
        .then(|| later.find(|&next| side.strokes[next].modifier().is_none()))?
}

impl PressCheck<'_> {
    fn judge_effect(&self, sent: &Stroke, effect: Effect, verdict: &mut Verdict) -> Fate {
        let (translation, outputs) = (self.causes.translation, &self.causes.output.strokes);
        let received = &outputs[effect.output];
        let latency = received.time - sent.time;
        let scene = sent.time.min(received.time)..=received.end.max(sent.end);
        let is_on_other_side = sent.is_press()
            && sent.modifier().is_some()
            && sent.modifier() == received.modifier()
            && !translation.keeps_side(sent.event.key, received.event.key);
        let is_right = effect.is_right && !is_on_other_side;
        let description = if !is_right && !self.is_left_to_other_keys(sent, received) {
            if !translation.can_express(sent.event) {
                return Fate::Inexpressible;
            }
            let (sent_name, mut name) = (describe(sent.event), describe(received.event));
            // Only the code can be at fault if both have the same name.
            if name == sent_name {
                let bytes = crate::events::hex(&received.event.bytes);
                name = format!("{bytes}, which is not that key's code");
            }
            if sent.event.key == received.event.key && sent_name.starts_with(&name) {
                name += ", with no character";
            }
            format!("{sent_name} came out as {name}")
        } else if effect.was_overtaken && sent.modifier().is_none() {
            let name = describe(sent.event);
            format!("{name} came out after a key that was pressed later")
        } else {
            let limit = self.judge.max_latency();
            if sent.is_press() && latency > limit {
                let name = describe(received.event);
                let description =
                    format!("{name} has a latency of {latency}, over the limit of {limit}");
                verdict.add(
                    Some(sent.switch),
                    sent.time,
                    scene,
                    DefectKind::Slow,
                    description,
                );
            }
            return Fate::CameThrough { latency };
        };
        let is_modifier = |key: Key| key.modifier().is_some_and(|it| !it.is_lock());
        for hold in self.causes.input.holds_at(sent.time, is_modifier) {
            verdict.pass(hold.switch, sent.time, Passage::Suspect);
        }
        verdict.add(
            Some(sent.switch),
            sent.time,
            scene,
            DefectKind::Wrong,
            description,
        );
        Fate::Lost
    }

    /// Whether a pair that does not match says nothing by itself.
    fn is_left_to_other_keys(&self, sent: &Stroke, received: &Stroke) -> bool {
        match (sent.kind, received.kind) {
            (StrokeKind::Supporting, StrokeKind::Supporting) => true,
            // An adapter that repeats by itself may already have seen a modifier change.
            (StrokeKind::Repeat, _) => {
                let events = self.causes.input.events;
                let later = &events[events.partition_point(|timed| timed.start <= sent.time)..];
                let mut meanwhile = later.iter().take_while(|timed| timed.start < received.time);
                meanwhile.any(|timed| timed.event.key.modifier().is_some())
            }
            _ => false,
        }
    }

    /// Judges a press that had no effect. The result is `None` if it needs none.
    fn judge_loss(&self, index: usize, verdict: &mut Verdict) -> Option<Fate> {
        let Causes { input, output, .. } = self.causes;
        let sent = &input.strokes[index];
        let came_with_next_key = accented_stroke(input, index).is_some_and(|next| {
            let effect = self.causes.effects[next];
            effect.is_some_and(|to| has_same_text(&input.strokes[next], &output.strokes[to.output]))
        });
        if came_with_next_key {
            return None;
        }
        if !self.causes.translation.can_express(sent.event) {
            return Some(Fate::Inexpressible);
        }
        if sent.modifier().is_some_and(|it| self.may_omit(it, sent)) {
            return None;
        }
        // Where the wire only shows which keys are down, a key that is stuck cannot go down again.
        let hold = output.hold_at(sent.event.key, sent.time);
        if !output.reporting().repeats && hold.is_some_and(|it| self.stuck_holds.contains(&it)) {
            return Some(Fate::Lost);
        }
        let is_passed_over = self.last_with_effect.is_some_and(|last| last > index);
        if !is_passed_over && !self.judge.is_overdue(sent.end, self.causes.slowest) {
            return Some(Fate::Undecided);
        }
        let description = format!("{} never came out", describe(sent.event));
        let scene = sent.time..=sent.end + self.causes.slowest;
        verdict.add(
            Some(sent.switch),
            sent.time,
            scene,
            DefectKind::Dropped,
            description,
        );
        Some(Fate::Lost)
    }

    /// Whether the computer loses nothing if this press of `modifier` does not come out.
    fn may_omit(&self, modifier: Modifier, sent: &Stroke) -> bool {
        let Causes { input, output, .. } = self.causes;
        // Such a wire cannot tell of a modifier alone without releasing the key that is down.
        let is_beside_key = output.has_modifier_flags()
            && input.held_until(sent.time, |key| key.modifier().is_none()) > sent.time;
        let is_down_already = !modifier.is_lock()
            && output
                .holds_at(sent.time + self.causes.slowest, holds(modifier))
                .any(|hold| hold.start < sent.time);
        !output.announces(modifier)
            || is_beside_key
            || is_down_already
            || self.applied_locks.contains(&modifier)
    }

    /// Whether a press that came out with no cause of its own is no fault.
    fn is_helper(&self, index: usize) -> bool {
        let Causes { input, output, .. } = self.causes;
        let received = &output.strokes[index];
        let earliest_cause = received.time - self.causes.slowest;
        if earliest_cause < self.judge.period.capture_start {
            return true;
        }
        match received.modifier() {
            Some(lock) if lock.is_lock() => self.is_around_a_key(index),
            // The adapter has lifted the modifier for one key, and puts it back.
            Some(modifier) => [earliest_cause, received.time]
                .into_iter()
                .any(|time| input.held_until(time, holds(modifier)) > time),
            None => accented_stroke(output, index).is_some_and(|next| {
                let cause = self.causes.cause_of(next);
                cause.is_some_and(|sent| has_same_text(sent, &output.strokes[next]))
            }),
        }
    }

    /// Whether this press of a lock is one of two that the adapter puts around a key.
    fn is_around_a_key(&self, index: usize) -> bool {
        let outputs = &self.causes.output.strokes;
        let end = outputs.len().min(index + LOCK_BRACKET_STROKES + 1);
        (index.saturating_sub(LOCK_BRACKET_STROKES)..end).any(|other| {
            let mut between = index.min(other) + 1..index.max(other);
            outputs[other].event.key == outputs[index].event.key
                && self.causes.causes[other].is_none()
                && between.any(|key| self.causes.is_right(key))
        })
    }
}

/// A test for the keys that hold `modifier`.
pub(super) fn holds(modifier: Modifier) -> impl Fn(Key) -> bool {
    move |key| key.modifier() == Some(modifier)
}
