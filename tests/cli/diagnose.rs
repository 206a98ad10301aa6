//! Hints for captures that do not decode.

use keywire_decoders::PROTOCOLS;

use crate::trace::Trace;
use crate::workspace::Workspace;

impl Workspace {
    /// Asserts that decoding `take.vcd` with `flags` gives a hint with this `cause`, and that the
    /// flags of that hint give `text`, with no error and no further hint.
    #[track_caller]
    fn follow_hint(&self, flags: &str, cause: &str, text: &str) -> String {
        let run = self.run(&format!("take.vcd {flags}")).says(cause);
        let (_, mended) = run.err.trim_end().rsplit_once("; try ").unwrap();
        let again = self
            .run(&format!("take.vcd --strict -f typed {mended}"))
            .exits(0);
        assert_eq!(
            (&*again.out, again.err.contains("hint")),
            (text, false),
            "{again:#?}"
        );
        mended.to_owned()
    }
}

const AT: &str = "-P at:clk=D0:data=D1";
/// "ok" in scan code set 1.
const OK_IN_SET_1: [u8; 4] = [0x18, 0x98, 0x25, 0xA5];

#[test]
fn wrong_keys_without_an_error_get_the_flags_that_mend_them() {
    let workspace = Workspace::new();
    workspace.write("take.vcd", Trace::at(&OK_IN_SET_1).vcd(2));
    assert_eq!(
        workspace.follow_hint("", "set=1", "ok"),
        format!("{AT}:set=1")
    );
    let kept = workspace.follow_hint("-P at:layout=de:name=in", "set=1", "ok");
    assert_eq!(kept, format!("{AT}:set=1:layout=de:name=in"));
    for (mask, names) in [(0b01, "D0"), (0b10, "D1"), (0b11, "D0,D1")] {
        workspace.write("take.vcd", Trace::xt(&OK_IN_SET_1).inverted(mask).vcd(2));
        for flags in ["", "-P xt", "-P xt:clk=D0:data=D1"] {
            let mended = workspace.follow_hint(flags, "inverted", "ok");
            assert_eq!(mended, format!("--invert {names} -P xt:clk=D0:data=D1"));
        }
    }
    // The user has inverted one of the two lines already.
    let mended = workspace.follow_hint("--invert D1", "D0 is inverted", "ok");
    assert!(mended.starts_with("--invert D0,D1 "), "{mended}");
}

#[test]
fn keys_that_no_flags_can_mend_are_doubted_and_ordinary_ones_are_not() {
    let workspace = Workspace::new();
    let releases = [0x1C, 0x32, 0x21, 0x23, 0x24]
        .map(|code| [0xF0, code])
        .concat();
    workspace.write("take.vcd", Trace::at(&releases).vcd(2));
    workspace
        .run("take.vcd")
        .says("5 keys are released without having been pressed");
    workspace
        .run("check --bless take.vcd")
        .exits(0)
        .prints("hint: at: 5 keys are released");
    // The capture begins as Enter is released, and ends while Ctrl and C are down.
    let cut = Trace::at(&[0xF0, 0x5A, 0x14, 0x21]);
    let run = workspace.write("take.vcd", cut.vcd(2)).run("take.vcd");
    assert!(!run.err.contains("hint"), "{run:#?}");
}

#[test]
fn the_glitch_filter_may_be_too_wide_or_too_narrow() {
    let workspace = Workspace::new();
    let bench = Trace::hi().map(|time, levels| (time / 2_000, levels));
    workspace.write("take.vcd", bench.vcd(2));
    for flags in ["", AT] {
        assert_eq!(
            workspace.follow_hint(flags, "test bench", "hi"),
            format!("--glitch 0 {AT}")
        );
    }
    // Each change of data puts a spike of 3 us on the clock.
    let mut crosstalk = Trace::hi();
    for index in (1..crosstalk.rows.len() - 1).rev() {
        let (time, levels) = crosstalk.rows[index];
        if (levels ^ crosstalk.rows[index - 1].1) & 0b10 != 0 {
            let spike = [(time + 1_000, levels ^ 1), (time + 4_000, levels)];
            crosstalk.rows.splice(index + 1..index + 1, spike);
        }
    }
    workspace.write("take.vcd", crosstalk.vcd(2));
    for flags in ["", AT] {
        assert_eq!(
            workspace.follow_hint(flags, "spikes", "hi"),
            format!("--glitch 4us {AT}")
        );
    }
}

