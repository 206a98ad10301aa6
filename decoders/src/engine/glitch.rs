//! The glitch filter: removes short pulses and leaves the times of all other edges alone.
//!
//! A spike soon after an edge makes three edges in a row, of which the filter keeps one. It keeps the
//! first if the spike is the shorter of the two pulses between them. Otherwise the spike would move
//! the edge behind whatever the other lines did in answer to it.

use std::collections::VecDeque;

use crate::model::{Change, Edge, Span, Time};

/// A pulse no longer than this is part of an edge's ringing, which is over at its last swing.
const RINGING: Time = Time::ns(50);

/// Whether a pulse of length `first`, a return to the old level for `spike`, and then the new level
/// for good are an edge at the start of `first`.
fn is_spike_after_edge(first: Time, spike: Time) -> bool {
    first > RINGING && spike < first
}

/// What a [`GlitchFilter`] leaves of the edges of one line, for a caller that has them all at hand.
pub(crate) fn without_glitches(edges: &[Time], width: Time) -> Vec<Time> {
    let (mut kept, mut index) = (Vec::with_capacity(edges.len()), 0);
    // The short pulse just before the edge at `index`, if there is one.
    let mut pulse: Option<Span> = None;
    while let Some(&time) = edges.get(index) {
        if let Some(&next) = edges.get(index + 1).filter(|&&next| next - time < width) {
            pulse = Some(Span::new(time, next));
            index += 2;
        } else {
            let first = pulse
                .take()
                .filter(|pulse| is_spike_after_edge(pulse.length(), time - pulse.end));
            kept.push(first.map_or(time, |pulse| pulse.start));
            index += 1;
        }
    }
    kept
}

/// Holds each change back until the line has kept its new level for the width of the filter.
///
/// Every [`Decoder`](crate::Decoder) has one of its own.
#[doc(hidden)]
#[derive(Debug)]
pub struct GlitchFilter {
    width: Time,
    /// The levels that have been let through.
    settled: u64,
    /// The levels on the wire.
    raw: u64,
    /// The lines whose latest change has not lasted long enough yet.
    unconfirmed: u64,
    /// The latest of those changes. It may have no lines. Usually it is the only one, so it is kept
    /// out of the queue for speed.
    newest: HeldChange,
    /// The others, oldest first.
    older: VecDeque<HeldChange>,
    /// The short pulses that may yet turn out to be the start of an edge. Usually there are none.
    pulses: Vec<ShortPulse>,
    /// The changes that have lasted long enough but must wait for those pulses, in order.
    confirmed: VecDeque<HeldChange>,
}

/// Lines that changed at the same time.
#[derive(Clone, Copy, Debug)]
struct HeldChange {
    time: Time,
    lines: u64,
}

/// A pulse that was too short, on some lines.
#[derive(Clone, Copy, Debug)]
struct ShortPulse {
    lines: u64,
    start: Time,
    end: Time,
    /// The lines came back in time. If they stay, their edge is at `start`.
    has_resumed: bool,
}

impl ShortPulse {
    /// From this time on it is too late for the lines to come back.
    fn expiry(&self) -> Time {
        self.end + (self.end - self.start)
    }
}

impl GlitchFilter {
    /// Removes pulses shorter than `width`, from lines that start at `levels`.
    pub fn new(width: Time, levels: u64) -> GlitchFilter {
        GlitchFilter {
            // Even with a width of zero, wait until an instant is over, so that all of its changes
            // come out together.
            width: width.max(Time::ns(1)),
            settled: levels,
            raw: levels,
            unconfirmed: 0,
            newest: HeldChange {
                time: Time::MIN,
                lines: 0,
            },
            older: VecDeque::new(),
            pulses: Vec::new(),
            confirmed: VecDeque::new(),
        }
    }

    pub(crate) fn width(&self) -> Time {
        self.width
    }

    /// Takes in a change. First call [`pop`](GlitchFilter::pop) with the time of the change, until
    /// it returns `None`.
    #[inline]
    pub fn push(&mut self, change: Change) {
        let toggled = change.levels ^ self.raw;
        // A line that changes back before its last change is confirmed has made a glitch.
        let glitched = toggled & self.unconfirmed;
        self.raw = change.levels;
        self.unconfirmed ^= toggled;
        if glitched != 0 || !self.pulses.is_empty() {
            self.follow_short_pulses(change.time, toggled & !glitched, glitched);
        }
        if self.newest.lines != 0 && self.newest.time != change.time {
            self.older.push_back(self.newest);
            self.newest.lines = 0;
        }
        self.newest.time = change.time;
        self.newest.lines |= toggled & !glitched;
    }

