//! What the channels show on which no bus was found.

use keywire_decoders::detect::{Confidence, Finding};
use keywire_decoders::internal::{Polling, Signalling};
use keywire_decoders::{PROTOCOLS, Protocol, Time};

use super::evidence::Evidence;
use super::follower::{self, MAX_LINES, is_like_data};
use super::variation::{Trials, Variation};
use super::{flags, rate};
use crate::capture::Slots;
use crate::session::hint::{Cause, Hint, Need, SampleRate, StillLine, Subject};
use crate::support::english::Listed;

/// If more channels than this never move, they are just spare, and are not listed.
const MAX_LISTED_STILL: usize = 2;
/// A slower steady signal may be a host that polls in every video frame.
const SLOWEST_CLOCK: Time = Time::ms(1);
/// More spare channels than one bus has lines get a shorter look, in which they share so many edges. A
/// run that has found its keyboard should not be slow.
const EDGES_OF_MANY_LINES: usize = 6 << 10;

/// A bus beside those that were found: one that would decode with other flags, that lacks its data
/// line or its keyboard, or that is garbled.
pub(super) fn hint_for_other_bus(evidence: &Evidence) -> Option<Hint> {
    let period = |slot| evidence.excerpt.track(slot).steady_period();
    let is_no_clock = |slot| period(slot).is_none_or(|it| it >= SLOWEST_CLOCK);
    let slots = evidence.undecoded().filter(is_no_clock);
    let trials = match slots.len() {
        0 => return None,
        1..=MAX_LINES => evidence.trials(slots),
        _ => Trials::new(evidence.excerpt, slots, EDGES_OF_MANY_LINES, None),
    };
    if let Some(found) = best_variation(evidence, &trials, slots) {
        return Some(flags::hint(evidence, &found, Subject::OtherBus, None));
    }
    let cause = half_bus(evidence, &trials).or_else(|| follower::find(evidence, slots))?;
    Some(Hint::of(Subject::OtherBus, cause))
}

/// Why no bus was found, or not the one that the user asked for.
pub(super) fn hint_for_missing_bus(evidence: &Evidence) -> Option<Hint> {
    let slots = evidence.undecoded();
    let trials = evidence.trials(slots);
    if let Some(found) = best_variation(evidence, &trials, slots) {
        return Some(flags::hint(evidence, &found, Subject::Capture, None));
    } else if !evidence.buses.is_empty() {
        return None;
    }
    let cause = (slots.is_empty().then_some(Cause::NothingMoves))
        .or_else(|| half_bus(evidence, &trials))
        .or_else(|| undersampled(evidence, &trials, slots))
        .or_else(|| lone_line(evidence, slots, evidence.excerpt.slots() - slots))?;
    Some(Hint::of(Subject::Capture, cause))
}

fn best_variation(evidence: &Evidence, trials: &Trials, slots: Slots) -> Option<Variation> {
    let configs = PROTOCOLS.iter().map(|it| evidence.config(it));
    let mut tried: Vec<_> = configs.flat_map(|it| trials.wirings(&it)).collect();
    let is_alone = evidence.buses.is_empty();
    tried.retain(|it| {
        // Beside a bus, a hint fails a check. A byte that only repeats is too little for that.
        let is_held_key = is_alone && it.verdict.typing.is_one_held_key() && it.verdict.is_sound();
        let is_near_miss = it.inverted.is_empty() && it.verdict.is_near_miss();
        is_near_miss || is_held_key || (it.is_sure && it.verdict.hears_keyboard())
    });
    if !tried.iter().any(|it| it.is_sure) && (is_alone || slots.len() <= MAX_LINES) {
        tried.extend(evidence.retimed(slots));
    }
    tried.into_iter().rev().max_by_key(Variation::rank)
}

