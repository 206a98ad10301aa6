//! The UART that four keyboards share, and how their tests draw it.

use fastrand::Rng;
use keywire_decoders::Time;

use crate::detection::{detected, merged};
use crate::labels::row;
use crate::wave::{Wave, hex};
use crate::{atarist, pc98, sun, x68000};

/// One keyboard's cable. The keyboard sends on line 0.
#[derive(Clone, Copy)]
pub struct Cable {
    pub baud: f64,
    pub has_parity: bool,
    /// The levels of all lines at rest.
    pub rest: u64,
    pub host_line: usize,
}

impl Cable {
    pub fn bit_us(self) -> f64 {
        1e6 / self.baud
    }

    /// See [`Wave::serial`]. The capture goes on for 20 ms after it.
    pub fn draw(self, script: &str) -> Wave {
        Wave::new(self.rest).serial(self, script).ms(20).clone()
    }
}

impl Wave {
    /// Each word is a byte, which follows the one before with no gap. `>` marks the host's, `!` a
    /// wrong parity bit, and `_` a missing stop bit. `.` is a pause of 20 ms.
    pub fn serial(&mut self, cable: Cable, script: &str) -> &mut Wave {
        for word in script.split_whitespace() {
            let Some(&byte) = hex(word.trim_start_matches(['>', '!', '_', '.'])).first() else {
                self.ms(20);
                continue;
            };
            let line = usize::from(word.contains('>')) * cable.host_line;
            let rest = (cable.rest >> line) as u8;
            let parity = byte.count_ones() as u8 ^ u8::from(!word.contains('!'));
            let mut bits = vec![0];
            bits.extend((0..8).map(|bit| byte >> bit));
            bits.extend(cable.has_parity.then_some(parity));
            bits.extend(word.contains('_').then_some(0));
            for bit in bits.into_iter().chain([1]) {
                self.set(line, !(bit ^ rest)).us(cable.bit_us());
            }
        }
        self
    }
}

const CABLES: [(&str, Cable); 4] = [
    ("sun", sun::CABLE),
    ("pc98", pc98::CABLE),
    ("x68000", x68000::CABLE),
    ("atarist", atarist::CABLE),
];

fn words(bytes: impl IntoIterator<Item = u8>) -> Vec<String> {
    let word = |byte| format!("{byte:02X}");
    bytes.into_iter().map(word).collect()
}

#[test]
fn every_byte_is_read_with_no_gaps_from_a_clock_that_is_4_percent_off() {
    for (name, cable) in CABLES {
        for factor in [0.96, 1.0, 1.04] {
            let baud = cable.baud / factor;
            let wave = Cable { baud, ..cable }.draw(&words(0..=255).join(" "));
            let expected = words(0..=255).join(", ");
            assert_eq!(wave.frames(name), expected, "{name} at {baud}");
        }
    }
}

#[test]
fn the_bits_are_labelled_with_the_levels_on_the_wire() {
    assert_eq!(
        row(&pc98::CABLE.draw("1D"), "pc98", "data"),
        "start=0 D0=1 D1=0 D2=1 D3=1 D4=1 D5=0 D6=0 D7=0 parity=1 stop=1"
    );
    assert_eq!(
        row(&sun::CABLE.draw(">01"), "sun", "rx"),
        "/start=1 /D0=0 /D1=1 /D2=1 /D3=1 /D4=1 /D5=1 /D6=1 /D7=1 /stop=0"
    );
}

#[test]
fn the_directions_may_overlap_and_come_in_the_order_of_their_starts() {
    let cable = x68000::CABLE;
    let keyboard = cable.draw("1E 9E");
    let host = Wave::new(0b1).us(100.0).serial(cable, "41 40").clone();
    let wave = merged(&[(&keyboard, &[0, 3, 2]), (&host, &[1])]);
    assert_eq!(wave.frames("x68000"), "1E, >41, 9E, >40");
}

#[test]
fn a_byte_with_no_stop_bit_is_no_key_and_costs_no_later_one() {
    for (name, cable) in CABLES {
        let frames = cable.draw("1E . _9E . 1F").frames(name);
        assert_eq!(frames, "1E, 1F", "{name}");
        let summary = cable.draw("1E . _9E . 1F").summary(name);
        assert_eq!(summary.matches("error:framing").count(), 1, "{summary}");
        assert!(!summary.contains('-'), "{summary}");
    }
}

