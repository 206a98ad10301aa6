//! Turns edges into scans. The data takes time to settle after an edge of SEL, so each nibble is
//! read as late as possible, just before the next edge.

use super::noise::{Noise, NoiseWatch};
use super::timing::{self, POWER_OFF, SETTLED, STALL};
use super::{CLR, DATA, SEL, SLOTS};
use crate::engine::{Framer, Out, Watermark};
use crate::model::{Change, Direction, Edge, Label, Span, Time};
use crate::wire::Interpreter;

/// The nibble on the data lines when all four are high.
const ALL_HIGH: u8 = 0x0F;
/// So many pulses of SEL outside any scan mean that one was missed. A single one may only be the
/// host returning its lines to rest.
const MIN_MISSED_PULSES: usize = 2;

/// What the framer hands on: the slots from one CLR to the next.
#[derive(Clone, Debug)]
pub(super) struct Scan {
    pub span: Span,
    pub slots: Vec<u8>,
    /// All data lines were low during CLR. A pad does that, and an empty port does not.
    pub is_low_during_clr: bool,
    /// It did not just follow the last slot of another scan.
    pub began_with_clr: bool,
    pub noise: Option<Noise>,
    /// All lines were low in its last slot and stayed so, which four pressed keys look like too.
    pub ends_in_power_off: bool,
}

/// Where the host is in a scan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// The device's slot is unknown until the next CLR.
    Unsynchronized,
    /// CLR is high.
    Clearing,
    /// SEL is high.
    HighNibble,
    /// SEL is low.
    LowNibble {
        /// When the high nibble began to be shown.
        slot_start: Time,
        high_nibble: u8,
        /// When to read the low nibble if no edge of SEL or CLR comes first.
        read_at: Time,
    },
    /// The slot has been read, and SEL is still low.
    SlotDone,
}

#[derive(Debug)]
pub(super) struct TsuushinFramer<I> {
    interpreter: I,
    phase: Phase,
    scan: Scan,
    levels: u64,
    phase_start: Time,
    /// When the data last changed in this phase.
    data_change: Option<Time>,
    last_clr_rise: Option<Time>,
    noise: NoiseWatch,
    /// How many pulses of SEL have belonged to no scan since the last one, and when they came.
    missed_pulses: usize,
    missed_span: Span,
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
                Phase::Unsynchronized
            },
            scan: Scan {
                span: Span::new(first.time, first.time),
                slots: Vec::new(),
                is_low_during_clr: false,
                began_with_clr: false,
                noise: None,
                ends_in_power_off: false,
            },
            levels: first.levels,
            phase_start: first.time,
            data_change: None,
            last_clr_rise: None,
            noise: NoiseWatch::default(),
            missed_pulses: 0,
            missed_span: Span::default(),
        }
    }

    fn enter(&mut self, phase: Phase, now: Time) {
        self.phase = phase;
        self.phase_start = now;
        self.data_change = None;
        self.noise.start_phase();
    }

    fn read_nibble(&mut self, name: &str, now: Time, out: &mut Out) -> u8 {
        if let Some(change) = self.data_change.take() {
            out.measure(&timing::DATA_DELAY, self.phase_start, change);
        }
        let value = nibble(self.levels);
        if out.wants_labels(now) {
            let span = Span::new(self.phase_start, now);
            let label = Label::new(Label::BITS, span, name, format!("{value:04b}"));
            out.label(label.sampled(now, DATA.iter().map(|line| line.mask()).sum()));
        }
        value
    }

    /// If a low nibble is being shown, reads it and adds the completed slot to the scan.
    fn finish_slot(&mut self, now: Time, out: &mut Out) {
        let Phase::LowNibble {
            slot_start,
            high_nibble,
            ..
        } = self.phase
        else {
            return;
        };
        self.scan.span.end = self.data_change.unwrap_or(self.phase_start);
        let byte = high_nibble << 4 | self.read_nibble("D3-0", now, out);
        if out.wants_labels(now) {
            let (span, slot) = (Span::new(slot_start, now), self.scan.slots.len());
            out.label(Label::new(
                "slots",
                span,
                format!("slot {slot}"),
                format!("{byte:02X}"),
            ));
        }
        self.scan.slots.push(byte);
        self.noise.keep_slot();
        self.phase = Phase::SlotDone;
        // The device wraps to slot 0 by itself, so the next SEL may begin a scan without CLR.
        if self.scan.slots.len() == SLOTS {
            self.close(out);
        }
    }

    /// If all lines are low in a low nibble, when that is due to be read. It then has to wait until it
    /// is known whether the power is off.
    fn doubtful_read(&self) -> Option<Time> {
        match self.phase {
            Phase::LowNibble { read_at, .. } if self.levels == 0 => Some(read_at),
            _ => None,
        }
    }

    /// Ends a scan after which SEL has stopped.
    fn stall(&mut self, out: &mut Out) {
        self.close(out);
        self.phase = Phase::Unsynchronized;
    }

    /// Reports the slots that have been read, if any, as one scan.
    fn close(&mut self, out: &mut Out) {
        self.report_missed_scan(out);
        self.scan.noise = self.noise.end_scan();
        if !self.scan.slots.is_empty() {
            out.frame(
                self.scan.span,
                Direction::Device,
                &self.scan.slots,
                Vec::new(),
            );
            self.interpreter.take(self.scan.clone(), out);
            self.scan.slots.clear();
            self.scan.began_with_clr = false;
            self.scan.ends_in_power_off = false;
        }
    }

    fn report_missed_scan(&mut self, out: &mut Out) {
        if std::mem::take(&mut self.missed_pulses) >= MIN_MISSED_PULSES {
            let scan = Scan {
                span: self.missed_span,
                slots: Vec::new(),
                is_low_during_clr: false,
                began_with_clr: false,
                noise: Some(Noise::MissedScan),
                ends_in_power_off: false,
            };
            self.interpreter.take(scan, out);
        }
    }

    fn sel_rose(&mut self, now: Time, out: &mut Out) {
        if matches!(self.phase, Phase::LowNibble { .. }) {
            out.measure(&timing::SEL_LOW, self.phase_start, now);
            self.noise.end_low_phase(now - self.phase_start);
        }
        self.finish_slot(now, out);
        if self.phase == Phase::SlotDone {
            if self.scan.slots.is_empty() {
                self.scan.span.start = now;
            }
            self.enter(Phase::HighNibble, now);
        }
    }

    fn sel_fell(&mut self, now: Time, out: &mut Out) {
        if self.phase == Phase::HighNibble {
            out.measure(&timing::SEL_HIGH, self.phase_start, now);
            // In slot 0 the phase began with CLR, so it need not be as long as the others.
            if !self.scan.slots.is_empty() {
                self.noise.end_high_phase(now - self.phase_start);
            }
            // A slow host gets as long for the low nibble as it took for the high one.
            let read_at = now + (now - self.phase_start).clamp(SETTLED, STALL);
            let high_nibble = self.read_nibble("D7-4", now, out);
            self.enter(
                Phase::LowNibble {
                    slot_start: self.phase_start,
                    high_nibble,
                    read_at,
                },
                now,
            );
        } else {
            if self.missed_pulses == 0 {
                self.missed_span.start = now;
            }
            self.missed_span.end = now;
            self.missed_pulses += 1;
        }
    }

    fn clr_rose(&mut self, now: Time, out: &mut Out) {
        // The low nibble has had no time to settle.
        if matches!(self.phase, Phase::LowNibble { .. })
            && now - self.phase_start < timing::DATA_DELAY.longest()
        {
            self.noise.note(Noise::EarlyClr);
        }
        self.finish_slot(now, out);
        self.close(out);
        if let Some(previous) = self.last_clr_rise.replace(now) {
            out.measure(&timing::POLL_PERIOD, previous, now);
        }
        self.scan.span.start = now;
        self.enter(Phase::Clearing, now);
    }

    fn clr_fell(&mut self, edge: Edge, out: &mut Out) {
        if let Some(rise) = self.last_clr_rise {
            out.measure(&timing::CLR_HIGH, rise, edge.time);
        }
        self.scan.began_with_clr = true;
        self.scan.is_low_during_clr = nibble(edge.before) == 0;
        // With SEL low, slot 0's high nibble is never shown, so this is not a scan.
        let has_sel = edge.was_high(SEL) || edge.is_high(SEL);
        self.enter(
            if has_sel {
                Phase::HighNibble
            } else {
                Phase::Unsynchronized
            },
            edge.time,
        );
    }
}

