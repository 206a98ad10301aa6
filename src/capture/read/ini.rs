//! The INI text that describes a sigrok or DSView archive.

/// The keys and values of `section`, in file order. There are no inline comments: `CS#` is a name.
pub fn section<'a>(text: &'a str, section: &'a str) -> impl Iterator<Item = (&'a str, &'a str)> {
    let is_heading = |line: &&str| line.starts_with('[');
    let lines = text.trim_start_matches('\u{FEFF}').lines().map(str::trim);
    lines
        .skip_while(move |line| {
            line.strip_prefix('[')
                .and_then(|line| line.strip_suffix(']'))
                != Some(section)
        })
        .skip(1)
        .take_while(move |line| !is_heading(line))
        .filter_map(|line| line.split_once('='))
        .map(|(key, value)| (key.trim_end(), value.trim_start()))
}

pub fn value<'a>(text: &'a str, heading: &'a str, key: &str) -> Option<&'a str> {
    section(text, heading)
        .find(|&(known, _)| known == key)
        .map(|(_, value)| value)
}

/// Keys like `probe3`, as their numbers with their values, in numeric order.
pub fn numbered<'a>(text: &'a str, heading: &'a str, prefix: &str) -> Vec<(usize, &'a str)> {
    let entries = section(text, heading)
        .filter_map(|(key, value)| Some((key.strip_prefix(prefix)?.parse().ok()?, value)));
    entries
        .collect::<std::collections::BTreeMap<_, _>>()
        .into_iter()
        .collect()
}

/// Undoes GLib's key-file escapes.
pub fn unescape(value: &str) -> String {
    let mut characters = value.chars();
    let unescaped = std::iter::from_fn(|| match characters.next()? {
        '\\' => Some(match characters.next().unwrap_or('\\') {
            's' => ' ',
            'n' => '\n',
            't' => '\t',
            'r' => '\r',
            other => other,
        }),
        other => Some(other),
    });
    unescaped.collect()
}
