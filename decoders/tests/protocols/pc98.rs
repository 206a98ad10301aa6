//! The PC-9801's keyboard, with the computer's three lines.

use keywire_decoders::{Direction, MessageName, Time};

use crate::accounting::frames_from;
use crate::descriptor::{Descriptor, jis_text};
use crate::detection::detected;
use crate::noise::check_bursts;
use crate::uart::Cable;
use crate::wave::Wave;

pub const DESCRIPTOR: Descriptor = Descriptor {
    protocol: "pc98",
    key_count: 108,
    keystrokes: || vec![pc98(">9F FA A0 80 . 1D retry 1D . 9D")],
    pad_only: None,
    layout_texts: || vec![("pc98", jis_text() + "~")],
    specs_without_keys: &[],
    notices_flipped_bit: true,
    max_skew_percent: 3,
    reads_any_frame: false,
    frames_per_transaction: 1,
    key_bytes_are_frame_bytes: true,
    messages_without_frames: &[MessageName::Reset, MessageName::Resend],
    random_traffic: |random| {
        let scripts = [
            "1D",
            "9D",
            "9D 1D",
            ">9F FA A0 80",
            ">9D FA >74 FA",
            ">9D FA >60 FA ??",
            ">9C 9C",
            ">?? FC",
            "??",
        ];
        frames_from(&scripts, random)
    },
    // A byte that is sent again tells nothing new.
    is_idle: |silent| {
        let has_asked = format!("{:?}", silent.earlier_events).contains("Resend");
        let latest = silent.before.iter().rfind(|it| it.dir == Direction::Device);
        has_asked && latest == Some(silent.frame)
    },
};

const RDY: usize = 1;
const RST: usize = 2;
const RTY: usize = 3;
pub const CABLE: Cable = Cable {
    baud: 19_200.0,
    has_parity: true,
    rest: 0b1101,
    host_line: RST,
};

/// As [`Wave::serial`], with a pulse on RDY after each of the keyboard's bytes. The word `retry` is a
/// low on RTY, and `reset` one of 13 us on RST.
pub fn pc98(script: &str) -> Wave {
    let mut wave = Wave::new(CABLE.rest);
    for word in script.split_whitespace() {
        match word {
            "retry" => wave.pulse(RTY, 0, 100.0),
            "reset" => wave.pulse(RST, 0, 13.0).ms(1),
            _ if word.starts_with(['>', '.']) => wave.serial(CABLE, word),
            _ => wave.serial(CABLE, word).pulse(RDY, 1, 40.0),
        };
        wave.us(300.0);
    }
    wave.ms(50).clone()
}

fn summary(script: &str) -> String {
    pc98(script).full_summary("pc98")
}

#[test]
fn parity_is_odd_and_a_byte_with_the_other_is_no_key() {
    // 1D is 1011 1000 from its lowest bit, so its parity bit is 1.
    let draw = |parity| {
        let mut wave = Wave::new(CABLE.rest);
        for level in [0, 1, 0, 1, 1, 1, 0, 0, 0, parity, 1] {
            wave.set(0, level).us(52.1);
        }
        wave.ms(20).summary("pc98")
    };
    assert_eq!([draw(1), draw(0)], ["+KeyA 'a'", "error:parity"]);
    assert_eq!(summary("!1D 1E"), "error:parity, +KeyS 's'");
}

#[test]
fn an_adapter_with_the_wrong_parity_is_read_on_request() {
    let even = pc98("!1D . !9D");
    let none = Cable {
        has_parity: false,
        ..CABLE
    }
    .draw("1D 9D");
    for (wave, spec) in [(&even, "pc98:parity=even"), (&none, "pc98:parity=none")] {
        assert_eq!(wave.summary(spec), "+KeyA 'a', -KeyA");
        assert!(wave.summary("pc98").contains("error"));
    }
    assert_eq!(pc98("1D").summary("pc98:parity=even"), "error:parity");
}

