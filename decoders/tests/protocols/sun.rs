//! Sun's Type 4 and Type 5.

use keywire_decoders::{Direction, Time};

use crate::accounting::frames_from;
use crate::descriptor::{Descriptor, ascii_text};
use crate::detection::detected;
use crate::noise::check_bursts;
use crate::uart::Cable;

pub const DESCRIPTOR: Descriptor = Descriptor {
    protocol: "sun",
    key_count: 124,
    keystrokes: || vec![CABLE.draw(">01 . FF 04 7F . >0F . FE 21 . 4D . CD 7F")],
    pad_only: None,
    layout_texts: || vec![("sun", ascii_text())],
    specs_without_keys: &[],
    notices_flipped_bit: false,
    max_skew_percent: 3,
    reads_any_frame: true,
    frames_per_transaction: 2,
    key_bytes_are_frame_bytes: true,
    messages_without_frames: &[],
    random_traffic: |random| {
        let scripts = [
            "4D",
            "CD 7F",
            ">01 FF 04 7F",
            ">0F FE ??",
            ">0E >??",
            "7E 01",
            ">??",
            "??",
        ];
        frames_from(&scripts, random)
    },
    // With no key down, 7F says nothing new.
    is_idle: |silent| silent.frame.dir == Direction::Device && silent.frame.bytes == [0x7F],
};

pub const CABLE: Cable = Cable {
    baud: 1_200.0,
    has_parity: false,
    rest: 0b00,
    host_line: 1,
};

fn summary(script: &str) -> String {
    CABLE.draw(script).full_summary("sun")
}

#[test]
fn a_start_bit_is_high_and_a_1_is_low() {
    // 4D is 1011 0010 from its lowest bit.
    let mut wave = CABLE.draw("");
    for level in [1, 0, 1, 0, 0, 1, 1, 0, 1, 0] {
        wave.set(0, level).us(833.3);
    }
    assert_eq!(wave.ms(20).summary("sun"), "+KeyA 'a'");
    assert_eq!(wave.events("sun")[0].start, Time::ms(70));
}

#[test]
fn each_line_may_be_behind_an_inverter() {
    for rest in 0..4 {
        let wave = Cable { rest, ..CABLE }.draw(">01 . FF 04 7F . 4D");
        assert_eq!(wave.frames("sun"), ">01, FF, 04, 7F, 4D");
        assert_eq!(detected(&wave), [("sun", vec![0, 1])]);
    }
}

#[test]
fn lines_that_rest_at_different_levels_get_one_remark() {
    let remarks = |rest, script| Cable { rest, ..CABLE }.draw(script).remarks("sun");
    let retries = ">01 . FF 04 7F . >01 . FF 04 7F";
    assert_eq!(
        remarks(0b01, retries)
            .matches("tx rests high and rx rests low")
            .count(),
        1
    );
    assert!(remarks(0b10, retries).contains("rx rests high and tx rests low"));
    assert_eq!(remarks(0b00, retries) + &remarks(0b11, retries), "");
    // A line that sends nothing may be a probe that is on no pin.
    assert_eq!(remarks(0b10, "FF 04 7F"), "");
}

#[test]
fn a_line_that_never_pauses_is_read_with_the_right_polarity_or_not_at_all() {
    let frames = |rest, bytes: &str| {
        let wave = Cable { rest, ..CABLE }.draw(&bytes.repeat(6));
        let piece = wave.starting_at(Time::us(49_400)).ending_at(Time::ms(500));
        piece.frames("sun")
    };
    for rest in [0b00, 0b11] {
        // This text is made of valid bytes upside down too.
        assert_eq!(
            frames(rest, "48 65 6C 6C 6F 20 57 6F 72 6C 64 21 0D 0A "),
            ""
        );
        let seen = frames(rest, "63 4D CD E3 7F 00 FF 4E CE 7F ");
        assert!(seen.contains("63, 4D, CD, E3, 7F, 00, FF"), "{seen}");
    }
}

#[test]
fn an_argument_is_never_a_key_or_a_command() {
    assert_eq!(
        summary(">0F FE 22 >0E >01 7E 01 FF FF 04 4D"),
        ">get_layout, layout id=22 model=5, >set_leds caps=false num=true scroll=false \
         compose=false, self_test_failed, self_test_passed model=4, +KeyA 'a'"
    );
    assert_eq!(summary("FF 4D"), "error:unexpected");
    assert_eq!(summary("FE"), "warning:truncated");
}

#[test]
fn the_argument_of_a_damaged_reply_is_no_key() {
    assert_eq!(
        summary(">0F _FE . 21 . 4D"),
        ">get_layout, error:framing, warning:truncated, +KeyA 'a'"
    );
    let mut unasked = CABLE.draw("");
    unasked.serial(CABLE, "_FF").ms(10).serial(CABLE, "04 7F .");
    assert_eq!(unasked.summary("sun"), "error:framing, warning:truncated");
    assert_eq!(summary("_FF . 04"), "error:framing, +AudioVolumeUp");
    let reply = CABLE.draw("FF 04 7F");
    for start in (50_100..58_300).step_by(400) {
        let summary = reply.starting_at(Time::us(start)).summary("sun");
        assert!(!summary.contains('+'), "{start}: {summary}");
    }
}

