//! The timing of one bus, and the flags that would make it pass.

use keywire_decoders::Time;

use super::frames::FrameCount;
use super::parameter::{Parameter, Verdict};
use crate::session::bus::Bus;
use crate::support::english::counted;
use crate::support::units::Rate;

/// The results for one bus.
pub struct BusTiming {
    pub bus: Bus,
    /// How far each measurement may be off: one sample period, or one step of the time stamps.
    pub uncertainty: Time,
    /// The sample rate that the edges suggest, if a violation would be marginal at that rate. It is
    /// only hinted at, since a simulator's round numbers can look the same.
    pub excusing_rate: Option<Rate>,
    /// How many pulses the glitch filter removed.
    pub glitches: u64,
    pub frames: FrameCount,
    pub parameters: Vec<Parameter>,
}

impl BusTiming {
    /// What the measurements leave out.
    pub fn omissions(&self) -> Vec<String> {
        let mut omissions = Vec::new();
        if self.glitches > 0 {
            let (pulses, width) = (counted(self.glitches, "pulse"), self.bus.config.glitch());
            omissions.push(format!(
                "the glitch filter removed {pulses} shorter than {width}"
            ));
        }
        if self.frames.are_most_unmeasured() {
            omissions.push("most frames were too damaged to be measured".into());
        } else if self.frames.unmeasured > 0 {
            let frames = counted(self.frames.unmeasured, "damaged frame");
            omissions.push(format!("{frames} could not be measured"));
        }
        omissions
    }

    /// How many measurements violate their limits.
    pub fn violation_count(&self) -> u64 {
        self.parameters.iter().map(|it| it.violations.count).sum()
    }

    fn violations(&self) -> impl Iterator<Item = &Parameter> {
        let parameters = self.parameters.iter();
        parameters.filter(|parameter| parameter.verdict == Verdict::Violation)
    }

    /// The flags under which its violations would pass.
    pub fn passing_limits(&self) -> impl Iterator<Item = String> {
        self.violations().filter_map(|parameter| {
            let statistic = parameter.statistic.as_ref()?;
            let bounds = parameter.bounds.widened(statistic);
            Some(bounds.flag(&self.bus, parameter.limit.name))
        })
    }

    pub fn rate_hint(&self) -> Option<String> {
        let rate = self.excusing_rate?;
        Some(format!(
            "the file states no sample rate; if an analyzer recorded it at {rate}, \
             --rate {} allows for that",
            rate.to_string().replace(' ', "")
        ))
    }
}