#[test]
fn a_simulators_faults_are_not_blamed_on_a_sample_rate() {
    let workspace = Workspace::new();
    let even = |byte: u64| byte << 1 | u64::from(byte.count_ones() % 2) << 9 | 1 << 10;
    let words = [0x33, 0xF0, 0x33, 0x43, 0xF0, 0x43].map(even);
    workspace.write(
        "take.vcd",
        Trace::words(words.into_iter(), 11, 2_000).vcd(2),
    );
    for flags in ["", AT] {
        workspace.follow_hint(flags, "parity=even", "hi");
    }
    workspace.write("take.vcd", Trace::words(words.into_iter(), 7, 5_000).vcd(2));
    for flags in ["", AT] {
        let run = workspace.run(&format!("take.vcd {flags}"));
        assert!(!run.err.contains("hint"), "{run:#?}");
    }
}

#[test]
fn a_probe_that_is_off_is_named_without_any_flags() {
    let workspace = Workspace::new();
    let stuck = |mask: u64| Trace::hi().map(|time, levels| (time, levels | mask));
    workspace.write("take.bin", stuck(0b10).raw(1_000));
    let run = workspace
        .run("take.bin --input-format raw --rate 1M")
        .exits(2);
    let run = run.says("D0 looks like the clock of at, but no channel carries its data");
    assert!(!run.err.contains("faster"), "{run:#?}");
    let run = workspace
        .write("take.vcd", stuck(0b10).vcd(2))
        .run("take.vcd");
    run.says("(D1 is stuck high)");
    let slow = Trace::words([0x666, 0x7E0, 0x666].into_iter(), 11, 30_000);
    workspace.write(
        "take.vcd",
        slow.map(|time, levels| (time, levels | 1)).vcd(2),
    );
    workspace
        .run("take.vcd")
        .says("only D1 moves (D0 is stuck high)");
}

#[test]
fn each_grounded_data_line_of_tsuushin_is_named() {
    let workspace = Workspace::new();
    let clean = Trace::from_capture(&workspace, "samples/tsuushin.sr");
    for line in 0..4 {
        let grounded = clean.map(|time, levels| (time, levels & !(4 << line)));
        workspace.write("take.vcd", grounded.vcd(6));
        let named = workspace.run("take.vcd -P tsuushin:sel=0:clr=1:d0=2:d1=3:d2=4:d3=5");
        named.says(&format!("d{line} (D{}) is stuck low", line + 2));
        workspace
            .run("take.vcd")
            .says(&format!("D{} is stuck low", line + 2));
    }
}

#[test]
fn a_fast_signal_is_not_said_to_stand_still() {
    let workspace = Workspace::new();
    workspace.write("take.vcd", Trace::clock(40, 4_000_000).vcd(8));
    let run = workspace.run("take.vcd").exits(2);
    assert!(!run.err.contains("hint"), "{run:#?}");
}

#[test]
fn an_inverted_bus_beside_a_clean_one_is_pointed_out() {
    let workspace = Workspace::new();
    let x1 = Trace::from_capture(&workspace, "samples/x1.sr")
        .inverted(1)
        .on_channels(&[2]);
    workspace.write("take.vcd", Trace::hi().merged_with(&x1).vcd(3));
    workspace.follow_hint("", "there is another bus: D2 is inverted", "Hello");
}

