//! What the computer on one side of an adapter ends up with, over time.
//!
//! Two things matter to a computer: each moment at which a key acts, which is a [`Stroke`], and
//! each stretch of time for which a key is down, which is a [`Hold`].

use std::collections::{BTreeMap, BTreeSet};

use keywire_decoders::internal::ModifierCoding;
use keywire_decoders::{Action, Config, Key, KeyEvent, KeyReporting, Modifier, Modifiers, Time};

/// How long a key is taken to be held if its protocol reports no release.
const ASSUMED_TAP_LENGTH: Time = Time::ms(100);

/// A key event, with the start and the end of its frames.
#[derive(Clone, Debug)]
pub struct TimedKey {
    pub start: Time,
    pub end: Time,
    pub event: KeyEvent,
    /// The key on the wire, which `--map` does not rename.
    pub switch: Key,
}

/// A press, an auto-repeat, or a change of a lock.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stroke<'a> {
    pub time: Time,
    pub end: Time,
    pub event: &'a KeyEvent,
    pub switch: Key,
    pub kind: StrokeKind,
    /// The index of its [`Hold`].
    pub hold: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum StrokeKind {
    /// It acts by itself: a key, a lock, or a modifier that is pressed alone.
    Press,
    Repeat,
    /// A modifier that is there for the sake of other keys, and is judged by what they become.
    Supporting,
}

impl Stroke<'_> {
    pub fn is_press(&self) -> bool {
        self.kind == StrokeKind::Press
    }

    /// The modifier that its key holds or locks, if it is such a key.
    pub fn modifier(&self) -> Option<Modifier> {
        self.event.key.modifier()
    }

    pub fn is_lock(&self) -> bool {
        self.modifier().is_some_and(Modifier::is_lock)
    }

    /// Space types the same with Shift and without, so it does not show whether Shift came through.
    pub fn types_space(&self) -> bool {
        self.event.text.as_deref() == Some(" ")
    }
}

/// The time for which a key is down.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hold {
    pub key: Key,
    pub switch: Key,
    pub start: Time,
    pub release: Release,
    /// When its make code first came again, if it did.
    pub first_repeat: Option<Time>,
}

/// How a [`Hold`] ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Release {
    Sent(Time),
    /// No release came before this time, when a press took the key's place.
    Displaced(Time),
    /// The protocol has no release for this key.
    Unreported,
    /// The key is still down when the capture ends.
    Never,
}

impl Hold {
    /// When the key is up again. It is [`Time::MAX`] if it never is.
    pub fn end(&self) -> Time {
        match self.release {
            Release::Sent(time) | Release::Displaced(time) => time,
            Release::Unreported => self.start + ASSUMED_TAP_LENGTH,
            Release::Never => Time::MAX,
        }
    }

    /// Whether both keys are down at some moment.
    pub fn overlaps(&self, other: &Hold) -> bool {
        self.start < other.end() && other.start < self.end()
    }
}

pub(super) struct Timeline<'a> {
    pub config: &'a Config,
    /// All key events, in time order.
    pub events: &'a [TimedKey],
    /// In time order.
    pub strokes: Vec<Stroke<'a>>,
    /// In the order of their starts.
    pub holds: Vec<Hold>,
    /// For each key, the indices of its holds.
    holds_by_key: BTreeMap<Key, Vec<usize>>,
    /// The modifiers of which this side has sent a change with no key beside it.
    sent_alone: BTreeSet<Modifier>,
    /// The keys that this side's keyboard has, in order.
    keys: Vec<Key>,
}

