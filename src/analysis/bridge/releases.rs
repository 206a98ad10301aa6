//! Finds the keys that stayed down for too long, or not for long enough.

use std::collections::BTreeSet;

use keywire_decoders::internal::KeyFrames;
use keywire_decoders::{Key, Modifier, Time};

use super::causes::Causes;
use super::judge::Judge;
use super::presses::holds;
use super::timeline::{Hold, Release, Stroke};
use super::translation::describe;
use super::verdict::Verdict;
use crate::analysis::findings::DefectKind;
use crate::support::units::seconds;

/// A release may take this much longer to pass through the adapter than the presses around it.
const STUCK_MARGIN: Time = Time::ms(100);
/// What a release is taken to need, if the capture has none to show how long they take.
const ASSUMED_RELEASE_LATENCY: Time = Time::ms(25);

/// A key that is down at the output, and the moment from which it has no reason to be.
struct DueRelease<'a> {
    /// The press at the output.
    received: &'a Stroke<'a>,
    due: Time,
    release: Release,
    /// No release was sent, though there was time for one before the next press.
    was_left_out: bool,
    /// The input has a release of its own at `due`, which the output's must not come before.
    must_wait: bool,
    origin: Origin,
    /// The key that went in for it, if one did.
    switch: Option<Key>,
}

/// Why a key is down at the output.
enum Origin {
    /// Its own key has gone in, or nothing is known.
    Itself,
    /// It is a modifier, and this key, which is none, has come out as that.
    StandsFor(Key),
    /// It is a modifier that the adapter has pressed by itself, before this key.
    AddedBefore(Key),
}

impl DueRelease<'_> {
    /// How long after it was due the release was sent.
    fn latency(&self) -> Option<Time> {
        match self.release {
            Release::Sent(start) => Some(start - self.due),
            _ => None,
        }
    }

    /// A modifier is called by what it holds, since either of two keys may be the cause.
    fn name(&self) -> String {
        match self.received.modifier() {
            Some(modifier) if !modifier.is_lock() => modifier.name().into(),
            _ => describe(self.received.event),
        }
    }
}

/// Returns the indices of the output's holds that are stuck.
pub(super) fn check(judge: &Judge, verdict: &mut Verdict) -> BTreeSet<usize> {
    let (causes, limit) = (&judge.causes, judge.rules.release_within);
    let all = due_releases(causes);
    let allowed = |due: &DueRelease| {
        let latency = causes.slowest_around(due.due).unwrap_or(causes.slowest);
        (latency + STUCK_MARGIN).max(limit.unwrap_or_default())
    };
    let slowest_release = all
        .iter()
        .filter_map(|due| due.latency().filter(|&latency| latency <= allowed(due)))
        .max()
        .unwrap_or(ASSUMED_RELEASE_LATENCY)
        .max(causes.slowest);

    let (mut stuck_holds, mut early_releases) = (BTreeSet::new(), BTreeSet::new());
    for due in &all {
        let stuck_until = match due.release {
            Release::Sent(start) | Release::Displaced(start)
                if due.was_left_out || start > due.due.max(due.received.time) + allowed(due) =>
            {
                Some(format!("{} s", seconds(start, 6)))
            }
            Release::Never if judge.is_overdue(due.due, slowest_release) => Some("the end".into()),
            _ => None,
        };
        let released = match due.release {
            Release::Sent(start) | Release::Displaced(start) => start,
            _ => due.due + allowed(due),
        };
        // A key that is never let go has no release to show beside the output's.
        let let_go = if due.due == Time::MAX {
            released
        } else {
            due.due
        };
        let scene = let_go.min(released)..=let_go.max(released);
        if let Some(until) = stuck_until {
            let name = due.name();
            let description = match due.origin {
                Origin::Itself => format!("{name} was let go, and stayed down until {until}"),
                Origin::StandsFor(key) => {
                    format!("{key} came out as {name}, which stayed down until {until}")
                }
                Origin::AddedBefore(key) => {
                    format!(
                        "the adapter pressed {name} itself before {key}, and it stayed down until {until}"
                    )
                }
            };
            verdict.add(due.switch, due.due, scene, DefectKind::Stuck, description);
            stuck_holds.insert(due.received.hold);
        } else if let Some((latency, limit)) = due.latency().zip(limit) {
            if latency > limit {
                let name = due.name();
                let description =
                    format!("{name} was released after {latency}, over the limit of {limit}");
                verdict.add(due.switch, due.due, scene, DefectKind::Late, description);
            } else if latency < Time::ZERO && due.must_wait && early_releases.insert(due.due) {
                let (name, lead) = (due.name(), latency.abs());
                let description = match due.due {
                    Time::MAX => format!("{name} was released, and is still held at the end"),
                    _ => format!("{name} was released {lead} before it was let go"),
                };
                verdict.add(
                    due.switch,
                    due.due + latency,
                    scene,
                    DefectKind::Early,
                    description,
                );
            }
        }
    }
    stuck_holds
}

fn due_releases<'a>(causes: &Causes<'a>) -> Vec<DueRelease<'a>> {
    let output = causes.output;
    let mut strokes_of_holds = vec![Vec::new(); output.holds.len()];
    for (index, received) in output.strokes.iter().enumerate() {
        strokes_of_holds[received.hold].push(index);
    }
    let mut all = Vec::new();
    for (hold, strokes) in output.holds.iter().zip(strokes_of_holds) {
        match hold.key.modifier() {
            Some(lock) if output.reporting().latches(lock) => {}
            Some(modifier) if !modifier.is_lock() => {
                all.extend(modifier_release(modifier, strokes[0], causes));
            }
            _ => key_releases(hold, &strokes, causes, &mut all),
        }
    }
    all
}

