//! Sharp X1.

use keywire_decoders::detect::{Confidence, Scene};
use keywire_decoders::{EventKind, Time};

use crate::accounting::{SilentFrame, frames_from};
use crate::descriptor::{Descriptor, jis_text};
use crate::wave::{Wave, config};

pub const DESCRIPTOR: Descriptor = Descriptor {
    protocol: "x1",
    key_count: 99,
    keystrokes: || vec![Wave::new(1).x1("BF61 FF00").clone()],
    pad_only: None,
    layout_texts: || vec![("x1", jis_text() + "‾"), ("x1:switch=b", jis_text())],
    specs_without_keys: &[],
    notices_flipped_bit: false,
    max_skew_percent: 10,
    reads_any_frame: true,
    frames_per_transaction: 1,
    key_bytes_are_frame_bytes: true,
    messages_without_frames: &[],
    random_traffic: |random| frames_from(TRAFFIC, random),
    is_idle,
};

#[rustfmt::skip]
const TRAFFIC: &[&str] = &[
    "BF61 FF00", "BF61 9F61", "FD00", "BE00", "BD00", "FF00", "??00", "BF??", "????", "??????",
    "800000 BF71", "800000 BD51", "000000 FF00", "000001 3F0D", "000000",
];

/// The keys of a game frame, from its first bit to its last.
const GAME_KEYS: &str = "KeyQ KeyW KeyE KeyA KeyD KeyZ KeyX KeyC \
                         Numpad7 Numpad4 Numpad1 Numpad8 Numpad2 Numpad9 Numpad6 Numpad3 \
                         Escape Digit1 NumpadSubtract NumpadAdd NumpadMultiply Tab Space Enter";

/// A frame is idle if it only shows keys and modifiers in the state that they are known to have.
fn is_idle(silent: &SilentFrame) -> bool {
    const KEY_OFF: u8 = 0x40;
    const MODIFIERS: u8 = 0x1F;
    let last_of_length = |length| {
        silent
            .before
            .iter()
            .rfind(|frame| frame.bytes.len() == length)
    };
    let word_of = |bytes: &[u8]| u32::from_be_bytes([0, bytes[0], bytes[1], bytes[2]]);
    let game_word = last_of_length(3).map_or(0, |frame| word_of(&frame.bytes));
    let (mut held_word, mut awaits_release) = (0, false);
    for held in silent.held_keys() {
        let name = held.key.to_string().replace("NumpadEnter", "Enter");
        let place = GAME_KEYS.split(' ').position(|key| key == name);
        let bit = place.map_or(0, |place| 0x80_0000 >> place);
        held_word |= bit;
        awaits_release |= held.key.modifier().is_none() && bit & game_word == 0;
    }
    match silent.frame.bytes[..] {
        [flags, code] => {
            let last_flags = last_of_length(2).map_or(0xFF, |frame| frame.bytes[0]);
            // One converter sets KEY for a modifier that is down, and repeats that frame.
            let is_about_no_key = if flags & KEY_OFF == 0 {
                !flags & MODIFIERS != 0
            } else {
                !awaits_release
            };
            code == 0 && (flags ^ last_flags) & MODIFIERS == 0 && is_about_no_key
        }
        _ => {
            let word = word_of(&silent.frame.bytes);
            word & !held_word == 0 && game_word & !word == 0
        }
    }
}

impl Wave {
    /// A header of `low` and `high`, a cell for each period, and the closing pulse.
    fn cells(
        &mut self,
        [low, high]: [f64; 2],
        periods: impl IntoIterator<Item = f64>,
    ) -> &mut Wave {
        self.pulse(0, 0, low).us(high);
        for period in periods {
            self.pulse(0, 0, 250.0).us(period - 250.0);
        }
        self.pulse(0, 0, 250.0)
    }

    /// The lowest `count` bits of `word`, as a character frame or, from 20 bits, as a game frame.
    fn bits(&mut self, word: u32, count: usize) -> &mut Wave {
        let (header, zero) = if count < 20 {
            ([1000.0, 700.0], 1000.0)
        } else {
            ([400.0, 200.0], 500.0)
        };
        self.cells(
            header,
            (0..count)
                .rev()
                .map(|bit| zero * f64::from(1 + (word >> bit & 1))),
        )
    }

    /// Frames of four or six digits, 20 ms apart.
    pub fn x1(&mut self, frames: &str) -> &mut Wave {
        for frame in frames.split_whitespace() {
            self.bits(u32::from_str_radix(frame, 16).unwrap(), frame.len() * 4)
                .ms(20);
        }
        self
    }
}

