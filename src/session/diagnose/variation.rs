//! Tries other ways to decode some channels.

use std::cell::RefCell;
use std::cmp::Reverse;

use keywire_decoders::detect::{Confidence, Finding, Scene, Track, Verdict};
use keywire_decoders::internal::Span;
use keywire_decoders::{Config, Time};

use super::retiming::Retiming;
use crate::capture::{Slot, Slots};
use crate::session::bus::{Line, Wiring};
use crate::session::excerpt::{Excerpt, MAX_EDGES};
use crate::session::hint::Setting;

/// Each channel is searched both ways up, and a scene has 64 slots.
const MAX_CHANNELS: usize = 32;
/// Each protocol's best findings are decoded, up to this many.
const MAX_FINDINGS: usize = 6;
/// The protocol's glitch width is tried times each of these.
const GLITCH_FACTORS: [i64; 6] = [0, 1, 2, 4, 8, 16];
const WIDEST_GLITCH: Time = Time::us(640);

/// What a variation changes besides the wiring and the levels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Tweak {
    None,
    Glitch(Time),
    /// One option, or two.
    Options(Setting, Option<Setting>),
    Retiming(Retiming),
}

/// One way to decode some channels, and how well it did.
#[derive(Clone, Debug)]
pub(super) struct Variation {
    pub config: Config,
    pub wiring: Wiring<Slot>,
    pub inverted: Slots,
    pub tweak: Tweak,
    /// Detection is sure of this bus.
    pub is_sure: bool,
    pub verdict: Verdict,
}

impl Variation {
    /// Among equals, the smaller change wins.
    pub fn rank(&self) -> impl Ord + use<> {
        let Variation { verdict, .. } = self;
        let sense = Reverse(verdict.tally.contradictions);
        let results = (sense, verdict.typing.keystrokes, Reverse(verdict.errors()));
        let details = (verdict.tally.answers, Reverse(verdict.problems()));
        let changes = match self.tweak {
            Tweak::None => 0,
            Tweak::Options(_, Some(_)) => 2,
            _ => 1,
        };
        let lines = self.wiring.slots().len();
        let size = (Reverse(changes), lines, Reverse(self.inverted.len()));
        (self.is_sure, verdict.is_proven(), results, details, size)
    }
}

/// A wiring, and the slots that it has upside down.
pub(super) type Probes = (Wiring<Slot>, Slots);
type Findings = Vec<(Finding, Probes)>;

/// Some channels of an excerpt. Channel `n` of them is slot `2n` of the scene, and upside down `2n + 1`.
pub(super) struct Trials {
    slots: Vec<Slot>,
    /// How many edges each of them may have.
    share: usize,
    end: Time,
    scene: Scene<'static>,
    /// The widths of their pulses that a glitch filter might remove, in rising order.
    widths: Vec<Time>,
    /// What has been found so far, since several questions need the same search.
    found: RefCell<Vec<(Config, Findings)>>,
}

impl Trials {
    /// The `slots` share so many `edges`, so that the cost hardly grows with their number. With a
    /// `fault` to undo, they are not also tried upside down.
    pub fn new(excerpt: &Excerpt, slots: Slots, edges: usize, fault: Option<Retiming>) -> Trials {
        let share = (edges / slots.len().max(1)).min(MAX_EDGES);
        let slots: Vec<Slot> = slots.iter().take(MAX_CHANNELS).collect();
        let (mut tracks, mut widths) = (Vec::new(), Vec::new());
        let retiming = fault.unwrap_or(Retiming::NONE);
        for Track { starts_high, edges } in slots.iter().map(|&slot| excerpt.track(slot)) {
            let track = retiming.undo(*starts_high, &edges[..share.min(edges.len())]);
            widths.extend(
                track
                    .widths()
                    .filter(|&it| it < WIDEST_GLITCH && fault.is_none()),
            );
            let inverse = || Track::new(!starts_high, track.edges.clone());
            let inverse = fault.is_none().then(inverse);
            tracks.extend([Some(track), inverse]);
        }
        widths.sort_unstable();
        let Span { start, end } = excerpt.span;
        let end = retiming.proper_time(end, false);
        let start = retiming
            .proper_time(start, false)
            .min(retiming.proper_time(start, true));
        Trials {
            scene: Scene::of_tracks(Span::new(start, end), tracks.into_iter()),
            slots,
            share,
            end,
            widths,
            found: RefCell::default(),
        }
    }

