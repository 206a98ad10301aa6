//! The Atari ST's keyboard, whose line also carries a mouse, joysticks and a clock.

use fastrand::Rng;
use keywire_decoders::{Direction, MessageName, Time};

use crate::accounting::frames_from;
use crate::descriptor::{Descriptor, ascii_text};
use crate::detection::detected;
use crate::noise::check_bursts;
use crate::uart::Cable;

pub const DESCRIPTOR: Descriptor = Descriptor {
    protocol: "atarist",
    key_count: 95,
    keystrokes: || vec![CABLE.draw(">80 >01 . . . F1 . 1E . 9E")],
    pad_only: None,
    layout_texts: || vec![("atarist", ascii_text())],
    specs_without_keys: &[],
    notices_flipped_bit: false,
    max_skew_percent: 3,
    reads_any_frame: true,
    frames_per_transaction: 1,
    key_bytes_are_frame_bytes: true,
    messages_without_frames: &[MessageName::Reset],
    random_traffic: |random| {
        let scripts = [
            "1E",
            "9E",
            ">80 >01 F1",
            "F8 ?? ??",
            "FF 01",
            ">1C FC 85 12 31 23 59 30",
            ">0B >?? >??",
            ">17 >01 ?? ?? >14",
            ">??",
            "??",
        ];
        frames_from(&scripts, random)
    },
    // The command 00 does nothing.
    is_idle: |silent| silent.frame.dir == Direction::Host && silent.frame.bytes == [0x00],
};

pub const CABLE: Cable = Cable {
    baud: 7_812.5,
    has_parity: false,
    rest: 0b11,
    host_line: 1,
};

fn summary(script: &str) -> String {
    CABLE.draw(script).full_summary("atarist")
}

#[test]
fn a_press_is_its_code_in_bits_of_128_us() {
    let mut wave = CABLE.draw("");
    wave.pulse(0, 0, 256.0).us(512.0).pulse(0, 0, 384.0).ms(5);
    assert_eq!(wave.summary("atarist"), "+KeyA 'a'");
    let wave = CABLE.draw("3A BA 1E 9E 2A 03 83 AA 3A BA 1E 6D");
    assert_eq!(wave.typed("atarist"), "A@a1");
}

#[test]
fn no_byte_of_a_packet_is_a_key() {
    for (packet, message) in [
        ("FA 1E 9E", "mouse dx=30 dy=98 buttons=[left]"),
        ("F9 F8 01", "mouse dx=-8 dy=-1 buttons=[right]"),
        (
            "F7 04 01 1E 00 9E",
            "mouse_position x=286 y=158 changes=[left_down]",
        ),
        (
            "FC 85 12 31 23 59 30",
            "rtc_read date=85-12-31 time=23:59:30",
        ),
        (
            "FD 01 88",
            "pad port=0 buttons=[up] port_1_buttons=[right fire]",
        ),
        ("FF 86", "pad port=1 buttons=[down left fire]"),
        ("F6 0B 1E 1E 00 00 00 00", "status setting=mouse_threshold"),
        ("F6 20 1E 9E F1 FF 10 90", "status setting=memory"),
        ("74", "mouse dx=0 dy=0 buttons=[left]"),
    ] {
        assert_eq!(
            summary(&format!("{packet} 1F")),
            format!("{message}, +KeyS 's'")
        );
    }
    assert!(summary(">0F F8 00 05").ends_with("dy=5 buttons=[]"));
}

#[test]
fn no_parameter_is_a_command() {
    assert_eq!(
        summary(
            ">09 >80 >01 >17 >18 >20 >00 >B0 >02 >80 >01 >1B >FF >FF >FF >12 >00 >00 >8B >55 1E"
        ),
        ">set_mouse_mode mode=absolute, >load_memory address=176, \
         >rtc_set date=FF-FF-FF time=12:00:00, >get_status setting=mouse_threshold, \
         warning:unknown_command, +KeyA 'a'"
    );
}

#[test]
fn f0_and_f1_are_the_version_unless_they_release_a_key_and_no_reset_came() {
    let version = "self_test_passed version=F1";
    assert_eq!(summary("F1"), version);
    assert_eq!(summary("71 F1"), "+NumpadDecimal '.', -NumpadDecimal");
    assert!(summary("71 >80 >01 . F1").ends_with(&format!(">reset, {version}")));
    let mut wave = CABLE.draw("70");
    wave.pulse(1, 0, 250_000.0).ms(63).serial(CABLE, "F0 .");
    assert_eq!(
        wave.summary("atarist"),
        "+Numpad0 '0', >reset, self_test_passed version=F0"
    );
    assert_eq!(
        CABLE.draw(">80 >01").ms(1_000).summary("atarist"),
        ">reset, error:timeout"
    );
}

