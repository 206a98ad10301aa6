//! `--help` in a terminal.

use crate::workspace::{BINARY, Run, Workspace};

fn help(workspace: &Workspace, command: &str, columns: usize) -> String {
    let mut command = workspace.command(BINARY, &format!("{command} --help"));
    let output = command.env("COLUMNS", columns.to_string()).output();
    Run::from(output.unwrap()).exits(0).out
}

fn section<'a>(help: &'a str, heading: &str) -> &'a str {
    let (_, rest) = help.split_once(&format!("{heading}:\n")).unwrap();
    rest.split("\n\n").next().unwrap()
}

#[test]
fn no_terminal_from_80_columns_on_breaks_an_example_or_an_exit_status() {
    let workspace = Workspace::new();
    let overview = help(&workspace, "", 200);
    let names = section(&overview, "Commands")
        .lines()
        .filter_map(|it| it.split_whitespace().next());
    let mut statuses = Vec::new();
    for command in names.filter(|&name| name != "help").chain([""]) {
        let [narrow, usual, wide] = [80, 100, 200].map(|it| help(&workspace, command, it));
        for heading in ["Examples", "Exit status"] {
            let lines = section(&wide, heading);
            assert_eq!(
                [section(&narrow, heading), section(&usual, heading)],
                [lines; 2]
            );
        }
        let examples = section(&narrow, "Examples").replace(" \\\n     ", "");
        let is_whole = |line: &str| line.starts_with("  # ") || line.starts_with("  keywire ");
        assert!(examples.lines().all(is_whole), "{examples}");
        let own = section(&narrow, "Exit status").to_owned();
        assert!(
            own.starts_with("  0  ") && !statuses.contains(&own),
            "{command}: {own}"
        );
        statuses.push(own);
    }
    assert!(statuses.len() > 12);
}
