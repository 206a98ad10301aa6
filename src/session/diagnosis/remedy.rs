//! Looks for other settings under which a sample decodes cleanly.

use std::cmp::Reverse;

use keywire_decoders::detect::{Confidence, Scene};
use keywire_decoders::{Config, PROTOCOLS, Protocol, Role, Tally, Time};

use super::Hint;
use super::sample::{Quality, Sample, Settings};
use crate::capture::Slots;
use crate::session::bus::{Bus, Line, Wiring};
use crate::support::english::listed;

/// If more channels than this move, inverting each on its own would take seconds.
const MAX_SINGLE_INVERSIONS: usize = 16;
/// A bus with no more lines than this is tried with every set of them inverted.
const MAX_LINES_FOR_ALL_INVERSIONS: usize = 6;
/// The protocol's glitch width is tried times each of these.
const GLITCH_FACTORS: [i64; 4] = [0, 2, 4, 8];
/// Where detection is not sure of a bus, it takes so many keys that go down and up again.
const MIN_PAIRS_OF_AN_UNSURE_BUS: u64 = 2;

/// A wider filter must mend at least so many errors and warnings. Fewer can be chance.
const MIN_MENDED_PROBLEMS: u64 = 3;
/// And it must leave hardly any error, since it also removes pulses that are real.
const MIN_ANSWERS_PER_ERROR_WHEN_FILTERED: u64 = 50;

/// What a remedy changes in the configuration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Tweak {
    None,
    Glitch(Time),
    Option {
        name: &'static str,
        value: &'static str,
    },
}

impl Tweak {
    fn glitches(protocol: &Protocol) -> impl Iterator<Item = Tweak> {
        GLITCH_FACTORS
            .into_iter()
            .map(|factor| Tweak::Glitch(protocol.glitch * factor))
    }

    fn options(protocol: &'static Protocol) -> impl Iterator<Item = Tweak> {
        protocol.options.iter().flat_map(|option| {
            option.values.iter().map(|value| Tweak::Option {
                name: option.name,
                value,
            })
        })
    }

    /// The tweaked configuration, unless the tweak changes nothing.
    fn apply(self, config: &Config) -> Option<Config> {
        let mut tweaked = config.clone();
        match self {
            Tweak::None => {}
            Tweak::Glitch(width) if width == config.glitch() => return None,
            Tweak::Glitch(width) => tweaked.set_glitch(width),
            Tweak::Option { name, value } if config.option(name) == Some(value) => return None,
            Tweak::Option { name, value } => tweaked.set_option(name, value).ok()?,
        }
        Some(tweaked)
    }
}

/// Settings that were tried, and that decode cleanly.
pub(super) struct Remedy {
    settings: Settings,
    tweak: Tweak,
    quality: Quality,
    /// Detection is sure of a bus with these settings.
    is_sure: bool,
}

/// Gathers remedies, and keeps the best.
pub(super) struct Remedies<'a> {
    sample: &'a Sample<'a>,
    /// The user's bus, and how it decodes. Its lines are the sample's slots.
    current: Option<(Settings, Quality)>,
    best: Option<Remedy>,
}

