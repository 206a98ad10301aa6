//! AT: a mouse is never a keyboard.

use keywire_decoders::Time;

use crate::at::at;

fn packets(story: &str) -> (usize, bool) {
    (story.matches("mouse dx").count(), story.contains('+'))
}

#[test]
fn packets_follow_the_id() {
    let story = at("AA 00 . >F4 FA . 29 05 FD").story("at");
    assert_eq!(
        story,
        "self_test_passed, mouse_id id=00 model=standard mouse, >enable, ack, mouse dx=5 dy=-3 buttons=[left]"
    );
    assert!(
        at(">F2 FA 03 . 08 00 00 FF")
            .story("at")
            .ends_with("mouse dx=0 dy=0 buttons=[] wheel=-1")
    );
}

#[test]
fn a_missed_start_up_still_gives_packets_of_either_length() {
    assert_eq!(
        packets(&at("08 01 02 . 18 FF 1C . 09 00 00").story("at")),
        (3, false)
    );
    assert_eq!(
        packets(&at("08 01 02 00 . 18 FF 1C 00 . 08 00 00 01").story("at")),
        (3, false)
    );
    assert_eq!(
        packets(
            &at("08 05 03 00 . 08 1C 1B 00")
                .from(Time::us(51_300))
                .story("at:device=mouse")
        ),
        (1, false)
    );
}

#[test]
fn noise_that_passes_for_a_packet_does_not_make_a_keyboard_a_mouse() {
    assert_eq!(at("08 01 02 . !55 . 33 . F0 33").typed("at"), "h");
}