#[test]
fn a_polled_bus_that_is_all_inverted_is_pointed_out_too() {
    let workspace = Workspace::new();
    workspace.ok("synth -P tsuushin --text hello --repeat 6 -o long.vcd");
    let polled = Trace::from_capture(&workspace, "long.vcd").inverted(0x3F);
    let both = Trace::hi().merged_with(&polled.on_channels(&[2, 3, 4, 5, 6, 7]));
    workspace.write("take.vcd", both.vcd(8));
    workspace.follow_hint("", "there is another bus", &"hello".repeat(6));
}

#[test]
fn a_line_that_never_moves_is_not_called_inverted_or_a_pad() {
    let workspace = Workspace::new();
    let stuck_high = |protocol: &str, line: u32, lines: usize| {
        let clean = Trace::from_capture(&workspace, &format!("samples/{protocol}.sr"));
        workspace.write(
            "take.vcd",
            clean
                .map(|time, levels| (time, levels | 1 << line))
                .vcd(lines),
        )
    };
    stuck_high("quique", 2, 3).follow_hint("-P quique:clk=0:sin=1:sout=2", "sout is stuck", "Hola");
    let named = "take.vcd -P tsuushin:sel=0:clr=1:d0=2:d1=3:d2=4:d3=5";
    stuck_high("tsuushin", 3, 6)
        .run(named)
        .says("d1 (D3) is stuck high");
    stuck_high("tsuushin", 1, 6)
        .run("take.vcd")
        .says("D1 never moves");
}

#[test]
fn one_damaged_frame_is_not_blamed_on_the_glitch_filter() {
    let workspace = Workspace::new();
    let mut trace = Trace::at(&[0x1C, 0xF0, 0x1C].repeat(8));
    let (time, levels) = trace.rows[2];
    trace
        .rows
        .splice(3..3, [(time + 15_000, levels ^ 1), (time + 20_000, levels)]);
    let run = workspace
        .write("take.vcd", trace.vcd(2))
        .run("take.vcd --strict")
        .exits(1);
    assert!(!run.err.contains("hint"), "{run:#?}");
}

#[test]
fn xt_at_a_test_benchs_speed_gets_the_flags_that_decode_it() {
    let workspace = Workspace::new();
    for (divisor, cause) in [(5, "decode as xt"), (1_000, "test bench")] {
        let fast = Trace::xt(&OK_IN_SET_1).map(|time, levels| (time / divisor, levels));
        workspace
            .write("take.vcd", fast.vcd(2))
            .follow_hint("", cause, "ok");
    }
}

#[test]
fn wrong_wiring_and_the_wrong_protocol() {
    let workspace = Workspace::new();
    let swapped = "clk and data are swapped; try -P at:clk=clk:data=data";
    workspace
        .run("samples/at.sr -P at:clk=data:data=clk")
        .says(swapped);
    workspace
        .pipe(Trace::hi().vcd(2), "- -P at:clk=D1:data=D0")
        .says("swapped; try -P at:clk=D0:data=D1");
    workspace
        .run("samples/xt.sr -P at:clk=clk:data=data")
        .says("this is xt, not at; try -P xt:clk=clk:data=data");
    workspace
        .run("samples/at.sr -P xt:clk=clk:data=data")
        .says("this is at, not xt");
    workspace
        .run("samples/xband.sr -P xband:clk=clk:d0=d1:d1=d0:iobit=iobit")
        .says("d0 and d1 are swapped");
    workspace
        .run("samples/quique.sr -P quique:clk=clk:sin=sout:sout=sin")
        .says("sin and sout are swapped");
    workspace
        .write("spare.vcd", Trace::hi().vcd(4))
        .run("spare.vcd -P at:clk=D2:data=D3")
        .exits(2)
        .says("try -P at:clk=D0:data=D1");
}

