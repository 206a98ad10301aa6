//! One signal's edges.

use crate::model::{Change, Span, Time};

/// A trial needs no more edges of one line than this, and more would only cost time.
const MAX_TRIAL_EDGES: usize = 24_000;
/// A line needs more edges than this before it is called a steady clock.
const MIN_STEADY_EDGES: usize = 100;

/// The edges of one signal, in order.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Track {
    pub starts_high: bool,
    pub edges: Vec<Time>,
}

impl Track {
    /// A line that keeps its level for this long has come to rest.
    pub const REST: Time = Time::us(400);
    /// No line of a keyboard makes more edges than this without a rest. The most are the 8,240 of the
    /// clock in QuiQue's handshake.
    pub const LONGEST_BURST: usize = 9_000;

    pub fn new(starts_high: bool, edges: Vec<Time>) -> Track {
        Track { starts_high, edges }
    }

    /// The levels of `tracks` at the start of `span`, and then their changes in it. Track `n` is bit `n`.
    pub fn changes(tracks: Vec<Option<&Track>>, span: Span) -> impl Iterator<Item = Change> {
        let (mut levels, mut lines, time) = (0, Vec::new(), span.start);
        for (bit, track) in tracks.into_iter().enumerate() {
            levels |= u64::from(track.is_some_and(|it| it.is_high_before(time))) << bit;
            lines.extend(track.map(|it| (bit, it.edges_within(span))));
        }
        std::iter::successors(Some(Change { time, levels }), move |_| {
            let time = *lines.iter().filter_map(|(_, edges)| edges.first()).min()?;
            for (bit, edges) in lines.iter_mut().filter(|it| it.1.first() == Some(&time)) {
                (levels, *edges) = (levels ^ 1 << *bit, &edges[1..]);
            }
            Some(Change { time, levels })
        })
    }

    pub fn drop_oldest(&mut self, count: usize) {
        self.starts_high ^= count % 2 == 1;
        self.edges.drain(..count);
    }

    /// The time from each edge to the next.
    pub fn widths(&self) -> impl ExactSizeIterator<Item = Time> + Clone {
        self.edges.windows(2).map(|pair| pair[1] - pair[0])
    }

    /// Whether it goes on for longer than any keyboard's line does, and never rests.
    pub fn is_restless(&self) -> bool {
        self.edges.len() > Track::LONGEST_BURST && self.widths().all(|width| width < Track::REST)
    }

    /// Its mean period, if it is a free-running clock: no period is over twice as long as another.
    pub fn steady_period(&self) -> Option<Time> {
        let edges = Some(&self.edges).filter(|edges| edges.len() > MIN_STEADY_EDGES)?;
        let mut periods = edges.windows(3).map(|three| three[2] - three[0]);
        let mean = (edges[edges.len() - 1] - edges[0]) * 2 / (edges.len() as i64 - 1);
        let limit = periods.clone().min()? * 2;
        periods.all(|period| period <= limit).then_some(mean)
    }

    /// Whether `other` has at most half as many edges while this one moves, as a select line has
    /// beside its clock.
    pub(crate) fn is_busier_than(&self, other: &Track) -> bool {
        let start = self.edges.first().copied().unwrap_or(Time::MAX);
        other.count(start, Time::MAX) * 2 <= self.edges.len()
    }

    /// Its high pulses, or its low ones.
    pub fn pulses(&self, is_high: bool) -> impl ExactSizeIterator<Item = Span> + Clone {
        let edges = self.edges.get(usize::from(self.starts_high == is_high)..);
        Pulses(edges.unwrap_or_default().as_chunks().0.iter())
    }

    pub fn is_high_before(&self, time: Time) -> bool {
        let earlier = self.edges.partition_point(|&edge| edge < time);
        self.starts_high == earlier.is_multiple_of(2)
    }

    /// Its rises, or its falls, beginning at `from`.
    pub fn edges_to(&self, is_high: bool, from: Time) -> impl ExactSizeIterator<Item = Time> {
        let next = self.edges.partition_point(|&edge| edge < from);
        let is_there_already = (self.starts_high == next.is_multiple_of(2)) == is_high;
        let rest = self.edges.get(next + usize::from(is_there_already)..);
        rest.unwrap_or_default().iter().copied().step_by(2)
    }

    /// The edges in `span`, with those on its two ends.
    pub fn edges_within(&self, span: Span) -> &[Time] {
        let rest = &self.edges[self.edges.partition_point(|&edge| edge < span.start)..];
        &rest[..rest.partition_point(|&edge| edge <= span.end)]
    }

    pub fn count(&self, start: Time, end: Time) -> usize {
        self.edges_within(Span::new(start, end)).len()
    }

    /// The span from `start` that holds `count` edges, or as many as there are.
    pub(crate) fn span_of(&self, start: Time, count: usize) -> Span {
        let edges = self.edges_within(Span::new(start, Time::MAX));
        Span::new(start, *edges.get(count).or(edges.last()).unwrap_or(&start))
    }

    pub(crate) fn trial_span(&self, start: Time) -> Span {
        self.span_of(start, MAX_TRIAL_EDGES)
    }
}

/// Unlike a mapped iterator, it skips in constant time, which a [`sample`] relies on.
#[derive(Clone)]
struct Pulses<'a>(std::slice::Iter<'a, [Time; 2]>);

impl Iterator for Pulses<'_> {
    type Item = Span;

    fn next(&mut self) -> Option<Span> {
        self.0.next().map(|&[start, end]| Span::new(start, end))
    }

    fn nth(&mut self, count: usize) -> Option<Span> {
        self.0.nth(count).map(|&[start, end]| Span::new(start, end))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl ExactSizeIterator for Pulses<'_> {}

/// At most 64 of `items`, spread evenly over them.
#[doc(hidden)]
pub fn sample<T>(items: impl ExactSizeIterator<Item = T>) -> impl Iterator<Item = T> {
    // The step is odd, so that it sees both kinds of item where two kinds alternate.
    let step = items.len().div_ceil(64) | 1;
    items.step_by(step)
}

/// The share of a [`sample`] of `items` that pass `test`, in percent. It is 0 if there are none.
pub fn percent<T>(items: impl ExactSizeIterator<Item = T>, test: impl Fn(T) -> bool) -> usize {
    let count = |(passed, all), item| (passed + usize::from(test(item)), all + 1);
    let (passed, all) = sample(items).fold((0, 0), count);
    passed * 100 / all.max(1)
}