#[test]
fn a_repeat_is_a_bare_press_or_a_release_with_a_press_right_after_it() {
    assert_eq!(
        summary("1D . 1D . 9D 1D . 9D . 1D 9D 1E"),
        "+KeyA 'a', *KeyA 'a', *KeyA 'a', -KeyA, +KeyA 'a', -KeyA, +KeyS 's'"
    );
}

#[test]
fn caps_and_kana_are_on_while_they_are_down() {
    let wave = pc98("71 1D 9D F1 . 1D 9D 72 1D 9D F2 70 0C 1A 0A");
    assert_eq!(wave.typed("pc98"), "Aaﾁ`~");
    assert_eq!(summary("71 F1 71"), "+CapsLock, -CapsLock, +CapsLock");
}

#[test]
fn commands_and_their_answers_are_never_keys() {
    assert_eq!(
        summary(">9F FA A0 80 >96 FA A0 85 >95 FA >03 FA >9C FB FA >2B FA >9D FC"),
        ">identify, ack, keyboard_id id=A0 80, >get_mode, ack, get_mode mode=85, \
         >set_extra_keys on=true, ack, >set_repeat_rate delay_ms=500 rate=11, ack, \
         >set_leds abandoned=true, command_failed"
    );
    let lamps = "get_leds caps=true num=false kana=false";
    assert_eq!(summary(">9D FA >60 74"), format!(">get_leds, {lamps}"));
    assert!(summary(">9D FA >60 FA 74").ends_with(&format!("ack, {lamps}")));
    assert!(summary(">9D 9D").ends_with("echo"));
}

#[test]
fn without_rst_an_id_is_still_no_key_but_the_release_of_f_is() {
    let summary = |script| pc98(script).summary("pc98:rst=none");
    assert_eq!(summary("FA A0 80"), "ack, keyboard_id id=A0 80");
    assert_eq!(summary("20 FA A0"), "+KeyF 'f', ack, -KeyF");
}

#[test]
fn a_lone_low_on_rst_is_a_reset_of_any_length_and_no_frame() {
    for low in [13.0, 52.0, 700.0, 300_000.0] {
        let mut wave = pc98("70");
        wave.pulse(RST, 0, low).ms(5).serial(CABLE, "1D .");
        assert_eq!(wave.summary("pc98"), "+ShiftLeft, >reset, +KeyA 'a'");
        assert_eq!(wave.frames("pc98"), "70, 1D");
    }
}

#[test]
fn a_byte_that_is_sent_again_on_rty_is_one_key() {
    assert_eq!(summary("1D retry 1D 1E"), "+KeyA 'a', >resend, +KeyS 's'");
    assert_eq!(summary("!1D retry 1D"), "error:parity, >resend, +KeyA 'a'");
    assert_eq!(summary("1D retry 1D . 1D"), "+KeyA 'a', >resend, *KeyA 'a'");
}

#[test]
fn a_byte_while_rdy_is_high_is_a_key_and_a_warning() {
    let mut wave = Wave::new(0b1111);
    assert_eq!(
        wave.serial(CABLE, "1D .").summary("pc98"),
        "warning:unexpected, +KeyA 'a'"
    );
}

#[test]
fn it_takes_the_id_or_eight_bytes_of_typing_with_good_parity() {
    let keys = "1D . 9D . 1E . 9E . 1F . 9F";
    assert_eq!(detected(&pc98("FA A0 80")), [("pc98", vec![0, 1])]);
    assert_eq!(detected(&pc98(keys)), []);
    let more = format!("{keys} . 20 . A0");
    assert_eq!(detected(&pc98(&more)), [("pc98", vec![0, 1])]);
    let has_parity = false;
    assert_eq!(
        detected(
            &Cable {
                has_parity,
                ..CABLE
            }
            .draw(&more)
        ),
        []
    );
}

#[test]
fn a_burst_of_noise_changes_no_key_without_an_error() {
    let wave = CABLE.draw("1D . 9D . 1E . 9E . 1F . 9F . . 21 . A1");
    check_bursts("pc98", &wave, Time::us(52));
}
