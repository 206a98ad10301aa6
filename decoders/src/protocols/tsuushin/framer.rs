//! Edges to scans. Data settles after SEL moves, so each nibble is read at the end of its phase.

use super::timing::{self, SETTLED, STALL};
use super::{CLR, DATA, SEL, SLOTS};
use crate::engine::{Framer, Out};
use crate::model::{Change, Direction, Edge, Span, Time};
use crate::wire::Interpreter;

/// What the framer hands on: the slots from one CLR to the next.
#[derive(Clone, Debug)]
pub(super) struct Scan {
    pub span: Span,
    pub slots: Vec<u8>,
    /// All data lines were low during CLR. A pad does that, and an empty port does not.
    pub is_driven: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// The device's slot is unknown until the next CLR.
    Lost,
    Clearing,
    High,
    Low {
        high_nibble: u8,
        read_at: Time,
    },
    /// The slot has been read, and SEL is still low.
    Between,
}

#[derive(Debug)]
pub(super) struct TsuushinFramer<I> {
    interpreter: I,
    phase: Phase,
    scan: Scan,
    levels: u64,
    /// When the phase began, and when the data last changed in it.
    since: Time,
    data_change: Option<Time>,
    last_clear: Option<Time>,
}

fn nibble(levels: u64) -> u8 {
    (levels >> DATA[0].0) as u8 & 0x0F
}

impl<I: Interpreter<Scan>> TsuushinFramer<I> {
    pub fn new(first: Change, interpreter: I) -> Self {
        TsuushinFramer {
            interpreter,
            phase: if CLR.is_high(first.levels) {
                Phase::Clearing
            } else {
                Phase::Lost
            },
            scan: Scan {
                span: Span::new(first.time, first.time),
                slots: Vec::new(),
                is_driven: false,
            },
            levels: first.levels,
            since: first.time,
            data_change: None,
            last_clear: None,
        }
    }

    fn enter(&mut self, phase: Phase, now: Time) {
        (self.phase, self.since, self.data_change) = (phase, now, None);
    }

    fn read_nibble(&mut self, out: &mut Out) -> u8 {
        self.data_change
            .take()
            .into_iter()
            .for_each(|change| out.measure(&timing::DATA_DELAY, self.since, change));
        nibble(self.levels)
    }

    fn finish_slot(&mut self, out: &mut Out) {
        let Phase::Low { high_nibble, .. } = self.phase else {
            return;
        };
        self.scan.span.end = self.data_change.unwrap_or(self.since);
        let byte = high_nibble << 4 | self.read_nibble(out);
        self.scan.slots.push(byte);
        self.phase = Phase::Between;
        // The device wraps to slot 0 by itself, so the next SEL may begin a scan without CLR.
        if self.scan.slots.len() == SLOTS {
            self.close(out);
        }
    }

    fn close(&mut self, out: &mut Out) {
        if !self.scan.slots.is_empty() {
            out.frame(
                self.scan.span,
                Direction::Device,
                &self.scan.slots,
                Vec::new(),
            );
            self.interpreter.take(self.scan.clone(), out);
            self.scan.slots.clear();
        }
    }

    fn sel_rose(&mut self, now: Time, out: &mut Out) {
        if matches!(self.phase, Phase::Low { .. }) {
            out.measure(&timing::SEL_LOW, self.since, now);
        }
        self.finish_slot(out);
        if self.phase == Phase::Between {
            if self.scan.slots.is_empty() {
                self.scan.span.start = now;
            }
            self.enter(Phase::High, now);
        }
    }

    fn sel_fell(&mut self, now: Time, out: &mut Out) {
        if self.phase == Phase::High {
            out.measure(&timing::SEL_HIGH, self.since, now);
            let read_at = now + (now - self.since).clamp(SETTLED, STALL);
            let high_nibble = self.read_nibble(out);
            self.enter(
                Phase::Low {
                    high_nibble,
                    read_at,
                },
                now,
            );
        }
    }

    fn clr_rose(&mut self, now: Time, out: &mut Out) {
        self.finish_slot(out);
        self.close(out);
        self.last_clear
            .replace(now)
            .into_iter()
            .for_each(|before| out.measure(&timing::POLL_PERIOD, before, now));
        self.scan.span.start = now;
        self.enter(Phase::Clearing, now);
    }

    fn clr_fell(&mut self, edge: Edge, out: &mut Out) {
        self.last_clear
            .into_iter()
            .for_each(|rise| out.measure(&timing::CLR_HIGH, rise, edge.time));
        self.scan.is_driven = nibble(edge.before) == 0;
        // With SEL low, slot 0's high nibble is never shown: this is no scan.
        let has_sel = edge.was_high(SEL) || edge.is_high(SEL);
        self.enter(if has_sel { Phase::High } else { Phase::Lost }, edge.time);
    }
}

impl<I: Interpreter<Scan>> Framer for TsuushinFramer<I> {
    fn edge(&mut self, edge: Edge, out: &mut Out) {
        if edge.rose(SEL) {
            self.sel_rose(edge.time, out);
        }
        if edge.rose(CLR) {
            self.clr_rose(edge.time, out);
        } else if edge.fell(CLR) {
            self.clr_fell(edge, out);
        }
        if edge.fell(SEL) {
            self.sel_fell(edge.time, out);
        }
        if nibble(edge.before) != nibble(edge.after) {
            self.data_change = Some(edge.time);
        }
        self.levels = edge.after;
    }

    fn deadline(&self) -> Option<Time> {
        match self.phase {
            Phase::Low { read_at, .. } => Some(read_at),
            _ => (!self.scan.slots.is_empty()).then(|| self.since + STALL),
        }
    }

    fn expire(&mut self, _now: Time, out: &mut Out) {
        if matches!(self.phase, Phase::Low { .. }) {
            self.finish_slot(out);
        } else {
            self.close(out);
            self.phase = Phase::Lost;
        }
    }

    fn finish(&mut self, end: Time, out: &mut Out) {
        // A capture that ends before the data could move still shows the high nibble.
        let has_moved =
            self.data_change.is_some() || end - self.since >= timing::DATA_DELAY.longest();
        if has_moved || nibble(self.levels) == 0x0F {
            self.finish_slot(out);
        }
        self.close(out);
        self.interpreter.finish(end, out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::testing::Drawing;

    #[test]
    fn each_slot_is_its_high_nibble_and_then_its_low_one() {
        let mut drawing = Drawing::new(0b11_1100);
        drawing
            .hold(SEL, true, 1)
            .hold(CLR, true, 2)
            .hold(CLR, false, 1);
        for (sel, nibble) in [(true, 0x0), (false, 0x2), (true, 0xF), (false, 0xD)] {
            drawing.hold(SEL, sel, 1);
            for (bit, line) in DATA.into_iter().enumerate() {
                drawing.hold(line, nibble >> bit & 1 != 0, 1);
            }
        }
        let mut framer = TsuushinFramer::new(drawing.first, Vec::new());
        drawing.feed(&mut framer);
        let slots: Vec<_> = framer
            .interpreter
            .into_iter()
            .map(|scan| scan.slots)
            .collect();
        assert_eq!(slots, [[0x02, 0xFD]]);
    }
}