impl<'a> Timeline<'a> {
    pub fn new(config: &'a Config, events: &'a [TimedKey]) -> Timeline<'a> {
        let mut timeline = Timeline {
            config,
            events,
            strokes: Vec::new(),
            holds: Vec::new(),
            holds_by_key: BTreeMap::new(),
            sent_alone: BTreeSet::new(),
            keys: config.keys(),
        };
        let (mut open_holds, mut modifiers) = (Vec::new(), Modifiers::default());
        for simultaneous in events.chunk_by(|one, other| one.start == other.start) {
            let keys = || simultaneous.iter().map(|timed| &timed.event);
            let instant = Instant {
                has_key: keys().any(|event| event.key.modifier().is_none()),
                has_press: keys()
                    .any(|event| event.key.modifier().is_none() && event.action != Action::Up),
            };
            for timed in simultaneous {
                timeline.add(timed, instant, modifiers, &mut open_holds);
                modifiers = timed.event.modifiers;
            }
        }
        timeline.mark_supporting_modifiers();
        timeline
    }

    pub fn reporting(&self) -> &'static KeyReporting {
        &self.config.protocol().key_reporting
    }

    /// Whether modifiers and locks are flags that come with each key.
    pub fn has_modifier_flags(&self) -> bool {
        self.reporting().modifiers == ModifierCoding::Flags
    }

    pub fn has_key(&self, key: Key) -> bool {
        self.keys.binary_search(&key).is_ok()
    }

    /// Whether its keypad moves the cursor while Num Lock is off. Apple's Clear key has that key's
    /// place and name, and does no such thing.
    pub fn has_num_lock(&self) -> bool {
        let unlocked = self.config.character(Key::Numpad4, Modifiers::default());
        self.has_key(Key::NumLock) && unlocked.is_none()
    }

    pub fn has_pressed(&self, key: Key) -> bool {
        self.holds_by_key.contains_key(&key)
    }

    pub fn has_key_for(&self, modifier: Modifier) -> bool {
        self.keys.iter().any(|key| key.modifier() == Some(modifier))
    }

    /// Whether `stroke` types nothing yet, and puts its accent on the next character.
    pub fn is_dead_key(&self, stroke: &Stroke) -> bool {
        let event = stroke.event;
        event.text.is_none()
            && !self.reporting().carries_characters()
            && self.config.character(event.key, event.modifiers).is_some()
    }

    /// Whether this side tells the computer when `modifier` changes between keys. Where the protocol
    /// leaves that open, only the traffic can show it.
    pub fn announces(&self, modifier: Modifier) -> bool {
        !self.has_modifier_flags() || self.sent_alone.contains(&modifier)
    }

    /// The index of the hold of `key` that `time` lies in.
    pub fn hold_at(&self, key: Key, time: Time) -> Option<usize> {
        let holds = self.holds_by_key.get(&key)?;
        let begun = holds.partition_point(|&hold| self.holds[hold].start <= time);
        let &latest = holds[..begun].last()?;
        (time < self.holds[latest].end()).then_some(latest)
    }

    /// The holds that `time` lies in, of the keys that pass `test`.
    pub fn holds_at(&self, time: Time, test: impl Fn(Key) -> bool) -> impl Iterator<Item = &Hold> {
        let keys = self.holds_by_key.keys().filter(move |&&key| test(key));
        keys.filter_map(move |&key| Some(&self.holds[self.hold_at(key, time)?]))
    }

    /// When the last of those holds ends. It is `time` if there is none.
    pub fn held_until(&self, time: Time, test: impl Fn(Key) -> bool) -> Time {
        let ends = self.holds_at(time, test).map(Hold::end);
        ends.fold(time, Time::max)
    }

    /// The indices of the strokes from the start of `hold` until its end.
    pub fn strokes_during(&self, hold: &Hold) -> std::ops::Range<usize> {
        let before = |time| self.strokes.partition_point(|stroke| stroke.time < time);
        before(hold.start)..before(hold.end())
    }

    /// `before` has the modifiers that were on before this event, and `open_holds` the indices of
    /// the holds that have not ended.
    fn add(
        &mut self,
        timed: &'a TimedKey,
        instant: Instant,
        before: Modifiers,
        open_holds: &mut Vec<usize>,
    ) {
        let TimedKey {
            start,
            end,
            event,
            switch,
        } = timed;
        let modifier = event.key.modifier();
        if !instant.has_key {
            self.sent_alone.extend(modifier);
        }
        // All unknown codes share one `Key`, so several holds of that one can be open.
        let is_another_unknown_key = event.key == Key::Unknown && event.action == Action::Down;
        let place = open_holds
            .iter()
            .position(|&hold| self.holds[hold].key == event.key && !is_another_unknown_key);
        // A latched lock that is on stays on, however often its make code comes.
        let stays_on = |lock: Modifier| {
            self.reporting().latches(lock)
                && before.contains(lock)
                && event.modifiers.contains(lock)
        };
        let action = match event.action {
            Action::Down if modifier.is_some_and(stays_on) => Action::Repeat,
            action => action,
        };
        let (kind, hold) = match (action, place) {
            (Action::Up, None) => return,
            (Action::Up, Some(place)) => {
                let hold = open_holds.remove(place);
                self.holds[hold].release = if event.inferred && instant.has_press {
                    Release::Displaced(*start)
                } else {
                    Release::Sent(*start)
                };
                let turns_off = |lock: Modifier| {
                    self.reporting().latches(lock)
                        && before.contains(lock)
                        && !event.modifiers.contains(lock)
                };
                if !modifier.is_some_and(turns_off) {
                    return;
                }
                (StrokeKind::Press, hold)
            }
            (Action::Repeat, Some(place)) => {
                let hold = open_holds[place];
                self.holds[hold].first_repeat.get_or_insert(*start);
                // A modifier that is down already does nothing more.
                if modifier.is_some() {
                    return;
                }
                (StrokeKind::Repeat, hold)
            }
            (_, place) => {
                if let Some(place) = place {
                    self.holds[open_holds.remove(place)].release = Release::Displaced(*start);
                }
                (StrokeKind::Press, self.begin_hold(timed, open_holds))
            }
        };
        let comes_with_key = modifier.is_some() && instant.has_key && self.has_modifier_flags();
        self.strokes.push(Stroke {
            time: *start,
            end: *end,
            event,
            switch: *switch,
            kind: if comes_with_key {
                StrokeKind::Supporting
            } else {
                kind
            },
            hold,
        });
    }

    fn begin_hold(&mut self, timed: &TimedKey, open_holds: &mut Vec<usize>) -> usize {
        let (key, index) = (timed.event.key, self.holds.len());
        let release = if timed.event.action == Action::Tap {
            Release::Unreported
        } else {
            open_holds.push(index);
            Release::Never
        };
        self.holds.push(Hold {
            key,
            switch: timed.switch,
            start: timed.start,
            release,
            first_repeat: None,
        });
        self.holds_by_key.entry(key).or_default().push(index);
        index
    }

    /// Finds the modifiers under which some key was pressed.
    fn mark_supporting_modifiers(&mut self) {
        let mut next_key = Time::MAX;
        for stroke in self.strokes.iter_mut().rev() {
            if stroke.modifier().is_some() && !stroke.is_lock() {
                if next_key < self.holds[stroke.hold].end() {
                    stroke.kind = StrokeKind::Supporting;
                }
            } else if !stroke.types_space() {
                next_key = stroke.time;
            }
        }
    }
}

/// What else happens at the time of an event.
#[derive(Clone, Copy)]
struct Instant {
    /// A key other than a modifier goes down or up.
    has_key: bool,
    /// Such a key goes down.
    has_press: bool,
}
