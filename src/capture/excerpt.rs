//! Some channels of a capture, over a stretch of its time.

use std::ops::{ControlFlow, RangeInclusive};

use keywire_decoders::{Change, GlitchFilter, Time};

use super::{Capture, Consumer, Extent, Selection};
use crate::support::console::Console;
use crate::support::progress::Progress;

/// The glitch filter holds an edge back for at most so many times its width.
const FILTER_DELAY: i64 = 3;

pub struct Excerpt {
    pub selection: Selection,
    pub range: RangeInclusive<Time>,
    pub glitch: Option<Time>,
}

type Emit<'a> = &'a mut dyn FnMut(Change) -> ControlFlow<()>;

/// Passes on the changes in a range, the first being the levels at its start.
struct Cutter<'a> {
    range: &'a RangeInclusive<Time>,
    /// The levels before the range, until they have been passed on.
    before: Option<u64>,
    emit: Emit<'a>,
}

impl Cutter<'_> {
    fn reach(&mut self, now: Time) -> ControlFlow<()> {
        if let Some(levels) = self.before.take_if(|_| now > *self.range.start()) {
            (self.emit)(Change {
                time: *self.range.start(),
                levels,
            })?;
        }
        if now > *self.range.end() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn push(&mut self, change: Change) -> ControlFlow<()> {
        self.reach(change.time)?;
        self.before = (change.time < *self.range.start()).then_some(change.levels);
        if self.before.is_some() {
            ControlFlow::Continue(())
        } else {
            (self.emit)(change)
        }
    }
}

/// Takes what the reader delivers through the glitch filter, and on to the cutter.
struct Filtering<'a> {
    cutter: Cutter<'a>,
    glitch: Time,
    filter: Option<GlitchFilter>,
    is_over: bool,
    console: &'a Console,
    progress: Progress,
}

impl Filtering<'_> {
    fn settle(&mut self, now: Time) -> ControlFlow<()> {
        while let Some(change) = self.filter.as_mut().and_then(|filter| filter.pop(now)) {
            self.cutter.push(change)?;
        }
        ControlFlow::Continue(())
    }

    fn push(&mut self, change: Change) -> ControlFlow<()> {
        self.settle(change.time)?;
        match &mut self.filter {
            Some(filter) => filter.push(change),
            None => {
                self.filter = Some(GlitchFilter::new(self.glitch, change.levels));
                self.cutter.push(change)?;
            }
        }
        ControlFlow::Continue(())
    }
}

impl Consumer for Filtering<'_> {
    fn changes(&mut self, changes: &[Change]) -> ControlFlow<()> {
        let flow = changes.iter().try_for_each(|&change| self.push(change));
        self.is_over |= flow.is_break();
        flow
    }

    fn reached(&mut self, now: Time) -> ControlFlow<()> {
        self.console.show_progress(&self.progress);
        self.is_over |= self.settle(now).is_break()
            || self
                .cutter
                .reach(now - self.glitch * FILTER_DELAY - Time::ns(1))
                .is_break();
        if self.is_over {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

/// Hands the changes of the excerpt to `emit`. The extent that it returns ends with the range, and
/// leaves out any damage that lies beyond it.
pub fn read(
    capture: &mut Capture,
    excerpt: &Excerpt,
    console: &Console,
    emit: Emit,
) -> anyhow::Result<Extent> {
    let cutter = Cutter {
        range: &excerpt.range,
        before: None,
        emit,
    };
    let glitch = excerpt.glitch.unwrap_or_default();
    let mut filtering = Filtering {
        cutter,
        glitch,
        filter: None,
        is_over: false,
        console,
        progress: capture.progress(),
    };
    let extent = capture.read(&excerpt.selection, &mut filtering)?;
    console.hide_progress();
    let is_past = filtering.is_over
        || filtering.settle(Time::MAX).is_break()
        || filtering.cutter.reach(extent.end).is_break();
    Ok(Extent {
        end: extent.end.min(*excerpt.range.end()),
        damage: extent.damage.filter(|_| !is_past),
        ..extent
    })
}