fn summary(frames: &str) -> String {
    Wave::new(1).x1(frames).summary("x1")
}

/// The summary, with only the presses of keys that are not modifiers.
fn presses(frames: &str) -> String {
    let is_modifier = |event: &str| {
        ["Shift", "Control", "Graph", "Kana", "Caps"]
            .iter()
            .any(|name| event.contains(name))
    };
    summary(frames)
        .split(", ")
        .filter(|event| event.starts_with('+') && !is_modifier(event))
        .collect::<Vec<_>>()
        .join(", ")
}

#[test]
fn the_worked_example_is_a() {
    let periods = [2, 1, 2, 2, 2, 2, 2, 2, 1, 2, 2, 1, 1, 1, 1, 2].map(|ms| f64::from(ms) * 1000.0);
    let wave = Wave::new(1).cells([1000.0, 700.0], periods).clone();
    let events = wave.events("x1");
    assert_eq!(
        (wave.frames("x1"), wave.summary("x1")),
        ("BF61".into(), "+KeyA 'a'".into())
    );
    assert_eq!(
        (events[0].start, events[0].end - events[0].start),
        (Time::ms(50), Time::us(27_950))
    );
}

#[test]
fn the_header_chooses_the_mode_with_hardly_a_gap() {
    for gap in [30.0, 250.0, 2000.0] {
        assert_eq!(
            Wave::new(1)
                .bits(0x80_0000, 24)
                .us(gap)
                .bits(0xBF71, 16)
                .us(gap)
                .bits(0, 24)
                .frames("x1"),
            "800000, BF71, 000000"
        );
    }
}

#[test]
fn pulses_may_stray_far_from_their_widths() {
    assert_eq!(
        Wave::new(1)
            .cells(
                [720.0, 1050.0],
                [[1520.0, 2580.0], [720.0, 1480.0]].repeat(4).concat()
            )
            .frames("x1"),
        "CCCC"
    );
    assert_eq!(
        Wave::new(1)
            .cells([2000.0, 700.0], [2000.0; 8].into_iter().chain([1000.0; 8]))
            .summary("x1"),
        "warning:timing"
    );
    assert_eq!(
        Wave::new(1)
            .cells([1000.0, 700.0], [600.0; 16])
            .ms(9)
            .summary("x1"),
        "error:timing"
    );
}

#[test]
fn a_start_bit_is_dropped_with_a_warning_and_other_lengths_are_errors() {
    assert_eq!(
        Wave::new(1).bits(0xBF61, 17).ms(9).summary("x1"),
        "warning:framing, +KeyA 'a'"
    );
    assert_eq!(
        Wave::new(1).bits(0x80_0000, 25).ms(9).summary("x1"),
        "warning:framing, +KeyQ"
    );
    assert_eq!(
        Wave::new(1).bits(0x1_BF61, 17).ms(9).summary("x1"),
        "error:framing"
    );
    assert_eq!(
        Wave::new(1).bits(0xBF6, 12).ms(9).x1("BF62").summary("x1"),
        "error:truncated, +KeyB 'b'"
    );
}

#[test]
fn a_key_repeats_and_is_released_by_its_own_frame_or_by_the_next_key() {
    assert_eq!(summary("BF61 9F61 FF00"), "+KeyA 'a', *KeyA 'a', -KeyA");
    assert_eq!(
        summary("BF61 BF62 FF00"),
        "+KeyA 'a', -?KeyA, +KeyB 'b', -KeyB"
    );
    assert_eq!(summary("FF41"), "warning:unexpected");
}

#[test]
fn every_flag_is_active_low() {
    let expected = "+ControlLeft, -ControlLeft, +ShiftLeft, -ShiftLeft, +KanaMode, -KanaMode, \
                    +CapsLock, -CapsLock, +Graph, -Graph";
    assert_eq!(
        summary("FE00 FF00 FD00 FF00 FB00 FF00 F700 FF00 EF00 FF00"),
        expected
    );
    assert_eq!(
        summary("BD41 FF00"),
        "+ShiftLeft, +KeyA 'A', -KeyA, -ShiftLeft"
    );
}

#[test]
fn code_00_with_ctrl_is_first_ctrl_going_down_and_then_the_at_sign() {
    assert_eq!(
        summary("BE00 BE00 FE00"),
        "+ControlLeft, +BracketLeft, -BracketLeft"
    );
}