impl<'a> Remedies<'a> {
    pub fn without_bus(sample: &'a Sample<'a>) -> Remedies<'a> {
        Remedies {
            sample,
            current: None,
            best: None,
        }
    }

    pub fn for_bus(sample: &'a Sample<'a>, settings: Settings) -> Remedies<'a> {
        let quality = sample.decode(&settings);
        Remedies {
            sample,
            current: Some((settings, quality)),
            best: None,
        }
    }

    /// Tries the user's bus with other widths of the glitch filter.
    pub fn try_glitch_widths(&mut self) {
        if let Some((settings, _)) = &self.current {
            self.try_tweaks(Tweak::glitches(settings.config.protocol()));
        }
    }

    /// Tries the user's bus with lines inverted, and with other options.
    pub fn try_inversions_and_options(&mut self) {
        let Some((settings, _)) = self.current.clone() else {
            return;
        };
        // A line that never moves is stuck, even if its other level happens to give fewer errors.
        let slots = settings.wiring.slots() & self.sample.moving_slots();
        let lines = self.sample.probes.len().min(MAX_LINES_FOR_ALL_INVERSIONS);
        let subsets = (1..1 << lines).map(Slots::from_mask);
        for inverted in subsets.filter(|&subset| (subset - slots).is_empty()) {
            self.consider(
                Settings {
                    inverted,
                    ..settings.clone()
                },
                Tweak::None,
                None,
            );
        }
        self.try_tweaks(Tweak::options(settings.config.protocol()));
    }

    fn try_tweaks(&mut self, tweaks: impl Iterator<Item = Tweak>) {
        let Some((settings, _)) = self.current.clone() else {
            return;
        };
        for tweak in tweaks {
            if let Some(config) = tweak.apply(&settings.config) {
                self.consider(
                    Settings {
                        config,
                        ..settings.clone()
                    },
                    tweak,
                    None,
                );
            }
        }
    }

    /// Searches `slots` for every protocol: as they are, with one inverted, and with all.
    pub fn search(&mut self, slots: Slots) {
        let singles = slots
            .iter()
            .filter(|_| slots.len() <= MAX_SINGLE_INVERSIONS)
            .map(Slots::from);
        let all = Some(slots).filter(|slots| slots.len() > 1);
        let mut scene = self.sample.scene(slots);
        let pulses = slots
            .iter()
            .flat_map(|slot| scene.edges(slot.bit()).windows(2));
        let shortest = pulses.map(|pair| pair[1] - pair[0]).min();
        let given = self.sample.setup.glitch.unwrap_or(Time::ZERO);
        // If no width of the filter removes a pulse, all of them give the same.
        let is_filtered = |protocol: &Protocol| {
            let widest = protocol.glitch * GLITCH_FACTORS[GLITCH_FACTORS.len() - 1];
            shortest.is_some_and(|pulse| pulse < widest.max(given))
        };
        for inverted in [Slots::NONE].into_iter().chain(singles).chain(all) {
            scene.invert(inverted.mask());
            for &protocol in PROTOCOLS {
                let has_traces = self.search_scene(&scene, protocol, inverted, Tweak::None);
                if !inverted.is_empty() {
                    continue;
                }
                // An option can only mend frames that are there, but the filter can hide them.
                let options = Tweak::options(protocol).filter(|_| has_traces);
                let glitches = Tweak::glitches(protocol).filter(|_| is_filtered(protocol));
                for tweak in glitches.chain(options) {
                    self.search_scene(&scene, protocol, inverted, tweak);
                }
            }
            scene.invert(inverted.mask());
        }
    }

    /// Considers the protocol's best finding, and returns whether anything decoded.
    fn search_scene(
        &mut self,
        scene: &Scene,
        protocol: &'static Protocol,
        inverted: Slots,
        tweak: Tweak,
    ) -> bool {
        let Some(config) = tweak.apply(&self.config_for(protocol)) else {
            return false;
        };
        let best = scene.find(&config, &[]).into_iter().next();
        let Some(finding) = best.filter(|finding| finding.confidence >= Confidence::Weak) else {
            return false;
        };
        let wiring = Wiring::of(&finding);
        let settings = Settings {
            config,
            inverted: inverted & wiring.slots(),
            wiring,
        };
        // Some clocks decode either way up, and then only detection prefers one of the ways.
        let upright = Settings {
            inverted: Slots::NONE,
            ..settings.clone()
        };
        let needs_inversion = || {
            let (with, without) = (self.sample.decode(&settings), self.sample.decode(&upright));
            !without.is_convincing()
                || without.errors() > with.errors()
                || without.tally.answers < with.tally.answers
        };
        let settings = if inverted.is_empty() || needs_inversion() {
            settings
        } else {
            upright
        };
        if matches!(tweak, Tweak::Glitch(_)) {
            // Spikes can hide a bus from detection, and yet do its decoder no harm.
            let unfiltered = Settings {
                config: self.config_for(protocol),
                ..settings.clone()
            };
            self.consider(unfiltered, Tweak::None, Some(finding.confidence));
        }
        self.consider(settings, tweak, Some(finding.confidence));
        true
    }

    /// The user's configuration, as far as it applies to `protocol`.
    fn config_for(&self, protocol: &'static Protocol) -> Config {
        let mut config = self.sample.setup.config(protocol);
        if let Some((Settings { config: own, .. }, _)) = &self.current
            && own.protocol() == protocol
        {
            for option in protocol.options {
                if let Some(value) = own.option_text(option.name) {
                    // It was accepted once, so it cannot fail.
                    let _ = config.set_option(option.name, value);
                }
            }
        }
        config
    }

    /// `confidence` is what detection says of these settings, if it has been asked.
    fn consider(&mut self, settings: Settings, tweak: Tweak, confidence: Option<Confidence>) {
        let quality = self.sample.decode(&settings);
        if !quality.is_convincing() {
            return;
        }
        let confidence = confidence.or_else(|| Some(self.sample.finding(&settings)?.confidence));
        let remedy = Remedy {
            settings,
            tweak,
            quality,
            is_sure: confidence == Some(Confidence::Sure),
        };
        if self.is_improvement(&remedy)
            && self
                .best
                .as_ref()
                .is_none_or(|best| remedy.rank() > best.rank())
        {
            self.best = Some(remedy);
        }
    }

    fn is_improvement(&self, remedy: &Remedy) -> bool {
        if let Tweak::Glitch(width) = remedy.tweak
            && !self.is_filter_at_fault(width, remedy)
        {
            return false;
        }
        let (new, pairs) = (&remedy.quality, remedy.quality.plausibility.pairs);
        let Some((settings, old)) = &self.current else {
            // A bus that needs no change of levels or options is in doubt only for its shape.
            let is_one_clean_keystroke = remedy.settings.config.protocol().has_fixed_bit_rate
                && (pairs, new.tally.keys, new.tally.errors) == (1, 2, 0);
            let has_keys = pairs >= MIN_PAIRS_OF_AN_UNSURE_BUS || is_one_clean_keystroke;
            return remedy.is_sure || (has_keys && remedy.settings.inverted.is_empty());
        };
        let is_same_bus = remedy.settings.config.protocol() == settings.config.protocol()
            && remedy.settings.wiring == settings.wiring;
        let old_pairs = old.plausibility.pairs;
        let is_less_odd = pairs == old_pairs
            && pairs > 0
            && new.plausibility.oddities() < old.plausibility.oddities();
        let has_better_keys = (pairs > old_pairs || is_less_odd) && !old.is_convincing();
        let has_better_frames = pairs >= old_pairs
            && new.tally.answers >= old.tally.answers
            && (old.tally.answers == 0 || (old.errors() > 0 && new.errors() * 4 < old.errors()));
        (has_better_keys && (remedy.is_sure || is_same_bus))
            || (has_better_frames && remedy.is_sure)
    }

    /// Another width of the filter changes some errors in any damaged capture. It counts only if it
    /// does far better, and worse in no way.
    fn is_filter_at_fault(&self, width: Time, remedy: &Remedy) -> bool {
        let new = remedy.quality.tally;
        let usual = self.config_for(remedy.settings.config.protocol());
        let is_narrower = width < usual.glitch();
        if !is_narrower && new.errors * MIN_ANSWERS_PER_ERROR_WHEN_FILTERED > new.answers {
            return false;
        }
        let old = self
            .sample
            .decode(&Settings {
                config: usual,
                ..remedy.settings.clone()
            })
            .tally;
        let problems = |tally: Tally| tally.errors + tally.warnings;
        let mends_frames = !is_narrower && problems(new) * 4 + MIN_MENDED_PROBLEMS <= problems(old);
        new.answers > old.answers * 2
            || (new.answers >= old.answers && new.errors <= old.errors && mends_frames)
    }

    /// The hint for the best remedy. `bus` is the user's, if there is one.
    pub fn hint(self, bus: Option<&Bus>) -> Option<Hint> {
        let (sample, remedy) = (self.sample, self.best?);
        let glitch = if let Tweak::Glitch(width) = remedy.tweak {
            Some(width)
        } else {
            sample.setup.glitch
        };
        let name = bus.and_then(Bus::own_name);
        let mut causes = Vec::from_iter(bus.and_then(|bus| remedy.rewiring(bus)));
        causes.extend(remedy.inversion(sample));
        causes.extend(remedy.tweak_cause(sample));
        if causes.is_empty() {
            let (protocol, slots) = (
                remedy.settings.config.protocol(),
                remedy.settings.wiring.slots(),
            );
            let channels = listed(&sample.names(slots));
            causes.push(format!("the signals on {channels} decode as {}, but are too few or too unusual to be sure of", protocol.name));
        }
        Some(Hint::OtherFlags {
            cause: causes.join(", and "),
            flags: sample.flags(&remedy.settings, name, glitch),
        })
    }
}

