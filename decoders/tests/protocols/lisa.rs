//! The Lisa's keyboard, at the timing of the real one and of two adapters.

use keywire_decoders::detect::{Confidence, Scene};
use keywire_decoders::{EventKind, MessageName, Time};

use crate::accounting::frames_from;
use crate::descriptor::{Descriptor, ascii_text};
use crate::detection::detected;
use crate::labels::row;
use crate::noise::check_bursts;
use crate::wave::{Wave, config, decode, hex};

pub const DESCRIPTOR: Descriptor = Descriptor {
    protocol: "lisa",
    key_count: 75,
    keystrokes: || vec![lisa("F0 70")],
    pad_only: None,
    layout_texts: || {
        vec![
            ("lisa", ascii_text()),
            ("lisa:layout=old-us", ascii_text()),
            ("lisa:layout=uk", ascii_text() + "§£"),
            ("lisa:layout=de", "Grüße, Öl & Äpfel: 3,50 £ @ <zy>".into()),
            ("lisa:layout=fr", "où ça? à 1° (§ é è) azqw; m.".into()),
        ]
    },
    specs_without_keys: &[],
    notices_flipped_bit: false,
    max_skew_percent: 1,
    reads_any_frame: true,
    frames_per_transaction: 1,
    key_bytes_are_frame_bytes: true,
    messages_without_frames: &[MessageName::Reset],
    random_traffic: |random| frames_from(&["F0", "70", "80 AF", "80 ??", "??", "FD"], random),
    is_idle: |_| false,
};

/// When each bit begins and the byte ends, in microseconds. The rises of the real one come later.
type Cells = ([f64; 9], f64);
const REAL: Cells = (
    [17.5, 32.5, 50.0, 65.0, 95.0, 110.0, 127.5, 142.5, 160.0],
    1.2,
);

fn even(cell: f64) -> Cells {
    (
        [1, 2, 3, 4, 6, 7, 8, 9, 10].map(|count| f64::from(count) * cell),
        0.0,
    )
}

impl Wave {
    fn lisa_polls(&mut self, count: usize) -> &mut Wave {
        for high in [1_178.9, 1_028.3, 1_113.8, 1_244.0]
            .iter()
            .cycle()
            .take(count)
        {
            self.pulse(0, 0, 21.4).us(*high);
        }
        self
    }

    fn lisa_byte(&mut self, byte: u8, (boundaries, rise_delay): Cells) -> &mut Wave {
        let start = self.set(0, 0).now;
        let levels = [4, 5, 6, 7, 0, 1, 2, 3].map(|bit| !byte >> bit & 1);
        for (boundary, level) in boundaries.into_iter().zip(levels.into_iter().chain([1])) {
            self.now = start;
            self.us(boundary + f64::from(level) * rise_delay)
                .set(0, level);
        }
        self
    }

    fn lisa(&mut self, bytes: &str, cells: Cells) -> &mut Wave {
        for byte in hex(bytes) {
            self.pulse(0, 0, 21.4)
                .us(13.0)
                .lisa_byte(byte, cells)
                .us(167.0);
            self.lisa_polls(if byte == 0x80 { 0 } else { 12 });
        }
        self
    }
}

pub fn lisa(bytes: &str) -> Wave {
    Wave::new(1).lisa_polls(12).lisa(bytes, REAL).clone()
}

#[test]
fn the_recorded_example_is_the_press_of_2() {
    let mut wave = Wave::new(1);
    wave.pulse(0, 0, 21.4)
        .us(15.0)
        .pulse(0, 0, 111.0)
        .ms(1)
        .lisa_polls(3);
    assert_eq!(wave.frames("lisa"), "F1");
    assert_eq!(wave.summary("lisa"), "+Digit2 '2'");
    assert_eq!(wave.events("lisa")[0].start, Time::ns(50_036_400));
    assert_eq!(
        row(&wave, "lisa", "bits"),
        "poll start /D4=0 /D5=0 /D6=0 /D7=0 /D0=0 /D1=1 /D2=1 /D3=1"
    );
}