#[test]
fn tenkey_and_the_modifiers_choose_between_keys_that_share_a_code() {
    assert_eq!(
        presses("3F71 BF71 3F37 BF37 3F0D BF0D"),
        "+F1, +KeyQ 'q', +Numpad7 '7', +Digit7 '7', +NumpadEnter '\n', +Enter '\n'"
    );
    assert_eq!(
        presses("3D76 3F1E BF1E 3D0C 3FE2 3FEC BF08 BD12 BF13 BD03"),
        "+F6, +ArrowUp, +ArrowUp, +Clear, +Help, +RollUp, +Backspace, +Insert, +Pause, +Pause"
    );
    assert_eq!(
        presses("BE03 BE0D BE1C BE1F AFE0 AF7F 2F9F 3FFE"),
        "+KeyC, +KeyM, +IntlYen, +IntlRo, +KeyQ, +KeyA, +NumpadComma, +Unknown"
    );
    assert_eq!(
        presses("BF5C BD7E BD60 BF5F BF48"),
        "+IntlYen '¥', +Equal '‾', +BracketLeft '`', +IntlRo '_', +KeyH 'H'"
    );
}

#[test]
fn kana_move_with_the_switch() {
    assert_eq!(
        presses("BBB1 B9AF BBBB B9A0"),
        "+Digit3 'ｱ', +KeyZ 'ｯ', +KeyX 'ｻ', +IntlRo ' '"
    );
    assert_eq!(
        presses("000000 BBB1 B9AF BBDD B9B0"),
        "+Digit1 'ｱ', +KeyC 'ｯ', +IntlRo 'ﾝ', +Quote 'ｰ'"
    );
    assert!(
        Wave::new(1)
            .x1("BBB6")
            .summary("x1:switch=b")
            .ends_with("+KeyQ 'ｶ'")
    );
}

#[test]
fn a_keystroke_with_both_kinds_of_frame_counts_once() {
    assert_eq!(summary("800000 BF71 000000 FF00"), "+KeyQ 'q', -KeyQ");
    assert_eq!(
        summary("800000 BF71 C00000 BF77 400000 000000 FF00"),
        "+KeyQ 'q', +KeyW 'w', -KeyQ, -KeyW"
    );
    assert_eq!(
        summary("000001 3F0D 000000 FF00"),
        "+NumpadEnter '\n', -NumpadEnter"
    );
    assert_eq!(
        summary("FE00 000004 BE09 000000 FE00"),
        "+ControlLeft, +Tab, -Tab"
    );
    assert_eq!(
        summary("001002 000000"),
        "+Numpad8, +Space, -Numpad8, -Space"
    );
    let events = Wave::new(1).x1("800000 BF71").events("x1");
    assert_eq!(
        events
            .iter()
            .find(|event| matches!(event.kind, EventKind::Key(_)))
            .unwrap()
            .start,
        Time::ms(50)
    );
}

/// How a sender differs from the nominal times.
#[derive(Clone, Copy)]
struct Sender {
    header_scale: f64,
    cell_scale: f64,
    mark_us: f64,
}

impl Wave {
    /// Like [`Wave::x1`], with `gap_us` of high after each frame.
    fn x1_from(&mut self, sender: Sender, frames: &str, gap_us: f64) -> &mut Wave {
        for frame in frames.split_whitespace() {
            let word = u32::from_str_radix(frame, 16).unwrap();
            let (low, high, zero) = if frame.len() == 4 {
                (1000.0, 700.0, 1000.0)
            } else {
                (400.0, 200.0, 500.0)
            };
            self.pulse(0, 0, low * sender.header_scale)
                .us(high * sender.header_scale);
            for bit in (0..frame.len() * 4).rev() {
                let period = zero * sender.cell_scale * f64::from(1 + (word >> bit & 1));
                self.pulse(0, 0, sender.mark_us).us(period - sender.mark_us);
            }
            self.pulse(0, 0, sender.mark_us).us(gap_us);
        }
        self.ms(20)
    }
}

const BOTH_MODES: &str = "3F71 800000 000000 000000 000000 BF71 001002 FF00";

#[test]
fn stretched_marks_and_scaled_cells_are_read_without_errors_however_close_the_frames() {
    for (header_scale, cell_scale, mark_us) in [
        (1.0, 1.0, 348.0),
        (1.0, 1.32, 250.0),
        (1.3, 1.3, 325.0),
        (1.0, 0.7, 250.0),
        (0.7, 0.7, 175.0),
    ] {
        for gap_us in [30.0, 250.0, 750.0, 1750.0, 20_000.0] {
            let sender = Sender {
                header_scale,
                cell_scale,
                mark_us,
            };
            let wave = Wave::new(1).x1_from(sender, BOTH_MODES, gap_us).clone();
            assert_eq!(
                wave.frames("x1"),
                BOTH_MODES.replace(' ', ", "),
                "{cell_scale} {mark_us} {gap_us}"
            );
            assert!(!wave.summary("x1").contains(':'), "{}", wave.summary("x1"));
        }
    }
}

