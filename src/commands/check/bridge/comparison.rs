//! Finds what an adapter did wrong, once the presses on its two sides have been paired.

use std::ops::Range;

use keywire_decoders::synth::Script;
use keywire_decoders::{
    Action, Config, Event, EventKind, Key, KeyEvent, Modifier, Modifiers, Time,
};

use super::pairing::{PAIRING_WINDOW, Pair, Press, is_same_keystroke};
use crate::commands::check::findings::Problem;
use crate::support::table::{self, Align};
use crate::support::units::seconds;

/// A release may take this much longer to pass through the adapter than the slowest press did.
const RELEASE_MARGIN: Time = Time::ms(100);
/// An event counts as missing only if the capture goes on for this long after it was due.
/// Otherwise the recording may just have stopped too soon.
const END_MARGIN: Time = Time::ms(50);
/// How long a key is taken to be held if its protocol reports no release.
const ASSUMED_TAP_LENGTH: Time = Time::ms(100);
/// No keyboard starts to auto-repeat sooner than this after a press.
const MIN_REPEAT_DELAY: Time = Time::ms(190);
/// Further defects are counted, but not listed.
const MAX_LISTED_DEFECTS: usize = 20;

/// The ways in which an adapter can mishandle a key. `docs/checking.md` defines each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum DefectKind {
    Dropped,
    Doubled,
    Wrong,
    Extra,
    Stuck,
    Slow,
}

impl DefectKind {
    fn name(self) -> &'static str {
        match self {
            DefectKind::Dropped => "dropped",
            DefectKind::Doubled => "doubled",
            DefectKind::Wrong => "wrong",
            DefectKind::Extra => "extra",
            DefectKind::Stuck => "stuck",
            DefectKind::Slow => "slow",
        }
    }
}

/// One thing that the adapter did wrong. Defects sort by time.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Defect {
    time: Time,
    kind: DefectKind,
    description: String,
}

/// The result of a [`Comparison`].
#[derive(Debug, Default)]
pub(super) struct Defects {
    list: Vec<Defect>,
    /// How many keys were dropped or remapped because the output's protocol cannot express them.
    /// These do not count against the adapter.
    pub inexpressible_keys: usize,
}

impl Defects {
    fn add(&mut self, time: Time, kind: DefectKind, description: String) {
        self.list.push(Defect {
            time,
            kind,
            description,
        });
    }

    /// All defects as one problem, or `None` if there are none.
    pub fn into_problem(mut self) -> Option<Problem> {
        if self.list.is_empty() {
            return None;
        }
        let mut kinds: Vec<DefectKind> = self.list.iter().map(|defect| defect.kind).collect();
        kinds.sort();
        let counts: Vec<String> = kinds
            .chunk_by(|a, b| a == b)
            .map(|same| format!("{} {}", same.len(), same[0].name()))
            .collect();
        let summary = format!("keys through the adapter: {}", counts.join(", "));

        self.list.sort();
        let mut rows = Vec::new();
        for defect in self.list.iter().take(MAX_LISTED_DEFECTS) {
            rows.push(vec![
                seconds(defect.time, 6),
                defect.kind.name().into(),
                defect.description.clone(),
            ]);
        }
        let mut details = table::lines(&rows, &[Align::Right]);
        if self.list.len() > rows.len() {
            details.push(format!("and {} more", self.list.len() - rows.len()));
        }
        Some(Problem::new(summary, details))
    }
}

/// The presses on both sides of an adapter, and what is needed to compare them.
pub(super) struct Comparison<'a> {
    /// The presses that went into the adapter.
    pub sent: &'a [Press<'a>],
    /// The presses that came out of it.
    pub received: &'a [Press<'a>],
    pub output_config: &'a Config,
    /// The `shifted_keys` of both sides' protocols.
    pub shifted_keys: &'a [(Key, Key)],
    pub capture_end: Time,
    /// The longest time that any paired press took to pass through.
    pub slowest_latency: Time,
    /// The value of `--max-latency`.
    pub latency_limit: Option<Time>,
}