#[test]
fn every_byte_is_read_from_the_real_keyboard_and_from_cells_of_15_and_16_us() {
    let bytes: Vec<String> = (0..=255).map(|byte| format!("{byte:02X}")).collect();
    for cells in [REAL, even(15.0), even(16.0)] {
        let wave = Wave::new(1).lisa(&bytes.join(" "), cells).clone();
        assert_eq!(wave.frames("lisa"), bytes.join(", "));
        assert!(!wave.summary("lisa").contains(":timing"), "{cells:?}");
    }
}

#[test]
fn cells_of_another_length_are_an_error_and_an_edge_on_a_sample_a_warning() {
    let summary = |byte, cell| Wave::new(1).lisa(byte, even(cell)).summary("lisa");
    assert_eq!(summary("A9", 18.0), "error:framing");
    assert_eq!(summary("D4", 13.0), "error:timing");
    // These edges are near those of another byte.
    assert_eq!(summary("D4", 18.0), "warning:timing, +KeyL 'l'");
    assert_eq!(summary("D4", 16.3), "warning:timing, +KeyJ 'j'");
}

#[test]
fn a_sample_rate_that_may_move_an_edge_past_a_sample_gives_an_error() {
    let (wave, mut config) = (lisa("D4"), config("lisa"));
    config.set_sample_rate_hz(125_000);
    let events = decode(&config, &wave.changes, wave.now);
    assert!(matches!(&events[..], [only] if matches!(only.kind, EventKind::Error(_))));
}

#[test]
fn the_byte_after_80_is_no_key() {
    let summary = |bytes| lisa(bytes).full_summary("lisa");
    assert_eq!(
        summary("FE 80 AF F0 AF"),
        "+ShiftLeft, keyboard_id id=AF layout=uk maker=Keytronic, +KeyA 'a', +NumpadEnter '\n'"
    );
    assert_eq!(
        summary("80 FF 80 E0 80"),
        "self_test_failed, error:unexpected, warning:truncated"
    );
}

#[test]
fn an_id_whose_80_may_be_lost_is_no_key() {
    let whole = lisa("80 AF");
    let first = whole.events("lisa").remove(0);
    assert_eq!(
        whole.starting_at(first.end + Time::us(5)).summary("lisa"),
        "warning:truncated"
    );
    let mut damaged = whole.clone();
    damaged.invert(0, first.start + Time::us(36), first.start + Time::us(42));
    assert_eq!(damaged.summary("lisa"), "error:timing, warning:truncated");
}

#[test]
fn the_id_chooses_the_layout_unless_the_user_does() {
    let typed = |id: &str, spec| lisa(&format!("80 {id} E8 C2 F5 E7 FE F2")).typed(spec);
    assert_eq!(typed("BF", "lisa"), "`\\qy#");
    assert_eq!(typed("AF", "lisa"), "§`qy£");
    assert_eq!(typed("2E", "lisa"), "@#qz§");
    assert_eq!(typed("AD", "lisa"), "@`ay3");
    assert_eq!(typed("AF", "lisa:layout=us"), "`\\qy#");
    assert!(
        lisa("80 8F FC 7C E8")
            .summary("lisa")
            .ends_with("+Backquote '`', -Backquote, +AltLeft")
    );
    assert!(
        lisa("80 AB")
            .remarks("lisa")
            .contains("ID AB are not known")
    );
}

#[test]
fn caps_lock_is_on_while_it_is_down_and_a_reset_lets_go_of_it() {
    let mut wave = lisa("FD F0 70 A5 7D F0 FD");
    wave.pulse(0, 0, 18_090.0).ms(1_460).lisa("F0", REAL);
    assert_eq!(wave.typed("lisa"), "A8aa");
    assert!(wave.summary("lisa").contains(">reset"));
}

