//! An event that is certain only after later ones keeps its time, or else a warning says so.

use keywire_decoders::{Decoder, ErrorCode, Event, EventKind, Time};

use crate::usb::Link;
use crate::wave::{Wave, config};

const NO_KEY: &str = "00 00 00 00 00 00 00 00";

/// The keyboard at endpoint 1 taps Shift, which does not prove that it is one. The one at endpoint
/// 2 then taps B. Returns the time of the first report too.
fn shift_and_then_b() -> (Link, Time) {
    let mut link = Link::low();
    link.frames(3).report(1, "02 00 00 00 00 00 00 00");
    link.frames(10).report(1, NO_KEY);
    link.frames(10).report(2, "00 00 05 00 00 00 00 00");
    link.frames(10).report(2, NO_KEY);
    let first_report = link.wave.start_of("usb", "02");
    (link, first_report)
}

fn press_a(link: &mut Link) -> &mut Link {
    link.report(1, "00 00 04 00 00 00 00 00").frames(2)
}

fn key_count(events: &[Event]) -> usize {
    events
        .iter()
        .filter(|event| matches!(event.kind, EventKind::Key(_)))
        .count()
}

#[test]
fn the_keys_of_one_keyboard_wait_for_the_earlier_ones_of_another() {
    let (mut link, first_report) = shift_and_then_b();
    press_a(link.frames(1_900));
    assert_eq!(
        link.summary(),
        "+ShiftLeft, -ShiftLeft, +KeyB 'b', -KeyB, +KeyA 'a'"
    );
    assert_eq!(link.wave.start_of("usb", "+ShiftLeft"), first_report);
}

#[test]
fn after_two_seconds_they_go_on_and_one_warning_gives_the_true_time_of_the_late_ones() {
    let (mut link, first_report) = shift_and_then_b();
    press_a(link.frames(2_000).frames(100));
    assert_eq!(
        link.summary(),
        "+KeyB 'b', -KeyB, +ShiftLeft, warning:late, -ShiftLeft, +KeyA 'a'"
    );
    let wave = &link.wave;
    assert_eq!(
        wave.start_of("usb", "+ShiftLeft"),
        wave.start_of("usb", "-KeyB")
    );
    let true_time = format!("at {:.6} s", first_report.as_ns() as f64 / 1e9);
    assert!(format!("{:?}", wave.events("usb")).contains(&true_time));
}

#[test]
fn a_silent_bus_wakes_for_the_events_that_wait_and_later_ones_do_not_wait_again() {
    let (mut link, _) = shift_and_then_b();
    // The host goes on with its frames for a moment, and then suspends the bus.
    let drawn = link.frames(1).wave.changes.len();
    let (mut decoder, mut events) = (
        Decoder::new(&config("usb"), link.wave.changes[0]),
        Vec::new(),
    );
    decoder.push_all(&link.wave.changes, &mut events);
    assert_eq!(key_count(&events), 0);
    while let Some(time) = decoder.wake_time() {
        assert!(time < link.wave.now + Time::ms(2_000));
        decoder.advance(time, &mut events);
    }
    assert_eq!(key_count(&events), 2);

    link.wave.ms(3_000);
    link.report(2, "00 00 06 00 00 00 00 00");
    decoder.push_all(&link.wave.changes[drawn..], &mut events);
    assert_eq!(key_count(&events), 3);
}

#[test]
fn only_so_many_events_wait_however_little_time_passes() {
    let (mut link, _) = shift_and_then_b();
    let (start, mut events) = (link.wave.now, Vec::new());
    for _ in 0..1_100 {
        link.report(2, "00 00 06 00 00 00 00 00").report(2, NO_KEY);
    }
    assert!(link.wave.now - start < Time::ms(1_000));
    Decoder::new(&config("usb"), link.wave.changes[0]).push_all(&link.wave.changes, &mut events);
    assert_eq!(key_count(&events), 2 + 2 * 1_100);
}

#[test]
fn a_gap_follows_the_error_of_the_frame_that_it_cuts_and_both_keep_their_times() {
    let mut wave = Wave::new(0b11);
    let gap_start = wave.at_bits("00011").now;
    let (gap_end, drawn) = (wave.us(300.0).now, wave.changes.len());
    wave.ms(30).at("1B").ms(30);

    let (mut decoder, mut events) = (Decoder::new(&config("at"), wave.changes[0]), Vec::new());
    decoder.push_all(&wave.changes[..drawn], &mut events);
    decoder.gap(gap_start, gap_end, &mut events);
    decoder.push_all(&wave.changes[drawn..], &mut events);
    decoder.advance(wave.now, &mut events);
    let error = |event: &Event| match &event.kind {
        EventKind::Error(error) => Some((error.code, event.start)),
        _ => None,
    };
    assert_eq!(
        Vec::from_iter(events.iter().filter_map(error)),
        [
            (ErrorCode::Truncated, Time::us(50_018)),
            (ErrorCode::Gap, gap_start)
        ]
    );
    assert_eq!(key_count(&events), 1);
}