/// A host that nothing answers, or a clock with no data.
fn half_bus(evidence: &Evidence, trials: &Trials) -> Option<Cause> {
    let is_half =
        |it: &Finding| (Confidence::ClockOnly..=Confidence::HostOnly).contains(&it.confidence);
    let half = |&protocol: &&'static Protocol| {
        let mut findings = trials.find(&evidence.config(protocol)).into_iter();
        let (finding, probes) = findings.find(|(it, probes)| is_half(it) && probes.1.is_empty())?;
        Some((finding, protocol, probes.0.slots()))
    };
    let halves = PROTOCOLS.iter().rev().filter_map(half);
    let (finding, protocol, slots) = halves.max_by_key(|it| it.0.rank())?;
    let names = evidence.channels.names(slots);
    let still = evidence.excerpt.slots() - evidence.excerpt.moving();
    if finding.confidence == Confidence::ClockOnly {
        let still = still_lines(evidence, still);
        return Some(Cause::ClockWithoutData(protocol, names, still));
    }
    // A host's short pulses may be missed altogether, so a stated rate needs no further evidence.
    let guessed = || rate::limiting(evidence, evidence.undecoded(), rate::SHORT_PULSE_SAMPLES);
    let rate = evidence.stated_rate.map(SampleRate::Stated);
    let too_low = rate
        .or_else(guessed)
        .and_then(|rate| rate::of_protocols(rate, &[protocol]));
    let reason = match protocol.polling {
        Polling::SharedWithPads => "only a pad or nothing is plugged in",
        Polling::AnsweredWithNews => "no key was pressed, nothing is plugged in",
        _ => "nothing is plugged in",
    };
    // A pad leaves some lines high.
    let low = still_lines(
        evidence,
        still.filter(|it| !evidence.still_line(it).is_high),
    );
    too_low.or(Some(Cause::UnansweredHost(protocol, names, reason, low)))
}

fn still_lines(evidence: &Evidence, still: Slots) -> Listed<StillLine> {
    let listed = still.iter().filter(|_| still.len() <= MAX_LISTED_STILL);
    listed.map(|slot| evidence.still_line(slot)).collect()
}

/// A differential pair keeps its shape at any sample rate, so it is named only where that shape shows.
fn undersampled(evidence: &Evidence, trials: &Trials, slots: Slots) -> Option<Cause> {
    let rate = rate::limiting(evidence, slots, 1)?;
    let is_pair = |it: &&Protocol| it.signalling == Signalling::DifferentialPackets;
    let (pairs, mut others): (Vec<_>, Vec<_>) = PROTOCOLS.iter().copied().partition(is_pair);
    let required = |it: &Protocol| it.roles.iter().filter(|role| !role.optional).count();
    others.retain(|it| required(it) <= evidence.excerpt.slots().len());
    let shows = |it| {
        trials
            .find(&evidence.config(it))
            .iter()
            .any(|it| it.1.1.is_empty())
    };
    let is_hidden = |it: &&'static Protocol| rate.rate().hz() < it.min_rate_hz && shows(it);
    match pairs.into_iter().find(is_hidden) {
        Some(it) => Some(Cause::RateMayHide(
            rate,
            Listed(vec![Need(it, it.min_rate_hz)]),
        )),
        None => rate::of_protocols(rate, &others),
    }
}

/// The only channel that moves, if it looks like data, or else the only one that does not. A capture
/// with no more channels than one bus has lines is unlikely to have a spare one.
fn lone_line(evidence: &Evidence, moving: Slots, still: Slots) -> Option<Cause> {
    let (first_moving, first_still) = moving.iter().next().zip(still.iter().next())?;
    if moving.len() == 1 && is_like_data(&evidence.excerpt.track(first_moving).edges) {
        let name = evidence.channels.name(first_moving);
        return Some(Cause::DataWithoutClock(name, still_lines(evidence, still)));
    }
    let has_as_many_lines = |it: &&Protocol| it.roles.len() == (moving | still).len();
    let is_lone = still.len() == 1 && PROTOCOLS.iter().any(has_as_many_lines);
    is_lone.then(|| Cause::MayBeStuck(evidence.still_line(first_still)))
}
