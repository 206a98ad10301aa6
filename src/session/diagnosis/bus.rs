//! What is wrong with a bus that has been decoded.

use keywire_decoders::Time;

use super::Hint;
use super::hint::SampleRate;
use super::rate::{RATE_MARGIN, SHORT_PULSE_SAMPLES};
use super::remedy::Remedies;
use super::sample::{Level, Probe, Quality, Sample, Settings, Setup};
use crate::capture::{Slot, Slots};
use crate::session::bus::Line;
use crate::session::pipeline::{SAMPLE_CHANGES, Summary};

/// At a stated rate this many times below a protocol's lowest, no key can be trusted, even if all
/// of them look right.
const HOPELESS_RATE_DIVISOR: u64 = 10;

fn quality(summary: &Summary) -> Quality {
    Quality {
        tally: summary.tally,
        plausibility: summary.plausibility.clone(),
    }
}

/// Whether a keyboard is heard, with few errors and with keys that make sense.
pub fn is_clean(summary: &Summary) -> bool {
    quality(summary).is_clean()
}

/// `end` is the end of the capture.
pub fn diagnose_bus(summary: &Summary, setup: &Setup, end: Time) -> Option<Hint> {
    let Summary {
        bus,
        tally,
        first_changes,
        plausibility,
        ..
    } = summary;
    // The bus has shown its speed, so there is no doubt about what it needs.
    if let Some(rate) = setup.stated_rate.filter(|it| it.hz() < tally.min_rate_hz) {
        return Some(Hint::RateTooLow {
            rate: SampleRate::Stated(rate),
            needs: vec![(bus.protocol().name, tally.min_rate_hz)],
        });
    }
    let end = first_changes
        .get(SAMPLE_CHANGES)
        .map_or(end, |next| next.time);
    // The sample's slots are the bus's lines.
    let probes = Line::all(bus.protocol()).map(|(line, _)| Probe {
        channel: bus.wiring.get(line),
        end,
    });
    let sample = Sample {
        setup,
        changes: first_changes,
        probes: probes.collect(),
    };
    let quality = quality(summary);
    if let Some(hint) = remedy(&sample, summary, &quality) {
        return Some(hint);
    }

    let still = sample.slots() - Slots::from_mask(summary.moved);
    let stuck = stuck_lines(&sample, summary, still);
    let min_rate_hz = match tally.min_rate_hz {
        0 => bus.config.min_rate_hz(),
        shown => shown,
    };
    let is_troubled = !quality.is_convincing();
    // Pulses that were missed altogether leave no short ones to show it.
    let is_silent =
        tally.answers + tally.pad_answers == 0 && tally.errors == 0 && summary.moved != 0;
    let divisor = if is_silent {
        RATE_MARGIN + 1
    } else {
        HOPELESS_RATE_DIVISOR
    };
    let hopeless = setup
        .stated_rate
        .filter(|rate| rate.hz() * divisor <= min_rate_hz);
    let limiting = || {
        sample
            .limiting_rate(SHORT_PULSE_SAMPLES)
            .filter(|rate| rate.rate().hz() < min_rate_hz)
    };
    // A line whose short pulses are never sampled looks stuck. But a line that is stuck also
    // makes a guessed rate too low, if it leaves only one line to guess from.
    let is_credible = |rate: &SampleRate| {
        matches!(rate, SampleRate::Stated(_)) || stuck.is_empty() || sample.moving_slots().len() > 1
    };
    let rate = hopeless
        .map(SampleRate::Stated)
        .or_else(|| is_troubled.then(limiting)?.filter(is_credible));
    if let Some(rate) = rate {
        return Some(Hint::RateTooLow {
            rate,
            needs: vec![(bus.protocol().name, min_rate_hz)],
        });
    }

    // A pad leaves some lines alone too, but it leaves them high.
    let are_still_lines_high = still
        .iter()
        .all(|slot| sample.first_level(slot) == Level::High);
    match (tally.answers, tally.pad_answers, tally.unanswered) {
        (0, 1.., _) if are_still_lines_high => Some(Hint::OnlyPad { stuck }),
        // Such a decoder knows whom the host polls, and gives its own hint.
        (0, 0, 1..) if bus.protocol().has_packets => None,
        (0, 0, 1..) if tally.unanswered >= tally.errors => Some(Hint::NoAnswer { stuck }),
        (0, 0, _) if tally.idle_polls > 0 && tally.errors == 0 => Some(Hint::IdleOrAbsent),
        _ if !stuck.is_empty() => Some(Hint::Stuck { stuck }),
        _ => plausibility.doubt().map(Hint::Implausible),
    }
}

/// The more is wrong, the more is tried.
fn remedy(sample: &Sample, summary: &Summary, quality: &Quality) -> Option<Hint> {
    let bus = &summary.bus;
    let is_troubled = !quality.is_convincing();
    if !is_troubled && quality.errors() == 0 {
        return None;
    }
    let settings = Settings {
        config: bus.config.clone(),
        wiring: bus.wiring.map(|line, _| Some(Slot::new(line.index()))),
        inverted: Slots::NONE,
    };
    let mut remedies = Remedies::for_bus(sample, settings);
    remedies.try_glitch_widths();
    if is_troubled {
        remedies.try_inversions_and_options();
        remedies.search(sample.moving_slots());
    }
    remedies.hint(Some(bus))
}

/// Describes each line that the bus needs, and that is `still`.
fn stuck_lines(sample: &Sample, summary: &Summary, still: Slots) -> Vec<String> {
    let mut stuck = Vec::new();
    for (line, role) in Line::all(summary.bus.protocol()) {
        let slot = Slot::new(line.index());
        // An optional line may lie still, unless it has a probe and the decoder has complaints.
        let has_complaints =
            (summary.tally.errors + summary.tally.warnings) * 4 > summary.tally.answers;
        let is_needed =
            !role.optional || (has_complaints && summary.bus.wiring.get(line).is_some());
        if still.contains(slot) && is_needed {
            stuck.push(format!(
                "{} ({}) is stuck {}",
                role.name,
                sample.name(slot),
                sample.first_level(slot)
            ));
        }
    }
    stuck
}
