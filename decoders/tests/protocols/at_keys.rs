//! AT: scan codes, sets and layouts.

use keywire_decoders::{Event, EventKind, Modifier, Time};

use crate::at::at;
use crate::wave::Wave;

#[test]
fn a_second_make_is_a_repeat_and_types_again() {
    assert_eq!(
        at("1C . 1C . F0 1C . 1C").summary("at"),
        "+KeyA 'a', *KeyA 'a', -KeyA, +KeyA 'a'"
    );
}

#[test]
fn extended_keys_lose_their_fake_shifts() {
    assert_eq!(
        at("E0 12 E0 75 . E0 F0 75 E0 F0 12").summary("at"),
        "+ArrowUp, -ArrowUp"
    );
    assert_eq!(
        at("12 . E0 F0 12 E0 4A . E0 F0 4A E0 12 . 1C").typed("at"),
        "/A"
    );
}

#[test]
fn pause_and_print_screen_in_all_their_forms() {
    assert_eq!(at("E1 14 77 E1 F0 14 F0 77").summary("at"), "!Pause");
    assert_eq!(at("14 77 F0 14 F0 77").summary("at"), "!Pause");
    assert_eq!(
        at("14 . E0 7E E0 F0 7E . F0 14").summary("at"),
        "+ControlLeft, !Pause, -ControlLeft"
    );
    assert_eq!(
        at("E0 12 E0 7C . E0 F0 7C E0 F0 12").summary("at"),
        "+PrintScreen, -PrintScreen"
    );
    assert_eq!(
        at("11 . 84 . F0 84").summary("at"),
        "+AltLeft, +PrintScreen, -PrintScreen"
    );
}

#[test]
fn modifiers_and_locks_shape_the_text() {
    assert_eq!(
        at("58 . F0 58 . 1C . F0 1C . 16 . F0 16 . 12 . 1C . F0 1C . 16").typed("at"),
        "A1a!"
    );
    assert_eq!(at("69 . F0 69 . 77 . F0 77 . 69").typed("at"), "1");
    assert_eq!(at(">ED FA >04 FA . 1C").typed("at"), "A");
    let Some(EventKind::Key(key)) = at("14 . 21").events("at").pop().map(|event| event.kind) else {
        panic!()
    };
    assert_eq!(
        (key.text, key.modifiers.iter().collect()),
        (None, vec![Modifier::Ctrl])
    );
}

#[test]
fn layouts_change_the_text_and_never_the_key() {
    let keys = at("35 . F0 35 . 12 . 1E . F0 1E . F0 12 . 52");
    assert_eq!(
        ["us", "uk", "de", "jp"].map(|layout| keys.typed(&format!("at:layout={layout}"))),
        ["y@'", "y\"'", "z\"ä", "y\":"]
    );
    assert!(keys.summary("at:layout=de").starts_with("+KeyY 'z'"));
    assert_eq!(
        at("E0 11 . 15 . F0 15 . E0 F0 11 . 55 . F0 55 . 24").typed("at:layout=de"),
        "@é"
    );
}

#[test]
fn shift_under_alt_gr_is_a_layer_of_its_own() {
    // E, U, I, O, A, Q, 4 and the key right of 0.
    let keys = "24 . 3C . 43 . 44 . 1C . 15 . 25 . 4E";
    let typed = |held: &str, layout: &str| {
        at(&format!("{held} . {keys}")).typed(&format!("at:layout={layout}"))
    };
    assert_eq!(typed("E0 11", "uk"), "éúíóá€");
    assert_eq!(typed("E0 11 . 12", "uk"), "ÉÚÍÓÁ");
    assert_eq!(typed("E0 11", "de"), "€@\\");
    assert_eq!(typed("59 . E0 11", "de"), "");
}

#[test]
fn only_the_acute_goes_on_y() {
    let typed = |keys| at(keys).typed("at:layout=de");
    assert_eq!(typed("55 . F0 55 . 1A"), "ý");
    assert_eq!(typed("55 . F0 55 . 12 . 1A"), "Ý");
    assert_eq!(typed("0E . F0 0E . 1A"), "^y");
}