#[test]
fn an_inverted_line() {
    let workspace = Workspace::new();
    workspace
        .run("samples/at.sr --invert data -P at:clk=clk:data=data")
        .says("data must be left out of --invert; try -P at:clk=clk:data=data");
    workspace.write(
        "x1.vcd",
        Trace::from_capture(&workspace, "samples/x1.sr")
            .map(|time, levels| (time, !levels))
            .vcd(1),
    );
    workspace
        .run("x1.vcd")
        .exits(2)
        .says("D0 is inverted, as behind a transistor; try --invert D0 -P x1:data=D0");
}

#[test]
fn a_stuck_line() {
    let workspace = Workspace::new();
    workspace.write(
        "stuck.vcd",
        Trace::hi().map(|time, levels| (time, levels & 1)).vcd(2),
    );
    workspace
        .run("stuck.vcd -P at:clk=D0:data=D1")
        .says("data (D1) is stuck low");
    workspace
        .write("dead.vcd", Trace::hi().map(|time, _| (time, 3)).vcd(2))
        .run("dead.vcd")
        .exits(2)
        .says("no channel moves");
}

/// A sample rate as the hints show it: `200 kHz` or `5 MHz`.
fn with_unit(hz: u64) -> String {
    if hz < 1_000_000 {
        format!("{} kHz", hz as f64 / 1e3)
    } else {
        format!("{} MHz", hz as f64 / 1e6)
    }
}

#[test]
fn a_rate_that_is_too_low() {
    let workspace = Workspace::new();
    for protocol in PROTOCOLS {
        // The stated minimum has a wide margin, and traffic that decodes earns no hint.
        let (name, rate) = (protocol.name, protocol.min_rate_hz / 14);
        let hint = format!("{name} needs {}", with_unit(protocol.min_rate_hz));
        for file in ["slow.sr", "slow.csv"] {
            workspace.ok(&format!(
                "synth -P {name} --text hello --rate {rate} -o {file}"
            ));
            workspace.run(file).says(&hint);
            workspace.run(&format!("{file} -P {name}")).says(&hint);
        }
    }
}

#[test]
fn only_a_pad_or_nothing_answers() {
    let workspace = Workspace::new();
    workspace
        .pipe(
            r#"{"type":"frame","bytes":[254,254,254,254,254]}"#,
            "synth -P tsuushin --events - -o once.vcd",
        )
        .exits(0);
    let once = Trace::from_capture(&workspace, "once.vcd");
    let rows = (0..9)
        .flat_map(|round| {
            once.map(|time, levels| (time + round * (once.end() + 1), levels))
                .rows
        })
        .collect();
    workspace.write("pad.vcd", Trace { rows }.vcd(6));
    workspace.run("pad.vcd").exits(2).says("only a pad");
    workspace
        .run("pad.vcd -P tsuushin")
        .exits(0)
        .says("only a game pad is plugged in")
        .prints("pad port=1 buttons=[i]");
    workspace.write(
        "empty.vcd",
        Trace::from_capture(&workspace, "samples/xband.sr")
            .map(|time, levels| (time, levels | 0b110))
            .vcd(5),
    );
    workspace
        .run("empty.vcd -P xband:clk=0:d0=1:d1=2:iobit=3")
        .says("there is no reply to the host");
}

#[test]
fn an_x1_sender_that_follows_the_notes_gets_just_the_options_that_it_needs() {
    let workspace = Workspace::new();
    let cause = "but a real computer would read it otherwise";
    for options in [
        "order=ctrl_first",
        "code=inverted",
        "order=ctrl_first:code=inverted",
    ] {
        for text in ["ok", "Hello", "HELLOx", "ｱｲｳ"] {
            workspace
                .run(&format!("synth -P x1:{options} --text {text} -o take.vcd"))
                .exits(0);
            let flags = workspace.follow_hint("", cause, text);
            assert_eq!(flags, format!("-P x1:data=data:{options}"), "{text}");
        }
    }
    workspace
        .run("synth -P x1 --text Hello -o take.vcd")
        .exits(0);
    workspace.follow_hint("-P x1:code=inverted", "with code=plain; try", "Hello");
}