impl Comparison<'_> {
    /// Checks each pair, and the presses before, between and after the pairs.
    pub fn check_presses(&self, pairs: &[Pair]) -> Defects {
        let mut defects = Defects::default();
        let end = Pair {
            sent: self.sent.len(),
            received: self.received.len(),
        };
        let first = pairs.first().unwrap_or(&end);
        self.check_unpaired(None, 0..first.sent, 0..first.received, &mut defects);
        for (index, &pair) in pairs.iter().enumerate() {
            let next = pairs.get(index + 1).unwrap_or(&end);
            self.check_arrival(pair, &mut defects);
            self.check_release(pair, next.received, &mut defects);
            self.check_unpaired(
                Some(&self.sent[pair.sent]),
                pair.sent + 1..next.sent,
                pair.received + 1..next.received,
                &mut defects,
            );
        }
        defects
    }

    /// Explains the presses that lie between two pairs, and so have no partner. `last_paired` is
    /// the input of the earlier pair, which an unpaired output may be a copy of.
    fn check_unpaired(
        &self,
        mut last_paired: Option<&Press>,
        sent: Range<usize>,
        received: Range<usize>,
        defects: &mut Defects,
    ) {
        let mut unexplained = &self.sent[sent];
        let mut copies = 0;
        for output in &self.received[received] {
            let output_name = describe(output.event);
            if let Some(input) = last_paired
                && is_same_keystroke(input.event, output.event, self.shifted_keys)
            {
                // Some adapters send a fresh press for each auto-repeat, which is fine.
                copies += 1;
                if copies > input.repeats.len() {
                    let description = format!("{output_name} came out again");
                    defects.add(output.time, DefectKind::Doubled, description);
                }
                continue;
            }

            // The latest press that went in shortly before is taken to have caused this one.
            let could_be_cause =
                |input: &Press| (Time::ZERO..PAIRING_WINDOW).contains(&(output.time - input.time));
            let Some(cause) = unexplained.iter().rposition(could_be_cause) else {
                let description = format!("{output_name} came out, and no such key went in");
                defects.add(output.time, DefectKind::Extra, description);
                continue;
            };
            self.check_lost(&unexplained[..cause], defects);
            let input = &unexplained[cause];
            if can_express(self.output_config, input.event) {
                let description = format!("{} came out as {output_name}", describe(input.event));
                defects.add(input.time, DefectKind::Wrong, description);
            } else {
                defects.inexpressible_keys += 1;
            }
            unexplained = &unexplained[cause + 1..];
            last_paired = None;
        }
        self.check_lost(unexplained, defects);
    }

    /// Accounts for presses that went in and never came out.
    fn check_lost(&self, lost: &[Press], defects: &mut Defects) {
        for input in lost {
            if !can_express(self.output_config, input.event) {
                defects.inexpressible_keys += 1;
            } else if self.is_overdue_at_end(input.time) {
                let description = format!("{} never came out", describe(input.event));
                defects.add(input.time, DefectKind::Dropped, description);
            }
        }
    }

    /// Checks that a paired press came out in time, and only once.
    fn check_arrival(&self, pair: Pair, defects: &mut Defects) {
        let (input, output) = (&self.sent[pair.sent], &self.received[pair.received]);
        let name = describe(output.event);
        let latency = output.time - input.time;
        if let Some(limit) = self.latency_limit
            && latency > limit
        {
            let description =
                format!("{name} has a latency of {latency}, over the limit of {limit}");
            defects.add(input.time, DefectKind::Slow, description);
        }
        // In some protocols a doubled make code decodes as an auto-repeat. It can be told from a
        // real one only because it comes too soon.
        if let Some(&repeat) = output.repeats.first()
            && input.repeats.is_empty()
            && repeat - output.time < MIN_REPEAT_DELAY
        {
            let description = format!("{name} came out again");
            defects.add(repeat, DefectKind::Doubled, description);
        }
    }

    /// Checks that a paired press was released in time. `next_received` is the index of the next
    /// pair's output.
    fn check_release(&self, pair: Pair, next_received: usize, defects: &mut Defects) {
        let (input, output) = (&self.sent[pair.sent], &self.received[pair.received]);
        if output.event.action != Action::Down {
            return;
        }
        let released_at = match input.release {
            Some(release) => release.time,
            None if input.event.action == Action::Tap => input.time + ASSUMED_TAP_LENGTH,
            None => return,
        };
        // If the adapter sent the press more than once, the release follows the last copy.
        let last_copy = self.received[pair.received..next_received]
            .iter()
            .rfind(|copy| copy.event.key == output.event.key)
            .unwrap_or(output);

        let until = match last_copy.release {
            Some(release) => {
                let is_late = release.time > released_at + self.slowest_latency + RELEASE_MARGIN;
                let was_omitted = release.is_inferred && self.should_have_sent_release(pair);
                if !is_late && !was_omitted {
                    return;
                }
                format!("{} s", seconds(release.time, 6))
            }
            None if self.is_overdue_at_end(released_at) => "the end".into(),
            None => return,
        };
        let name = describe(output.event);
        let description = format!("{name} was let go, and stayed down until {until}");
        defects.add(released_at, DefectKind::Stuck, description);
    }

    /// A decoder infers a release when the next key displaces the one that is held. That is normal
    /// if the two keys overlapped at the input, or if the output never sends releases. In any
    /// other case the adapter has left the release out.
    fn should_have_sent_release(&self, pair: Pair) -> bool {
        let Some(input_release) = self.sent[pair.sent].release else {
            return false;
        };
        let next_input = self.sent.get(pair.sent + 1);
        let next_press_time = next_input.map_or(Time::MAX, |next| next.time);
        let mut output_releases = self.received.iter().filter_map(|press| press.release);
        input_release.time < next_press_time && output_releases.any(|release| !release.is_inferred)
    }

    /// Finds modifiers that are still down at the output when the capture ends. One that sticks
    /// earlier needs no check of its own, because the keys after it come out wrong.
    pub fn check_final_modifiers(
        &self,
        input_events: &[&Event],
        output_events: &[&Event],
        defects: &mut Defects,
    ) {
        let (Some((time, last_input)), Some((_, last_output))) =
            (last_key_event(input_events), last_key_event(output_events))
        else {
            return;
        };
        let is_input_released = without_locks(last_input.modifiers).next().is_none();
        if is_input_released && self.is_overdue_at_end(time) {
            for modifier in without_locks(last_output.modifiers) {
                let description = format!("{modifier} was let go, and stayed down until the end");
                defects.add(time, DefectKind::Stuck, description);
            }
        }
    }

    /// Whether an event that went in at `time` should have come out before the capture ended.
    fn is_overdue_at_end(&self, time: Time) -> bool {
        time + self.slowest_latency + END_MARGIN < self.capture_end
    }
}

