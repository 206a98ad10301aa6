//! The Macintosh's keyboard, at the timing of a Mac Plus and an M0110A.

use keywire_decoders::detect::{Confidence, Scene};
use keywire_decoders::{Direction, Time};

use crate::accounting::{SilentFrame, frames_from};
use crate::descriptor::{Descriptor, ascii_text};
use crate::labels::row;
use crate::noise::check_bursts;
use crate::wave::{Wave, config, hex};

const CLK: usize = 0;
const DATA: usize = 1;

pub const DESCRIPTOR: Descriptor = Descriptor {
    protocol: "m0110",
    key_count: 77,
    keystrokes: || vec![m0110("7B 01 81 7B")],
    pad_only: None,
    layout_texts: || vec![("m0110", ascii_text()), ("m0110:layout=iso", ascii_text())],
    specs_without_keys: &[],
    notices_flipped_bit: false,
    max_skew_percent: 10,
    reads_any_frame: false,
    frames_per_transaction: 2,
    key_bytes_are_frame_bytes: true,
    messages_without_frames: &[],
    random_traffic: |random| frames_from(TRAFFIC, random),
    is_idle,
};

#[rustfmt::skip]
const TRAFFIC: &[&str] = &[
    ">10 7B", ">10 01", ">10 81", ">10 ??", ">10 79 >14 0D", ">10 79 >14 8D", ">10 71", ">10 F1",
    ">10 71 >10 79 >14 05", ">10 F1 >10 79 >14 85", ">16 0B", ">36 7D", ">?? ??",
];

/// The polls, Null, and a Shift byte that changes nothing.
fn is_idle(silent: &SilentFrame) -> bool {
    let is_shift_down = (silent.held_keys().iter()).any(|key| key.key.name() == "ShiftLeft");
    match (silent.frame.dir, silent.frame.bytes[0]) {
        (Direction::Host, command) => matches!(command & !0x40, 0x10 | 0x14),
        (_, 0x71) => is_shift_down,
        (_, 0xF1) => !is_shift_down || silent.before.iter().any(|it| it.bytes[0] & !0x40 == 0x16),
        (_, reply) => reply == 0x7B,
    }
}

impl Wave {
    /// A request with its glitch, and a command. The Mac changes data just after each fall.
    fn mac_command(&mut self, byte: u8) -> &mut Wave {
        self.pulse(DATA, 0, 9.4).us(3.3).set(DATA, 0).us(16_100.0);
        for bit in (0..8).rev() {
            self.us(217.7).set(CLK, 0).us(1.5).set(DATA, byte >> bit);
            self.us(183.8).set(CLK, 1);
        }
        self.us(197.0).set(DATA, 1).us(127.0)
    }

    fn mac_bits(&mut self, bits: &str) -> &mut Wave {
        for (index, bit) in bits.bytes().enumerate() {
            self.us(if index == 0 { 0.0 } else { 147.7 });
            self.set(DATA, bit).us(5.0).pulse(CLK, 0, 135.3);
        }
        self.us(50.0).set(DATA, 1).us(50.0)
    }

    fn mac_reply(&mut self, byte: u8) -> &mut Wave {
        self.mac_bits(&format!("{byte:08b}"))
    }

    /// Each word is a reply, to the command that a Mac would send, or to the one before a colon. A
    /// Null comes after a quarter of a second.
    fn mac(&mut self, script: &str) -> &mut Wave {
        let mut command = 0x10;
        for word in script.split_whitespace() {
            let bytes = hex(&word.replace(':', " "));
            let reply = bytes[bytes.len() - 1];
            command = if bytes.len() > 1 { bytes[0] } else { command };
            self.mac_command(command);
            self.ms(if (command, reply) == (0x10, 0x7B) {
                234
            } else {
                0
            });
            self.mac_reply(reply);
            command = if reply == 0x79 { 0x14 } else { 0x10 };
        }
        self
    }
}

pub fn m0110(script: &str) -> Wave {
    Wave::new(0b11).mac(script).ms(100).clone()
}

fn summary(script: &str) -> String {
    m0110(script).full_summary("m0110")
}