#[test]
fn power_up_is_no_fault_but_the_same_low_later_is_a_warning() {
    let mut wave = Wave::new(0);
    wave.set(0, 1)
        .us(3_298.0)
        .pulse(0, 0, 1_207.0)
        .ms(800)
        .lisa_polls(3);
    assert_eq!(wave.summary("lisa"), "");
    assert_eq!(
        wave.pulse(0, 0, 1_207.0).ms(1).summary("lisa"),
        "warning:timing"
    );
}

#[test]
fn a_reply_that_is_late_early_or_unasked_is_an_error_and_no_key() {
    for byte in 0x20..=0xFF {
        let mut late = lisa("");
        late.pulse(0, 0, 21.4)
            .us(80.0)
            .lisa_byte(byte, REAL)
            .ms(1)
            .lisa_polls(2);
        assert!(
            ["error:timing", ""].contains(&&*late.summary("lisa")),
            "{byte:02X}"
        );
        let is_key = byte & 0x60 != 0;
        assert!(
            !is_key || late.summary("lisa") == "error:timing",
            "{byte:02X}"
        );
    }
    let mut early = lisa("");
    early.set(0, 0).us(18.0).lisa_byte(0xD4, REAL).ms(1);
    assert_eq!(early.summary("lisa"), "error:framing");
    assert_eq!(
        lisa("").lisa_byte(0xF4, REAL).ms(1).summary("lisa"),
        "error:framing"
    );
}

#[test]
fn a_host_may_poll_as_fast_as_it_likes() {
    let mut wave = Wave::new(1).starting_at(Time::ms(50));
    for byte in [0xF0, 0x70] {
        for _ in 0..10 {
            wave.pulse(0, 0, 20.0).us(90.0);
        }
        wave.pulse(0, 0, 20.0)
            .us(10.0)
            .lisa_byte(byte, even(16.0))
            .us(20.0);
    }
    assert_eq!(wave.summary("lisa"), "warning:truncated, +KeyA 'a', -KeyA");
}

#[test]
fn polls_alone_are_a_host_only_if_they_are_as_uneven_as_a_lisas() {
    let confidence = |wave: &Wave| {
        Scene::new(&wave.changes, wave.now, 1).find(&config("lisa"), &[])[0].confidence
    };
    let mut tick = Wave::new(1);
    for _ in 0..50 {
        tick.pulse(0, 0, 21.0).us(1_079.0);
    }
    assert_eq!(confidence(&tick), Confidence::ShapeOnly);
    assert_eq!(
        confidence(Wave::new(1).lisa_polls(50)),
        Confidence::HostOnly
    );
}

#[test]
fn pulses_of_many_widths_are_no_polls_whatever_lies_among_them() {
    let mut wave = Wave::new(1);
    for step in 0..30 {
        wave.pulse(0, 0, 11.0 + f64::from(step % 7) * 4.0).us(900.0);
    }
    wave.pulse(0, 0, 21.4)
        .us(15.0)
        .pulse(0, 0, 111.0)
        .ms(1)
        .lisa_polls(1);
    assert_eq!(
        Scene::new(&wave.changes, wave.now, 1).find(&config("lisa"), &[]),
        []
    );
}

#[test]
fn a_few_equal_pulses_at_no_pace_are_no_polls() {
    // This is how one line of a GPIB bus was recorded.
    let mut wave = Wave::new(1);
    wave.pulse(0, 0, 32.0).us(58.0).pulse(0, 0, 96.0);
    for high in [154, 80, 144, 188, 138, 424, 194, 258, 5_858, 144] {
        wave.us(high.into()).pulse(0, 0, 32.0);
    }
    assert_eq!(detected(wave.ms(9)), []);
    assert_eq!(detected(lisa("F0").lisa_polls(20)), [("lisa", vec![0])]);
}

#[test]
fn a_burst_of_noise_changes_no_key_without_an_error() {
    check_bursts("lisa", &lisa("D4 54 CC 4C AA 2A D9 59 EA"), Time::us(16));
}
