//! The results as JUnit XML, which CI systems read. Each capture is one test case.

use std::path::Path;
use std::time::Duration;

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::findings::Findings;
use crate::support::escape::printable;

pub struct Case {
    pub name: String,
    pub time: Duration,
    pub result: anyhow::Result<Findings>,
}

fn text<'a>(lines: impl IntoIterator<Item = &'a String>) -> String {
    lines
        .into_iter()
        .map(|line| printable(line))
        .collect::<Vec<_>>()
        .join("\n")
}

fn status(result: &anyhow::Result<Findings>) -> TestCaseStatus {
    let (kind, summary, lines) = match result {
        Err(error) => (NonSuccessKind::Error, format!("{error:#}"), Vec::new()),
        Ok(Findings { problems, .. }) if problems.is_empty() => return TestCaseStatus::success(),
        Ok(Findings { problems, .. }) => {
            let summaries: Vec<&str> = problems
                .iter()
                .map(|problem| problem.summary.as_str())
                .collect();
            let lines = problems
                .iter()
                .flat_map(|problem| [&problem.summary].into_iter().chain(&problem.details));
            (
                NonSuccessKind::Failure,
                summaries.join("; "),
                lines.collect(),
            )
        }
    };
    let mut status = TestCaseStatus::non_success(kind);
    status
        .set_message(text([&summary]))
        .set_description(text(lines));
    status
}

pub fn write(path: &Path, cases: &[Case]) -> anyhow::Result<()> {
    let mut suite = TestSuite::new("keywire check");
    for Case { name, time, result } in cases {
        let mut case = TestCase::new(text([name]), status(result));
        case.set_classname("keywire").set_time(*time);
        if let Ok(findings) = result {
            case.set_system_out(text(&findings.remarks));
        }
        suite.add_test_case(case);
    }
    crate::support::file::write(
        path,
        Report::new("keywire")
            .add_test_suite(suite)
            .to_string()?
            .as_bytes(),
    )
}
