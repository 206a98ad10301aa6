//! One direction of an endpoint: drops its resent packets, and joins the others into reports.

use super::data::Data;
use super::layout::Layout;
use super::packet::Toggle;
use super::report_format::ReportFormat;
use crate::model::{Span, Time};

/// How a data packet follows the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sequence {
    Next,
    /// The sender has not seen the ACK, or was told to wait.
    Resend,
    /// It has the PID of the one before and other bytes, so a packet between them was missed.
    AfterGap,
    /// That has happened several times in a row, so it is the sender that does not toggle.
    Stuck,
}

#[derive(Debug, Default)]
pub(super) struct Toggles {
    /// The payload is `None` if no packet has come since the toggle was reset.
    latest: Option<(Toggle, Option<Vec<u8>>)>,
    gaps_in_a_row: u32,
}

impl Toggles {
    /// Those of an endpoint whose next packet must be DATA0.
    pub fn restarted() -> Toggles {
        Toggles {
            latest: Some((Toggle::Data1, None)),
            gaps_in_a_row: 0,
        }
    }

    pub fn follow(&mut self, data: Data) -> Sequence {
        const MAX_GAPS: u32 = 1;
        let sequence = match &self.latest {
            Some((toggle, _)) if *toggle != data.toggle => Sequence::Next,
            Some((_, Some(payload))) if payload == data.payload => return Sequence::Resend,
            Some(_) if self.gaps_in_a_row < MAX_GAPS => Sequence::AfterGap,
            Some(_) => Sequence::Stuck,
            None => Sequence::Next,
        };
        self.gaps_in_a_row = if sequence == Sequence::Next {
            0
        } else {
            MAX_GAPS
        };
        self.latest = Some((data.toggle, Some(data.payload.to_vec())));
        sequence
    }
}

/// Joins the packets of a report that is longer than one.
#[derive(Debug, Default)]
pub(super) struct Assembly {
    /// The span of the report's first packet, and its bytes so far.
    start: Span,
    bytes: Vec<u8>,
    /// A part of this report is missing.
    has_hole: bool,
    /// It is not known where in a report the packets are, until a short one ends it.
    is_lost: bool,
}

impl Assembly {
    /// The start of the report whose last packet is still to come.
    pub fn open_since(&self) -> Option<Time> {
        (!self.bytes.is_empty() && !self.has_hole).then_some(self.start.start)
    }

    /// Allows for one packet that was missed. Returns whether that may spoil more than its own report.
    pub fn skip_packet(&mut self, format: &ReportFormat, packet_size: usize) -> bool {
        if format
            .inputs
            .iter()
            .all(|layout| layout.length() <= packet_size)
        {
            return false;
        }
        let layout = match &format.inputs[..] {
            [only] => Some(only),
            _ => format.input(&self.bytes),
        };
        match layout {
            Some(layout) if self.bytes.len() + packet_size >= layout.length() => {
                *self = Assembly::default();
            }
            Some(layout) => {
                self.bytes.resize(self.bytes.len() + packet_size, layout.id);
                self.has_hole = true;
            }
            None => self.is_lost = true,
        }
        true
    }

    /// Whether `payload` can be the next packet of a report that `format` declares.
    pub fn fits(&self, payload: &[u8], format: &ReportFormat, packet_size: usize) -> bool {
        let start = if self.bytes.is_empty() {
            payload
        } else {
            &self.bytes
        };
        let rest = |layout: &Layout| layout.length().saturating_sub(self.bytes.len());
        format
            .input(start)
            .is_some_and(|layout| payload.len() == rest(layout).min(packet_size))
    }

    /// Returns a report with its span, once it is whole.
    pub fn push(
        &mut self,
        data: Data,
        format: &ReportFormat,
        packet_size: usize,
    ) -> Option<(Span, Vec<u8>)> {
        let is_short = data.payload.len() < packet_size;
        if self.is_lost {
            *self = Assembly {
                is_lost: !is_short,
                ..Assembly::default()
            };
            return None;
        }
        if self.bytes.is_empty() {
            self.start = data.span;
        }
        self.bytes.extend(data.payload);
        let length = format
            .input(&self.bytes)
            .map_or(0, |layout| layout.length());
        if !is_short && self.bytes.len() < length {
            return None;
        }
        let whole = std::mem::take(self);
        let is_readable = !whole.has_hole && !whole.bytes.is_empty();
        is_readable.then(|| (whole.start.through(data.span), whole.bytes))
    }
}
