//! keywire's benchmark. It needs sigrok-cli, GNU time and 4 GB of temporary space.
//! With an argument, it runs only the groups whose names contain that. A final `--keep` leaves the
//! inputs behind, for a profiler.

mod busy;
mod check;
mod inputs;
mod measure;
mod simulate;
mod traffic;
mod usb;

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use flate2::Compression;
use flate2::write::GzEncoder;

use inputs::{Spare, create};
use measure::{Measured, in_turn};
use traffic::Traffic;

/// 575 M samples at 24 MHz.
const SPARSE: Traffic = Traffic {
    bytes: 478,
    pitch_ns: 50_000_000,
};
/// 10 M rows at 1 MHz.
const TEN_SECONDS: Traffic = Traffic {
    bytes: 199,
    pitch_ns: 50_000_000,
};
/// 10 M changes.
const DENSE: Traffic = Traffic {
    bytes: 350_000,
    pitch_ns: 3_000_000,
};

const BUS: &str = "-P at:clk=0:data=1";
const SIGROK: &str = "-P ps2:clk=D0:data=D1 -A ps2=word";

struct Bench {
    keywire: PathBuf,
    folder: tempfile::TempDir,
}

/// Checks the bytes of keywire's key events, or of sigrok-cli's words.
fn verify(run: &Measured, traffic: Traffic) -> Result<()> {
    let bytes = |line: &str| -> Option<Vec<u8>> {
        match line.strip_prefix("ps2-1: Data: ") {
            Some(word) => Some(vec![u8::from_str_radix(word, 16).ok()?]),
            None => line
                .split_once("\"bytes\":[")?
                .1
                .split(']')
                .next()?
                .split(',')
                .map(|byte| byte.parse().ok())
                .collect(),
        }
    };
    // The last byte may be an F0 with no code after it.
    let whole = traffic.bytes - u64::from(traffic.bytes % 3 == 2);
    let seen: Vec<u8> = run
        .output
        .lines()
        .filter_map(bytes)
        .flatten()
        .take(whole as usize)
        .collect();
    ensure!(
        seen.iter().copied().eq((0..whole).map(Traffic::byte)),
        "wrong bytes: {} of {whole} came",
        seen.len()
    );
    Ok(())
}

/// Two significant digits. More would only be noise.
fn rounded(value: f64) -> String {
    let unit = 10_f64.powi(value.log10().floor() as i32 - 1);
    let decimals = usize::from(value < 9.95) + usize::from(value < 0.995);
    format!("{:.decimals$}", (value / unit).round() * unit)
}

fn row(work: &str, ours: &Measured, against: Option<(&str, &Measured)>, result: &str) {
    let show = |run: &Measured| {
        format!(
            "{} ms, {:.0} MiB",
            rounded(run.seconds * 1e3),
            run.mebibytes
        )
    };
    let against = against
        .map(|(name, run)| format!("{name}: {}", show(run)))
        .unwrap_or_default();
    println!("| {work} | {} | {against} | {result} |", show(ours));
}

fn faster(ours: &Measured, peer: &Measured) -> String {
    format!("{} times as fast", rounded(peer.seconds / ours.seconds))
}

fn slower(ours: &Measured, other: &Measured) -> String {
    format!("{} times the time", rounded(ours.seconds / other.seconds))
}

impl Bench {
    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn decode(&self, arguments: &str) -> String {
        format!("{} decode {arguments} -f json", self.keywire.display())
    }

    /// Runs keywire and another command in turn, and checks keywire's bytes.
    fn pair(&self, ours: &str, other: &str, traffic: Traffic) -> Result<[Measured; 2]> {
        let runs = in_turn(self.folder.path(), [ours, other])?;
        verify(&runs[0], traffic).with_context(|| ours.to_owned())?;
        Ok(runs)
    }

    fn against_sigrok(&self, work: &str, file: &str, format: &str, traffic: Traffic) -> Result<()> {
        let [ours, peer] = self.pair(
            &self.decode(&format!("{file} {BUS}")),
            &format!("sigrok-cli {format}-i {file} {SIGROK}"),
            traffic,
        )?;
        verify(&peer, traffic).context("sigrok-cli")?;
        row(
            work,
            &ours,
            Some(("sigrok-cli", &peer)),
            &faster(&ours, &peer),
        );
        Ok(())
    }

    fn sr(&self) -> Result<()> {
        for (work, spare, is_chunked) in [
            (".sr, 575 M samples, sparse AT at 24 MHz", Spare::Idle, true),
            (".sr, the same in one member", Spare::Idle, false),
            (".sr, the same beside a 3 MHz clock", Spare::Clock, true),
        ] {
            inputs::sr(&self.path("take.sr"), SPARSE, spare, is_chunked)?;
            self.against_sigrok(work, "take.sr", "", SPARSE)?;
        }
        Ok(())
    }

