//! Puts the events of each type in time order.
//!
//! A prefix, a command or a report is often judged only once more has come, and by then later
//! traffic has caused events of its own. So each framer declares a [`Watermark`], and the events
//! that start after it wait here.

use std::collections::VecDeque;

use crate::model::{ErrorCode, ErrorEvent, Event, EventKind, Severity, Span, Time};

/// No event waits for longer than this after its end, so that live output keeps coming.
const MAX_WAIT: Time = Time::ms(2_000);
/// No more events than this wait at once. A USB mouse can cause 2,000 a second.
const MAX_WAITING: usize = 4_096;

/// The events of each type have an order of their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EventType {
    Key,
    Frame,
    Message,
    Error,
}

impl EventType {
    fn of(event: &Event) -> EventType {
        match event.kind {
            EventKind::Key(_) => EventType::Key,
            EventKind::Frame(_) => EventType::Frame,
            EventKind::Message(_) => EventType::Message,
            EventKind::Error(_) => EventType::Error,
        }
    }

    fn name(self) -> &'static str {
        match self {
            EventType::Key => "key event",
            EventType::Frame => "frame",
            EventType::Message => "message",
            EventType::Error => "error",
        }
    }
}

/// A time for each [`EventType`].
type Starts = [Time; 4];

/// How far the events of one type have come.
#[derive(Clone, Copy, Debug)]
struct Progress {
    /// The latest start among those that have been reported.
    reported: Time,
    /// The start of the last one that has left the queue.
    released: Time,
    /// The true start and the new start of the late one that was last warned of.
    warned_of: Option<(Time, Time)>,
}

/// For each type of event, the earliest start that one can have which is not reported yet.
pub(crate) struct Watermark<'a> {
    starts: Starts,
    progress: &'a [Progress; 4],
}

impl Watermark<'_> {
    /// Declares that an event of this type may still come with the time `start`. Returns whether a
    /// later one has to wait for it.
    #[inline]
    pub fn lower(&mut self, event_type: EventType, start: Option<Time>) -> bool {
        let progress = &self.progress[event_type as usize];
        // If a bound has let a later event out, this one is late already, and waiting gains nothing.
        let waited_for = start.filter(|it| (progress.released..progress.reported).contains(it));
        if let Some(start) = waited_for {
            let mark = &mut self.starts[event_type as usize];
            *mark = start.min(*mark);
        }
        waited_for.is_some()
    }

    /// Declares traffic whose frames are out already, but which may still cause any other event.
    pub fn lower_all_but_frames(&mut self, start: Option<Time>) {
        for event_type in [EventType::Key, EventType::Message, EventType::Error] {
            self.lower(event_type, start);
        }
    }
}

/// Events on their way out. All types share it, so that a key does not overtake the error before it.
#[derive(Debug)]
pub(super) struct Queue {
    waiting: VecDeque<Event>,
    progress: [Progress; 4],
}

impl Default for Queue {
    fn default() -> Queue {
        let progress = Progress {
            reported: Time::MIN,
            released: Time::MIN,
            warned_of: None,
        };
        Queue {
            waiting: VecDeque::new(),
            progress: [progress; 4],
        }
    }
}

impl Queue {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Adds an event, in front of any of its own type that start later.
    #[inline(always)]
    pub fn push(&mut self, event: Event) {
        let progress = &mut self.progress[EventType::of(&event) as usize];
        if event.start >= progress.reported {
            progress.reported = event.start;
            self.waiting.push_back(event);
        } else {
            self.insert(event);
        }
    }

    #[cold]
    fn insert(&mut self, mut event: Event) {
        let event_type = EventType::of(&event);
        let (true_start, released) = (event.start, self.progress[event_type as usize].released);
        if let EventKind::Key(key) = &mut event.kind
            && true_start < released
        {
            key.true_span = Some(Box::new(Span::new(true_start, event.end)));
        }
        (event.start, event.end) = (true_start.max(released), event.end.max(released));
        let is_later = |it: &Event| EventType::of(it) == event_type && it.start > event.start;
        let place = self.waiting.iter().position(is_later);
        self.waiting
            .insert(place.unwrap_or(self.waiting.len()), event);
        if true_start < released {
            self.warn_of_late_event(event_type, true_start, released);
        }
    }

    /// Warns once for a whole run of events that are moved to the same time.
    fn warn_of_late_event(&mut self, event_type: EventType, true_start: Time, new_start: Time) {
        let warned_of = &mut self.progress[event_type as usize].warned_of;
        if warned_of.is_some_and(|(first, moved_to)| first <= true_start && moved_to == new_start) {
            return;
        }
        *warned_of = Some((true_start, new_start));
        let name = event_type.name();
        let message = format!(
            "expected {name}s in time order, but the one at {} was certain only after later ones: \
             it, and any that follow it up to {}, are shown at that time",
            seconds(true_start),
            seconds(new_start)
        );
        let start = new_start.max(self.progress[EventType::Error as usize].released);
        self.push(Event {
            start,
            end: start,
            kind: EventKind::Error(ErrorEvent {
                severity: Severity::Warning,
                code: ErrorCode::Late,
                message,
            }),
        });
    }

    /// The starts that `lower` declares.
    #[inline]
    pub fn watermark(&self, lower: impl FnOnce(&mut Watermark)) -> Starts {
        let mut watermark = Watermark {
            starts: [Time::MAX; 4],
            progress: &self.progress,
        };
        lower(&mut watermark);
        watermark.starts
    }

    /// Whether there is a first event, and it need not wait for an earlier one.
    #[inline]
    pub fn is_first_ready(&self, watermark: &Starts) -> bool {
        self.waiting.front().is_some_and(|event| {
            event.start <= watermark[EventType::of(event) as usize] && !self.is_open_gap(event)
        })
    }

    /// A gap is reported by the caller, and the framer may still be busy with a frame that it cut.
    /// That frame's error comes first, so the gap waits until a later frame shows that there is none.
    fn is_open_gap(&self, event: &Event) -> bool {
        matches!(&event.kind, EventKind::Error(error) if error.code == ErrorCode::Gap)
            && event.start > self.progress[EventType::Frame as usize].reported
    }

    /// Whether a bound makes the first event leave before `now`, whatever it waits for.
    pub fn is_overdue(&self, now: Time) -> bool {
        self.waiting.len() > MAX_WAITING || self.deadline().is_some_and(|it| it < now)
    }

    /// When the first event has waited for too long.
    pub fn deadline(&self) -> Option<Time> {
        self.waiting.front().map(|event| event.end + MAX_WAIT)
    }

    #[inline]
    pub fn pop(&mut self) -> Option<Event> {
        let event = self.waiting.pop_front()?;
        self.progress[EventType::of(&event) as usize].released = event.start;
        Some(event)
    }
}

/// A time as the text output shows it.
fn seconds(time: Time) -> String {
    format!("{:.6} s", time.as_ns() as f64 / 1e9)
}
