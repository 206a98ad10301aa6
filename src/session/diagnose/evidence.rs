//! What a diagnosis has to go by: the first edges of each channel, and how they were read.

use keywire_decoders::{Config, Protocol, Time};

use super::retiming::Retiming;
use super::variation::{Trials, Tweak, Variation};
use crate::capture::{Capture, ChannelId, Slot, Slots};
use crate::session::channels::Selected;
use crate::session::decode::{Decoded, Summary};
use crate::session::excerpt::Excerpt;
use crate::session::hint::StillLine;
use crate::session::plan::Plan;
use crate::support::english::Listed;
use crate::support::units::Rate;

/// The channels of a diagnosis share this many edges.
const TRIED_EDGES: usize = 96 << 10;
/// Each fault of timing needs its own copy of each channel, and a few keystrokes are enough.
const RETIMED_EDGES: usize = 4 << 10;
/// Wrong timing is believed only with the keys of more than one keystroke.
const MIN_RETIMED_KEYS: u64 = 3;

pub(super) struct Evidence<'a> {
    pub excerpt: &'a Excerpt,
    pub channels: &'a Selected,
    pub buses: &'a [Summary],
    pub stated_rate: Option<Rate>,
    /// What the user's `--invert` and `--glitch` say.
    pub inverted: Vec<ChannelId>,
    pub glitch: Option<Time>,
    /// The user gave `-P`, so no other protocol has been looked for.
    pub has_named_buses: bool,
}

impl<'a> Evidence<'a> {
    pub fn new(capture: &Capture, plan: &Plan, decoded: &'a Decoded) -> anyhow::Result<Self> {
        Ok(Evidence {
            excerpt: &decoded.excerpt,
            channels: &decoded.channels,
            buses: &decoded.buses,
            stated_rate: capture.header.rate,
            inverted: capture.inverted()?,
            glitch: plan.glitch,
            has_named_buses: !plan.specs.is_empty(),
        })
    }

    /// `protocol` with no option, and with the user's glitch width and the capture's rate.
    pub fn config(&self, protocol: &'static Protocol) -> Config {
        let mut config = Config::new(protocol);
        self.glitch.inspect(|&width| config.set_glitch(width));
        if let Some(rate) = self.stated_rate {
            config.set_sample_rate_hz(rate.hz());
        }
        config
    }

    pub fn slots_of(&self, summary: &Summary) -> Slots {
        summary.bus.in_slots(&self.channels.selection).slots()
    }

    /// The slots that move, and belong to no bus.
    pub fn undecoded(&self) -> Slots {
        self.excerpt.moving() - self.buses.iter().map(|it| self.slots_of(it)).collect()
    }

    pub fn undecoded_channels(&self) -> Listed<String> {
        self.channels.names(self.undecoded())
    }

    pub fn still_line(&self, slot: Slot) -> StillLine {
        StillLine {
            name: self.channels.name(slot),
            is_high: self.excerpt.track(slot).starts_high,
        }
    }

    pub fn trials(&self, slots: Slots) -> Trials {
        Trials::new(self.excerpt, slots, TRIED_EDGES, None)
    }

    /// The buses that `slots` would have if their times were corrected. No flag can do that.
    pub fn retimed(&self, slots: Slots) -> Vec<Variation> {
        let tracks: Vec<_> = slots.iter().map(|slot| self.excerpt.track(slot)).collect();
        let edges = RETIMED_EDGES * slots.len();
        let trials = |fault| Trials::new(self.excerpt, slots, edges, Some(fault));
        let (as_recorded, mut tried) = (trials(Retiming::NONE), Vec::new());
        for (fault, protocols) in Retiming::worth_trying(&tracks) {
            let corrected = trials(fault);
            for usual in protocols.into_iter().map(|it| self.config(it)) {
                // Both decodings get the same edges and lose the same spikes, so that only time differs.
                let mut config = usual.clone();
                config.set_glitch(fault.proper_length(usual.glitch()));
                let best = corrected.find(&config).into_iter().next();
                if let Some((_, probes)) = best.filter(|(finding, _)| finding.is_sure()) {
                    let old = as_recorded.decode(&usual, probes.clone(), Tweak::None, false);
                    let new = corrected.decode(&config, probes, Tweak::Retiming(fault), true);
                    tried.extend(new.verdict.clearly_beats(&old.verdict).then_some(new));
                }
            }
        }
        tried.retain(|it| it.verdict.is_sound() && it.verdict.tally.keys >= MIN_RETIMED_KEYS);
        tried
    }
}