    fn detection(&self) -> Result<()> {
        for (beside, spare, traffic) in [
            ("two clocks and a UART", Spare::Sixteen, SPARSE),
            ("14 busy serial lines", Spare::Serial, TEN_SECONDS),
        ] {
            inputs::sr(&self.path("take.sr"), traffic, spare, true)?;
            let [ours, named] = self.pair(
                &self.decode("take.sr"),
                &self.decode(&format!("take.sr {BUS}")),
                traffic,
            )?;
            row(
                &format!(".sr, a keyboard beside {beside}, no `-P`"),
                &ours,
                Some(("with `-P`", &named)),
                &slower(&ours, &named),
            );
        }
        Ok(())
    }

    fn csv(&self) -> Result<()> {
        let format = "-I csv:samplerate=1000000:header=false:column_formats=8l ";
        inputs::csv(create(&self.path("take.csv"))?, TEN_SECONDS, false)?;
        let arguments = format!("sigrok-cli {format}-i take.csv -P ps2:clk=0:data=1 -A ps2=word");
        let [ours, peer] = self.pair(
            &self.decode(&format!("take.csv {BUS}")),
            &arguments,
            TEN_SECONDS,
        )?;
        verify(&peer, TEN_SECONDS).context("sigrok-cli")?;
        row(
            "CSV, 10 M rows of 8 channels",
            &ours,
            Some(("sigrok-cli", &peer)),
            &faster(&ours, &peer),
        );
        inputs::csv(create(&self.path("timed.csv"))?, TEN_SECONDS, true)?;
        let [timed, _] = self.pair(
            &self.decode(&format!("timed.csv {BUS}")),
            "true",
            TEN_SECONDS,
        )?;
        row(
            "CSV, the same with a time in each row",
            &timed,
            Some(("sigrok-cli, without the times", &peer)),
            &faster(&timed, &peer),
        );
        Ok(())
    }

    fn vcd(&self) -> Result<()> {
        inputs::vcd(create(&self.path("take.vcd"))?, DENSE)?;
        let wellen = format!("{} --wellen take.vcd", std::env::current_exe()?.display());
        let [ours, peer] = self.pair(&self.decode(&format!("take.vcd {BUS}")), &wellen, DENSE)?;
        let work = format!(
            "VCD, {:.1} M changes, {} MB",
            DENSE.changes().count() as f64 / 1e6,
            self.path("take.vcd").metadata()?.len() / 1_000_000
        );
        row(
            &work,
            &ours,
            Some(("wellen, only loading", &peer)),
            &faster(&ours, &peer),
        );
        let idle = Traffic {
            pitch_ns: SPARSE.pitch_ns * 1_000,
            ..SPARSE
        };
        inputs::vcd(create(&self.path("idle.vcd"))?, idle)?;
        inputs::vcd(create(&self.path("take.vcd"))?, SPARSE)?;
        let [ours, short] = in_turn(
            self.folder.path(),
            [
                &self.decode("idle.vcd --show frames"),
                &self.decode("take.vcd --show frames"),
            ],
        )?;
        verify(&ours, idle)?;
        row(
            "VCD, 478 bytes over 6.6 hours",
            &ours,
            Some(("the same over 24 s", &short)),
            &slower(&ours, &short),
        );
        Ok(())
    }

    fn pipe(&self) -> Result<()> {
        inputs::raw(&self.path("take.bin"), SPARSE)?;
        let ours = format!(
            "cat take.bin | {}",
            self.decode("- --input-format raw --rate 24MHz")
        );
        let [ours, peer] = self.pair(&ours, "cat take.bin | cat", SPARSE)?;
        row(
            "Raw samples from a pipe, 575 MB, no `-P`",
            &ours,
            Some(("`cat`", &peer)),
            &slower(&ours, &peer),
        );
        Ok(())
    }

