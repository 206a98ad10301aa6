//! Checks the times of decoded events.
//!
//! That each kind of event comes in order proves little: the decoder enforces it, by moving a late
//! event and warning of that. So these checks allow no such warning, and also compare each key and
//! message with the frames that carried it.

use std::collections::HashMap;
use std::mem::discriminant;

use keywire_decoders::{ErrorCode, Event, EventKind};
use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;

use crate::descriptor::descriptor;
use crate::wave::config;

/// `events` is all that was decoded with `spec`, in the order in which it was delivered.
pub fn check_times(spec: &str, events: &[Event]) -> TestCaseResult {
    let descriptor = descriptor(config(spec).protocol());
    let mut latest_starts = HashMap::new();
    for event in events {
        let previous_start = latest_starts.insert(discriminant(&event.kind), event.start);
        prop_assert!(event.start <= event.end, "ends too early: {event:?}");
        prop_assert!(
            previous_start <= Some(event.start),
            "out of order: {event:?}"
        );
        match &event.kind {
            // An inferred release repeats the bytes of its press, which lie before it.
            EventKind::Key(key) if key.inferred || !descriptor.key_bytes_are_frame_bytes => {
                check_against_frames(spec, event, &[], events)?;
            }
            EventKind::Key(key) => check_against_frames(spec, event, &key.bytes, events)?,
            EventKind::Message(message)
                if !descriptor.messages_without_frames.contains(&message.name) =>
            {
                check_against_frames(spec, event, &message.bytes, events)?;
            }
            EventKind::Error(error) => prop_assert!(error.code != ErrorCode::Late, "{event:?}"),
            _ => {}
        }
    }
    Ok(())
}

/// Checks that `event` starts with a frame, and that the frames in its span have `bytes` in them.
fn check_against_frames(spec: &str, event: &Event, bytes: &[u8], all: &[Event]) -> TestCaseResult {
    let (mut starts_with_frame, mut frame_bytes) = (false, Vec::new());
    for other in all {
        match &other.kind {
            EventKind::Frame(frame) if (event.start..=event.end).contains(&other.start) => {
                starts_with_frame |= other.start == event.start;
                frame_bytes.extend_from_slice(&frame.bytes);
            }
            _ => {}
        }
    }
    // The first frame of a transaction is not reported if it is on a line that has no probe.
    let may_lack_frames = spec.ends_with("=none");
    prop_assert!(
        starts_with_frame || may_lack_frames,
        "starts with no frame: {event:?}"
    );
    // Other bytes, such as acknowledgements, may lie between the event's own.
    let mut remaining = frame_bytes.iter();
    let has_bytes = bytes.iter().all(|byte| remaining.any(|seen| seen == byte));
    prop_assert!(has_bytes, "spans only the bytes {frame_bytes:?}: {event:?}");
    Ok(())
}