    /// Cancels the changes of the `glitched` lines, and notes which `departed` lines resume a pulse.
    #[cold]
    fn follow_short_pulses(&mut self, now: Time, departed: u64, glitched: u64) {
        for index in 0..self.pulses.len() {
            let pulse = self.pulses[index];
            let resumed = if pulse.has_resumed {
                0
            } else {
                pulse.lines & departed
            };
            self.pulses[index].lines &= !(resumed | glitched);
            if resumed != 0 && is_spike_after_edge(pulse.end - pulse.start, now - pulse.end) {
                self.pulses.push(ShortPulse {
                    lines: resumed,
                    has_resumed: true,
                    ..pulse
                });
            }
        }
        for held in self.older.iter_mut().chain([&mut self.newest]) {
            let lines = held.lines & glitched;
            held.lines &= !glitched;
            if lines != 0 && now - held.time > RINGING {
                self.pulses.push(ShortPulse {
                    lines,
                    start: held.time,
                    end: now,
                    has_resumed: false,
                });
            }
        }
        self.older.retain(|held| held.lines != 0);
        self.pulses.retain(|pulse| pulse.lines != 0);
    }

    /// The time of the oldest change that has not lasted long enough yet.
    fn oldest_unconfirmed(&self) -> Option<Time> {
        let oldest = self.older.front().unwrap_or(&self.newest);
        (oldest.lines != 0).then_some(oldest.time)
    }

    /// The earliest time that an edge can have whose short first pulse is still in doubt.
    pub(crate) fn earliest_doubt(&self) -> Option<Time> {
        self.pulses.iter().map(|pulse| pulse.start).min()
    }

    /// When [`pop`](GlitchFilter::pop) next has something to decide, if no change comes before.
    pub(crate) fn due(&self) -> Option<Time> {
        let expiries = self
            .pulses
            .iter()
            .filter(|pulse| !pulse.has_resumed)
            .map(ShortPulse::expiry);
        expiries
            .chain(self.oldest_unconfirmed().map(|time| time + self.width))
            .min()
    }

    /// The next change that has lasted long enough by `now`.
    #[inline]
    pub fn pop(&mut self, now: Time) -> Option<Change> {
        let held = if self.pulses.is_empty() && self.confirmed.is_empty() {
            self.confirm_oldest(now)?
        } else {
            self.pop_among_short_pulses(now)?
        };
        self.settled ^= held.lines;
        Some(Change {
            time: held.time,
            levels: self.settled,
        })
    }

    #[inline]
    fn confirm_oldest(&mut self, now: Time) -> Option<HeldChange> {
        let time = self
            .oldest_unconfirmed()
            .filter(|&time| time + self.width <= now)?;
        let lines = match self.older.pop_front() {
            Some(held) => held.lines,
            None => std::mem::take(&mut self.newest.lines),
        };
        self.unconfirmed &= !lines;
        Some(HeldChange { time, lines })
    }

    #[cold]
    fn pop_among_short_pulses(&mut self, now: Time) -> Option<HeldChange> {
        while let Some(mut held) = self.confirm_oldest(now) {
            for index in 0..self.pulses.len() {
                let ShortPulse {
                    lines,
                    start,
                    has_resumed,
                    ..
                } = self.pulses[index];
                if has_resumed && lines & held.lines != 0 {
                    self.pulses[index].lines &= !held.lines;
                    self.insert_confirmed(start, lines & held.lines);
                    held.lines &= !lines;
                }
            }
            self.insert_confirmed(held.time, held.lines);
        }
        self.pulses
            .retain(|pulse| pulse.lines != 0 && (pulse.has_resumed || pulse.expiry() > now));
        let doubt = self.earliest_doubt();
        self.confirmed
            .pop_front_if(|held| doubt.is_none_or(|doubt| held.time < doubt))
    }

    fn insert_confirmed(&mut self, time: Time, lines: u64) {
        let place = self.confirmed.partition_point(|held| held.time < time);
        match self.confirmed.get_mut(place) {
            Some(held) if held.time == time => held.lines |= lines,
            _ if lines != 0 => self.confirmed.insert(place, HeldChange { time, lines }),
            _ => {}
        }
    }

    /// Takes in the first of `changes`, as long as each comes a whole width after the one before,
    /// and returns how many. Nearly all changes are such, and each only confirms the last.
    pub(crate) fn push_clean(
        &mut self,
        changes: &[Change],
        mask: u64,
        edges: &mut Vec<Edge>,
    ) -> usize {
        let has_more =
            !(self.older.is_empty() && self.pulses.is_empty() && self.confirmed.is_empty());
        if has_more || self.newest.lines == 0 {
            return 0;
        }
        let (width, count_before) = (self.width, edges.len());
        let mut held = Edge {
            time: self.newest.time,
            before: self.settled,
            after: self.raw,
        };
        edges.extend(changes.iter().map_while(|change| {
            let next = Edge {
                time: change.time,
                before: held.after,
                after: change.levels & mask,
            };
            let is_clean = held.time + width <= next.time && next.before != next.after;
            is_clean.then(|| std::mem::replace(&mut held, next))
        }));
        (self.settled, self.raw) = (held.before, held.after);
        self.unconfirmed = held.before ^ held.after;
        self.newest = HeldChange {
            time: held.time,
            lines: self.unconfirmed,
        };
        edges.len() - count_before
    }

