//! What was found of each key of one keyboard.

use std::collections::BTreeMap;

use keywire_decoders::internal::Integrity;
use keywire_decoders::{Key, Time};

use crate::analysis::findings::MAX_FAULTS;
use crate::session::bus::Bus;
use crate::support::english::{counted, listed};
use crate::support::units::seconds;

/// A description names this many times.
const MAX_NAMED_TIMES: usize = 3;

/// A key has the last of these that one of its symptoms gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Good,
    NeverSeen,
    Unsure,
    Chattering,
    Stuck,
}

impl Status {
    pub const ALL: [Status; 5] = [
        Status::Good,
        Status::NeverSeen,
        Status::Stuck,
        Status::Chattering,
        Status::Unsure,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Status::Good => "good",
            Status::NeverSeen => "never_seen",
            Status::Unsure => "unsure",
            Status::Chattering => "chattering",
            Status::Stuck => "stuck",
        }
    }

    pub fn words(self) -> String {
        self.name().replace('_', " ")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Symptom {
    NeverReleased,
    /// It was pressed again, long after a press that had no release.
    LostRelease,
    Chatter,
    /// It looks like chatter, but other keys were just as quick.
    Burst,
    /// Its make code came twice, too far apart for chatter and too close for an auto-repeat.
    EarlyRepeat,
    /// It is down at the end, and has not been for long.
    StillDown,
    /// It is down at the end, but its release may have been lost or may not be due.
    ReleaseUnknown,
    OnlyReleased,
}

impl Symptom {
    pub fn name(self) -> &'static str {
        match self {
            Symptom::NeverReleased => "never_released",
            Symptom::LostRelease => "lost_release",
            Symptom::Chatter => "chatter",
            Symptom::Burst => "burst",
            Symptom::EarlyRepeat => "early_repeat",
            Symptom::StillDown => "still_down",
            Symptom::ReleaseUnknown => "release_unknown",
            Symptom::OnlyReleased => "only_released",
        }
    }

    pub fn status(self) -> Status {
        match self {
            Symptom::NeverReleased | Symptom::LostRelease => Status::Stuck,
            Symptom::Chatter => Status::Chattering,
            _ => Status::Unsure,
        }
    }
}

/// How often something happened, and when.
#[derive(Clone, Debug, Default)]
pub struct Occasions {
    pub count: u64,
    /// The first [`MAX_FAULTS`].
    pub times: Vec<Time>,
}

impl Occasions {
    pub(super) fn add(&mut self, time: Time) {
        self.count += 1;
        if self.times.len() < MAX_FAULTS {
            self.times.push(time);
        }
    }

    /// As in `1.500000 s and 2.000000 s`.
    fn when(&self) -> String {
        let named = self.times.iter().take(MAX_NAMED_TIMES);
        let mut times: Vec<_> = named.map(|&it| format!("{} s", seconds(it, 6))).collect();
        times.extend((self.count > times.len() as u64).then(|| "later".into()));
        listed(&times)
    }
}

#[derive(Clone, Debug, Default)]
pub struct KeyResult {
    /// The keyboard is meant to have this key. One that it has sent all the same is charted too.
    pub is_listed: bool,
    /// Auto-repeats do not count.
    pub presses: u64,
    /// It has been pressed and released at least once.
    pub has_stroke: bool,
    pub symptoms: BTreeMap<Symptom, Occasions>,
    /// The shortest pause before a press that was too quick.
    pub shortest_pause: Option<Time>,
}

impl KeyResult {
    pub fn status(&self) -> Status {
        let worst = self.symptoms.keys().map(|it| it.status()).max();
        let without = match self.has_stroke {
            true => Status::Good,
            false => Status::NeverSeen,
        };
        worst.unwrap_or(without)
    }

    pub fn describe(&self, symptom: Symptom) -> String {
        let occasions = &self.symptoms[&symptom];
        let (when, times) = (occasions.when(), counted(occasions.count, "time"));
        let pause = self.shortest_pause.unwrap_or_default();
        match symptom {
            Symptom::NeverReleased => format!("down since {when}, and not released by the end"),
            Symptom::LostRelease => format!("not released {times}, after the press at {when}"),
            Symptom::Chatter => {
                format!("pressed again too soon {times}, at {when}; the shortest pause was {pause}")
            }
            Symptom::Burst => format!(
                "pressed again too soon {times}, at {when}, but among other keys, as a buffer \
                 or an adapter would send it"
            ),
            Symptom::EarlyRepeat => {
                format!("sent again {times}, at {when}, too soon for an auto-repeat")
            }
            Symptom::StillDown => format!("down since {when}, and not yet released"),
            Symptom::ReleaseUnknown => {
                format!("down since {when}; the capture cannot show whether it was released")
            }
            Symptom::OnlyReleased => format!("released at {when}, but no press was seen"),
        }
    }
}

/// A code that is in no table.
#[derive(Clone, Debug)]
pub struct UnknownCode {
    pub bytes: Vec<u8>,
    pub presses: Occasions,
}

impl UnknownCode {
    pub fn describe(&self) -> String {
        let times = counted(self.presses.count, "time");
        format!("in no table; sent {times}, at {}", self.presses.when())
    }
}

pub struct Chart<'a> {
    pub bus: &'a Bus,
    pub keys: BTreeMap<Key, KeyResult>,
    /// In the order in which they first came.
    pub unknown_codes: Vec<UnknownCode>,
    /// The errors and gaps, in which presses may have been lost.
    pub errors: u64,
}

impl Chart<'_> {
    pub fn with_status(&self, status: Status) -> impl Iterator<Item = Key> {
        let own = self.keys.iter().filter(move |it| it.1.status() == status);
        own.map(|(&key, _)| key)
    }

    /// As in `104 keys: 101 good, 2 never seen, 1 stuck`.
    pub fn summary(&self) -> String {
        let counts = Status::ALL.into_iter().filter_map(|status| {
            let count = self.with_status(status).count();
            (count > 0).then(|| format!("{count} {}", status.words()))
        });
        let keys = counted(self.keys.len(), "key");
        format!("{keys}: {}", counts.collect::<Vec<_>>().join(", "))
    }

    /// Says so if the chart cannot be trusted.
    pub fn doubt(&self) -> Option<String> {
        let has_no_check = self.bus.protocol().integrity == Integrity::Unchecked;
        if self.errors > 0 {
            let errors = counted(self.errors, "error");
            Some(format!(
                "with {errors} on the bus, keys may have been missed"
            ))
        } else if has_no_check && self.with_status(Status::Stuck).next().is_some() {
            Some("this bus has no parity, so a garbled release looks like a stuck key".into())
        } else {
            None
        }
    }
}
