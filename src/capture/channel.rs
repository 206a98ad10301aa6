//! Channels, and how a user's word for one finds it.

use anyhow::bail;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Logic,
    /// Volts, which a threshold turns into levels.
    Analog,
    /// One bit of a VCD vector.
    VectorBit,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Channel {
    /// Dotted with its scope in a VCD.
    pub name: Box<str>,
    /// Its number on the analyzer.
    pub number: Option<u32>,
    /// The reader's own number for the signal. Aliases share one.
    pub line: usize,
    pub kind: Kind,
}

impl Channel {
    pub(super) fn new(
        name: impl Into<Box<str>>,
        number: usize,
        line: usize,
        kind: Kind,
    ) -> Channel {
        Channel {
            name: name.into(),
            number: u32::try_from(number).ok(),
            line,
            kind,
        }
    }

    /// One bit of a packed sample.
    pub fn logic(name: impl Into<Box<str>>, bit: usize) -> Channel {
        Channel::new(name, bit, bit, Kind::Logic)
    }

    /// The name without its VCD scope.
    pub fn short_name(&self) -> &str {
        self.name
            .rsplit('.')
            .next()
            .filter(|name| !name.is_empty())
            .unwrap_or(&self.name)
    }

    /// The simplest word that finds this channel among `all` and can stand in a `-P` argument.
    pub fn word(&self, all: &[Channel]) -> String {
        let words = [self.short_name().to_owned(), self.name.to_string()]
            .into_iter()
            .chain(self.number.map(|number| number.to_string()));
        let is_usable = |word: &String| {
            !word.is_empty()
                && !word.contains(|character| {
                    character == ':' || crate::support::escape::is_unsafe(character)
                })
        };
        let finds_it =
            |word: &String| find(all, word).is_ok_and(|index| all[index].line == self.line);
        words
            .filter(is_usable)
            .find(finds_it)
            .unwrap_or_else(|| self.name.to_string())
    }
}

/// Text formats keep the analyzer's numbers only in names like `D3` or `Channel 7`. Without such
/// names, a channel's number is its position.
pub(super) fn number_by_name(channels: &mut [Channel]) {
    let stated = |channel: &Channel| {
        let name = channel.short_name().to_ascii_lowercase();
        let rest = ["channel", "digital", "dio", "ch", "d"]
            .iter()
            .find_map(|prefix| name.strip_prefix(prefix))?;
        rest.trim_start_matches([' ', '_']).parse::<u32>().ok()
    };
    let kind = if channels.iter().any(|channel| channel.kind == Kind::Logic) {
        Kind::Logic
    } else {
        Kind::Analog
    };
    if channels
        .iter()
        .filter(|channel| channel.kind == kind)
        .all(|channel| stated(channel).is_some())
    {
        channels
            .iter_mut()
            .for_each(|channel| channel.number = stated(channel));
    }
}

/// VCD names cannot hold spaces, so a converted `Channel 0` is `Channel_0`.
fn folded(name: &str) -> String {
    name.to_lowercase().replace(' ', "_")
}

/// Whether `name` is `full` without some or all of its scopes.
pub(super) fn is_unscoped(full: &str, name: &str) -> bool {
    full.strip_suffix(name)
        .is_some_and(|scope| scope.is_empty() || scope.ends_with('.'))
}

pub fn find(channels: &[Channel], name: &str) -> anyhow::Result<usize> {
    let (loose, number) = (folded(name), name.parse::<u32>().ok());
    let rules: [&dyn Fn(&Channel) -> bool; 5] = [
        &|channel| &*channel.name == name,
        &|channel| is_unscoped(&channel.name, name),
        &|channel| folded(&channel.name) == loose,
        &|channel| is_unscoped(&folded(&channel.name), &loose),
        &|channel| number.is_some() && channel.number == number,
    ];
    for rule in rules {
        let found: Vec<usize> = (0..channels.len())
            .filter(|&index| rule(&channels[index]))
            .collect();
        match found[..] {
            [] => {}
            // One signal under several names is no ambiguity.
            [first, ..]
                if found
                    .iter()
                    .all(|&index| channels[index].line == channels[first].line) =>
            {
                return Ok(first);
            }
            _ => {
                let candidates = list(found.iter().map(|&index| &channels[index]));
                bail!(
                    "the channel name {name:?} is ambiguous; use the full name or the number of one of: {candidates}"
                )
            }
        }
    }
    bail!(
        "no channel is called {name:?}; use a name or number from: {}",
        list(channels.iter())
    )
}

fn list<'a>(channels: impl ExactSizeIterator<Item = &'a Channel>) -> String {
    const MOST: usize = 40;
    let more = channels.len().saturating_sub(MOST);
    let describe = |channel: &Channel| match channel.number {
        Some(number) => format!("{} ({number})", channel.name),
        None => channel.name.to_string(),
    };
    let mut names: Vec<String> = channels.take(MOST).map(describe).collect();
    names.extend((more > 0).then(|| format!("and {more} more that `keywire info` lists")));
    names.join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn channels(names: &[(&str, usize)]) -> Vec<Channel> {
        names
            .iter()
            .enumerate()
            .map(|(index, &(name, line))| Channel::new(name, index, line, Kind::Logic))
            .collect()
    }

    #[test]
    fn a_name_beats_a_number_and_exact_case_beats_any_case() {
        let channels = channels(&[("1", 0), ("CLK", 1), ("clk", 2), ("top.Data", 3)]);
        assert_eq!(
            ["1", "2", "CLK", "clk", "data"].map(|name| find(&channels, name).unwrap()),
            [0, 2, 1, 2, 3]
        );
    }

    #[test]
    fn aliases_are_not_ambiguous_but_namesakes_are() {
        let channels = channels(&[("a.clk", 0), ("a.b.clk", 0), ("a.data", 1), ("a.b.data", 2)]);
        assert_eq!(
            ["clk", "b.data"].map(|name| find(&channels, name).unwrap()),
            [0, 3]
        );
        assert!(
            find(&channels, "data")
                .unwrap_err()
                .to_string()
                .ends_with("a.data (2), a.b.data (3)")
        );
    }

    #[test]
    fn numbers_come_from_analyzer_style_names() {
        let mut channels = channels(&[("Channel 7", 0), ("Channel 9", 1)]);
        number_by_name(&mut channels);
        assert_eq!(find(&channels, "9").unwrap(), 1);
        assert!(find(&channels, "1").is_err());
    }
}
