//! Chooses which parts of a long capture go into the page: those around its faults first, then
//! those around its keys and errors, then those around its messages.

use std::ops::{Range, RangeInclusive};

use keywire_decoders::Time;

/// The capture is cut into this many blocks. Ten minutes make blocks of about 2 ms.
const BLOCKS: usize = 1 << 18;
/// Of a long event or fault, only this many blocks at each end count.
const MAX_ANCHOR_BLOCKS: usize = 32;

/// Equal blocks of time, over the range of the page.
#[derive(Clone, Copy, Debug)]
pub(super) struct BlockGrid {
    pub start: Time,
    pub end: Time,
    block_ns: i64,
}

impl BlockGrid {
    pub fn new(start: Time, end: Time) -> BlockGrid {
        let block_ns = (end - start).as_ns() / BLOCKS as i64 + 1;
        BlockGrid {
            start,
            end,
            block_ns,
        }
    }

    pub fn range(self) -> RangeInclusive<Time> {
        self.start..=self.end
    }

    /// A time outside the range is in the nearest block.
    pub fn block(self, time: Time) -> usize {
        ((time.clamp(self.start, self.end) - self.start).as_ns() / self.block_ns) as usize
    }

    fn start_of(self, block: usize) -> Time {
        (self.start + Time::ns(self.block_ns) * block as i64).min(self.end)
    }

    /// One value for each block.
    pub fn table<T: Copy>(self, value: T) -> Vec<T> {
        [value].repeat(self.block(self.end) + 1)
    }
}

/// What a reader will want to see the wires of.
#[derive(Clone, Copy, Debug)]
pub(super) enum Anchor {
    Fault,
    KeyOrError,
    Message,
}

impl Anchor {
    /// The rank of a block that has it, and how much worse each block of distance makes that.
    fn rank_and_slope(self) -> (u32, u32) {
        match self {
            Anchor::Fault => (0, 1),
            Anchor::KeyOrError => (16, 16),
            Anchor::Message => (64, 16),
        }
    }
}

/// For each kind of [`Anchor`], the blocks that have one.
pub(super) struct Interest {
    grid: BlockGrid,
    anchors: [Vec<bool>; 3],
}

impl Interest {
    pub fn new(grid: BlockGrid) -> Interest {
        let anchors = std::array::from_fn(|_| grid.table(false));
        Interest { grid, anchors }
    }

    pub fn add(&mut self, anchor: Anchor, start: Time, end: Time) {
        let blocks = self.grid.block(start)..=self.grid.block(end);
        let last = blocks.clone().rev().take(MAX_ANCHOR_BLOCKS);
        for block in blocks.take(MAX_ANCHOR_BLOCKS).chain(last) {
            self.anchors[anchor as usize][block] = true;
        }
    }

    /// All blocks, from the most wanted. Among equals, the earlier comes first.
    pub fn order(&self) -> Vec<usize> {
        let mut ranks = self.grid.table(u32::MAX);
        let forwards: Vec<usize> = (0..ranks.len()).collect();
        let backwards: Vec<usize> = (0..ranks.len()).rev().collect();
        for anchor in [Anchor::Fault, Anchor::KeyOrError, Anchor::Message] {
            let (own_rank, slope) = anchor.rank_and_slope();
            for sweep in [&forwards, &backwards] {
                let mut rank = u32::MAX;
                for &block in sweep {
                    let has_anchor = self.anchors[anchor as usize][block];
                    rank = if has_anchor {
                        own_rank
                    } else {
                        rank.saturating_add(slope)
                    };
                    ranks[block] = ranks[block].min(rank);
                }
            }
        }
        let mut order = forwards;
        order.sort_by_key(|&block| ranks[block]);
        order
    }
}

/// The blocks that are kept of something.
#[derive(Clone, Debug)]
pub(super) struct Windows {
    grid: BlockGrid,
    is_kept: Vec<bool>,
}

impl Windows {
    pub fn all(grid: BlockGrid) -> Windows {
        let is_kept = grid.table(true);
        Windows { grid, is_kept }
    }

    /// The first blocks in `order`, as long as their `costs` are within `budget`. A block beyond the
    /// end of `costs` was not read, and is never kept.
    pub fn within(grid: BlockGrid, order: &[usize], costs: &[u32], mut budget: u64) -> Windows {
        let mut is_kept = grid.table(false);
        for &block in order.iter().filter(|&&block| block < costs.len()) {
            let Some(rest) = budget.checked_sub(costs[block].into()) else {
                break;
            };
            (budget, is_kept[block]) = (rest, true);
        }
        Windows { grid, is_kept }
    }

    pub fn contain(&self, time: Time) -> bool {
        self.is_kept[self.grid.block(time)]
    }

    /// The stretches that are left out, in order.
    pub fn holes(&self) -> Vec<Range<Time>> {
        let (mut holes, mut block) = (Vec::new(), 0);
        for run in self.is_kept.chunk_by(|one, other| one == other) {
            if !run[0] {
                holes.push(self.grid.start_of(block)..self.grid.start_of(block + run.len()));
            }
            block += run.len();
        }
        holes
    }
}

/// Shares `budget` out equally, but gives none more than it `needs`.
pub(super) fn shares(needs: &[u64], mut budget: u64) -> Vec<u64> {
    let mut by_need: Vec<usize> = (0..needs.len()).collect();
    by_need.sort_by_key(|&index| needs[index]);
    let mut shares = vec![0; needs.len()];
    for (served, index) in by_need.into_iter().enumerate() {
        shares[index] = needs[index].min(budget / (needs.len() - served) as u64);
        budget -= shares[index];
    }
    shares
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_fault_is_kept_before_an_early_key_and_that_before_a_message() {
        let grid = BlockGrid::new(Time::ZERO, Time::ns(999));
        let mut interest = Interest::new(grid);
        for (anchor, at) in [
            (Anchor::Message, 100),
            (Anchor::KeyOrError, 200),
            (Anchor::Fault, 900),
        ] {
            interest.add(anchor, Time::ns(at), Time::ns(at));
        }
        let kept = |budget| {
            let windows = Windows::within(grid, &interest.order(), &grid.table(1), budget);
            [100, 200, 900].map(|at| windows.contain(Time::ns(at)))
        };
        assert_eq!(kept(5), [false, false, true]);
        assert_eq!(kept(50), [false, true, true]);
        assert_eq!(kept(200), [true, true, true]);
        let windows = Windows::within(grid, &interest.order(), &grid.table(1), 3);
        let holes = [(0, 899), (902, 999)].map(|(from, to)| Time::ns(from)..Time::ns(to));
        assert_eq!(windows.holes(), holes);
    }

    #[test]
    fn what_a_quiet_channel_does_not_need_goes_to_the_busy_ones() {
        assert_eq!(shares(&[900, 10, 800], 100), [45, 10, 45]);
    }
}
