//! Keeps the public items of earlier releases working. Nothing in keywire uses them any more.

#![allow(deprecated)]

use crate::detect::{Scene, Track};
use crate::engine::{
    IrregularReports, KeyFrames, KeyReporting, Locks, ModifierCoding, Polling, Protocol, Signalling,
};

impl Scene<'_> {
    /// Turns the bits that are set in `lines` upside down.
    #[doc(hidden)]
    #[deprecated = "make a scene of the inverted changes"]
    pub fn invert(&mut self, lines: u64) {
        *self = self.map(|slot, track| {
            Track::new(
                track.starts_high != slot.is_high(lines),
                track.edges.clone(),
            )
        });
    }
}

impl Protocol {
    /// Fills in the deprecated fields from the facts that the protocol declares.
    pub(crate) const fn with_released_fields(mut self) -> Protocol {
        let name = self.name.as_bytes();
        self.has_packets = matches!(self.signalling, Signalling::DifferentialPackets);
        self.has_fixed_bit_rate = matches!(self.signalling, Signalling::FixedRate(_));
        self.is_silent_when_idle = matches!(self.polling, Polling::AnsweredWithNews);
        self.takes_pads = matches!(self.polling, Polling::SharedWithPads);
        self.longest_burst = if matches!(name, b"quique") {
            9_000
        } else {
            8_000
        };
        self.is_in_first_release = matches!(
            name,
            b"at" | b"xt" | b"x1" | b"xband" | b"tsuushin" | b"quique"
        );
        self.key_reporting = self.key_reporting.with_released_fields();
        self
    }
}

impl KeyReporting {
    const fn with_released_fields(mut self) -> KeyReporting {
        self.one_key_at_a_time = matches!(self.frames, KeyFrames::NewestKey);
        self.frames_are_snapshots = !matches!(self.frames, KeyFrames::MakeAndBreak);
        self.modifiers_come_with_keys = matches!(self.modifiers, ModifierCoding::Flags);
        self.may_fold_shift = matches!(self.modifiers, ModifierCoding::KeysWithSharedShift);
        self.locks_latch = matches!(self.locks, Locks::Latching | Locks::LatchingExceptNumLock);
        self.caps_lock_follows_host = matches!(self.locks, Locks::HostLed);
        self.oddities_may_cost_keys =
            matches!(self.irregular_reports, IrregularReports::MayBeDropped);
        self
    }
}
