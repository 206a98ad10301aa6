//! Prints the result of each capture on the console.

use owo_colors::Style;

use super::junit::Case;
use crate::support::console::{Console, OutputClosed};
use crate::support::escape::printable;

/// A closed pipe must not turn a failed check into a passed one, so the run goes on in silence.
pub(super) fn print(text: String, console: &Console) -> anyhow::Result<()> {
    console.print(text).or_else(|error| {
        if error.is::<OutputClosed>() {
            Ok(())
        } else {
            Err(error)
        }
    })
}

pub(super) fn show(case: &Case, console: &Console) -> anyhow::Result<()> {
    let name = printable(&case.name);
    let label = |word: &str, style: Style| {
        console
            .style(style.bold())
            .style(format!("{word:<5}"))
            .to_string()
    };
    let findings = match &case.result {
        Ok(findings) => findings,
        Err(error) => {
            console.error(format_args!("{error:#}"));
            return print(
                format!(
                    "{} {name}: could not be checked\n",
                    label("ERROR", Style::new().red())
                ),
                console,
            );
        }
    };
    let remarks = printable(&findings.remarks.join("; ")).into_owned();
    if findings.problems.is_empty() {
        return print(
            format!("{} {name}: {remarks}\n", label("ok", Style::new().green())),
            console,
        );
    }
    let mut text = String::new();
    for problem in &findings.problems {
        text += &format!(
            "{} {name}: {}\n",
            label("FAIL", Style::new().red()),
            printable(&problem.summary)
        );
        for line in &problem.details {
            let style = match line.get(..2) {
                Some("- ") => Style::new().red(),
                Some("+ ") => Style::new().green(),
                Some("~ ") => Style::new().yellow(),
                _ => Style::new(),
            };
            text += format!("      {}", console.style(style).style(printable(line))).trim_end();
            text.push('\n');
        }
    }
    text.extend((!remarks.is_empty()).then(|| format!("      {remarks}\n")));
    print(text, console)
}
