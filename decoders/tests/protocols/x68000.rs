//! The X68000's keyboard, and the commands of its boot ROM.

use keywire_decoders::detect::Scene;
use keywire_decoders::{Direction, Time};

use crate::accounting::frames_from;
use crate::descriptor::{Descriptor, jis_text};
use crate::detection::detected;
use crate::noise::check_bursts;
use crate::uart::Cable;
use crate::wave::{Wave, config};

pub const DESCRIPTOR: Descriptor = Descriptor {
    protocol: "x68000",
    key_count: 112,
    keystrokes: || {
        let mut wave = CABLE.draw(">FF >41 >49 >59 >51 .");
        for byte in ["1E", "9E"] {
            wave.serial(CABLE, byte).pulse(READY, 0, 200.0).ms(30);
        }
        vec![wave]
    },
    pad_only: None,
    layout_texts: || vec![("x68000", jis_text() + "~")],
    specs_without_keys: &[],
    notices_flipped_bit: false,
    max_skew_percent: 3,
    reads_any_frame: true,
    frames_per_transaction: 1,
    key_bytes_are_frame_bytes: true,
    messages_without_frames: &[],
    random_traffic: |random| frames_from(&["1E", "9E", "FF", ">41 >40", ">??", "??"], random),
    is_idle: |silent| silent.frame.dir == Direction::Host && silent.frame.bytes[0] & 0xF8 == 0x40,
};

const READY: usize = 2;
pub const CABLE: Cable = Cable {
    baud: 2_400.0,
    has_parity: false,
    rest: 0b111,
    host_line: 1,
};

fn summary(script: &str) -> String {
    CABLE.draw(script).full_summary("x68000")
}

#[test]
fn a_press_is_its_code_from_the_lowest_bit() {
    let mut wave = Wave::new(0b111);
    wave.pulse(0, 0, 2.0 * 416.0).us(4.0 * 416.0);
    wave.pulse(0, 0, 3.0 * 416.0).ms(5);
    assert_eq!(wave.summary("x68000"), "+KeyA 'a'");
    assert_eq!(summary("1E 1E 9E"), "+KeyA 'a', *KeyA 'a', -KeyA");
}

#[test]
fn the_boot_roms_commands_have_names_and_its_mouse_polls_none() {
    assert_eq!(
        summary(">41 >49 >59 >51 >5C >63 >74 >40 >41 >48 >54 >0B >6F >7F"),
        ">enable, >tv_control setting=by_computer value=1, >tv_control setting=key_style value=1, \
         >tv_control setting=with_opt2 value=0, >set_repeat_delay delay_ms=500, \
         >set_repeat_rate period_ms=110, >disable, >set_led_brightness level=3, \
         >tv_control code=11, >set_repeat_delay delay_ms=1700, >set_repeat_rate period_ms=1155"
    );
}

#[test]
fn a_lamp_is_lit_by_a_0_and_overrules_its_key() {
    assert_eq!(
        summary(">B7"),
        ">set_leds kana=false romaji=false code_input=false caps=true insert=false \
         hiragana=false full_width=true"
    );
    let wave = CABLE.draw("5D DD 1E 9E >FF 1E 9E >FE 1E 9E 5A DA 1E");
    assert_eq!(wave.typed("x68000"), "Aaﾁa");
}

#[test]
fn ff_is_no_key_and_forgets_those_that_are_down() {
    assert_eq!(summary("70 FF 1E"), "+ShiftLeft, plugged_in, +KeyA 'a'");
}

#[test]
fn a_byte_while_ready_is_low_is_a_key_and_a_warning() {
    let mut wave = Wave::new(0b011);
    wave.serial(CABLE, "1E .").set(READY, 1).ms(1);
    assert_eq!(
        wave.serial(CABLE, "9E .").summary("x68000"),
        "warning:unexpected, +KeyA 'a', -KeyA"
    );
}

#[test]
fn only_the_computers_line_shows_that_the_keyboard_is_an_x68000s() {
    let is_assumed = |script: &str| {
        let wave = CABLE.draw(script);
        assert_eq!(detected(&wave).len(), 1);
        Scene::new(&wave.changes, wave.now, 0b111).find(&config("x68000"), &[])[0]
            .is_protocol_assumed
    };
    let keys = "1E . 9E . 1F . 9F . 20 . A0";
    assert!(is_assumed(keys));
    assert!(!is_assumed(&format!(">40 >41 . >40 >41 . {keys}")));
    assert_eq!(detected(&CABLE.draw("1E . 9E . 1F . 9F")), []);
    assert_eq!(detected(&CABLE.draw(&">40 >41 . ".repeat(30))), []);
}

#[test]
fn a_burst_of_noise_changes_no_key_without_an_error() {
    let wave = CABLE.draw("1E . 9E . 1F . 9F . 20 . A0 . . . . 22 . A2");
    // With no parity bit, noise that is as slow as the bits can be a valid byte.
    check_bursts("x68000", &wave, Time::us(417) / 2);
}
