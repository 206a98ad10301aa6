//! What is wrong with a bus that has been decoded.

use keywire_decoders::detect::{Keys, Share};
use keywire_decoders::{PROTOCOLS, Remark};

use super::evidence::Evidence;
use super::variation::{Tweak, Variation};
use super::{flags, rate};
use crate::capture::Slots;
use crate::session::decode::Summary;
use crate::session::hint::{Cause, Hint, Subject};
use crate::support::english::Listed;

/// Whether a keyboard or a pad has answered.
pub(super) fn is_heard(summary: &Summary) -> bool {
    summary.verdict.tally.answers + summary.verdict.tally.pad_answers > 0
}

pub(super) fn hint(evidence: &Evidence, summary: &Summary) -> Option<Hint> {
    let subject = Subject::Bus(summary.bus.name.clone());
    if let Some(cause) = rate::for_shown_speed(evidence, summary) {
        return Some(Hint::of(subject, cause));
    }
    match better_variation(evidence, summary) {
        Some(better) => Some(flags::hint(evidence, &better, subject, Some(&summary.bus))),
        None => Some(Hint::of(subject, symptom(evidence, summary)?)),
    }
}

/// The best of the variations that clearly beat the bus as it is.
fn better_variation(evidence: &Evidence, summary: &Summary) -> Option<Variation> {
    let Summary { bus, verdict, .. } = summary;
    if verdict.is_clean() && verdict.errors() == 0 {
        return None;
    }
    let (own, protocol) = (evidence.slots_of(summary), bus.protocol());
    // A keyboard that is not heard to type may be on any channel that no other is heard on.
    let sound = evidence.buses.iter().filter(|it| it.verdict.is_sound());
    let others = evidence.excerpt.moving() - sound.map(|it| evidence.slots_of(it)).collect();
    let is_found = verdict.keys() >= Keys::Plausible || verdict.tally.pad_answers > 0;
    let trials = evidence.trials(if is_found { own } else { own | others });
    let probes = (bus.in_slots(&evidence.channels.selection), Slots::NONE);
    let current = trials.decode(&bus.config, probes, Tweak::None, false);

    let mut tried = trials.tweaks_of(&current, true);
    if !verdict.is_clean() {
        let mut config = evidence.config(protocol);
        for name in protocol.options.iter().map(|option| option.name) {
            bus.config
                .option_text(name)
                .map(|it| config.set_option(name, it));
        }
        tried.extend(trials.wirings(&config));
        let others = PROTOCOLS
            .iter()
            .filter(|&&it| it != protocol && !verdict.is_proven());
        tried.extend(others.flat_map(|it| trials.wirings(&evidence.config(it))));
    }
    tried.retain(|it| {
        let is_same_bus = it.config.protocol() == protocol && it.wiring == current.wiring;
        let has_more_keys = it.verdict.typing.keystrokes > current.verdict.typing.keystrokes;
        let is_believable = it.is_sure || (is_same_bus && has_more_keys && it.verdict.is_sound());
        is_believable && it.verdict.clearly_beats(&current.verdict)
    });
    if tried.is_empty() && !verdict.is_readable() {
        tried = evidence.retimed(own);
    }
    let best = tried.into_iter().rev().max_by_key(|it| {
        let is_near = it.wiring.slots().overlaps(own);
        (
            is_near,
            it.is_sure,
            it.config.protocol() == protocol,
            it.rank(),
        )
    })?;
    Some(trials.with_lines_of(&current, best))
}

/// What the signals show, where no other settings do better.
fn symptom(evidence: &Evidence, summary: &Summary) -> Option<Cause> {
    let (bus, tally) = (&summary.bus, summary.verdict.tally);
    // An optional line may lie still, unless the decoder has complaints.
    let has_complaints = Share::of(tally.errors + tally.warnings, tally.answers) > Share::Moderate;
    let (mut stuck, mut is_any_low) = (Listed(Vec::new()), false);
    let wiring = bus.in_slots(&evidence.channels.selection);
    for (line, slot) in wiring.iter().filter(|it| !it.0.is_high(summary.moved)) {
        let (role, mut still) = (line.role(bus.protocol()), evidence.still_line(slot));
        is_any_low |= !still.is_high;
        still.name = format!("{} ({})", role.name, still.name);
        stuck
            .0
            .extend((!role.optional || has_complaints).then_some(still));
    }
    if let Some(cause) = rate::of_bus(evidence, summary, !stuck.is_empty()) {
        return Some(cause);
    }
    let is_hint = |(remark, _): &(Remark, bool)| matches!(remark, Remark::Hint(_));
    match (tally.answers, tally.pad_answers) {
        // A pad leaves some lines alone too, but it leaves them high.
        (0, 1..) if !is_any_low => Some(Cause::OnlyPad(stuck)),
        // A decoder that gives its own hint knows better why nothing answers.
        (0, 0) if summary.remarks.iter().any(is_hint) => None,
        (0, 0) if tally.unanswered >= tally.errors.max(1) => Some(Cause::NoReply(stuck)),
        (0, 0) if tally.idle_polls > 0 && tally.errors == 0 => Some(Cause::NoReplyOrIdle),
        _ if !stuck.is_empty() => Some(Cause::Stuck(stuck)),
        _ => summary.verdict.doubt().map(Cause::OddKeys),
    }
}