impl<I: Interpreter<Scan>> Framer for TsuushinFramer<I> {
    fn edge(&mut self, edge: Edge, out: &mut Out) {
        if let Some(read_at) = self.doubtful_read().filter(|&it| it < edge.time) {
            self.finish_slot(read_at, out);
            if self.deadline().is_some_and(|stall| stall < edge.time) {
                self.stall(out);
            }
        }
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
        let changed_lines = nibble(edge.before ^ edge.after);
        if changed_lines != 0 {
            self.data_change = Some(edge.time);
            if matches!(self.phase, Phase::HighNibble | Phase::LowNibble { .. }) {
                let (slot, delay) = (self.scan.slots.len(), edge.time - self.phase_start);
                self.noise.data_changed(changed_lines, slot, delay);
            }
        }
        self.levels = edge.after;
    }

    fn lower_watermark(&mut self, watermark: &mut Watermark) {
        self.interpreter.lower_watermark(watermark);
    }

    fn deadline(&self) -> Option<Time> {
        match self.phase {
            _ if self.doubtful_read().is_some() => Some(self.phase_start + POWER_OFF),
            Phase::LowNibble { read_at, .. } => Some(read_at),
            _ => (!self.scan.slots.is_empty()).then(|| self.phase_start + STALL),
        }
    }

    fn expire(&mut self, now: Time, out: &mut Out) {
        if let Some(read_at) = self.doubtful_read() {
            self.scan.ends_in_power_off = true;
            self.finish_slot(read_at, out);
            self.stall(out);
        } else if matches!(self.phase, Phase::LowNibble { .. }) {
            self.finish_slot(now, out);
        } else {
            self.stall(out);
        }
    }

    fn finish(&mut self, end: Time, out: &mut Out) {
        // If the capture ends just after SEL fell, the lines may still show the high nibble. The
        // last slot is then dropped, unless the lines are all high and so show nothing pressed.
        let has_settled =
            self.data_change.is_some() || end - self.phase_start >= timing::DATA_DELAY.longest();
        if has_settled || nibble(self.levels) == ALL_HIGH {
            let doubtful_read = self.doubtful_read();
            self.scan.ends_in_power_off = doubtful_read.is_some();
            self.finish_slot(doubtful_read.unwrap_or(end).min(end), out);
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