/// Adds the releases that are due during one hold of the output, which has these `strokes`. There
/// are several if a release was lost and the key was pressed again.
fn key_releases<'a>(
    hold: &Hold,
    strokes: &[usize],
    causes: &Causes<'a>,
    all: &mut Vec<DueRelease<'a>>,
) {
    let Causes { input, output, .. } = causes;
    // The output stroke that the key is down for at the moment, and the hold of its cause.
    let mut current: Option<(&Stroke, &Hold)> = None;
    for &index in strokes {
        let Some(sent) = causes.cause_of(index) else {
            continue;
        };
        let (received, cause) = (&output.strokes[index], &input.holds[sent.hold]);
        if let Some((earlier, earlier_cause)) = current {
            if earlier_cause.end() >= cause.end() {
                continue;
            }
            if earlier_cause.end() <= cause.start {
                all.push(DueRelease {
                    received: earlier,
                    due: earlier_cause.end(),
                    release: Release::Displaced(received.time),
                    was_left_out: true,
                    must_wait: false,
                    origin: Origin::Itself,
                    switch: Some(earlier_cause.switch),
                });
            }
        }
        current = Some((received, cause));
    }
    let Some((received, cause)) = current else {
        return;
    };
    let is_key = |&index: &usize| output.strokes[index].modifier().is_none();
    let until_end = output.strokes_during(hold).end;
    let next_press = (until_end..output.strokes.len()).find(is_key);
    let next_cause = next_press.and_then(|index| causes.cause_of(index));
    // A busy output may skip a release, since the press that is waiting says the same.
    let free_from = received.end.max(cause.end()) + output.reporting().poll_wait * 2;
    let was_left_out = matches!(hold.release, Release::Displaced(_))
        && next_cause.is_some_and(|next| next.time > free_from);
    let has_made_room = output.reporting().frames == KeyFrames::NewestKey
        && next_cause.is_some_and(|next| next.time < hold.end());
    let is_latched = (cause.key.modifier()).is_some_and(|lock| input.reporting().latches(lock));
    all.push(DueRelease {
        received,
        due: cause.end(),
        release: hold.release,
        was_left_out,
        must_wait: matches!(cause.release, Release::Sent(_) | Release::Never)
            && !has_made_room
            && !is_latched,
        origin: Origin::Itself,
        switch: Some(cause.switch),
    });
}

/// The release of the modifier whose press is the output stroke with this index. It may stay down
/// for as long as the input holds that modifier with either key, and for the keys that need it.
fn modifier_release<'a>(
    modifier: Modifier,
    index: usize,
    causes: &Causes<'a>,
) -> Option<DueRelease<'a>> {
    let Causes { input, output, .. } = causes;
    if !output.announces(modifier) {
        return None;
    }
    let (received, reporting) = (&output.strokes[index], output.reporting());
    let hold = &output.holds[received.hold];
    let cause = causes.cause_of(index).map(|sent| &input.holds[sent.hold]);
    let while_held = |mut time: Time| loop {
        // A gap between two polls is not seen, and a flag cannot change while a key is down.
        let after_poll = time + reporting.poll_wait;
        let mut later = input.held_until(time, holds(modifier));
        if input.held_until(after_poll, holds(modifier)) > after_poll {
            later = later.max(after_poll);
        }
        if output.has_modifier_flags() {
            for side in [input, output] {
                later = later.max(side.held_until(time, |key| key.modifier().is_none()));
            }
        }
        if later == time {
            break time;
        }
        time = later;
    };

    let mut due = while_held(cause.map_or(received.time, Hold::end));
    let mut is_translated = cause.is_none();
    for key in output.strokes_during(hold) {
        let stroke = &output.strokes[key];
        if stroke.time > due.max(received.time) + causes.slowest + STUCK_MARGIN {
            break;
        }
        let Some(sent) = causes.cause_of(key).filter(|_| stroke.modifier().is_none()) else {
            continue;
        };
        // A key that only happens to come under a stuck modifier is wrong, or does not depend on it.
        let is_needed = cause.is_none() || (causes.is_right(key) && !stroke.types_space());
        if is_needed && !sent.event.modifiers.contains(modifier) {
            due = while_held(due.max(input.holds[sent.hold].end()));
            is_translated = true;
        }
    }
    let first_key = output
        .strokes_during(hold)
        .find_map(|it| causes.cause_of(it));
    let origin = match (cause, first_key) {
        (Some(cause), _) if cause.key.modifier().is_none() => Origin::StandsFor(cause.key),
        (None, Some(sent)) if !sent.event.modifiers.contains(modifier) => {
            Origin::AddedBefore(sent.event.key)
        }
        _ => Origin::Itself,
    };
    // An adapter may also lift the modifier for a key that is typed without it on the other side.
    let is_lifted = cause.is_some_and(|cause| {
        let mut effects = input
            .strokes_during(cause)
            .filter_map(|it| causes.effects[it]);
        effects.any(|effect| {
            !output.strokes[effect.output]
                .event
                .modifiers
                .contains(modifier)
        })
    });
    Some(DueRelease {
        received,
        due,
        release: hold.release,
        was_left_out: false,
        origin,
        switch: cause.map(|cause| cause.switch),
        must_wait: !is_translated
            && !is_lifted
            && !output.has_modifier_flags()
            && cause.is_some_and(|cause| cause.end() == due),
    })
}