#[test]
fn what_follows_a_monitor_mode_or_a_program_is_no_key_until_that_ends() {
    let typed = |script| CABLE.draw(script).typed("atarist");
    assert_eq!(typed(">17 >01 02 11 . 03 10 >14 . 1E"), "a");
    assert_eq!(typed(">18 1E F8 1F >80 >01 . F1 . 20"), "d");
    assert_eq!(typed(">22 >00 >B0 1E >08 . 1F >80 >01 . F1 . 20"), "d");
}

#[test]
fn a_version_after_a_pause_is_a_hardware_reset_which_ends_those_too() {
    for (mode, version) in [(">22 >00 >B0", "F1"), (">17 >01", "F0"), (">18", "F1")] {
        let wave = CABLE.draw(&format!("{mode} 02 11 . . . {version} . 23 . A3"));
        assert_eq!(wave.typed("atarist"), "h");
        assert!(wave.remarks("atarist").contains("hardware reset"));
    }
    // A program may send that byte too, among others or as an answer.
    for script in ["02 . F1 . 23", "02 . . . >01 F1 . 23"] {
        let wave = CABLE.draw(&format!(">22 >00 >B0 {script}"));
        assert_eq!(wave.typed("atarist"), "");
        assert_eq!(
            wave.remarks("atarist").matches("not read as keys").count(),
            1
        );
    }
}

#[test]
fn a_status_reply_may_be_sent_back_with_its_padding() {
    assert_eq!(
        summary(">0B >00 >00 >00 >00 >00 >00 >08"),
        ">configure setting=mouse_threshold, >set_mouse_mode mode=relative"
    );
}

#[test]
fn the_button_codes_are_the_joysticks_while_those_are_keys() {
    let joystick_keys = ">19 >00 >00 >00 >00 >01 >01";
    assert_eq!(
        summary(&format!("{joystick_keys} 74 75 F4")),
        ">set_joystick_mode mode=keys, pad port=0 buttons=[fire], pad port=1 buttons=[fire], \
         pad port=0 buttons=[]"
    );
    for end in [">0A >01 >01", ">07 >04", ">80 >01 . F1"] {
        let seen = summary(&format!("{joystick_keys} {end} 75"));
        assert!(seen.ends_with("mouse dx=0 dy=0 buttons=[right]"), "{seen}");
    }
}

#[test]
fn a_packet_that_is_cut_short_is_an_error_and_swallows_no_later_key() {
    assert_eq!(summary("F8 01 . 1E"), "error:truncated, +KeyA 'a'");
    assert_eq!(summary("_F8 . 20"), "error:framing, +KeyD 'd'");
    let mut wave = CABLE.draw("");
    wave.serial(CABLE, "_F8")
        .ms(2)
        .serial(CABLE, "1E 1F . 20 .");
    assert_eq!(
        wave.summary("atarist"),
        "error:framing, warning:truncated, +KeyD 'd'"
    );
}

#[test]
fn a_capture_that_starts_while_the_mouse_moves_invents_no_key() {
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let mut step = || random.i8(-40..40) as u8;
        let packets = (0..30).map(|_| format!("F8 {:02X} {:02X} ", step(), step()));
        let wave = CABLE.draw(&(packets.collect::<String>() + ". 1E"));
        let start = Time::ms(50) + Time::us(random.i64(0..20_000));
        let summary = wave.starting_at(start).summary("atarist");
        assert_eq!(summary.matches('+').count(), 1, "{summary}");
        assert!(summary.ends_with("+KeyA 'a'"), "{summary}");
        assert!(!summary.contains("-Key"), "{summary}");
    }
}

#[test]
fn it_takes_an_answered_reset_eight_mouse_packets_or_three_keys() {
    let is_found = |script: &str| !detected(&CABLE.draw(script)).is_empty();
    assert!(is_found(">80 >01 . F1"));
    assert!(!is_found("F1"));
    assert!(!is_found(">80 >01 . F0 F0 F0 F0"));
    assert!(is_found(&"F8 01 FE ".repeat(8)));
    assert!(!is_found(&"F8 01 FE ".repeat(7)));
    assert!(is_found("1E F8 05 06 9E . 1F . 9F . 20 . A0"));
    assert!(!is_found("1E . 9E . 1F . 9F F8 20 A0"));
}

#[test]
fn a_burst_of_noise_changes_no_key_without_an_error() {
    let wave = CABLE.draw("1E . 9E . 1F . 9F . 20 . A0 . . 22 . A2");
    check_bursts("atarist", &wave, Time::us(128));
}
