//! `--report`: a page for each scenario that fails, beside its trace.

use std::path::{Path, PathBuf};

use keywire_decoders::Time;

use crate::analysis::Criteria;
use crate::analysis::findings::Findings;
use crate::analysis::timing::UserLimits;
use crate::board::circuit::Circuit;
use crate::capture::Capture;
use crate::output::page::{self, Subject};
use crate::session::{self, Deaf, Ignore, Plan};
use crate::support::console::Console;

/// The trace and the page of the scenario with this name.
pub fn paths(folder: &Path, name: &str) -> [PathBuf; 2] {
    let stem = name.replace("::", ".").replace('/', ".");
    ["vcd", "html"].map(|extension| folder.join(format!("{stem}.{extension}")))
}

pub fn write(
    [trace, page]: &[PathBuf; 2],
    circuit: &Circuit,
    findings: &Findings,
    limits: &UserLimits,
    console: &Console,
) -> anyhow::Result<()> {
    let mut capture = Capture::open(trace, Default::default())?;
    let plan = Plan {
        specs: circuit.specs_of_trace(),
        glitch: None,
        range: Time::MIN..=Time::MAX,
        is_overview: false,
    };
    // The scenario has said all that there is to say of its trace.
    let outcome = session::decode(&mut capture, &plan, &mut Ignore, &Deaf)?;
    let subject = Subject {
        capture: &mut capture,
        plan: &plan,
        outcome: &outcome,
        findings,
        criteria: &Criteria {
            limits: limits.clone(),
            ..Criteria::default()
        },
    };
    page::write(page, subject, console)
}
