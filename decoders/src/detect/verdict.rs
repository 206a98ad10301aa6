//! Grades a decoding. Detection, the choice among buses, hints and `check` all go by this one verdict.
//! If a grade is wrong, change it here, and add no ratio of errors anywhere else.

use super::{Doubt, Typing};
use crate::engine::{Integrity, Protocol, Signalling, Tally};

/// A trial stops when its errors exceed twice its good results by this many.
const HOPELESS_ERRORS: u64 = 40;
/// Other settings must remove at least this many errors and warnings. Fewer can be chance.
const MIN_FIXED_PROBLEMS: u64 = 3;
/// One flipped bit can make a frame contradict itself. So many such frames show a wrong option.
const MIN_CONTRADICTIONS: u64 = 2;

/// How large a part of something is faulty.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Share {
    /// Up to a tenth, as in real captures of sound keyboards.
    Small,
    /// Up to a quarter.
    Moderate,
    Large,
    /// Two fifths or more, as when two unrelated lines are read as a bus.
    Overwhelming,
}

impl Share {
    pub fn of(faulty: u64, all: u64) -> Share {
        match faulty {
            _ if faulty * 10 <= all => Share::Small,
            _ if faulty * 4 <= all => Share::Moderate,
            _ if faulty * 5 < all * 2 => Share::Large,
            _ => Share::Overwhelming,
        }
    }
}

/// How much the keys look like typing.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Keys {
    /// They do not behave as keys do.
    Odd,
    /// There are too few to tell, or none.
    Unproven,
    /// Half of them go down and up, or one repeats.
    Plausible,
    /// They show a keyboard with no other evidence.
    Convincing,
}

/// How well one bus was decoded. Its `typing` takes the decoder's events, and then it gets the tally.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Verdict {
    protocol: &'static Protocol,
    pub tally: Tally,
    pub typing: Typing,
}

impl Verdict {
    pub fn new(protocol: &'static Protocol) -> Verdict {
        Verdict {
            protocol,
            tally: Tally::default(),
            typing: Typing::default(),
        }
    }

    /// The errors that may come from the signals. A command that nothing answered is not one of them,
    /// and neither is a fault in what an intact packet says.
    pub fn errors(&self) -> u64 {
        match self.protocol.signalling {
            Signalling::DifferentialPackets => self.tally.damaged_packets,
            _ => self.tally.errors.saturating_sub(self.tally.unanswered),
        }
    }

    fn intact_frames(&self) -> u64 {
        self.tally.frames.max(self.tally.intact_packets)
    }

    /// How much of the traffic in both directions is damaged.
    pub fn damage(&self) -> Share {
        Share::of(self.errors(), self.errors() + self.intact_frames())
    }

    /// How much of what the keyboard sent is damaged, or is a key that no keystroke explains.
    pub(crate) fn unexplained(&self) -> Share {
        let errors = self.errors();
        Share::of(errors + self.typing.strays(), errors + self.tally.answers)
    }

    /// How many of the keyboard's frames are neither.
    pub(crate) fn explained(&self) -> u64 {
        self.tally.answers.saturating_sub(self.typing.strays())
    }

    /// Whether a keyboard answers, and few of its frames are damaged.
    pub fn is_readable(&self) -> bool {
        let intact = self.tally.answers.max(self.tally.intact_packets);
        self.tally.answers > 0 && Share::of(self.errors(), self.errors() + intact) == Share::Small
    }

    /// Whether nearly all of its packets are intact, though none need be a keyboard's.
    pub fn has_intact_packets(&self) -> bool {
        self.tally.intact_packets > 0 && self.damage() == Share::Small
    }

    /// Whether parity or checksums show that this is the right protocol. Parity alone does not, if the
    /// keys are odd, since a line of even pulses has it too.
    pub fn is_proven(&self) -> bool {
        self.protocol.integrity > Integrity::Unchecked && self.is_sound()
    }

    /// What is so wrong with the keys that the user should be told, even with no cause to name.
    pub fn doubt(&self) -> Option<Doubt> {
        let may_be_wrong = self.protocol.integrity < Integrity::Checksum;
        self.typing.doubt().filter(|_| may_be_wrong)
    }

    pub fn keys(&self) -> Keys {
        let typing = &self.typing;
        let pairs_up = typing.pairs_up() && typing.keystrokes >= typing.unknown;
        if self.doubt().is_some() {
            Keys::Odd
        } else if pairs_up && typing.has_different_keys() && self.unexplained() == Share::Small {
            Keys::Convincing
        } else if pairs_up || typing.is_one_held_key() {
            Keys::Plausible
        } else if typing.oddities() <= 1 || self.protocol.integrity == Integrity::Checksum {
            Keys::Unproven
        } else {
            Keys::Odd
        }
    }

    /// Whether a keyboard answers, and nothing speaks against its keys.
    pub fn hears_keyboard(&self) -> bool {
        self.tally.answers > 0 && self.keys() > Keys::Odd
    }