fn last_key_event<'a>(events: &[&'a Event]) -> Option<(Time, &'a KeyEvent)> {
    events.iter().rev().find_map(|event| match &event.kind {
        EventKind::Key(key) => Some((event.start, key)),
        _ => None,
    })
}

/// The modifiers that are on because a key is being held.
fn without_locks(modifiers: Modifiers) -> impl Iterator<Item = Modifier> {
    modifiers.iter().filter(|modifier| !modifier.is_lock())
}

/// A keystroke as messages show it, such as `shift+Digit2 "@"`.
fn describe(event: &KeyEvent) -> String {
    let modifiers: String = without_locks(event.modifiers)
        .map(|modifier| format!("{modifier}+"))
        .collect();
    match &event.text {
        Some(text) => format!("{modifiers}{} {text:?}", event.key),
        None => format!("{modifiers}{}", event.key),
    }
}

/// Whether the output's keyboard has a way to send this keystroke. If it has none, the adapter is
/// free to drop the key or to remap it.
fn can_express(output_config: &Config, event: &KeyEvent) -> bool {
    if let Some(text) = &event.text {
        return Script::typing(output_config, text).is_ok();
    }
    let keys = output_config.keys();
    let has_key_for = |modifier| keys.iter().any(|key| key.modifier() == Some(modifier));
    keys.contains(&event.key) && without_locks(event.modifiers).all(has_key_for)
}
