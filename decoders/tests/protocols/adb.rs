//! ADB, at the timing of a Power Mac G3 and its keyboard.

use keywire_decoders::{Direction, MessageName, Time};

use crate::accounting::{SilentFrame, frames_from};
use crate::descriptor::{Descriptor, ascii_text};
use crate::detection::detected;
use crate::labels::row;
use crate::noise::check_bursts;
use crate::wave::Wave;

pub const DESCRIPTOR: Descriptor = Descriptor {
    protocol: "adb",
    key_count: 112,
    keystrokes: || vec![adb("2C 2C:00FF 2C 2C:80FF 2C")],
    pad_only: None,
    layout_texts: || {
        let jis = ascii_text().replace('\\', "¥");
        vec![
            ("adb", ascii_text()),
            ("adb:layout=iso", ascii_text() + "§±"),
            ("adb:layout=jis", jis),
        ]
    },
    specs_without_keys: &[],
    notices_flipped_bit: false,
    max_skew_percent: 10,
    reads_any_frame: false,
    frames_per_transaction: 2,
    key_bytes_are_frame_bytes: true,
    messages_without_frames: &[MessageName::Reset],
    random_traffic: |random| frames_from(TRAFFIC, random),
    is_idle,
};

#[rustfmt::skip]
const TRAFFIC: &[&str] = &[
    ">2C", ">2C 00FF", ">2C 80FF", ">2C ????", ">3C ????", ">3C ??????", ">2F 6602", ">2B >6FFE",
    ">FB >62FE", ">FC ????", ">2A >FFFD", ">2E DFFF", ">7C 02FF", ">21", ">00", ">?? ????",
];

/// A Talk or Listen command is told by its packet, if it has one. Empty slots tell nothing, and
/// neither does a handler ID that has been given before.
fn is_idle(silent: &SilentFrame) -> bool {
    let asks_handler = |command: u8| command & 0x0F == 0x0F;
    match (silent.frame.dir, &silent.frame.bytes[..]) {
        (Direction::Host, &[command]) => command & 0x08 != 0,
        (Direction::Device, [0xFF, 0xFF | 0x80]) => true,
        (Direction::Device, &[_, handler]) => {
            let (command, earlier) = silent.before.split_last().unwrap();
            asks_handler(command.bytes[0])
                && earlier.iter().any(|it| it.bytes.get(1) == Some(&handler))
        }
        _ => false,
    }
}

/// Each word is a transaction: `2C` a command alone, `2C:00FF` one with a packet, and `3C!` one with
/// a service request. `reset` is a reset pulse.
pub fn adb(script: &str) -> Wave {
    let mut wave = Wave::new(1);
    for word in script.split_whitespace() {
        let (command, packet) = word.split_once(':').unwrap_or((word, ""));
        if word == "reset" {
            wave.pulse(0, 0, 3_153.0);
        } else {
            let stop = if command.ends_with('!') { 293.0 } else { 70.0 };
            wave.adb_command(&command[..2], stop);
        }
        if !packet.is_empty() {
            wave.us(152.0).adb_packet(packet, 100.0);
        }
        wave.ms(9);
    }
    wave
}

fn bits_of(digits: &str) -> String {
    let nibble = |digit: char| format!("{:04b}", digit.to_digit(16).unwrap());
    digits.chars().map(nibble).collect()
}

impl Wave {
    fn adb_cells(&mut self, bits: &str, cell_us: f64) -> &mut Wave {
        for bit in bits.chars() {
            let low = cell_us * if bit == '1' { 0.35 } else { 0.65 };
            self.pulse(0, 0, low).us(cell_us - low);
        }
        self
    }

    fn adb_command(&mut self, digits: &str, stop_us: f64) -> &mut Wave {
        self.pulse(0, 0, 800.0).us(64.0);
        self.adb_cells(&bits_of(digits), 100.0).pulse(0, 0, stop_us)
    }

    fn adb_packet(&mut self, digits: &str, cell_us: f64) -> &mut Wave {
        self.adb_cells(&format!("1{}", bits_of(digits)), cell_us)
            .pulse(0, 0, cell_us * 0.65)
    }
}

fn summary(script: &str) -> String {
    adb(script).full_summary("adb")
}

/// A poll of the keyboard, up to the end of the gap.
fn poll() -> Wave {
    Wave::new(1).adb_command("2C", 70.0).us(200.0).clone()
}