    /// Pops all changes that have lasted long enough by `now`, and appends them to `edges`.
    #[inline]
    pub(crate) fn pop_edges(&mut self, now: Time, edges: &mut Vec<Edge>) {
        let mut before = self.settled;
        while let Some(Change { time, levels }) = self.pop(now) {
            edges.push(Edge {
                time,
                before,
                after: levels,
            });
            before = levels;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filtered(width: i64, changes: &[(i64, u64)]) -> Vec<(i64, u64)> {
        let mut filter = GlitchFilter::new(Time::ns(width), 0b11);
        let mut edges = Vec::new();
        for &(time, levels) in changes {
            edges.extend(std::iter::from_fn(|| filter.pop(Time::ns(time))));
            filter.push(Change {
                time: Time::ns(time),
                levels,
            });
        }
        edges.extend(std::iter::from_fn(|| filter.pop(Time::MAX)));
        edges
            .iter()
            .map(|edge| (edge.time.as_ns(), edge.levels))
            .collect()
    }

    #[test]
    fn clean_edges_keep_their_times_however_close_the_other_line_is() {
        let changes = [(1000, 0b10), (1001, 0b00), (1250, 0b01)];
        assert_eq!(filtered(250, &changes), changes);
    }

    #[test]
    fn a_spike_is_removed_and_ringing_becomes_one_edge() {
        assert_eq!(filtered(250, &[(1000, 0b10), (1249, 0b11)]), []);
        assert_eq!(
            filtered(250, &[(1000, 0b10), (1020, 0b11), (1040, 0b10)]),
            [(1040, 0b10)]
        );
    }

    #[test]
    fn a_spike_beside_an_edge_does_not_move_it() {
        // Line 0 falls at 1000, and line 1 answers at 1100.
        let edges = [(1000, 0b10), (1100, 0b00)];
        let after = [(1000, 0b10), (1100, 0b00), (1200, 0b01), (1240, 0b00)];
        assert_eq!(filtered(250, &after), edges);
        let before = [(800, 0b10), (840, 0b11), (1000, 0b10), (1100, 0b00)];
        assert_eq!(filtered(250, &before), edges);
    }

    #[test]
    fn two_short_pulses_never_add_up_to_one() {
        let changes = [
            (1000, 0b10),
            (1100, 0b00),
            (1200, 0b01),
            (1240, 0b00),
            (1440, 0b01),
        ];
        assert_eq!(filtered(250, &changes), [(1100, 0b01)]);
    }

    #[test]
    fn any_noise_comes_out_in_order_and_as_detection_filters_it() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let (mut time, mut changes) = (0, Vec::new());
            for _ in 0..60 {
                time += random.i64(1..400);
                changes.push((time, random.u64(..4)));
            }
            let seen = filtered(250, &changes);
            assert!(seen.is_sorted_by(|a, b| a.0 < b.0), "{changes:?}");
            for line in 0..2 {
                let edges = |changes: &[(i64, u64)]| -> Vec<Time> {
                    let before = [0b11]
                        .into_iter()
                        .chain(changes.iter().map(|change| change.1));
                    let changed = changes
                        .iter()
                        .zip(before)
                        .filter(|(change, before)| (change.1 ^ before) >> line & 1 != 0);
                    changed.map(|(change, _)| Time::ns(change.0)).collect()
                };
                assert_eq!(
                    edges(&seen),
                    without_glitches(&edges(&changes), Time::ns(250)),
                    "{changes:?}"
                );
            }
        }
    }

    #[test]
    fn the_short_cut_for_clean_changes_gives_the_same_edges() {
        let (mut random, mut short_cuts) = (fastrand::Rng::with_seed(2), 0);
        for _ in 0..300 {
            let mut time = 0;
            let changes: Vec<(i64, u64)> = std::iter::repeat_with(|| {
                time += 50 * random.i64(0..20);
                (time, random.u64(..4))
            })
            .take(60)
            .collect();
            let all: Vec<Change> = (changes.iter())
                .map(|&(time, levels)| Change {
                    time: Time::ns(time),
                    levels,
                })
                .collect();
            let (mut filter, mut edges) = (GlitchFilter::new(Time::ns(250), 0b11), Vec::new());
            let mut rest = &all[..];
            while let Some((&change, later)) = rest.split_first() {
                filter.pop_edges(change.time, &mut edges);
                filter.push(change);
                let count = filter.push_clean(later, u64::MAX, &mut edges);
                (rest, short_cuts) = (&later[count..], short_cuts + count);
            }
            filter.pop_edges(Time::MAX, &mut edges);
            let seen: Vec<_> = edges
                .iter()
                .map(|edge| (edge.time.as_ns(), edge.after))
                .collect();
            assert_eq!(seen, filtered(250, &changes), "{changes:?}");
        }
        assert!(short_cuts > 3_000);
    }

    #[test]
    fn changes_at_one_instant_arrive_together_with_the_filter_off() {
        assert_eq!(
            filtered(0, &[(5, 0b10), (5, 0b00), (6, 0b01)]),
            [(5, 0b00), (6, 0b01)]
        );
    }
}
