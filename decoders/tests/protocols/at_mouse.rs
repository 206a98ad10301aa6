//! AT: a mouse is never a keyboard.

use keywire_decoders::Time;

use crate::at::at;

/// How many mouse packets `summary` has. It must have no key press.
#[track_caller]
fn packet_count(summary: &str) -> usize {
    assert!(!summary.contains('+'), "{summary}");
    summary.matches("mouse dx").count()
}

#[test]
fn the_mouse_id_sets_the_packet_length() {
    let summary = at("AA 00 . >F4 FA . 29 05 FD").summary("at");
    assert_eq!(
        summary,
        "self_test_passed, mouse_id id=00 model=standard mouse, >enable, ack, \
         mouse dx=5 dy=-3 buttons=[left]"
    );
    assert!(
        at(">F2 FA 03 . 08 00 00 FF")
            .summary("at")
            .ends_with("mouse dx=0 dy=0 buttons=[] wheel=-1")
    );
}

#[test]
fn a_missed_start_up_still_gives_packets_of_either_length() {
    assert_eq!(
        packet_count(&at("08 01 02 . 18 FF 1C . 09 00 00").summary("at")),
        3
    );
    assert_eq!(
        packet_count(&at("08 01 02 00 . 18 FF 1C 00 . 08 00 00 01").summary("at")),
        3
    );
    assert_eq!(
        packet_count(
            &at("08 05 03 00 . 08 1C 1B 00")
                .starting_at(Time::us(51_300))
                .summary("at:device=mouse")
        ),
        1
    );
}

#[test]
fn noise_that_passes_for_a_packet_does_not_make_a_keyboard_a_mouse() {
    assert_eq!(at("08 01 02 . !55 . 33 . F0 33").typed("at"), "h");
}
