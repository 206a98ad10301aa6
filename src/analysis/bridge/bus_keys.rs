//! Collects the keys of one side of an adapter as they are decoded.

use keywire_decoders::internal::Span;
use keywire_decoders::{ErrorCode, Event, EventKind, Severity, Time};

use super::timeline::TimedKey;
use crate::events::true_span;

/// One bus's keys, and the errors that bear on whether they all arrived.
#[derive(Debug, Default)]
pub struct BusKeys {
    /// In the order of their true times.
    pub(super) keys: Vec<TimedKey>,
    /// The start of a frame that was cut short after the last key, as by the end of the capture.
    pub(super) cut_frame: Option<Time>,
    /// The latest `unexpected` warning, such as a USB report with the wrong toggle. Some hosts drop
    /// such a report.
    pub(super) latest_irregularity: Option<(Time, String)>,
}

impl BusKeys {
    pub fn add(&mut self, event: &Event) {
        match &event.kind {
            EventKind::Key(key) => {
                self.cut_frame = None;
                let Span { start, end } = true_span(event);
                let place = self.keys.partition_point(|other| other.start <= start);
                let (event, switch) = (key.clone(), key.key);
                self.keys.insert(
                    place,
                    TimedKey {
                        start,
                        end,
                        event,
                        switch,
                    },
                );
            }
            EventKind::Error(error) if error.code == ErrorCode::Truncated => {
                self.cut_frame = Some(event.start);
            }
            EventKind::Error(error)
                if error.code == ErrorCode::Unexpected && error.severity == Severity::Warning =>
            {
                self.latest_irregularity = Some((event.start, error.message.to_string()));
            }
            _ => {}
        }
    }

    pub(super) fn first_key_time(&self) -> Time {
        self.keys.first().map_or(Time::MAX, |first| first.start)
    }
}