    fn in_scene(&self, (wiring, inverted): &Probes) -> Wiring<Slot> {
        wiring.map(|_, slot| {
            let index = self.slots.iter().position(|&it| it == slot)?;
            Some(Slot::new(2 * index + usize::from(inverted.contains(slot))))
        })
    }

    /// What detection finds that has no channel twice, the best first.
    pub fn find(&self, config: &Config) -> Findings {
        if let Some((_, findings)) = self.found.borrow().iter().find(|it| it.0 == *config) {
            return findings.clone();
        }
        let channel = |slot: Slot| self.slots[slot.bit() / 2];
        let with_probes = |finding: Finding| {
            let (wiring, slots) = (
                finding.wiring().map(|_, it| Some(channel(it))),
                finding.slots(),
            );
            let inverted = slots.iter().filter(|it| it.bit() % 2 == 1).map(channel);
            (wiring.slots().len() == slots.len()).then(|| (finding, (wiring, inverted.collect())))
        };
        let findings = self.scene.find(config, &[]).into_iter();
        let mut findings: Findings = findings.filter_map(with_probes).collect();
        findings.sort_by_key(|(it, (_, inverted))| (Reverse(it.rank()), inverted.len()));
        let mut found = self.found.borrow_mut();
        found.push((config.clone(), findings.clone()));
        findings
    }

    pub fn decode(
        &self,
        config: &Config,
        probes: Probes,
        tweak: Tweak,
        is_sure: bool,
    ) -> Variation {
        let wiring = self.in_scene(&probes);
        let cut = |slot: Slot| self.scene.edges(slot.bit()).get(self.share - 1).copied();
        let end = wiring
            .slots()
            .iter()
            .filter_map(cut)
            .fold(self.end, Time::min);
        Variation {
            verdict: self.scene.verdict(config, &wiring, end),
            config: config.clone(),
            wiring: probes.0,
            inverted: probes.1,
            tweak,
            is_sure,
        }
    }

    /// The other widths of the glitch filter, as far as each removes other pulses than the one before.
    fn glitch_widths(&self, base: &Config) -> impl Iterator<Item = (Config, Tweak)> {
        let mut widths = GLITCH_FACTORS.map(|it| base.usual_glitch() * it).to_vec();
        let removed = |width: Time| self.widths.partition_point(|&it| it < width);
        widths.dedup_by_key(|width| removed(*width));
        widths.retain(|&width| removed(width) != removed(base.glitch()));
        widths.into_iter().map(|width| {
            let mut config = base.clone();
            config.set_glitch(width);
            (config, Tweak::Glitch(width))
        })
    }

    /// `base` with each value of an option that changes its verdict, and with each pair of those.
    fn other_options(&self, base: &Variation) -> Vec<Variation> {
        let decode = |first: Setting, second: Option<Setting>| {
            let mut config = base.config.clone();
            for Setting { option, value } in [first].into_iter().chain(second) {
                config.set_option(option, value).ok()?;
            }
            let (probes, tweak) = (
                (base.wiring.clone(), base.inverted),
                Tweak::Options(first, second),
            );
            (config != base.config).then(|| self.decode(&config, probes, tweak, false))
        };
        let (mut tried, mut effective) = (Vec::new(), Vec::<Setting>::new());
        for setting in Setting::all(base.config.protocol()) {
            let Some(alone) = decode(setting, None).filter(|it| it.verdict != base.verdict) else {
                continue;
            };
            tried.push(alone);
            let partners = effective.iter().filter(|it| it.option != setting.option);
            tried.extend(partners.filter_map(|&partner| decode(partner, Some(setting))));
            effective.push(setting);
        }
        tried
    }

