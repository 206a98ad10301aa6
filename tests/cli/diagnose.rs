//! Hints for captures that do not decode.

use keywire_decoders::PROTOCOLS;

use crate::trace::Trace;
use crate::workspace::Workspace;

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
        .says("the host polls and nothing answers");
}
