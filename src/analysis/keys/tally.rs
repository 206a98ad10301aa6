//! Hands each key event to its switch, with what else has happened on its bus.

use std::collections::BTreeMap;

use anyhow::bail;
use keywire_decoders::internal::{ModifierCoding, Span};
use keywire_decoders::{Action, ErrorCode, Event, EventKind, Key, KeyEvent, Time};

use super::chart::{Chart, KeyResult, Occasions, UnknownCode};
use super::switch::{Context, Kind, SHORTEST_DOUBLE_PRESS, Switch};
use crate::analysis::plugged::Plugged;
use crate::events::{is_restart, may_have_lost_keys, true_span};
use crate::session::bus::Bus;

/// Noise can make any number of codes, and more than a keyboard has keys tell nothing.
const MAX_UNKNOWN_CODES: usize = 256;

#[derive(Debug, Default)]
struct BusTally {
    plugged: Plugged,
    switches: BTreeMap<Key, Switch>,
    unknown_codes: Vec<UnknownCode>,
    errors: u64,
    latest_doubt: Option<Time>,
    /// The time of each key's latest event, and of the latest that came too soon after its previous one for a finger.
    times: BTreeMap<Key, (Time, Option<Time>)>,
}

/// Its memory does not grow with the length of a capture.
#[derive(Debug, Default)]
pub struct Tally {
    buses: Vec<BusTally>,
}

fn kind_of(key: Key, bus: &Bus) -> Kind {
    let reporting = &bus.protocol().key_reporting;
    match key.modifier() {
        Some(lock) if reporting.latches(lock) => Kind::Latching,
        Some(_) if reporting.modifiers == ModifierCoding::Flags => Kind::Flag,
        Some(modifier) if !modifier.is_lock() => Kind::Modifier,
        _ => Kind::Ordinary,
    }
}

impl BusTally {
    fn add_key(&mut self, bus: &Bus, event: &KeyEvent, span: Span) {
        let (key, now) = (event.key, span.start);
        let others = self.times.iter().filter(|it| *it.0 != key).map(|it| *it.1);
        let context = Context {
            latest_doubt: self.latest_doubt,
            latest_other: others.clone().map(|(latest, _)| latest).max(),
            latest_quick_other: others.filter_map(|(_, quick)| quick).max(),
            length: span.end - span.start,
            repeats: bus.protocol().key_reporting.repeats,
            is_first: self.times.is_empty(),
        };
        let follow = |(latest, quick): &mut (Time, Option<Time>)| {
            if now - std::mem::replace(latest, now) < SHORTEST_DOUBLE_PRESS
                && event.action != Action::Repeat
            {
                *quick = Some(now);
            }
        };
        self.times
            .entry(key)
            .and_modify(follow)
            .or_insert((now, None));
        if key == Key::Unknown {
            return self.add_unknown(event, now);
        }
        let new = || Switch::new(kind_of(key, bus));
        let switch = self.switches.entry(key).or_insert_with(new);
        if let Some(pressed) = switch.take(event, now, context) {
            self.switches
                .values_mut()
                .for_each(|it| it.outlast(pressed));
        }
    }

    fn add_unknown(&mut self, event: &KeyEvent, now: Time) {
        if !matches!(event.action, Action::Down | Action::Tap) {
            return;
        }
        let codes = &mut self.unknown_codes;
        let place = codes.iter().position(|it| it.bytes == event.bytes);
        let place = place.unwrap_or(codes.len());
        if place == codes.len() && place < MAX_UNKNOWN_CODES {
            codes.push(UnknownCode {
                bytes: event.bytes.clone(),
                presses: Occasions::default(),
            });
        }
        if let Some(code) = codes.get_mut(place) {
            code.presses.add(now);
        }
    }

    fn doubt(&mut self, time: Time) {
        self.latest_doubt = self.latest_doubt.max(Some(time));
    }
}

impl Tally {
    pub fn add(&mut self, bus: &Bus, event: &Event) {
        let own = bus.entry(&mut self.buses);
        own.plugged.learn(event);
        match &event.kind {
            EventKind::Key(key) => own.add_key(bus, key, true_span(event)),
            EventKind::Error(error) if may_have_lost_keys(error) => {
                own.errors += 1;
                own.doubt(event.end);
            }
            // A decoder warns so of a first press that may be the tail of a longer code.
            EventKind::Error(error) if error.code == ErrorCode::Truncated => {
                let mut switches = own.switches.values();
                if switches.any(|it| it.was_pressed_at(event.start)) {
                    own.doubt(event.start);
                }
            }
            EventKind::Message(message) if is_restart(message.name) => own.doubt(event.start),
            _ => {}
        }
    }

    /// A chart for each of `buses` that is not only a mouse's. `listed` has the keys of a keyboard that
    /// is not the ordinary model. `end` is `None` while the capture goes on.
    pub fn charts<'a>(
        &self,
        buses: &[&'a Bus],
        listed: Option<&[Key]>,
        end: Option<Time>,
    ) -> Vec<Chart<'a>> {
        let silent = BusTally::default();
        let chart = |&bus: &&'a Bus| {
            let own = self.buses.get(bus.id).unwrap_or(&silent);
            let result = |switch: &Switch| switch.clone().result(end, own.latest_doubt);
            let mut keys: BTreeMap<Key, KeyResult> =
                (own.switches.iter().map(|(&key, it)| (key, result(it)))).collect();
            for key in keys_of(bus, listed) {
                keys.entry(key).or_default().is_listed = true;
            }
            (!own.plugged.is_only_mouse(bus)).then(|| Chart {
                bus,
                keys,
                unknown_codes: own.unknown_codes.clone(),
                errors: own.errors,
            })
        };
        buses.iter().filter_map(chart).collect()
    }
}

/// An adapter's two sides share one list, and each takes the keys of it that it can send.
fn keys_of(bus: &Bus, listed: Option<&[Key]>) -> Vec<Key> {
    let Some(listed) = listed else {
        return bus.config.ordinary_keys();
    };
    let mut keys = bus.config.keys();
    keys.retain(|key| *key != Key::Unknown && listed.contains(key));
    keys
}

/// A key that no keyboard can send would pass unchecked.
pub fn require_each_charted(listed: Option<&[Key]>, charts: &[Chart]) -> anyhow::Result<()> {
    let is_charted = |key: &&Key| charts.iter().any(|it| it.keys.contains_key(key));
    let missing = listed.unwrap_or_default().iter().find(|it| !is_charted(it));
    if let Some((key, chart)) = missing.zip(charts.first()) {
        let name = &chart.bus.name;
        bail!("--keys: the {name} keyboard has no key {key}; leave it out");
    }
    Ok(())
}