    /// The wiring of `base` with each other glitch width and the other options that clearly beat it.
    pub fn tweaks_of(&self, base: &Variation, with_glitch: bool) -> Vec<Variation> {
        let widths = self.glitch_widths(&base.config).filter(|_| with_glitch);
        let probes = (base.wiring.clone(), base.inverted);
        let decode = |(config, tweak)| self.decode(&config, probes.clone(), tweak, false);
        let mut tried: Vec<_> = widths.map(decode).chain(self.other_options(base)).collect();
        tried.retain(|it| it.verdict.clearly_beats(&base.verdict));
        for it in &mut tried {
            let findings = self.scene.find(&it.config, &self.in_scene(&probes).bits());
            it.is_sure = findings.first().is_some_and(Finding::is_sure);
        }
        tried
    }

    /// The wirings that detection finds for `base`: with any lines inverted, with other glitch widths,
    /// and with other options.
    pub fn wirings(&self, base: &Config) -> Vec<Variation> {
        let mut tried: Vec<Variation> = Vec::new();
        let plain = [(base.clone(), Tweak::None)];
        for (config, tweak) in plain.into_iter().chain(self.glitch_widths(base)) {
            let mut findings = self.find(&config);
            // Weak evidence does not show that a line is inverted.
            findings.retain(|(it, (_, inverted))| {
                it.is_sure() || (it.confidence == Confidence::Weak && inverted.is_empty())
            });
            for (finding, probes) in findings.into_iter().take(MAX_FINDINGS) {
                let found = self.decode(&config, probes, tweak, finding.is_sure());
                let is_plain = |it: &Variation| it.tweak == Tweak::None && it.inverted.is_empty();
                if is_plain(&found) && !found.verdict.is_sound() && !tried.iter().any(is_plain) {
                    tried.extend(self.tweaks_of(&found, false));
                }
                tried.push(self.without_needless_changes(found, base));
            }
        }
        tried
    }

    /// Detection leaves out an optional line that lies still. `better` gets such lines back from `current`,
    /// unless it does better without them.
    pub fn with_lines_of(&self, current: &Variation, better: Variation) -> Variation {
        let protocol = current.config.protocol();
        if protocol != better.config.protocol() || matches!(better.tweak, Tweak::Retiming(_)) {
            return better;
        }
        let is_free = |slot: &Slot| !better.wiring.slots().contains(*slot);
        let slot_of = |line| {
            better
                .wiring
                .get(line)
                .or(current.wiring.get(line).filter(is_free))
        };
        let wiring: Wiring<Slot> = Line::all(protocol).map(|(line, _)| slot_of(line)).collect();
        if wiring == better.wiring || !better.wiring.slots().overlaps(current.wiring.slots()) {
            return better;
        }
        let whole = self.decode(
            &better.config,
            (wiring, better.inverted),
            better.tweak,
            better.is_sure,
        );
        let is_as_good = whole.verdict.clearly_beats(&current.verdict)
            && whole.verdict.problems() <= better.verdict.problems();
        if is_as_good { whole } else { better }
    }

    /// A change counts only if it does clearly better than the same wiring without it. Spikes, or a
    /// clock that is upside down, can hide a bus from detection and yet do its decoder no harm.
    fn without_needless_changes(&self, tried: Variation, base: &Config) -> Variation {
        let undone = [
            (base, Slots::NONE, Tweak::None),
            (&tried.config, Slots::NONE, tried.tweak),
            (base, tried.inverted, Tweak::None),
        ];
        for (config, inverted, tweak) in undone {
            if (inverted, tweak) != (tried.inverted, tried.tweak) && tried.verdict.hears_keyboard()
            {
                let probes = (tried.wiring.clone(), inverted);
                let plain = self.decode(config, probes, tweak, tried.is_sure);
                if plain.verdict.is_sound() && !tried.verdict.clearly_beats(&plain.verdict) {
                    return plain;
                }
            }
        }
        tried
    }
}