#[test]
fn bell_and_click_are_commands_and_other_bytes_a_warning() {
    assert_eq!(
        summary(">02 >03 >0A >0B >55"),
        ">bell on=true, >bell on=false, >click on=true, >click on=false, warning:unknown_command"
    );
}

#[test]
fn a_question_with_no_reply_times_out() {
    for (command, name, wait) in [(">01", "reset", 1_000), (">0F", "get_layout", 250)] {
        let summary = |ms| CABLE.draw(command).ms(ms).summary("sun");
        assert_eq!(summary(wait - 30), format!(">{name}"));
        assert_eq!(summary(wait), format!(">{name}, error:timeout"));
    }
}

#[test]
fn all_up_and_a_reset_reply_release_what_is_still_down() {
    assert_eq!(
        summary("63 4D CD 7F 4D"),
        "+ShiftLeft, +KeyA 'A', -KeyA, -?ShiftLeft, warning:unexpected, +KeyA 'a'"
    );
    assert_eq!(
        summary("63 FF 04 7F"),
        "+ShiftLeft, -?ShiftLeft, self_test_passed model=4"
    );
}

#[test]
fn locks_toggle_until_a_lamp_command_overrules_them() {
    let typed = |script| CABLE.draw(script).typed("sun");
    assert_eq!(typed("77 F7 4D CD >0E >00 4D CD >0E >08 4D"), "AaA");
    assert_eq!(typed("70 F0 62 E2 70 F0 32"), "1.");
}

#[test]
fn only_a_type_4_has_an_equals_key_on_its_keypad_and_only_a_japanese_one_ro() {
    let key = |script| summary(script).rsplit(", ").next().unwrap().to_owned();
    assert_eq!(key("2D"), "+AudioVolumeMute");
    assert_eq!(key("FE 21 2D"), "+AudioVolumeMute");
    assert_eq!(key("FE 00 2D"), "+NumpadEqual '='");
    assert_eq!(key("FE 00 14"), "+ArrowUp");
    assert_eq!(key("FE 21 6F"), "+LineFeed");
    assert!(key("FE 31 6F").starts_with("+IntlRo"));
    assert!(CABLE.draw("FE 05").remarks("sun").contains("layout 05"));
}

#[test]
fn national_type_4_models_have_their_modifiers_in_other_places() {
    for (layouts, keys) in [
        (
            "00 01 0E 10 11 13 20 21 25 50 54",
            "AltRight AltLeft ContextMenu ControlLeft CapsLock",
        ),
        (
            "02 03 07",
            "CapsLock AltLeft ContextMenu ControlLeft AltRight",
        ),
        (
            "04 0B 0C 0D",
            "ContextMenu AltLeft AltRight CapsLock ControlLeft",
        ),
        ("05", "AltLeft AltRight ContextMenu CapsLock ControlLeft"),
        (
            "06 08 09 0A",
            "AltRight AltLeft ContextMenu CapsLock ControlLeft",
        ),
    ] {
        for layout in layouts.split(' ') {
            let seen = summary(&format!("FE {layout} 0D 13 43 4C 77"));
            assert!(seen.ends_with(&keys.replace(' ', ", +")), "{seen}");
        }
    }
}

#[test]
fn japanese_models_have_yen_and_ro_and_layout_20_is_a_type_4() {
    assert_eq!(
        summary("FE 20 2D 6F 2A 58 40"),
        "layout id=20 model=4, +NumpadEqual '=', +IntlRo '\\', +Backslash ']', +IntlYen '\\', \
         +BracketLeft '@'"
    );
    for layout in ["31", "60"] {
        assert_eq!(
            summary(&format!("FE {layout} 2D 6F 2A 58")),
            format!(
                "layout id={layout} model=5, +AudioVolumeMute, +IntlRo '\\', +IntlYen '¥', \
                 +Backslash ']'"
            )
        );
    }
}

#[test]
fn the_compact_models_have_the_keys_of_a_type_5() {
    assert_eq!(
        summary("FE 50 2D"),
        "layout id=50 model=5, +AudioVolumeMute"
    );
    assert_eq!(CABLE.draw("FE 01 FE 50 FE 51").remarks("sun"), "");
    assert_eq!(
        summary(">0F _FE . 61"),
        ">get_layout, error:framing, warning:truncated"
    );
}

#[test]
fn it_takes_a_reset_reply_two_whole_keystrokes_or_three_keys() {
    let is_found = |script| !detected(&CABLE.draw(script)).is_empty();
    assert!(is_found("FF 04 7F"));
    assert!(is_found(">01 . FF 04 4D"));
    assert!(!is_found("FF 04 4D"));
    assert!(is_found("4D . CD 7F . 4E . CE 7F"));
    assert!(!is_found("4D . CD 7F . 4D . CD 7F"));
    assert!(is_found("4D . CD . 4E . CE . 4F . CF"));
    assert!(!is_found("4D . CD . 4E . CE"));
    assert!(!is_found(">01 . >0F . >0E >00 . >0B"));
}

#[test]
fn a_burst_of_noise_changes_no_key_without_an_error() {
    let wave = CABLE.draw("4D . CD 7F . 4E . CE 7F . 4F . CF 7F . . . . . . 51 . D1");
    // With no parity bit, noise that is as slow as the bits can be a valid byte.
    check_bursts("sun", &wave, Time::us(833) / 2);
}
