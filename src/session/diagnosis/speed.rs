//! Recognises a bus whose every time is too long or too short, as from firmware with the wrong clock.

use keywire_decoders::detect::Confidence;
use keywire_decoders::{Change, PROTOCOLS, Time};

use super::Hint;
use super::sample::{Probe, Sample, Settings};
use crate::capture::Slots;
use crate::session::bus::Wiring;

/// The lengths to try, as percentages of the proper ones and the likeliest first. Every decoder
/// accepts a range that is wider than one step.
const LENGTHS_PERCENT: [i64; 10] = [160, 63, 250, 40, 400, 25, 630, 16, 1_000, 10];
/// The same for the protocols that have a fixed bit rate.
const NEAR_LENGTHS_PERCENT: [i64; 6] = [105, 95, 110, 90, 116, 85];
/// With more channels than any bus has lines, the search would cost too much for what it finds.
const MAX_CHANNELS: usize = 6;
/// It takes the keys of more than one keystroke to be believed.
const MIN_KEY_EVENTS: u64 = 3;

pub(super) fn at_another_speed(sample: &Sample, slots: Slots) -> Option<Hint> {
    at_another_bit_rate(sample, slots)
        .or_else(|| at_lengths(sample, slots, &LENGTHS_PERCENT, false))
}

/// Tries only the protocols that have a fixed bit rate.
pub(super) fn at_another_bit_rate(sample: &Sample, slots: Slots) -> Option<Hint> {
    at_lengths(sample, slots, &NEAR_LENGTHS_PERCENT, true)
}

fn at_lengths(
    sample: &Sample,
    slots: Slots,
    percents: &[i64],
    has_fixed_bit_rate: bool,
) -> Option<Hint> {
    if slots.len() > MAX_CHANNELS {
        return None;
    }
    let mut changes = sample.changes.to_vec();
    changes.dedup_by_key(|change| change.levels & slots.mask());
    percents.iter().find_map(|&percent| {
        let corrected = |time: Time| time * 100 / percent;
        let correct = |change: &Change| Change {
            time: corrected(change.time),
            ..*change
        };
        let probe = |probe: &Probe| Probe {
            end: corrected(probe.end),
            ..*probe
        };
        let scaled = Sample {
            setup: sample.setup,
            changes: &changes.iter().map(correct).collect::<Vec<_>>(),
            probes: sample.probes.iter().map(probe).collect(),
        };
        let scene = scaled.scene(slots);
        let mut protocols = PROTOCOLS
            .iter()
            .filter(|it| it.has_fixed_bit_rate == has_fixed_bit_rate);
        let settings = protocols.find_map(|&protocol| {
            let config = sample.setup.config(protocol);
            let finding = scene.find(&config, &[]).into_iter().next()?;
            let settings = Settings {
                config,
                wiring: Wiring::of(&finding),
                inverted: Slots::NONE,
            };
            let has_keys = || {
                let quality = scaled.decode(&settings);
                quality.is_convincing() && quality.tally.keys >= MIN_KEY_EVENTS
            };
            (finding.confidence == Confidence::Sure && has_keys()).then_some(settings)
        })?;
        Some(Hint::WrongSpeed {
            protocol: settings.config.protocol(),
            channels: sample.names(settings.wiring.slots()),
            is_slow: percent > 100,
        })
    })
}
