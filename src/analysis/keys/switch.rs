//! Follows one key through its presses and releases.

use keywire_decoders::{Action, KeyEvent, Time};

use super::chart::{KeyResult, Symptom};
use crate::analysis::auto_repeat::{MAX_DELAY, MIN_DELAY, MIN_PERIOD};

/// No finger presses a key again this soon after letting it go. A worn contact bounces for up to some 20 ms.
const SHORTEST_PAUSE: Time = Time::ms(25);
/// No finger presses one key 20 times a second.
pub(super) const SHORTEST_DOUBLE_PRESS: Time = Time::ms(50);
/// An X1's word is the longest. An event that takes more has waited for its host between two bytes.
const LONGEST_FRAME: Time = Time::ms(28);
/// Keys that come this close together, or about as close as the two presses, were sent by a machine.
/// A byte at 1200 baud takes 9 ms.
const BURST_GAP: Time = Time::ms(10);
/// Make codes that follow each other within this time are auto-repeats. A PC's come every 92 ms by
/// default, and a poll can add to that.
const USUAL_REPEAT_PERIOD: Time = Time::ms(125);
/// A key that is down for longer than this at the end is stuck. The keys that stop a recording take less.
const LONGEST_LAST_HOLD: Time = Time::ms(1_000);
/// A typist's presses overlap, but not so far that one key outlasts this many later ones, for this long.
const OUTLASTED_STROKES: u8 = 2;
const LONGEST_OVERLAP: Time = Time::ms(400);

/// How the wire reports a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Ordinary,
    /// It is held for the sake of other keys, and some adapters send it again with each.
    Modifier,
    /// It stays down while its lock is on, so going down and going up each take a press.
    Latching,
    /// It is a flag that comes with other keys, so its own times are not known.
    Flag,
}

/// What has happened on the bus before an event.
#[derive(Clone, Copy, Debug)]
pub(super) struct Context {
    /// The end of the latest error, gap or restart, in which a release may have been lost.
    pub latest_doubt: Option<Time>,
    /// The latest event of another key.
    pub latest_other: Option<Time>,
    /// The same, of those that came too soon after that key's previous event for a finger.
    pub latest_quick_other: Option<Time>,
    /// How long the event takes on the wire.
    pub length: Time,
    /// Whether this keyboard has an auto-repeat of its own.
    pub repeats: bool,
    /// No key came before, so the capture may have begun while this one was repeating.
    pub is_first: bool,
}

#[derive(Clone, Copy, Debug)]
struct Hold {
    start: Time,
    latest_make: Time,
    /// Whether an auto-repeat must still wait for its delay.
    awaits_delay: bool,
    /// What is wrong with its latest make code, unless the next shows that auto-repeats had begun.
    suspicion: Option<(Symptom, Time)>,
    /// How many keys have been pressed and released since `latest_make`.
    outlasted: u8,
}

impl Hold {
    fn has_outlasted_others(self, now: Time) -> bool {
        self.outlasted >= OUTLASTED_STROKES && now - self.latest_make > LONGEST_OVERLAP
    }
}

#[derive(Clone, Copy, Debug, Default)]
enum State {
    #[default]
    Unseen,
    Down(Hold),
    Up {
        hold: Option<Hold>,
        released: Time,
    },
    /// A decoder has deduced the release from a press, which may turn out to be this key's own.
    Displaced(Hold, Time),
    /// The auto-repeats of a key that sends no release are taps too, so a run of them is like a hold.
    Tapped {
        run_start: Time,
        latest: Time,
    },
}

#[derive(Clone, Debug)]
pub(super) struct Switch {
    kind: Kind,
    state: State,
    result: KeyResult,
}

impl Switch {
    pub fn new(kind: Kind) -> Switch {
        Switch {
            kind,
            state: State::Unseen,
            result: KeyResult::default(),
        }
    }

    /// If this is a release, it returns the time of its press.
    pub fn take(&mut self, event: &KeyEvent, now: Time, context: Context) -> Option<Time> {
        let action = if event.may_be_tap {
            Action::Tap
        } else {
            event.action
        };
        match (action, self.state) {
            (Action::Up, State::Down(hold)) if event.inferred => {
                self.result.has_stroke = true;
                self.state = State::Displaced(hold, now);
            }
            (Action::Up, State::Down(hold)) => {
                self.confirm(hold);
                self.result.has_stroke = true;
                self.state = State::Up {
                    hold: Some(hold),
                    released: now,
                };
                return Some(hold.start);
            }
            (Action::Up, state) => {
                if self.kind == Kind::Latching {
                    self.result.presses += 1;
                    self.result.has_stroke = true;
                }
                if let State::Unseen = state {
                    self.state = State::Up {
                        hold: None,
                        released: now,
                    };
                }
            }
            (Action::Down | Action::Repeat, State::Down(hold)) => {
                self.make_again(hold, now, context)
            }
            (Action::Down, State::Displaced(hold, time)) if time == now => {
                self.make_again(hold, now, context)
            }
            (_, state) => {
                self.check_pause(state, now, context);
                self.press(action, now, context);
            }
        }
        None
    }

    fn press(&mut self, action: Action, now: Time, context: Context) {
        let is_tap = action == Action::Tap;
        self.result.presses += 1;
        self.result.has_stroke |= is_tap || self.kind == Kind::Latching;
        let awaits_delay =
            action == Action::Down && self.kind == Kind::Ordinary && !context.is_first;
        self.state = match self.state {
            State::Tapped { run_start, latest } if is_tap && now - latest < USUAL_REPEAT_PERIOD => {
                State::Tapped {
                    run_start,
                    latest: now,
                }
            }
            _ if is_tap => State::Tapped {
                run_start: now,
                latest: now,
            },
            _ => State::Down(Hold {
                start: now,
                latest_make: now,
                awaits_delay,
                suspicion: None,
                outlasted: 0,
            }),
        };
    }

