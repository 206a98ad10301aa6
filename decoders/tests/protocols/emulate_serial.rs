//! The emulated Amiga keyboard and those with a UART, against a drawn host and against their own.

use keywire_decoders::emulate::{Keyboard, KeyboardState};
use keywire_decoders::{Change, Key, Time};

use crate::emulate_polled::{Stroke, against, against_computer};
use crate::uart::Cable;
use crate::wave::{Wave, config};
use crate::{atarist, pc98, sun};

const TAP: [Stroke; 2] = [(100, Key::KeyA, true), (110, Key::KeyA, false)];

/// The host's side of the cable, which leaves the keyboard's line alone.
fn host(cable: Cable, script: &str) -> Wave {
    let rest = cable.rest | 1;
    Cable { rest, ..cable }.draw(script).ms(100).clone()
}

#[test]
fn each_types_to_its_own_computer() {
    let strokes = [
        (1_600, Key::ShiftLeft, true),
        (1_601, Key::KeyH, true),
        (1_602, Key::KeyH, false),
        (1_603, Key::ShiftLeft, false),
        (1_604, Key::KeyI, true),
        (1_605, Key::KeyI, false),
    ];
    for name in ["amiga", "sun", "pc98", "x68000", "atarist"] {
        let wave = against_computer(name, &strokes, Time::ms(2_900));
        let summary = wave.summary(name);
        assert_eq!(wave.typed(name), "Hi", "{summary}");
        assert!(!summary.contains(':'), "{name}: {summary}");
    }
}

#[test]
fn each_answers_its_commands() {
    let frames = |name, cable, script| against(&host(cable, script), name, &[]).frames(name);
    assert_eq!(
        frames("sun", sun::CABLE, ". . . >0E >01 >0F . . >01"),
        "FF, 04, 7F, >0E, >01, >0F, FE, 21, >01, FF, 04, 7F"
    );
    assert_eq!(
        frames("pc98", pc98::CABLE, ". >9F . >9D . >74 . >9D . >60 . >81"),
        ">9F, FA, A0, 80, >9D, FA, >74, FA, >9D, FA, >60, FA, 74, >81, FC"
    );
    assert_eq!(
        frames("atarist", atarist::CABLE, ". >0B >80 >01 . >80 >01"),
        "F1, >0B, >80, >01, >80, >01, F1"
    );
}

#[test]
fn a_pc98_keyboard_waits_for_rdy_and_repeats_with_a_release_and_a_press() {
    let mut busy = Wave::new(0b1111);
    busy.ms(150).set(1, 0).ms(500);
    let wave = against(&busy, "pc98", &TAP[..1]);
    assert_eq!(wave.frames("pc98"), "1D, 9D, 1D, 9D, 1D");
    assert_eq!(wave.events("pc98")[0].start, Time::ms(200));

    let mut keyboard = Keyboard::new(&config("pc98")).unwrap();
    let (time, levels) = (Time::ms(100), u64::MAX);
    keyboard.update(Change { time, levels });
    keyboard.set_key(time, Key::KeyA, true);
    assert_eq!(keyboard.state(), KeyboardState::NotReady);
}

#[test]
fn an_amiga_keyboard_sends_a_code_again_that_got_no_handshake() {
    let mut amiga = Wave::new(0b11);
    for ms in [50, 60, 70, 250, 260, 270, 280] {
        amiga.now = Time::ms(ms);
        amiga.pulse(1, 0, 100.0);
    }
    let wave = against(amiga.ms(200), "amiga", &TAP);
    assert_eq!(wave.frames("amiga"), "FD, FE, 20, F9, 20, A0");
    assert_eq!(
        wave.summary("amiga"),
        "sync, power_up_start, power_up_end, +KeyA 'a', error:no_ack, sync, lost_sync, -KeyA"
    );
}