#[test]
fn no_scale_gives_a_wrong_frame() {
    for percent in 55..=165 {
        let scale = f64::from(percent) / 100.0;
        for other_scale in [1.0, scale] {
            let sender = Sender {
                header_scale: other_scale,
                cell_scale: scale,
                mark_us: 250.0 * other_scale,
            };
            for frame in ["BF61", "FF00", "FFFF", "000000", "000001", "FFFFFF"] {
                // Ones alone, at half their length, are a frame of zeros.
                if percent < 70 && frame.starts_with("FFFF") {
                    continue;
                }
                let wave = Wave::new(1).x1_from(sender, frame, 0.0).clone();
                let is_refused =
                    wave.frames("x1").is_empty() && wave.summary("x1").contains("error");
                assert!(
                    wave.frames("x1") == frame || is_refused,
                    "{frame} at {percent} %: {}",
                    wave.frames("x1")
                );
            }
        }
    }
}

#[test]
fn a_game_header_is_not_taken_for_the_missing_end_of_a_frame() {
    let mut wave = Wave::new(1);
    wave.bits(0xBF61 >> 1, 15).us(750.0).x1("000002");
    assert_eq!(wave.summary("x1"), "error:truncated, +Space");
}

#[test]
fn a_mark_that_noise_has_moved_or_added_is_an_error() {
    let moved = [
        2.0, 1.45, 1.55, 2.0, 2.0, 2.0, 2.0, 2.0, 1.0, 2.0, 2.0, 1.0, 1.0, 1.0, 1.0, 2.0,
    ];
    let mut wave = Wave::new(1);
    wave.cells([1000.0, 700.0], moved.map(|ms| ms * 1000.0))
        .ms(9);
    assert_eq!(wave.summary("x1"), "error:timing");
    let added = [500.0; 23].into_iter().chain([500.0, 760.0]);
    let mut wave = Wave::new(1);
    wave.x1("000000").cells([400.0, 200.0], added).ms(9);
    assert_eq!(wave.summary("x1"), "error:timing");
}

#[test]
fn the_key_flag_with_no_code_and_no_modifier_gets_a_warning() {
    assert_eq!(summary("BF00"), "warning:unexpected");
}

#[test]
fn stretched_marks_and_slow_cells_are_detected() {
    for (cell_scale, mark_us) in [(1.0, 348.0), (1.32, 250.0)] {
        for frames in ["BF61 FF00 BF62 FF00", "800000 000000 001002 000000"] {
            let sender = Sender {
                header_scale: 1.0,
                cell_scale,
                mark_us,
            };
            let wave = Wave::new(1).x1_from(sender, frames, 20_000.0).clone();
            let found = Scene::new(&wave.changes, wave.now, u64::MAX).find(&config("x1"), &[]);
            assert_eq!(found[0].confidence, Confidence::Sure, "{frames}");
        }
    }
}

#[test]
fn options_read_ctrl_first_and_an_inverted_code_and_a_remark_says_that_an_x1_would_not() {
    // Shift with H, CTRL with C, and keypad 7.
    for (options, frames) in [
        ("order=ctrl_first", "BD48 FF00 7D03 FF00 FC37"),
        ("code=inverted", "BDB7 FFFF BEFC FFFF 3FC8"),
        ("order=ctrl_first:code=inverted", "BDB7 FFFF 7DFC FFFF FCC8"),
    ] {
        let (spec, wave) = (format!("x1:{options}"), Wave::new(1).x1(frames).clone());
        assert_eq!(wave.frames(&spec), "BD48, FF00, BE03, FF00, 3F37");
        assert_eq!(wave.summary(&spec), summary("BD48 FF00 BE03 FF00 3F37"));
        assert_eq!(wave.remarks(&spec).matches("a real X1").count(), 1);
        let game = Wave::new(1).x1("800001").clone();
        assert_eq!(
            (&*game.frames(&spec), &*game.remarks(&spec)),
            ("800001", "")
        );
    }
    let real = Wave::new(1).x1("BF61").clone();
    assert_eq!(real.remarks("x1:order=tenkey_first:code=plain"), "");
}

#[test]
fn the_labels_follow_the_order_of_the_flags() {
    let labels = crate::labels::row(Wave::new(1).x1("FD61"), "x1:order=ctrl_first", "bits");
    assert!(labels.contains("ctrl=1 shift=1 kana=1 caps=1 graph=1 repeat=1 key=0 tenkey=1 D7=0"));
}
