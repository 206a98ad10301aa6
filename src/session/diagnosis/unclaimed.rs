//! What the channels show on which no bus was found.

use keywire_decoders::detect::{Confidence, Finding};
use keywire_decoders::{PROTOCOLS, Protocol, Time};

use super::Hint;
use super::follower::{follows_keys, is_like_data, polls_with_keys};
use super::hint::SampleRate;
use super::rate::{RATE_MARGIN, SHORT_PULSE_SAMPLES};
use super::remedy::Remedies;
use super::sample::{Level, Probe, Sample, Setup};
use super::speed::{at_another_bit_rate, at_another_speed};
use crate::capture::{Slot, Slots};
use crate::session::bus::Wiring;
use crate::session::pass::Pass;

/// If more channels than this never move, they are just spare, and are not listed.
const MAX_LISTED_STILL: usize = 2;
/// A slower steady signal may be a host that polls in every video frame.
const SLOWEST_CLOCK: Time = Time::ms(1);

fn sample<'a>(pass: &'a Pass, setup: &'a Setup) -> Sample<'a> {
    let opening = pass.watcher.opening();
    let probe = |slot: Slot| Probe {
        channel: Some(pass.selection.channel(slot)),
        end: opening.end_of(slot).unwrap_or(pass.extent.end),
    };
    Sample {
        setup,
        changes: opening.changes(),
        probes: pass.selection.slots().iter().map(probe).collect(),
    }
}

fn remedy(sample: &Sample, slots: Slots) -> Option<Hint> {
    let mut remedies = Remedies::without_bus(sample);
    remedies.search(slots);
    remedies.hint(None)
}

/// For when some buses were found: another that would decode with other flags, that lacks its data
/// line or its keyboard, or that is garbled.
pub fn diagnose_leftovers(pass: &Pass, setup: &Setup) -> Option<Hint> {
    let sample = sample(pass, setup);
    let is_clock = |slot: &Slot| {
        pass.watcher
            .stats(*slot)
            .period()
            .is_some_and(|period| period < SLOWEST_CLOCK)
    };
    let clocks: Slots = sample.slots().iter().filter(is_clock).collect();
    let slots = (sample.moving_slots() & pass.watcher.slots()) - clocks;
    if slots.is_empty() {
        return None;
    }
    let half_bus = || {
        let (protocol, finding) = strongest_half_bus(&sample, slots)?;
        let channels = sample.names(Wiring::of(&finding).slots());
        Some(if finding.confidence == Confidence::ClockOnly {
            Hint::NoData {
                protocol,
                channels,
                still: describe_still(&sample, sample.slots() - sample.moving_slots()),
            }
        } else {
            Hint::UnansweredHost {
                protocol,
                channels,
                still: Vec::new(),
            }
        })
    };
    remedy(&sample, slots)
        .or_else(half_bus)
        .or_else(|| at_another_speed(&sample, slots))
        .or_else(|| follower(&sample, slots, pass))
}

/// The first of `slots` that moves with the keys of some bus, or all of them if they do so together.
fn follower(sample: &Sample, slots: Slots, pass: &Pass) -> Option<Hint> {
    let goes_with_keys = |slots: Slots, test: fn(&[Time], &[Time], _) -> bool| {
        pass.buses.iter().any(|summary| {
            let key_times = &summary.plausibility.first_key_times;
            let ends = slots.iter().map(|slot| sample.probes[slot.bit()].end);
            let mut end = ends.fold(Time::MAX, Time::min);
            if summary.tally.keys > key_times.len() as u64 {
                end = end.min(key_times[key_times.len() - 1]);
            }
            let edges: Vec<Time> = (sample.changes.windows(2))
                .filter(|pair| Slots::changed(pair[0].levels, pair[1].levels).overlaps(slots))
                .map(|pair| pair[1].time)
                .take_while(|&time| time <= end)
                .collect();
            test(&edges, key_times, pass.extent.start..=end)
        })
    };
    let mut singles = slots.iter().map(Slots::from);
    let followers = singles
        .find(|&single| goes_with_keys(single, follows_keys))
        .or_else(|| goes_with_keys(slots, polls_with_keys).then_some(slots))?;
    Some(Hint::FollowsKeys {
        channels: sample.names(followers),
    })
}

/// The names of the channels that were searched and that move, but belong to no bus.
pub fn undecoded_channels(pass: &Pass, setup: &Setup) -> Vec<String> {
    let sample = sample(pass, setup);
    let is_decoded = |slot: &Slot| {
        let mut lines = pass.buses.iter().flat_map(|summary| summary.bus.lines());
        lines.any(|(.., channel)| channel == pass.selection.channel(*slot))
    };
    let decoded: Slots = sample.slots().iter().filter(is_decoded).collect();
    sample.names(sample.moving_slots() - decoded)
}

