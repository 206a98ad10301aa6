//! Records the edges of every channel for the page.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};

use keywire_decoders::{Change, GlitchFilter, Time};

use super::edges::Edges;
use super::windows::{BlockGrid, Windows};
use crate::capture::{Consumer, Gap, Slot, Slots};

/// A channel outside the buses is not read beyond this many edges. It is a clock, and reading all of
/// it could take far longer than the rest of the work.
const MAX_READ_EDGES: u64 = 30_000_000;

/// The waveform of one channel.
#[derive(Debug)]
pub(super) struct Track {
    /// The level at the start of the range.
    pub begins_high: bool,
    edges: Edges,
    /// The stretches for which the file has no data.
    pub gaps: Vec<Range<Time>>,
    /// The last of an odd number of edges that were left out. It is kept after all, so that the
    /// levels after it are right.
    odd_edge: Option<Time>,
}

impl Track {
    fn since(origin: Time) -> Track {
        Track {
            begins_high: false,
            edges: Edges::since(origin),
            gaps: Vec::new(),
            odd_edge: None,
        }
    }

    fn add(&mut self, time: Time, is_kept: bool) {
        match (self.odd_edge.take(), is_kept) {
            (odd_edge, true) => odd_edge
                .into_iter()
                .chain([time])
                .for_each(|it| self.edges.push(it)),
            (None, false) => self.odd_edge = Some(time),
            (Some(_), false) => {}
        }
    }

    pub fn edges(&self) -> impl Iterator<Item = Time> {
        self.edges.times().chain(self.odd_edge)
    }

    /// The pulses that a glitch filter of this `width` removes.
    pub fn glitches(&self, width: Time) -> Vec<Range<Time>> {
        let (mut filter, mut removed) = (GlitchFilter::new(width, 0), Vec::new());
        let mut unsettled = self.edges();
        let mut drain = |filter: &mut GlitchFilter, now| {
            while let Some(passed) = filter.pop(now) {
                removed.extend(unsettled.by_ref().take_while(|&time| time != passed.time));
            }
        };
        for (count, time) in (1..).zip(self.edges()) {
            drain(&mut filter, time);
            filter.push(Change {
                time,
                levels: count & 1,
            });
        }
        drain(&mut filter, Time::MAX);
        removed.extend(unsettled);
        removed
            .chunks_exact(2)
            .map(|pair| pair[0]..pair[1])
            .collect()
    }
}

/// Channels that are kept or left out together: those of a bus, or one that belongs to none.
pub(super) struct Group {
    pub slots: Slots,
    pub is_bus: bool,
    pub windows: Windows,
    /// How many edges each block has, as far as the group was read.
    pub costs: Vec<u32>,
    pub edge_count: u64,
    pub tracks: BTreeMap<Slot, Track>,
    is_read: bool,
}

impl Group {
    pub fn new(slots: Slots, is_bus: bool, windows: Windows, grid: BlockGrid) -> Group {
        Group {
            slots,
            is_bus,
            windows,
            costs: grid.table(0),
            edge_count: 0,
            tracks: slots
                .iter()
                .map(|slot| (slot, Track::since(grid.start)))
                .collect(),
            is_read: true,
        }
    }
}

pub(super) struct Wires {
    grid: BlockGrid,
    /// The buses come first, in the order of their ids.
    pub groups: Vec<Group>,
    /// `None` until the first change arrives.
    levels: Option<u64>,
    /// How many more edges can be kept. Beyond that they are only counted.
    room: u64,
}

impl Wires {
    pub fn new(grid: BlockGrid, groups: Vec<Group>, room: u64) -> Wires {
        Wires {
            grid,
            groups,
            levels: None,
            room,
        }
    }

    fn tracks(&mut self) -> impl Iterator<Item = (&Slot, &mut Track)> {
        self.groups.iter_mut().flat_map(|group| &mut group.tracks)
    }

    fn add(&mut self, change: Change, changed: Slots) {
        let block = self.grid.block(change.time);
        for group in &mut self.groups {
            if !group.is_read || !group.slots.overlaps(changed) {
                continue;
            }
            let is_kept = group.windows.contain(change.time);
            let tracks = group.tracks.iter_mut();
            for (_, track) in tracks.filter(|(slot, _)| changed.contains(**slot)) {
                track.add(change.time, is_kept && self.room > 0);
                self.room = self.room.saturating_sub(is_kept.into());
                group.costs[block] = group.costs[block].saturating_add(1);
                group.edge_count += 1;
            }
            if !group.is_bus && group.edge_count > MAX_READ_EDGES {
                group.is_read = false;
                group.costs.truncate(block);
            }
        }
    }
}

impl Consumer for Wires {
    fn changes(&mut self, changes: &[Change]) -> ControlFlow<()> {
        let count = changes.partition_point(|change| change.time <= self.grid.end);
        for &change in &changes[..count] {
            match self.levels.replace(change.levels) {
                Some(before) if change.time >= self.grid.start => {
                    self.add(change, Slots::changed(before, change.levels));
                }
                // The capture's first change, and any before the range, only set the starting levels.
                _ => {
                    for (slot, track) in self.tracks() {
                        track.begins_high = slot.is_high(change.levels);
                    }
                }
            }
        }
        ControlFlow::Continue(())
    }

    fn gap(&mut self, gap: Gap) {
        let BlockGrid { start, end, .. } = self.grid;
        for (slot, track) in self.tracks() {
            if gap.slots.contains(*slot) && gap.end > start && gap.start < end {
                track.gaps.push(gap.start.max(start)..gap.end.min(end));
            }
        }
    }

    fn wanted(&self) -> Slots {
        let read = self.groups.iter().filter(|group| group.is_read);
        read.map(|group| group.slots).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn track(edges: &[(i64, bool)]) -> Track {
        let mut track = Track::since(Time::ZERO);
        for &(microseconds, is_kept) in edges {
            track.add(Time::us(microseconds), is_kept);
        }
        track
    }

    #[test]
    fn the_level_is_right_after_any_number_of_edges_that_were_left_out() {
        let odd = track(&[(1, true), (2, false), (3, false), (4, false), (5, true)]);
        assert_eq!(Vec::from_iter(odd.edges()), [1, 4, 5].map(Time::us));
        let even = track(&[(1, true), (2, false), (3, false), (5, true)]);
        assert_eq!(Vec::from_iter(even.edges()), [1, 5].map(Time::us));
    }

    #[test]
    fn a_glitch_is_the_pulse_that_the_decoder_does_not_get() {
        // A lone spike, and then an edge at 200 with a spike soon after it.
        let edges = [100, 101, 200, 203, 204, 300].map(|time| (time, true));
        let spikes = [100, 203].map(|start| Time::us(start)..Time::us(start + 1));
        assert_eq!(track(&edges).glitches(Time::us(5)), spikes);
    }
}
