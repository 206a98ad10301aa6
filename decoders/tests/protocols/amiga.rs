//! The Amiga's keyboard, at Commodore's timing and with the quirks of three adapters.

use keywire_decoders::{MessageName, Time};

use crate::accounting::frames_from;
use crate::descriptor::{Descriptor, ascii_text};
use crate::detection::detected;
use crate::labels::row;
use crate::noise::check_bursts;
use crate::wave::{Wave, hex};

pub const DESCRIPTOR: Descriptor = Descriptor {
    protocol: "amiga",
    key_count: 96,
    keystrokes: || vec![amiga("20 A0")],
    pad_only: None,
    layout_texts: || vec![("amiga", ascii_text())],
    specs_without_keys: &[],
    notices_flipped_bit: false,
    max_skew_percent: 10,
    reads_any_frame: true,
    frames_per_transaction: 1,
    key_bytes_are_frame_bytes: true,
    messages_without_frames: &[MessageName::Sync, MessageName::Reset],
    random_traffic: |random| frames_from(&["20", "A0", "20 F9 20", "FD FE", "62", "??"], random),
    // The code after F9 is the one before it, sent again.
    is_idle: |silent| {
        let mut before = silent.before.iter().rev();
        before.next().is_some_and(|frame| frame.bytes == [0xF9])
            && before.find(|frame| frame.bytes != [0xF9]) == Some(silent.frame)
    },
};

const CLOCK: usize = 0;
const DATA: usize = 1;

impl Wave {
    /// A clock pulse for each `H` or `L`, which is the level of data. The last stays on the line.
    fn amiga_levels(&mut self, levels: &str) -> &mut Wave {
        for level in levels.chars() {
            self.set(DATA, u8::from(level == 'H')).us(20.0);
            self.pulse(CLOCK, 0, 20.0).us(20.0);
        }
        self
    }

    fn amiga_code(&mut self, code: u8) -> &mut Wave {
        let level = |bit: u8| if code >> bit & 1 == 0 { 'H' } else { 'L' };
        self.amiga_levels(&String::from_iter([6, 5, 4, 3, 2, 1, 0, 7].map(level)))
    }

    fn handshake(&mut self) -> &mut Wave {
        self.set(DATA, 1).us(30.0).pulse(DATA, 0, 85.0)
    }

    /// Each word is a code or `sync`, which is answered unless it ends with `?`.
    fn amiga(&mut self, script: &str) -> &mut Wave {
        for word in script.split_whitespace() {
            match word.trim_end_matches('?') {
                "sync" => self.amiga_levels("L"),
                code => self.amiga_code(hex(code)[0]),
            };
            if word.ends_with('?') {
                self.set(DATA, 1).ms(143);
            } else {
                self.handshake().ms(5);
            }
        }
        self
    }
}

pub fn amiga(script: &str) -> Wave {
    Wave::new(0b11).amiga(script).clone()
}

fn summary(script: &str) -> String {
    amiga(script).full_summary("amiga")
}

#[test]
fn low_is_1_and_bit_7_comes_last() {
    let mut wave = Wave::new(0b11);
    wave.amiga_levels("HLHHHHHH").handshake().ms(5);
    assert_eq!(
        row(&wave, "amiga", "bits"),
        "/D6=1 /D5=0 /D4=1 /D3=1 /D2=1 /D1=1 /D0=1 /D7=1"
    );
    wave.amiga_levels("HLHHHHHL").handshake().ms(5);
    assert_eq!(wave.frames("amiga"), "20, A0");
    assert_eq!(wave.summary("amiga"), "+KeyA 'a', -KeyA");
    assert_eq!(wave.events("amiga")[0].start, Time::us(50_020));
}

#[test]
fn a_handshake_may_last_1_us_or_merge_with_a_low_last_bit() {
    let mut wave = Wave::new(0b11);
    wave.amiga_code(0x20).us(5.0).pulse(DATA, 0, 1.0).ms(200);
    wave.amiga_code(0xA0).us(85.0).set(DATA, 1).ms(200);
    assert_eq!(wave.summary("amiga"), "+KeyA 'a', -KeyA");
}

#[test]
fn the_pulse_that_announces_a_byte_is_no_handshake() {
    let mut wave = Wave::new(0b11);
    for code in [0x20, 0x21] {
        wave.pulse(DATA, 0, 20.0).us(100.0).amiga_code(code).ms(9);
    }
    assert_eq!(
        wave.handshake().ms(200).summary("amiga"),
        "+KeyA 'a', error:no_ack, +KeyS 's'"
    );
}

#[test]
fn a_code_that_is_sent_again_after_lost_sync_is_one_key() {
    assert_eq!(
        summary("20? sync? sync F9 20 A0"),
        "+KeyA 'a', error:no_ack, sync, lost_sync, -KeyA"
    );
    assert_eq!(summary("20 F9 21"), "+KeyA 'a', lost_sync, +KeyS 's'");
    let mut damaged = amiga("20");
    damaged.amiga_levels("HLHHH").ms(143).amiga("sync F9 A0");
    assert_eq!(
        damaged.summary("amiga"),
        "+KeyA 'a', error:truncated, sync, lost_sync, -KeyA"
    );
}

#[test]
fn a_byte_may_follow_a_sync_bit_at_once() {
    for gap in [100.0, 300.0, 900.0] {
        let mut wave = amiga("20");
        wave.amiga_levels("L").set(DATA, 1).us(gap).amiga("F9");
        wave.amiga_levels("L").handshake().us(5.0).amiga("A0");
        assert_eq!(wave.frames("amiga"), "20, F9, A0", "{gap}");
    }
}