impl Remedy {
    /// Among equals the smaller change wins, and then the one that was tried first.
    fn rank(&self) -> impl Ord + use<> {
        let Quality {
            tally,
            plausibility,
        } = &self.quality;
        (
            (
                plausibility.pairs,
                self.is_sure,
                Reverse(self.quality.errors()),
            ),
            (
                tally.answers,
                Reverse(tally.warnings),
                self.tweak == Tweak::None,
            ),
            (
                self.settings.wiring.slots().len(),
                Reverse(self.settings.inverted.len()),
            ),
        )
    }

    /// How this differs from `bus`, whose lines are the slots in order.
    fn rewiring(&self, bus: &Bus) -> Option<String> {
        let (protocol, asked) = (self.settings.config.protocol(), bus.protocol());
        if protocol != asked {
            return Some(format!("this is {}, not {}", protocol.name, asked.name));
        }
        let is_dropped = |&(line, _): &(Line, &Role)| {
            self.settings.wiring.get(line).is_none() && bus.wiring.get(line).is_some()
        };
        let is_moved = |line: Line| {
            self.settings
                .wiring
                .get(line)
                .is_some_and(|slot| slot.bit() != line.index())
        };
        let moved: Vec<_> = Line::all(protocol)
            .filter(|&(line, _)| is_moved(line))
            .map(|(_, role)| role.name)
            .collect();
        match moved[..] {
            [] => Line::all(protocol)
                .find(is_dropped)
                .map(|(_, role)| format!("{} is stuck, or on another channel", role.name)),
            [only] => Some(format!("{only} is on another channel")),
            _ => Some(format!("{} are swapped", listed(&moved))),
        }
    }

    fn inversion(&self, sample: &Sample) -> Option<String> {
        let slots = self.settings.inverted;
        let names = listed(&sample.names(slots));
        let is_by_user = slots.iter().all(|slot| {
            sample.probes[slot.bit()]
                .channel
                .is_some_and(|id| sample.setup.inverted.contains(&id))
        });
        match slots.len() {
            0 => None,
            _ if is_by_user => Some(format!("{names} must be left out of --invert")),
            1 => Some(format!("{names} is inverted, as behind a transistor")),
            _ => Some(format!("{names} are inverted, as behind transistors")),
        }
    }

    fn tweak_cause(&self, sample: &Sample) -> Option<String> {
        let current = sample
            .setup
            .glitch
            .unwrap_or(self.settings.config.protocol().glitch);
        match self.tweak {
            Tweak::None => None,
            Tweak::Glitch(width) if width < current => Some(format!(
                "the glitch filter of {current} removes real pulses, as it does at a test bench's speed"
            )),
            Tweak::Glitch(_) => Some(format!(
                "there are spikes that the glitch filter of {current} lets through"
            )),
            Tweak::Option { name, value } => {
                Some(format!("the traffic makes sense with {name}={value}"))
            }
        }
    }
}