    pub fn is_sound(&self) -> bool {
        self.is_readable() && self.hears_keyboard()
    }

    /// Whether it is sound, with too few warnings, stray keys and resets to look for another wiring.
    pub fn is_clean(&self) -> bool {
        self.is_sound()
            && self.typing.oddities() < MIN_FIXED_PROBLEMS
            && self.tally.contradictions < MIN_CONTRADICTIONS
            && self.tally.warnings < self.tally.answers
    }

    /// Whether it has enough keystrokes to be worth naming, where detection is not sure of the bus. An
    /// adapter may add codes of its own, so unknown keys do not count against several known ones.
    pub fn is_near_miss(&self) -> bool {
        let typing = &self.typing;
        let is_faultless = self.problems() + typing.oddities() == 0;
        (self.is_sound() && typing.keystrokes >= if is_faultless { 1 } else { 2 })
            || (typing.has_different_keys()
                && typing.pairs_up()
                && self.damage() <= Share::Moderate)
    }

    /// The errors and the warnings.
    pub fn problems(&self) -> u64 {
        self.errors() + self.tally.warnings
    }

    /// Whether this decoding of some signals is so much better than `other` that chance is ruled out.
    pub fn clearly_beats(&self, other: &Verdict) -> bool {
        if self.protocol.integrity > other.protocol.integrity && other.keys() == Keys::Odd {
            // The keystrokes among odd keys are chance, so they cannot outweigh a check that holds.
            return self.is_proven();
        }
        if self.resolves_contradictions_of(other) {
            // Frames that are misread can give more keystrokes than the true ones, so those do not count.
            return self.is_sound();
        }
        let (new, old) = (&self.typing, &other.typing);
        let has_more_keys = new.keystrokes > old.keystrokes;
        let hears_more = self.tally.answers > other.tally.answers * 2;
        let has_fewer_problems = self.problems() * 4 + MIN_FIXED_PROBLEMS <= other.problems()
            && (has_more_keys || self.tally.answers >= other.tally.answers);
        let has_better_keys = match other.keys() {
            Keys::Odd => has_more_keys || (new.keystrokes > 0 && new.oddities() < old.oddities()),
            _ => new.keystrokes > 0 && new.oddities() * 4 + MIN_FIXED_PROBLEMS <= old.oddities(),
        };
        (self.is_sound() || (self.hears_keyboard() && other.tally.answers == 0))
            && new.keystrokes >= old.keystrokes
            && ((hears_more && !other.is_clean()) || has_fewer_problems || has_better_keys)
    }

    /// Whether it reads as many frames as `other`, and far fewer of them contradict themselves.
    fn resolves_contradictions_of(&self, other: &Verdict) -> bool {
        self.protocol == other.protocol
            && self.tally.answers >= other.tally.answers
            && self.tally.contradictions * 4 + MIN_CONTRADICTIONS <= other.tally.contradictions
    }

    /// Whether a trial may as well stop. Any line at a fixed rate gives frames, so there only keystrokes
    /// and messages count in its favour, and it stops sooner.
    pub(super) fn is_hopeless(&self) -> bool {
        if let Signalling::FixedRate(_) = self.protocol.signalling {
            let good = self.typing.keystrokes + self.tally.messages;
            return self.problems() + self.typing.strays() > HOPELESS_ERRORS / 2 + 2 * good;
        }
        self.errors() > HOPELESS_ERRORS + 2 * self.intact_frames()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A bus with so many intact frames and errors, and no keys.
    fn verdict(protocol: &str, frames: u64, errors: u64) -> Verdict {
        let mut verdict = Verdict::new(Protocol::named(protocol).unwrap());
        let tally = &mut verdict.tally;
        (tally.frames, tally.answers, tally.errors) = (frames, frames, errors);
        verdict
    }

    #[test]
    fn damage_is_graded_at_a_tenth_a_quarter_and_two_fifths() {
        use Share::{Large, Moderate, Overwhelming, Small};
        let grades =
            [10, 11, 25, 26, 39, 40].map(|errors| verdict("at", 100 - errors, errors).damage());
        assert_eq!(
            grades,
            [Small, Moderate, Moderate, Large, Large, Overwhelming]
        );
    }

    #[test]
    fn a_command_that_nothing_answers_is_no_damage() {
        let mut unplugged = verdict("at", 20, 20);
        unplugged.tally.unanswered = 20;
        assert_eq!(unplugged.damage(), Share::Small);
    }

    #[test]
    fn only_a_protocol_with_a_check_is_proven() {
        let proven = ["at", "quique", "xt"].map(|name| verdict(name, 50, 0).is_proven());
        assert_eq!(proven, [true, true, false]);
    }

    #[test]
    fn removing_two_errors_or_losing_frames_is_no_clear_win() {
        let beats = |frames, old_errors| {
            verdict("at", frames, 0).clearly_beats(&verdict("at", 50, old_errors))
        };
        assert_eq!(
            [beats(52, 2), beats(53, 3), beats(40, 9)],
            [false, true, false]
        );
    }
}