#[test]
fn the_set_follows_the_host_and_a_terminals_id() {
    assert!(
        at(">F0 FA >01 FA . 1E . 9E")
            .summary("at")
            .ends_with("+KeyA 'a', -KeyA")
    );
    assert!(
        at(">F0 FA >03 FA . 11 . F0 11 . 08")
            .summary("at")
            .ends_with("+ControlLeft, -ControlLeft, !Escape")
    );
    assert!(at("AA BF BF . 14").summary("at").ends_with("+CapsLock"));
    assert!(
        at(">F0 FA >03 FA >FF FA . AA . 14")
            .summary("at")
            .ends_with("+ControlLeft")
    );
    assert_eq!(at("2A . AA").summary("at:set=1"), "+ShiftLeft, -ShiftLeft");
}

#[test]
fn a_code_in_no_table_keeps_its_bytes() {
    let Some(EventKind::Key(key)) = at("E0 7F").events("at").pop().map(|event| event.kind) else {
        panic!()
    };
    assert_eq!((key.key.name(), key.bytes), ("Unknown", vec![0xE0, 0x7F]));
}

#[test]
fn a_release_whose_prefix_the_capture_missed_does_not_hold_shift_in_silence() {
    let after_f0 = Time::us(51_300);
    let idle = at("F0 12").ms(2_000).at("1C . F0 1C").starting_at(after_f0);
    assert_eq!(
        idle.summary("at"),
        "+ShiftLeft, warning:truncated, +KeyA 'a', -KeyA"
    );
    let busy = at("F0 58 . 1C . F0 1C").starting_at(after_f0);
    assert!(busy.summary("at").ends_with("warning:truncated"));
    let real_press = at("F0 12 . 1C . F0 1C . F0 12").starting_at(after_f0);
    assert_eq!(
        real_press.summary("at"),
        "+ShiftLeft, +KeyA 'A', -KeyA, -ShiftLeft"
    );
}

#[test]
fn noise_leaves_no_modifier_down_and_no_lock_on() {
    assert_eq!(at("1C . F0 1C . 14 . !00 !13 !77 . 1B").typed("at"), "as");
    assert_eq!(at("1C . F0 1C . 58 !00 !13 !77 . 1B").typed("at"), "as");
    assert_eq!(at("58 . F0 58 . !00 !13 !77 . 1B").typed("at"), "S");
}

#[test]
fn the_good_bytes_of_a_damaged_code_are_named() {
    for (script, bytes) in [
        ("E0 !75", "after E0,"),
        ("E0 F0 !75 !13", "after E0 F0,"),
        ("!E2 F0 12", "before F0 12,"),
        ("E1 F0 14 F0 77", "before E1 F0 14 F0 77,"),
        ("E0 >FF FA AA", "after E0,"),
    ] {
        let wave = at(&format!("1C . F0 1C . {script} . 1B"));
        let summary = wave.full_summary("at");
        assert_eq!(wave.typed("at"), "as", "{summary}");
        let names_them = |event: &Event| matches!(&event.kind, EventKind::Error(error) if error.message.contains(bytes));
        assert!(wave.events("at").iter().any(names_them), "{summary}");
    }
}

#[test]
fn an_abort_excuses_only_a_prefix_that_is_sent_again() {
    let mut wave = Wave::new(0b11);
    wave.at("F0")
        .at_bits("0001")
        .us(10.0)
        .pulse(0, 0, 300.0)
        .us(200.0)
        .at("E0 75")
        .ms(50);
    assert_eq!(
        wave.full_summary("at"),
        "error:truncated, warning:aborted, +ArrowUp"
    );
}

#[test]
fn key_modes_in_a_capture_that_does_not_show_the_set_get_one_warning() {
    let warnings = |script, spec| {
        at(script)
            .summary(spec)
            .matches("warning:unexpected")
            .count()
    };
    assert_eq!(warnings(">FA FA . >F8 FA . 14", "at"), 1);
    assert_eq!(warnings(">FA FA . 14", "at:set=3"), 0);
    assert_eq!(warnings(">F0 FA >03 FA . >FA FA . 14", "at"), 0);
    assert_eq!(warnings("AA . >FA FA . 14", "at"), 0);
}