#[test]
fn a_keyboard_that_nothing_answers_gets_a_hint() {
    assert_eq!(amiga(&"sync? ".repeat(8)).remarks("amiga"), "");
    let remarks = amiga(&"sync? ".repeat(20)).remarks("amiga");
    assert!(remarks.contains("no handshake"), "{remarks}");
}

#[test]
fn power_up_lists_the_keys_that_are_down_and_forgets_the_others() {
    assert_eq!(
        summary("60 sync FD 20 FE FC FA"),
        "+ShiftLeft, sync, power_up_start, +KeyA 'a', power_up_end, self_test_failed, error:overrun"
    );
}

#[test]
fn a_reset_may_be_announced_and_a_byte_may_follow_it_at_once() {
    let mut wave = amiga("63 66 78");
    wave.amiga_code(0x78).us(30.0).pulse(DATA, 0, 9e6).ms(1);
    wave.pulse(CLOCK, 0, 500_000.0).amiga("20");
    assert_eq!(
        wave.summary("amiga"),
        "+ControlLeft, +MetaLeft, reset_warning, reset_warning, reset, +KeyA 'a'"
    );
    wave.pulse(CLOCK, 0, 500_000.0).amiga("sync");
    assert!(wave.summary("amiga").ends_with("reset, sync"));
}

#[test]
fn caps_lock_is_a_tap_whose_code_gives_its_state() {
    assert_eq!(
        summary("62 20 A0 62 20 A0 E2 20"),
        "!CapsLock, +KeyA 'A', -KeyA, !CapsLock, +KeyA 'A', -KeyA, !CapsLock, +KeyA 'a'"
    );
}

#[test]
fn seven_or_nine_pulses_are_no_key() {
    let summary = |levels| {
        let mut wave = amiga("");
        wave.amiga_levels(levels).handshake().ms(5);
        wave.amiga("21").summary("amiga")
    };
    assert_eq!(summary("HLHHHHH"), "error:truncated, +KeyS 's'");
    assert_eq!(summary("HLHHHHHHH"), "error:framing, +KeyS 's'");
}

#[test]
fn without_handshakes_it_takes_three_keys() {
    assert_eq!(detected(&amiga("FD FE")), [("amiga", vec![0, 1])]);
    assert_eq!(detected(&amiga("20? A0? 21? A1?")), []);
    assert_eq!(
        detected(&amiga("20? A0? 21? A1? 22? A2?")),
        [("amiga", vec![0, 1])]
    );
}

#[test]
fn a_burst_of_noise_changes_no_key_without_an_error() {
    let wave = amiga("20 A0 21 A1 22 A2 23 A3 24 A4");
    check_bursts("amiga", &wave, Time::us(60));
}

#[test]
fn a_long_low_of_the_clock_keeps_its_time_although_data_was_noisy_during_it() {
    let mut wave = amiga("20 A0");
    let fall = wave.now;
    wave.set(CLOCK, 0);
    for _ in 0..6 {
        wave.us(10.0).pulse(DATA, 0, 10.0);
    }
    let events = wave.ms(10).set(CLOCK, 1).ms(200).events("amiga");
    assert_eq!(
        wave.summary("amiga"),
        "+KeyA 'a', -KeyA, error:timing, error:timing, error:timing"
    );
    assert_eq!(events[events.len() - 2].start, fall);
}

/// Each word is the levels of a byte's bits, which come so many microseconds apart.
fn slow(bytes: &str, gap_us: f64) -> Wave {
    let mut wave = Wave::new(0b11);
    for levels in bytes.split(' ') {
        for level in levels.chars() {
            wave.us(gap_us).amiga_levels(&level.to_string());
        }
        wave.handshake().ms(30);
    }
    wave.ms(200).clone()
}

#[test]
fn a_byte_with_milliseconds_between_its_bits_is_a_key_and_no_sync() {
    for gap_us in [950.0, 1_000.0, 2_000.0, 5_000.0, 20_000.0, 60_000.0] {
        let wave = slow("HLHHHHHH HLHHHHHL HLHHHHLH HLHHHHLL", gap_us);
        assert_eq!(
            wave.summary("amiga"),
            "+KeyA 'a', -KeyA, +KeyS 's', -KeyS",
            "{gap_us}"
        );
        assert_eq!(wave.remarks("amiga"), "");
        assert_eq!(detected(&wave), [("amiga", vec![0, 1])], "{gap_us}");
    }
}

#[test]
fn a_slow_byte_that_is_cut_is_no_key() {
    let wave = slow("HLHHHHH HLHHHHLH", 5_000.0);
    assert_eq!(wave.summary("amiga"), "error:truncated, +KeyS 's'");
    assert_eq!(
        wave.starting_at(Time::ms(62)).summary("amiga"),
        "warning:truncated, +KeyS 's'"
    );
}

#[test]
fn sync_bits_that_come_too_soon_are_still_no_byte() {
    let mut wave = Wave::new(0b11);
    for _ in 0..19 {
        wave.amiga_levels("L").set(DATA, 1).ms(20);
    }
    assert_eq!(
        wave.amiga("FD FE").summary("amiga"),
        "sync, power_up_start, power_up_end"
    );
    assert!(wave.remarks("amiga").contains("no handshake"));
}