#[test]
fn each_byte_is_a_frame_from_its_first_fall() {
    let wave = m0110("7B 23 A3");
    assert_eq!(wave.frames("m0110"), ">10, 7B, >10, 23, >10, A3");
    assert_eq!(wave.full_summary("m0110"), "+KeyT 't', -KeyT");
    assert_eq!(wave.events("m0110")[0].start, Time::ns(66_330_400));
    assert!(row(&wave, "m0110", "bits").starts_with("D7=0 D6=0 D5=0 D4=1 D3=0"));
}

#[test]
fn a_reply_is_read_by_its_command() {
    assert_eq!(
        summary("16:0B 0B 36:7D 36:77 16:93 16:05"),
        ">identify, keyboard_id id=0B model=M0110A, +KeyG 'g', >self_test, self_test_passed, \
         >self_test, self_test_failed, >identify, keyboard_id id=93 model=M0120 with M0110, \
         >identify, keyboard_id id=05"
    );
    assert_eq!(summary("12:01"), "error:unknown_command, unknown_data");
    assert_eq!(
        summary("7D 36:01"),
        "error:unexpected, >self_test, error:unexpected"
    );
    assert_eq!(summary("54:01 54:77"), "+KeyA 'a', command_failed");
}

#[test]
fn model_lets_go_of_the_keys() {
    assert!(summary("71 7B 16:0B 01").ends_with("+KeyA 'a'"));
}

#[test]
fn caps_lock_is_on_while_it_is_down() {
    assert_eq!(m0110("73 01 81 25 A5 F3 01 81").typed("m0110"), "A1a");
}

#[test]
fn the_iso_model_has_its_bottom_row_one_place_on() {
    let wave = m0110("0D 0F 5B 15 69 55");
    assert_eq!(
        wave.summary("m0110:layout=iso"),
        "+IntlBackslash '\\', +KeyZ 'z', +KeyB 'b', +Slash '/', +Space ' ', +Enter '\n'"
    );
    assert!(
        wave.summary("m0110")
            .starts_with("+KeyZ 'z', +KeyX 'x', +KeyN 'n', +Unknown")
    );
}

#[test]
fn the_prefix_gives_arrows_and_with_a_fake_shift_operators() {
    assert_eq!(
        summary("79 0D 79 8D 71 79 0D F1 79 8D 79 0F 79 8F 79 27"),
        "+ArrowLeft, -ArrowLeft, +NumpadAdd '+', -NumpadAdd, +NumLock, -NumLock, +Numpad1 '1'"
    );
    let events = m0110("71 79 05").events("m0110");
    assert!(format!("{:?}", events.last()).contains("bytes: [113, 121, 5]"));
}

#[test]
fn a_shift_is_real_if_time_or_another_reply_comes_before_the_prefix() {
    let slow = Wave::new(0b11)
        .mac("71")
        .ms(25)
        .mac("79 0D")
        .ms(50)
        .summary("m0110");
    assert_eq!(slow, "+ShiftLeft, +ArrowLeft");
    assert_eq!(summary("71 14:7B 79 0D"), "+ShiftLeft, +ArrowLeft");
    assert_eq!(summary("71 79 25"), "+ShiftLeft, +Numpad0 '0'");
}

#[test]
fn shift_that_is_let_go_together_with_an_arrow_is_real() {
    assert_eq!(
        summary("71 7B 79 0D F1 79 8D 01"),
        "+ShiftLeft, +ArrowLeft, -ShiftLeft, -ArrowLeft, +KeyA 'a'"
    );
}

#[test]
fn an_operator_under_the_real_shift_leaves_that_down() {
    assert_eq!(
        summary("71 7B 71 79 05 79 85 01 F1"),
        "+ShiftLeft, +NumpadMultiply '*', -NumpadMultiply, +KeyA 'A', -ShiftLeft"
    );
}

#[test]
fn the_extra_release_of_shift_while_an_operator_is_down_changes_nothing() {
    assert_eq!(
        summary("71 79 05 F1 79 1B 79 9B F1 71 7B F1 7B F1 79 85 7B"),
        "+NumpadMultiply '*', +ArrowUp, -ArrowUp, +ShiftLeft, -ShiftLeft, -NumpadMultiply"
    );
}