/// For when no bus was found at all.
pub fn diagnose_without_bus(pass: &Pass, setup: &Setup) -> Option<Hint> {
    let sample = sample(pass, setup);
    let moving = sample.moving_slots();
    if moving.is_empty() {
        return Some(Hint::NothingMoves);
    }
    if let Some(hint) = remedy(&sample, moving).or_else(|| at_another_bit_rate(&sample, moving)) {
        return Some(hint);
    }
    let still = sample.slots() - moving;
    let Some((protocol, finding)) = strongest_half_bus(&sample, moving) else {
        return undersampled_packets(&sample, moving)
            .or_else(|| rate_too_low(sample.limiting_rate(1), PROTOCOLS, &sample))
            .or_else(|| lone_data_line(&sample, moving))
            .or_else(|| one_still_line(&sample, still));
    };
    let channels: Vec<_> = Wiring::of(&finding)
        .iter()
        .map(|(_, slot)| sample.name(slot))
        .collect();
    if finding.confidence == Confidence::ClockOnly {
        return Some(Hint::NoData {
            protocol,
            channels,
            still: describe_still(&sample, still),
        });
    }
    // A host's short pulses may be missed altogether, so a stated rate needs no further evidence.
    let rate = setup
        .stated_rate
        .map(SampleRate::Stated)
        .or_else(|| sample.limiting_rate(SHORT_PULSE_SAMPLES));
    // A pad leaves some lines high.
    let low = still
        .iter()
        .filter(|&slot| sample.first_level(slot) == Level::Low)
        .collect();
    let host = Hint::UnansweredHost {
        protocol,
        channels,
        still: describe_still(&sample, low),
    };
    rate_too_low(rate, &[protocol], &sample).or(Some(host))
}

/// A host that nothing answers, or a clock with no data.
fn strongest_half_bus(sample: &Sample, moving: Slots) -> Option<(&'static Protocol, Finding)> {
    let (scene, mut halves) = (sample.scene(moving), Vec::new());
    for &protocol in PROTOCOLS {
        let config = sample.setup.config(protocol);
        let findings = scene.find(&config, &[]).into_iter();
        halves.extend(
            findings
                .filter(|finding| {
                    (Confidence::ClockOnly..=Confidence::HostOnly).contains(&finding.confidence)
                })
                .map(|finding| (protocol, finding)),
        );
    }
    halves
        .into_iter()
        .rev()
        .max_by_key(|(_, finding)| (finding.confidence, finding.strength))
}

fn describe_still(sample: &Sample, still: Slots) -> Vec<String> {
    if still.len() > MAX_LISTED_STILL {
        return Vec::new();
    }
    still
        .iter()
        .map(|slot| {
            format!(
                "{} is stuck {}",
                sample.name(slot),
                sample.first_level(slot)
            )
        })
        .collect()
}

/// Lines that move as a protocol with packets does, at a sample rate that is too low for it.
fn undersampled_packets(sample: &Sample, moving: Slots) -> Option<Hint> {
    let rate = sample.limiting_rate(1)?;
    let scene = sample.scene(moving);
    let is_on_the_lines = |protocol: &&&'static Protocol| {
        protocol.has_packets
            && rate.rate().hz() < protocol.min_rate_hz
            && !scene.find(&sample.setup.config(protocol), &[]).is_empty()
    };
    let protocol = PROTOCOLS.iter().find(is_on_the_lines)?;
    let needs = vec![(protocol.name, protocol.min_rate_hz)];
    Some(Hint::RateMayBeTooLow { rate, needs })
}

fn rate_too_low(
    rate: Option<SampleRate>,
    protocols: &[&'static Protocol],
    sample: &Sample,
) -> Option<Hint> {
    let rate = rate?;
    let could_be = |protocol: &&&Protocol| {
        let lines = protocol.roles.iter().filter(|role| !role.optional).count();
        // Nearly any capture is too slow for packets, so those are named only by their shape.
        !protocol.has_packets
            && rate.rate().hz() * RATE_MARGIN < protocol.min_rate_hz
            && lines <= sample.probes.len()
    };
    let needs: Vec<_> = protocols
        .iter()
        .filter(could_be)
        .map(|protocol| (protocol.name, protocol.min_rate_hz))
        .collect();
    (!needs.is_empty()).then_some(Hint::RateMayBeTooLow { rate, needs })
}

/// One channel that moves as a keyboard's data would, beside others that do not move at all.
fn lone_data_line(sample: &Sample, moving: Slots) -> Option<Hint> {
    let slot = moving
        .iter()
        .next()
        .filter(|_| moving.len() == 1 && sample.probes.len() > 1)?;
    let edges: Vec<Time> = sample.changes.iter().skip(1).map(|it| it.time).collect();
    is_like_data(&edges).then(|| Hint::OneChannel {
        channel: sample.name(slot),
        still: describe_still(sample, sample.slots() - moving),
    })
}

/// A capture with no more channels than one bus has lines is unlikely to have a spare one.
fn one_still_line(sample: &Sample, still: Slots) -> Option<Hint> {
    let could_be_one_bus = PROTOCOLS
        .iter()
        .any(|protocol| protocol.roles.len() == sample.probes.len());
    let slot = still
        .iter()
        .next()
        .filter(|_| still.len() == 1 && could_be_one_bus)?;
    Some(Hint::MayBeStuck {
        channel: sample.name(slot),
        level: sample.first_level(slot),
    })
}