    fn check_pause(&mut self, before: State, now: Time, context: Context) {
        // A slow wire cannot carry a press, its release and the next press any faster than this.
        let shortest_double = SHORTEST_DOUBLE_PRESS.max(context.length.min(LONGEST_FRAME) * 5 / 2);
        match before {
            State::Up {
                hold: Some(hold),
                released,
            }
            | State::Displaced(hold, released)
                if now - released < SHORTEST_PAUSE || now - hold.start < shortest_double =>
            {
                self.too_soon(released, now, context);
            }
            State::Tapped { latest, .. } if now - latest < MIN_PERIOD => {
                self.too_soon(latest, now, context)
            }
            _ => {}
        }
    }

    /// A make code of a key that is down is an auto-repeat, unless it is too soon or too late for one.
    fn make_again(&mut self, hold: Hold, now: Time, context: Context) {
        let silence = now - hold.latest_make;
        let is_late = silence > MAX_DELAY || hold.has_outlasted_others(now);
        let is_paced = !hold.awaits_delay && silence < USUAL_REPEAT_PERIOD;
        if !is_paced {
            self.confirm(hold);
        }
        if self.may_have_been_released(hold, context.latest_doubt) {
            // It may as well be repeating, so its next make code can come soon.
            return self.press(Action::Repeat, now, context);
        } else if is_late && self.kind == Kind::Ordinary {
            self.note(Symptom::LostRelease, hold.start);
            return self.press(Action::Down, now, context);
        } else if silence < MIN_PERIOD {
            self.result.presses += 1;
            self.too_soon(hold.latest_make, now, context);
        }
        let suspicion = if is_paced || silence < MIN_PERIOD || self.kind != Kind::Ordinary {
            None
        } else if hold.awaits_delay && silence < MIN_DELAY {
            Some((Symptom::EarlyRepeat, now))
        } else {
            // Only an adapter repeats on such a wire.
            (!context.repeats).then_some((Symptom::LostRelease, hold.latest_make))
        };
        self.state = State::Down(Hold {
            latest_make: now,
            awaits_delay: false,
            suspicion,
            outlasted: 0,
            ..hold
        });
    }

    fn confirm(&mut self, hold: Hold) {
        if let Some((symptom, time)) = hold.suspicion {
            self.result.presses += u64::from(symptom == Symptom::LostRelease);
            self.note(symptom, time);
        }
    }

    fn too_soon(&mut self, before: Time, now: Time, context: Context) {
        // After an error, a keyboard may send its code again.
        if self.kind == Kind::Flag || context.latest_doubt >= Some(before) {
            return;
        }
        let pause = now - before;
        // An adapter puts a modifier around keys that a finger holds.
        let other = match self.kind {
            Kind::Modifier => context.latest_other,
            _ => context.latest_quick_other,
        };
        if other > Some(before - BURST_GAP.max(pause + pause / 2)) {
            return self.note(Symptom::Burst, now);
        }
        self.note(Symptom::Chatter, now);
        let shortest = self.result.shortest_pause.get_or_insert(pause);
        *shortest = pause.min(*shortest);
    }

    /// Another key, which was pressed at this time, has been released.
    pub fn outlast(&mut self, pressed: Time) {
        if let State::Down(hold) = &mut self.state
            && self.kind == Kind::Ordinary
            && hold.latest_make < pressed
        {
            hold.outlasted = hold.outlasted.saturating_add(1);
        }
    }

    pub fn was_pressed_at(&self, time: Time) -> bool {
        matches!(self.state, State::Down(hold) if hold.start == time)
    }

    fn may_have_been_released(&self, hold: Hold, latest_doubt: Option<Time>) -> bool {
        self.kind == Kind::Flag || latest_doubt >= Some(hold.latest_make)
    }

    fn note(&mut self, symptom: Symptom, time: Time) {
        self.result.symptoms.entry(symptom).or_default().add(time);
    }

    /// `end` is `None` while the capture goes on. Then any key that is down may be under a finger.
    pub fn result(mut self, end: Option<Time>, latest_doubt: Option<Time>) -> KeyResult {
        let has_stroke = self.result.has_stroke;
        match self.state {
            State::Down(hold) if self.kind != Kind::Latching => {
                let is_overdue = end.is_some_and(|end| {
                    end - hold.start > LONGEST_LAST_HOLD || hold.has_outlasted_others(end)
                });
                match (is_overdue, self.may_have_been_released(hold, latest_doubt)) {
                    (true, false) => self.note(Symptom::NeverReleased, hold.start),
                    (true, true) => self.note(Symptom::ReleaseUnknown, hold.start),
                    (false, _) if has_stroke && end.is_some() => {}
                    (false, _) => self.note(Symptom::StillDown, hold.start),
                }
            }
            State::Tapped { run_start, latest }
                if latest - run_start > LONGEST_LAST_HOLD
                    && end.is_some_and(|end| end - latest < USUAL_REPEAT_PERIOD) =>
            {
                self.note(Symptom::NeverReleased, run_start);
            }
            State::Up { released, .. } if !has_stroke => self.note(Symptom::OnlyReleased, released),
            _ => {}
        }
        self.result
    }
}