#[test]
fn a_command_and_its_packet_are_two_frames_and_an_idle_poll_is_only_one() {
    let wave = adb("2C 3C! 2C:00FF 2A:FFFD");
    assert_eq!(wave.frames("adb"), ">2C, >3C, >2C, 00FF, >2A, >FFFD");
    let events = wave.events("adb");
    assert_eq!(events[0].start, Time::ms(50));
    assert!(format!("{:?}", events[0]).contains(r#"("srq", Bool(false))"#));
    assert!(format!("{:?}", events[1]).contains(r#"("srq", Bool(true))"#));
    assert_eq!(events[3].start, events[2].end + Time::us(152));
    assert_eq!(summary("2C 3C 2F"), "");
}

#[test]
fn a_packet_is_read_after_a_service_request_and_with_one_on_its_own_stop_bit() {
    assert_eq!(summary("2C!:00FF"), "+KeyA 'a'");
    let mut wave = poll();
    wave.adb_cells("10000000011111111", 100.0)
        .pulse(0, 0, 300.0);
    assert_eq!(wave.ms(9).summary("adb"), "+KeyA 'a'");
}

#[test]
fn a_device_may_be_thirty_percent_off() {
    for cell in [70.0, 130.0] {
        let typed = poll().adb_packet("0CFF", cell).ms(9).typed("adb");
        assert_eq!(typed, "q", "{cell}");
    }
}

#[test]
fn both_slots_count_and_the_earlier_comes_first() {
    assert_eq!(
        summary("2C:3801 2C:B8B8 2C:0282 2C:FF57"),
        "+ShiftLeft, +KeyS 'S', -ShiftLeft, -ShiftLeft, +KeyD 'd', -KeyD, +Numpad5 '5'"
    );
}

#[test]
fn a_second_slot_of_80_is_a_release_only_while_a_is_down() {
    assert_eq!(
        summary("2C:0180 2C:8180 2C:00FF 2C:0280"),
        "+KeyS 's', -KeyS, +KeyA 'a', +KeyD 'd', -KeyA"
    );
}

#[test]
fn power_is_one_key_in_both_of_its_forms() {
    assert_eq!(summary("2C:7F7F 2C:FFFF 2C:FFFF"), "+Power, -Power");
    assert_eq!(summary("2C:7F80 2C:FF80 2C:FF80"), "+Power, -Power");
}

#[test]
fn caps_lock_is_on_while_it_is_down_and_clear_locks_nothing() {
    assert_eq!(
        summary("2C:B9FF 2C:39FF 2C:0181 2C:B9FF 2C:47C7 2C:0153"),
        "-CapsLock, +CapsLock, +KeyS 'S', -KeyS, -CapsLock, +NumLock, -NumLock, +KeyS 's', \
         +Numpad1 '1'"
    );
}

#[test]
fn either_reset_lets_go_of_the_keys_and_sends_devices_home() {
    for reset in ["reset", "00"] {
        assert_eq!(
            summary(&format!("2B:6FFE FC:38FF {reset} 2C:01FF FC:02FF")),
            ">set_address from=2 address=15, +ShiftLeft, >reset, +KeyS 's', \
             unknown_data address=15 register=0"
        );
    }
}

#[test]
fn the_handler_gives_the_layout_and_03_keeps_it() {
    let keys = |start: &str| {
        let summary = summary(&format!("{start} 2C:32B2 2C:21A1"));
        summary[summary.find('+').unwrap()..].to_owned()
    };
    let ansi = "+Backquote '`', -Backquote, +BracketLeft '[', -BracketLeft";
    let iso = "+IntlBackslash '`', -IntlBackslash, +BracketLeft '[', -BracketLeft";
    assert_eq!(keys("2F:6602"), ansi);
    assert_eq!(keys("2F:7A05"), iso);
    assert_eq!(keys("2F:60C4 2B:6203 2F:6B03 reset"), iso);
    assert!(keys("2F:6116").contains("+BracketLeft '@'"));
    assert!(
        adb("2F:6602 2C:32FF")
            .summary("adb:layout=iso")
            .ends_with("+IntlBackslash '`'")
    );
}

#[test]
fn without_a_handler_the_layout_is_said_to_be_assumed() {
    assert!(
        adb("2C:32FF")
            .remarks("adb")
            .contains("with layout=iso it is IntlBackslash")
    );
    assert_eq!(adb("2F:6602 2C:32FF").remarks("adb"), "");
    let iso = adb("2C:32FF 2C:0AB2 2C:32FF");
    assert_eq!(
        iso.summary("adb"),
        "+Backquote '`', +Backquote '§', -Backquote, +IntlBackslash '`'"
    );
    assert!(iso.remarks("adb").contains("taken for an ISO model"));
}

#[test]
fn devices_are_followed_to_new_addresses_and_their_homes_keep_their_kind() {
    assert_eq!(
        summary("2F:6505 2B:6FFE 3B:6EFD FC:32FF EC:8281 2C:B2FF EB:62FE 2C:01FF"),
        "device_id address=2 device=keyboard handler=5 layout=iso, >set_address from=2 address=15, \
         >set_address from=3 address=14 if_activated=true, +IntlBackslash '`', \
         mouse address=14 dx=1 dy=-2 buttons=[], -IntlBackslash, >set_address from=14 address=2, \
         +KeyS 's'"
    );
    assert!(summary("2B:0900 9C:01FF").ends_with("address=9 srq=false, +KeyS 's'"));
}

#[test]
fn the_round_trips_of_a_boot_are_one_message() {
    let boot = "2F:6005 ".to_owned() + &"2B:0FFE 2F FF:6305 FB:02FE FF 3B:0FFE FB:03FE ".repeat(25);
    assert_eq!(
        summary(&(boot + "2B:0EFE 2C 2C EC:01FF")),
        "device_id address=2 device=keyboard handler=5 layout=iso, >address_shuffle round_trips=50, \
         >set_address from=2 address=14, +KeyS 's'"
    );
}

#[test]
fn packets_from_an_unknown_address_are_no_keys_until_the_user_names_it() {
    let wave = adb("FC:01FF FC:81FF");
    assert!(wave.summary("adb").starts_with("unknown_data address=15"));
    assert_eq!(wave.remarks("adb").matches("add keyboard=15").count(), 1);
    assert_eq!(wave.summary("adb:keyboard=15"), "+KeyS 's', -KeyS");
    assert_eq!(adb("4C:0102").remarks("adb"), "");
}

#[test]
fn a_handler_that_is_refused_shows_and_one_that_is_known_does_not() {
    assert_eq!(
        summary("3F:6A01 3F:6301 3B:6204 3F:6B01 3B:63FF"),
        "device_id address=3 device=mouse handler=1, >set_handler address=3 handler=4, \
         device_id address=3 device=mouse handler=1, >self_test address=3"
    );
}

#[test]
fn the_random_address_is_in_no_message() {
    let messages = |script| {
        adb(script)
            .events("adb")
            .into_iter()
            .map(|it| it.kind)
            .nth(2)
    };
    assert_eq!(messages("2F:6602"), messages("2F:7102"));
    assert_eq!(messages("2B:4703"), messages("2B:4903"));
}

#[test]
fn lamps_and_held_keys_are_active_low() {
    assert_eq!(
        summary("2A:FFFD 2E:DBFA 21 24"),
        ">set_leds address=2 caps=true num=false scroll=false, \
         status address=2 held=[shift caps_lock] caps=false num=true scroll=true, \
         >flush address=2, warning:unknown_command"
    );
}

#[test]
fn mice_have_seven_bits_of_movement_or_more() {
    assert_eq!(
        summary("3C:7E85"),
        "mouse address=3 dx=5 dy=2 buttons=[left]"
    );
    // Ten bits of each: y is 0x080, and x is 0x3FF.
    assert_eq!(
        summary("3C:807F1F"),
        "mouse address=3 dx=-1 dy=-128 buttons=[right middle]"
    );
    assert!(summary("3F:6332 3C:8181").ends_with("unknown_data address=3 register=0"));
}

#[test]
fn a_second_button_that_is_held_or_mirrored_is_no_button() {
    let has_right = |script| summary(script).contains("right");
    assert!(!has_right("3C:8101 3C:0000 3C:8000 3C:8202"));
    assert!(!has_right("3C:8181 3C:0000 3C:0101 3C:8080"));
    assert!(has_right("3C:8181 3C:8101") && has_right("3C:8000"));
}

#[test]
fn media_keys_are_read_only_from_the_device_that_has_them() {
    assert_eq!(
        summary("7C:03FF 2C:03FF 7C:8300"),
        "+AudioVolumeUp, +KeyF 'f', -AudioVolumeUp, +Microphone"
    );
    assert!(summary("7F:6701 7C:03FF").ends_with("unknown_data address=7 register=0"));
}

#[test]
fn a_damaged_packet_is_an_error_and_no_key() {
    let packet = |bits: &str| {
        let mut wave = poll();
        wave.adb_cells(bits, 100.0).pulse(0, 0, 65.0).ms(9);
        wave.summary("adb")
    };
    assert_eq!(packet("100000001"), "error:truncated");
    assert_eq!(packet("100000001111111110"), "error:framing");
    assert_eq!(packet("00000000111111111"), "error:framing");
    assert_eq!(packet(&"1".repeat(73)), "error:framing");
    assert_eq!(summary("2C:01FFFF"), "error:unexpected");

    let mut halfway = poll();
    halfway
        .adb_cells("10000000", 100.0)
        .pulse(0, 0, 50.0)
        .us(50.0);
    halfway.adb_cells("11111111", 100.0).pulse(0, 0, 65.0).ms(9);
    assert_eq!(halfway.summary("adb"), "error:timing");
    let late = poll()
        .us(400.0)
        .adb_packet("01FF", 100.0)
        .ms(9)
        .summary("adb");
    assert_eq!(late, "error:framing");
}

#[test]
fn a_lost_pulse_does_not_shorten_a_packet() {
    let mut wave = Wave::new(1);
    wave.adb_command("3C", 70.0).us(200.0);
    wave.adb_cells("110000001100000010", 100.0).us(100.0);
    wave.adb_cells("001000", 100.0).pulse(0, 0, 65.0).ms(9);
    assert_eq!(wave.summary("adb"), "error:timing");
}

#[test]
fn a_damaged_command_costs_only_its_own_transaction() {
    let mut wave = Wave::new(1);
    wave.pulse(0, 0, 800.0)
        .us(65.0)
        .adb_cells("0010", 100.0)
        .ms(1);
    wave.pulse(0, 0, 800.0)
        .us(10.0)
        .adb_cells("001011000", 100.0);
    wave.us(200.0).adb_packet("01FF", 100.0).us(300.0);
    wave.adb_command("2C", 70.0)
        .us(200.0)
        .adb_packet("02FF", 100.0);
    assert_eq!(
        wave.ms(9).summary("adb"),
        "error:truncated, error:timing, +KeyD 'd'"
    );
    assert_eq!(
        summary("2B 21:0102"),
        "error:truncated, >flush address=2, error:framing"
    );
}

#[test]
fn twins_that_garble_their_handler_are_only_a_warning() {
    let mut wave = Wave::new(1);
    wave.adb_command("2F", 70.0)
        .us(200.0)
        .adb_cells("10110", 100.0);
    assert_eq!(wave.ms(9).summary("adb"), "warning:truncated");
}

#[test]
fn the_next_attention_may_follow_a_packet_at_once() {
    let mut wave = poll();
    wave.adb_packet("01FF", 100.0)
        .us(35.0)
        .adb_command("2C", 70.0);
    wave.us(200.0).adb_packet("81FF", 100.0).ms(9);
    assert_eq!(wave.summary("adb"), "+KeyS 's', -KeyS");
}

#[test]
fn a_line_that_is_low_until_the_power_comes_is_no_reset() {
    let mut wave = Wave::new(0);
    wave.set(0, 1).ms(85).pulse(0, 0, 4_024.0).ms(9);
    assert_eq!(wave.summary("adb"), ">reset");
}

#[test]
fn a_host_alone_is_a_bus() {
    assert_eq!(detected(&adb("3C 3C 3C")), [("adb", vec![0])]);
}

#[test]
fn cells_are_labelled_from_the_highest_bit() {
    let wave = adb("2C!:01FF");
    assert!(row(&wave, "adb", "bits").starts_with(
        "attention sync D7=0 D6=0 D5=1 D4=0 D3=1 D2=1 D1=0 D0=0 SRQ start=1 D7=0 D6=0"
    ));
    assert_eq!(
        row(&wave, "adb", "fields"),
        "address=2 command=Talk 0 byte=01 byte=FF"
    );
}

#[test]
fn a_burst_of_noise_changes_no_key_without_an_error() {
    let wave = adb("2C 2C:01FF 2C 2C:8102 2C:82FF 2C 2C:03FF 2C:83FF 2C 2C 2C 2C 2C 2C 2C:05FF");
    check_bursts("adb", &wave, Time::us(100));
}

#[test]
fn a_service_request_that_is_never_served_gets_a_hint() {
    let hint = |polls: &str| adb(&format!("reset 3C {}", polls.repeat(20))).remarks("adb");
    for polls in ["3C! 3C! ", "3C!:8080 3C! "] {
        let hint = hint(polls);
        assert!(
            hint.contains("service request (SRQ) during each of the last 40 polls"),
            "{hint}"
        );
        assert!(
            hint.contains("polled address 3; ") && hint.contains("2 for a keyboard"),
            "{hint}"
        );
    }
    let hint = hint("2C! 3C! ");
    assert!(
        hint.contains("polled addresses 2, 3; ") && !hint.contains("keyboard"),
        "{hint}"
    );
}

#[test]
fn a_service_request_that_is_served_or_only_recent_gets_no_hint() {
    let waiting = "3C! ".repeat(40);
    for script in [
        format!("{waiting} 2C:00FF"),
        format!("{waiting} reset"),
        "3C! ".repeat(31),
        // A keyboard and a mouse that both have news all the time.
        "3C!:8181 3C!:8181 2C!:0080 ".repeat(30),
        // A Macintosh that is starting up sorts out the addresses before it polls.
        "2F!:6202 3F!:6301 ".repeat(40),
    ] {
        assert_eq!(adb(&script).remarks("adb"), "", "{script}");
    }
}
