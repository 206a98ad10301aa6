//! What is worked out once for each signal, and then spares every protocol's search some work.

use std::borrow::Cow;
use std::sync::OnceLock;

use super::{Track, noise, serial};
use crate::model::{Span, Time};

/// A signal of a scene, with what is known of it whichever way up it is.
#[derive(Debug)]
pub(super) struct Signal {
    pub track: Track,
    /// A glitch filter that is no wider than this leaves the signal as it is.
    shortest_pulse: Time,
    /// The length of its bits, if it is a busy serial line.
    serial_bit: Option<Time>,
    denoised: OnceLock<Option<Track>>,
}

/// How a search sees a scene's signals.
#[derive(Clone, Copy, Debug)]
pub(super) enum View {
    Whole,
    WithoutNoise,
    From(Time),
}

impl Signal {
    pub fn new(track: Track) -> Signal {
        let widths = track.edges.windows(2).map(|pair| pair[1] - pair[0]);
        Signal {
            shortest_pulse: widths.min().unwrap_or(Time::MAX),
            serial_bit: serial::serial_bit(&track.edges),
            track,
            denoised: OnceLock::new(),
        }
    }

    pub fn invert(&mut self) {
        let denoised = self.denoised.get_mut().and_then(Option::as_mut);
        for track in denoised.into_iter().chain([&mut self.track]) {
            track.starts_high = !track.starts_high;
        }
    }

    /// The signal without its noise, if it has any.
    pub fn denoised(&self) -> Option<&Track> {
        let remove = || {
            self.serial_bit
                .is_none()
                .then(|| noise::remove(&self.track))?
        };
        self.denoised.get_or_init(remove).as_ref()
    }

    pub fn serial_bit(&self, view: View) -> Option<Time> {
        match view {
            // A pin may print a boot log before it becomes a keyboard's clock.
            View::From(start) => {
                serial::serial_bit(self.track.edges_within(Span::new(start, Time::MAX)))
            }
            View::Whole | View::WithoutNoise => self.serial_bit,
        }
    }

    /// The signal in this `view`, without the pulses that are shorter than `glitch`.
    pub fn filtered(&self, view: View, glitch: Time) -> Cow<'_, Track> {
        let track = match view {
            View::From(start) => return Cow::Owned(self.track.filtered(start, glitch)),
            View::WithoutNoise => self.denoised().unwrap_or(&self.track),
            View::Whole => &self.track,
        };
        if glitch <= self.shortest_pulse {
            Cow::Borrowed(track)
        } else {
            Cow::Owned(track.filtered(Time::MIN, glitch))
        }
    }
}
