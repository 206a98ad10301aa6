//! Reports the moves of devices to other addresses.
//!
//! A booting Macintosh sends each device to a spare address and back up to fifty times, to find two
//! that share one. All those round trips make one message, and only a move that lasts gets its own.

use crate::engine::Out;
use crate::model::{Direction, Fields, MessageName, Span, Time, Value};

/// A device that has not been sent back within this time is meant to stay.
const LONGEST_TRIP: Time = Time::ms(100);

#[derive(Debug)]
pub(super) struct Move {
    pub from: u8,
    pub to: u8,
    pub span: Span,
    pub bytes: Vec<u8>,
    pub fields: Fields,
}

#[derive(Debug, Default)]
pub(super) struct Moves {
    /// The round trips that have not been reported, and how many they are.
    round_trips: Option<(Span, i64)>,
    /// The latest move, if the next may yet undo it.
    outward: Option<Move>,
}

impl Moves {
    pub fn add(&mut self, next: Move, out: &mut Out) {
        let is_undone = |outward: &mut Move| (outward.from, outward.to) == (next.to, next.from);
        if let Some(outward) = self.outward.take_if(is_undone) {
            let (span, count) = self.round_trips.unwrap_or((outward.span, 0));
            self.round_trips = Some((span.through(next.span), count + 1));
            return;
        }
        if self.outward.is_some() {
            self.flush(out);
        }
        self.outward = Some(next);
    }

    pub fn deadline(&self) -> Option<Time> {
        let latest = self.outward.as_ref().map(|outward| outward.span);
        let latest = latest.or(self.round_trips.map(|(span, _)| span))?;
        Some(latest.end + LONGEST_TRIP)
    }

    pub fn flush(&mut self, out: &mut Out) {
        if let Some((span, count)) = self.round_trips.take() {
            let fields = vec![("round_trips", Value::Int(count))];
            let name = MessageName::AddressShuffle;
            out.message(span, Direction::Host, name, &[], fields);
        }
        if let Some(last) = self.outward.take() {
            let name = MessageName::SetAddress;
            out.message(last.span, Direction::Host, name, &last.bytes, last.fields);
        }
    }
}