    fn polling(&self) -> Result<()> {
        const TEXT: &str = "abcdefghij";
        const ROUNDS: usize = 4_000;
        for protocol in ["tsuushin", "xband"] {
            let made = Command::new(&self.keywire)
                .args(
                    format!("synth -P {protocol} --text {TEXT} --repeat {ROUNDS} -o take.vcd")
                        .split(' '),
                )
                .current_dir(&self.folder)
                .status()?;
            let info = format!("{} info take.vcd -f json", self.keywire.display());
            let [ours, info] = in_turn(
                self.folder.path(),
                [&self.decode("take.vcd --show all"), &info],
            )?;
            let typed: String = ours
                .output
                .split("\"text\":\"")
                .skip(1)
                .filter_map(|rest| rest.chars().next())
                .collect();
            ensure!(
                made.success() && typed == TEXT.repeat(ROUNDS),
                "{protocol}: wrong text"
            );
            let edges: f64 = info
                .output
                .split("\"edges\":")
                .skip(1)
                .filter_map(|rest| rest.split(',').next()?.parse::<f64>().ok())
                .sum();
            let events = ours.output.lines().count() as f64;
            let result = format!(
                "{:.1} M edges and {:.0} k events a second",
                edges / ours.seconds / 1e6,
                events / ours.seconds / 1e3
            );
            row(
                &format!(
                    "{protocol} polling, VCD of {:.1} M edges, `--show all`",
                    edges / 1e6
                ),
                &ours,
                None,
                &result,
            );
        }
        Ok(())
    }

    fn tenfold(&self) -> Result<()> {
        type Write = fn(&Path, Traffic) -> Result<()>;
        let (brisk, raw) = (
            Traffic {
                bytes: 35_001,
                ..DENSE
            },
            " --input-format raw --rate 24MHz",
        );
        let formats: [(&str, &str, Traffic, Write); 8] = [
            ("sr", "", SPARSE, |path, traffic| {
                inputs::sr(path, traffic, Spare::Idle, true)
            }),
            ("csv", "", TEN_SECONDS, |path, traffic| {
                inputs::csv(create(path)?, traffic, false)
            }),
            ("vcd", "", DENSE, |path, traffic| {
                inputs::vcd(create(path)?, traffic)
            }),
            ("vcd.gz", "", brisk, |path, traffic| {
                inputs::vcd(
                    std::io::BufWriter::new(GzEncoder::new(create(path)?, Compression::fast())),
                    traffic,
                )
            }),
            (
                "bin",
                raw,
                Traffic {
                    bytes: 198,
                    ..SPARSE
                },
                inputs::raw,
            ),
            ("sal", "", brisk, inputs::sal),
            ("logic2", "", brisk, inputs::logic2),
            ("dsl", "", brisk, inputs::dsl),
        ];
        for (format, flags, traffic, write) in formats {
            let [short, long] = ["short", "long"].map(|name| format!("{name}.{format}"));
            write(&self.path(&short), traffic)?;
            write(&self.path(&long), traffic.times(10))?;
            let [ours, other] = self.pair(
                &self.decode(&format!("{long}{flags}")),
                &self.decode(&format!("{short}{flags}")),
                traffic.times(10),
            )?;
            row(
                &format!("Ten times as long: {format}"),
                &ours,
                Some(("a tenth of it", &other)),
                &slower(&ours, &other),
            );
            [short, long].iter().try_for_each(|name| {
                std::fs::remove_file(self.path(name))
                    .or_else(|_| std::fs::remove_dir_all(self.path(name)))
            })?;
        }
        Ok(())
    }
}

fn load_with_wellen(path: &str) -> Result<()> {
    let mut waves = wellen::simple::read(path)?;
    let signals: Vec<_> = waves.hierarchy().signals().collect();
    waves.load_signals_multi_threaded(&signals);
    Ok(())
}

fn main() -> Result<()> {
    let mut arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [flag, path] = &arguments[..]
        && flag == "--wellen"
    {
        return load_with_wellen(path);
    }
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let mut folder = tempfile::tempdir()?;
    if arguments.pop_if(|last| last == "--keep").is_some() {
        folder.disable_cleanup(true);
        eprintln!("The inputs are kept in {}", folder.path().display());
    }
    let mut cargo = Command::new("cargo");
    cargo.args("install --locked --path . --target-dir target --root".split(' '));
    ensure!(
        cargo
            .arg(folder.path())
            .current_dir(&root)
            .status()?
            .success()
    );
    type Group = fn(&Bench) -> Result<()>;
    let groups: [(&str, Group); _] = [
        ("sr", Bench::sr),
        ("csv", Bench::csv),
        ("vcd", Bench::vcd),
        ("pipe", Bench::pipe),
        ("detection", Bench::detection),
        ("busy", Bench::busy_lines),
        ("polling", Bench::polling),
        ("usb", Bench::usb_recording),
        ("usb", Bench::usb_hub),
        ("check", Bench::check),
        ("report", Bench::report),
        ("simulate", Bench::simulate),
        ("tenfold", Bench::tenfold),
    ];
    let bench = Bench {
        keywire: folder.path().join("bin/keywire"),
        folder,
    };
    println!("| Work | keywire | Compared with | Result |\n|---|---|---|---|");
    for (_, group) in groups.iter().filter(|(name, _)| {
        arguments.is_empty() || arguments.iter().any(|part| name.contains(part))
    }) {
        group(&bench)?;
    }
    Ok(())
}