#[test]
fn a_capture_that_starts_within_unbroken_bytes_invents_none() {
    for (name, cable) in CABLES {
        for seed in 0..200 {
            let random = &mut Rng::with_seed(seed);
            let sent = words((0..12).map(|_| random.u8(..)));
            let start = Time::ns((cable.bit_us() * random.f64() * 30e3) as i64);
            let wave = cable.draw(&(sent.join(" ") + " . 21"));
            let seen = wave.starting_at(Time::ms(50) + start).frames(name);
            let whole = sent.join(", ") + ", 21";
            assert!(whole.ends_with(&seen), "{name}: {seen} in {whole}");
            assert!(seen.ends_with("21"), "{name}: {seen} in {whole}");
        }
    }
}

#[test]
fn a_spike_in_a_byte_or_just_before_it_is_an_error_and_elsewhere_a_warning() {
    let spike_at = |bits: f64| {
        let start = Time::ms(50) + Time::ns((bits * 416_667.0) as i64);
        let mut wave = x68000::CABLE.draw("1E");
        wave.invert(0, start, start + Time::us(50))
            .summary("x68000")
    };
    assert_eq!(spike_at(3.9), "error:timing");
    assert_eq!(spike_at(3.45), "error:timing");
    assert_eq!(spike_at(-0.5), "warning:timing, error:timing");
    assert_eq!(spike_at(-2.0), "warning:timing, +KeyA 'a'");
}

#[test]
fn a_line_that_is_held_is_no_byte_of_00() {
    let mut wave = x68000::CABLE.draw("1E");
    wave.pulse(0, 0, 20_000.0).ms(20).pulse(0, 0, 900_000.0);
    assert_eq!(
        wave.ms(20).serial(x68000::CABLE, "9E .").summary("x68000"),
        "+KeyA 'a', error:framing, warning:framing, -KeyA"
    );
}

#[test]
fn a_modem_midi_and_serial_mice_are_no_keyboard_at_any_keyboards_rate() {
    let modem = b"ATZ\r\nOK\r\nATDT5551212\r\nCONNECT 2400\r\nlogin: ".repeat(3);
    let notes = (0..40).flat_map(|step| [0x90, 0x30 + step % 24, 0x40, 0x80, 0x30 + step % 24, 0]);
    let running = (0..40).flat_map(|step| [0x91, 0x11 + step % 3, 0x12, 0xF8, 0x92, 0x13, 0x93]);
    let motion = |step: u8| [step % 5, 0xFF - step % 7, step % 3, 0xFE - step % 4];
    let mouse_systems = (0..60).flat_map(|step| {
        let buttons = if step % 20 < 4 { 0x83 } else { 0x87 };
        [buttons].into_iter().chain(motion(step))
    });
    // It sends seven bits, so the highest one that is read is its stop bit.
    let microsoft = (0..60).flat_map(|step| [0xC0 + step % 4, 0x80 + step % 9, 0xBF - step % 6]);
    let streams: [Vec<u8>; 5] = [
        modem,
        notes.collect(),
        running.collect(),
        mouse_systems.collect(),
        microsoft.collect(),
    ];
    for (name, cable) in CABLES {
        for (index, stream) in streams.iter().enumerate() {
            for gap in [" ", " . "] {
                let wave = cable.draw(&words(stream.iter().copied()).join(gap));
                assert_eq!(detected(&wave), [], "stream {index} as {name}");
            }
        }
    }
}

#[test]
fn a_computers_line_that_rests_low_beside_a_keyboard_that_sends_gets_one_hint() {
    for (name, cable) in &CABLES[1..] {
        let remarks = |rest, command: &str| {
            let cable = Cable { rest, ..*cable };
            let mut wave = cable.draw(command);
            let typing = "1E . 9E . 1F . 9F . 20 . A0 .";
            wave.ms(300).serial(cable, typing).remarks(name)
        };
        let inverted = cable.rest ^ 1 << cable.host_line;
        assert_eq!(
            remarks(inverted, ">51").matches("stays low").count(),
            1,
            "{name}"
        );
        assert!(!remarks(cable.rest, ">51").contains("stays"), "{name}");
        assert!(!remarks(inverted, "").contains("stays"), "{name}");
    }
}