#[test]
fn a_fake_shift_that_misleads_the_mac_is_reported() {
    assert_eq!(
        summary("71 79 0D 79 8D 7B 01"),
        "+NumpadAdd '+', -NumpadAdd, +?ShiftLeft, warning:unexpected, +KeyA 'A'"
    );
    assert!(summary("71 7B 71 79 0D F1 79 8D 7B 7B").ends_with("-NumpadAdd, warning:unexpected"));
    assert_eq!(
        summary("71 79 0D 79 8D F1 7B"),
        "+NumpadAdd '+', -NumpadAdd"
    );
}

#[test]
fn an_operator_that_may_be_cut_or_damaged_is_never_another_key_in_silence() {
    assert_eq!(
        summary("7B 79 05 F1 79 85 7B"),
        "+ArrowRight, warning:truncated, -ArrowRight"
    );
    assert_eq!(summary("79 85 7B"), "warning:truncated, -ArrowRight");
    assert_eq!(summary("7B 79 85 7B"), "-ArrowRight");
    let cut = Wave::new(0b11).mac("7B 71").ms(5).summary("m0110");
    assert_eq!(cut, "warning:truncated, +ShiftLeft");
    assert_eq!(summary("7B F9 7B"), "error:unexpected");
    // The press reads as a real Shift with another code, and the next key is one of the keypad.
    let damaged = summary("71 79 01 F1 79 85 79 05");
    assert!(damaged.contains("warning:unexpected"), "{damaged}");
}

#[test]
fn a_prefix_with_no_code_is_an_error() {
    assert_eq!(summary("71 79 7B 01"), "error:truncated, +KeyA 'a'");
    assert_eq!(summary("79"), "warning:truncated");
}

#[test]
fn a_code_whose_prefix_may_be_lost_is_no_key() {
    let mut wave = Wave::new(0b11);
    wave.mac_command(0x10)
        .mac_bits("0111100")
        .mac("14:0D 7B 0D")
        .ms(9);
    assert_eq!(
        wave.summary("m0110"),
        "error:framing, warning:truncated, +KeyZ 'z'"
    );
    let whole = m0110("79 0D");
    let after_prefix = whole.starting_at(whole.events("m0110")[1].end + Time::ms(1));
    assert_eq!(after_prefix.summary("m0110"), "warning:truncated");
}

#[test]
fn the_reply_to_a_damaged_first_command_may_be_the_model() {
    let mut wave = Wave::new(0b11);
    wave.mac_command(0x17).ms(2).mac_reply(0x0B).ms(9);
    assert_eq!(wave.summary("m0110"), "error:framing, unknown_data");
}

#[test]
fn a_capture_may_begin_with_a_reply_but_a_keyboard_may_not_send_unasked() {
    let mut wave = Wave::new(0b11);
    wave.ms(5).mac_reply(0x09).ms(9).mac_reply(0x89).ms(9);
    assert_eq!(wave.summary("m0110"), "+KeyH 'h', error:unexpected, -KeyH");
}

#[test]
fn a_reply_must_end_in_1_and_wait_for_the_mac_to_let_go() {
    assert_eq!(summary("22"), "error:framing");
    let mut wave = m0110("23");
    let release = Time::ns(66_330_400 + 7 * 403_000 + 185_300 + 197_000);
    wave.invert(DATA, release, release + Time::us(127));
    assert_eq!(wave.summary("m0110"), "error:framing");
}

#[test]
fn a_keyboard_that_is_slow_or_quick_is_still_understood() {
    let mut wave = Wave::new(0b11);
    wave.set(DATA, 0).us(20.0);
    for (byte, setup) in [(0x10_u8, 0.0), (0x23, 160.0)] {
        for bit in (0..8).rev() {
            wave.set(DATA, byte >> bit)
                .us(setup)
                .pulse(CLK, 0, 160.0)
                .us(170.0 - setup);
        }
        wave.set(DATA, 1).us(100.0);
    }
    assert_eq!(wave.ms(9).summary("m0110"), "+KeyT 't'");
}

#[test]
fn a_command_with_no_reply_times_out_but_the_first_model_may() {
    let mut wave = Wave::new(0b11);
    wave.mac_command(0x16).ms(1_300).mac("16:0B");
    wave.mac_command(0x10)
        .ms(600)
        .mac_command(0x16)
        .ms(100)
        .mac("16:0B")
        .ms(9);
    let model = ">identify, keyboard_id id=0B model=M0110A";
    assert_eq!(
        wave.summary("m0110"),
        format!(
            ">identify, warning:timeout, {model}, error:timeout, >identify, error:timeout, {model}"
        )
    );
}

