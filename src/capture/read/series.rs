//! Archive members with numbered names, which together hold one stream of samples.

use std::io::{self, Read};

use super::archive::{Archive, Member, MemberReader};
use crate::capture::error::{Place, Result};

/// Members numbered in their names, which are one stream when joined in numeric order.
#[derive(Debug, Default)]
pub struct Series {
    /// The name before the number.
    pub prefix: String,
    pub members: Vec<(u32, Member)>,
}

impl Series {
    pub fn new(prefix: String) -> Series {
        Series {
            prefix,
            members: Vec::new(),
        }
    }

    /// Takes the member if its name is of this series.
    pub fn offer(&mut self, name: &str, member: Member) {
        let number = name
            .strip_prefix(&self.prefix)
            .and_then(|number| number.parse().ok());
        self.members.extend(number.map(|number| (number, member)));
    }

    /// Sorts the members and drops those behind a gap in the numbers. The error says so; it is
    /// for after what comes before the gap has been read.
    pub fn arrange(&mut self, first: u32) -> Result<()> {
        self.members.sort_by_key(|&(number, _)| number);
        let whole = self
            .members
            .iter()
            .zip(first..)
            .take_while(|((number, _), expected)| number == expected)
            .count();
        if whole == self.members.len() && whole > 0 {
            return Ok(());
        }
        self.members.truncate(whole);
        Err(
            Place::Member(format!("{}{}", self.prefix, first + whole as u32))
                .damaged("this member is missing, or another is there twice"),
        )
    }
}

/// Reads part of a [`Series`] as one stream.
pub struct SeriesReader<'a> {
    reader: MemberReader,
    prefix: &'a str,
    members: &'a [(u32, Member)],
    number: u32,
}

impl<'a> SeriesReader<'a> {
    pub fn new(archive: &Archive, series: &'a Series) -> SeriesReader<'a> {
        SeriesReader {
            reader: archive.reader(),
            prefix: &series.prefix,
            members: &series.members,
            number: 0,
        }
    }

    /// Goes on with these members instead.
    pub fn restrict(&mut self, members: &'a [(u32, Member)]) {
        self.members = members;
    }

    /// Zero only at the end of the last member.
    pub fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        self.read_on(buffer)
            .map_err(|error| self.place().io(&error))
    }

    pub fn place(&self) -> Place {
        // A lone member has no number in its name.
        let number = if self.prefix.ends_with(['-', '/']) {
            self.number.to_string()
        } else {
            String::new()
        };
        Place::Member(format!("{}{number}", self.prefix))
    }

    fn read_on(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match (self.reader.read(buffer)?, self.members.split_first()) {
                (0, Some((&(number, member), rest))) => {
                    (self.number, self.members) = (number, rest);
                    self.reader.start(member)?;
                }
                (count, _) => return Ok(count),
            }
        }
    }
}
