//! The INI text that describes a sigrok or DSView archive.

use std::collections::BTreeMap;

const BYTE_ORDER_MARK: char = '\u{FEFF}';

/// The keys and values under `[heading]`, in file order. A `#` does not start a comment, because
/// channels have names like `CS#`.
pub fn section<'a>(text: &'a str, heading: &'a str) -> impl Iterator<Item = (&'a str, &'a str)> {
    let heading_of = |line: &'a str| line.strip_prefix('[')?.strip_suffix(']');
    let lines = text
        .trim_start_matches(BYTE_ORDER_MARK)
        .lines()
        .map(str::trim);
    lines
        .skip_while(move |line| heading_of(line) != Some(heading))
        .skip(1)
        .take_while(|line| !line.starts_with('['))
        .filter_map(|line| line.split_once('='))
        .map(|(key, value)| (key.trim_end(), value.trim_start()))
}

pub fn value<'a>(text: &'a str, heading: &'a str, key: &str) -> Option<&'a str> {
    section(text, heading)
        .find(|&(known, _)| known == key)
        .map(|(_, value)| value)
}

/// The number and the value of each key like `probe3`, in numeric order.
pub fn numbered<'a>(text: &'a str, heading: &'a str, prefix: &str) -> Vec<(usize, &'a str)> {
    let entries = section(text, heading)
        .filter_map(|(key, value)| Some((key.strip_prefix(prefix)?.parse().ok()?, value)));
    entries.collect::<BTreeMap<_, _>>().into_iter().collect()
}

/// Undoes GLib's key-file escapes.
pub fn unescape(value: &str) -> String {
    let mut characters = value.chars();
    let mut unescaped = String::new();
    while let Some(character) = characters.next() {
        if character != '\\' {
            unescaped.push(character);
            continue;
        }
        unescaped.push(match characters.next().unwrap_or('\\') {
            's' => ' ',
            'n' => '\n',
            't' => '\t',
            'r' => '\r',
            other => other,
        });
    }
    unescaped
}