#[test]
fn each_request_that_no_clock_answers_is_a_timeout_and_shows_a_host() {
    let mut mac = Wave::new(0b11);
    for _ in 0..5 {
        mac.pulse(DATA, 0, 9.2)
            .us(3.5)
            .pulse(DATA, 0, 532_000.0)
            .us(8.6);
    }
    assert_eq!(mac.summary("m0110"), ["error:timeout"; 5].join(", "));
    let findings = Scene::new(&mac.changes, mac.now, 0b11).find(&config("m0110"), &[]);
    assert_eq!(findings[0].confidence, Confidence::HostOnly);

    let converter = Wave::new(0b11)
        .pulse(DATA, 0, 250_000.0)
        .ms(500)
        .summary("m0110");
    assert_eq!(converter, "error:timeout");
}

#[test]
fn the_power_may_come_and_go() {
    let mut wave = Wave::new(0);
    wave.ms(800)
        .set(DATA, 1)
        .pulse(CLK, 1, 20.0)
        .us(30.0)
        .set(CLK, 1)
        .ms(900);
    wave.mac("01")
        .mac_command(0x10)
        .ms(50)
        .set(DATA, 0)
        .set(CLK, 0)
        .ms(2_000);
    assert_eq!(
        wave.summary("m0110"),
        "warning:truncated, +KeyA 'a', warning:timing"
    );
}

#[test]
fn a_burst_of_noise_changes_no_key_without_an_error() {
    let wave = m0110("14:7B 01 81 79 0D 79 8D 23 A3 14:7B 14:7B 14:7B 14:7B 14:7B 0B");
    check_bursts("m0110", &wave, Time::us(290));
}

#[test]
fn a_timeout_and_a_cut_code_keep_their_times_although_the_clock_stuck_since() {
    let mut wave = Wave::new(0b11);
    wave.mac("79")
        .mac_command(0x14)
        .ms(5)
        .pulse(CLK, 0, 5_000.0)
        .ms(700);
    assert_eq!(
        wave.summary("m0110"),
        "warning:truncated, error:timeout, warning:timing"
    );
    assert_eq!(
        wave.start_of("m0110", "warning:truncated"),
        wave.start_of("m0110", "79")
    );
    assert_eq!(
        wave.start_of("m0110", "error:timeout"),
        wave.start_of("m0110", ">14")
    );
}

#[test]
fn a_clock_that_is_low_until_the_first_bit_of_a_command_loses_no_bit() {
    let whole = m0110("16:0B 01");
    let first_fall = whole.events("m0110")[0].start;
    let model = ">identify, keyboard_id id=0B model=M0110A, +KeyA 'a'";
    let low_from = |start| {
        whole
            .clone()
            .invert(CLK, start, first_fall)
            .summary("m0110")
    };
    assert_eq!(low_from(Time::ZERO), model);
    assert_eq!(low_from(Time::us(13)), format!("warning:timing, {model}"));
}

#[test]
fn an_arrow_whose_fake_shift_may_lie_before_the_capture_gets_a_warning_at_once() {
    let whole = m0110("71 79 05");
    let late = whole.starting_at(whole.events("m0110")[1].end + Time::ms(1));
    assert_eq!(late.summary("m0110"), "warning:truncated, +ArrowRight");
    assert_eq!(summary("79 05"), "+ArrowRight");
}

#[test]
fn a_prompt_first_reply_that_may_be_the_model_gets_a_warning() {
    let whole = m0110("16:0B 10:01");
    let late = whole.starting_at(whole.events("m0110")[0].end + Time::us(250));
    assert_eq!(
        late.summary("m0110"),
        "warning:truncated, +KeyG 'g', +KeyA 'a'"
    );
}

#[test]
fn a_macs_instant_shows_that_the_byte_before_was_a_damaged_prefix() {
    assert_eq!(
        summary("7F 14:0D"),
        "+Unknown, warning:truncated, +KeyZ 'z'"
    );
    // TMK polls with Instant alone.
    assert_eq!(summary("14:01 14:0D"), "+KeyA 'a', +KeyZ 'z'");
}
