//! Zip archives, with members streamed and checked against their checksums.
//!
//! `rawzip` walks the directory without loading it: sigrok can write hundreds of thousands of
//! members, and an index of their names alone would outgrow our memory.

use std::io::{self, BufRead, BufReader, Read};

use flate2::{Decompress, FlushDecompress, Status};
use rawzip::{RangeReader, ReaderAt, ZipArchive, ZipLocator};

use super::source::Store;
use super::text;
use crate::capture::error::{Place, Result};
use crate::capture::limits::{ARCHIVE_MEMBERS, METADATA_BYTES};

const LOCAL_HEADER: usize = 30;
const LOCAL_MAGIC: &[u8] = b"PK\x03\x04";
const DESCRIPTOR_MAGIC: &[u8] = b"PK\x07\x08";
const STORED: u16 = 0;
const DEFLATED: u16 = 8;

#[derive(Clone, Copy, Debug)]
pub struct Member {
    offset: u64,
    packed: u64,
    pub size: u64,
    crc: u32,
}

struct LocalHeader {
    is_encrypted: bool,
    /// The sizes and the checksum follow the data.
    has_descriptor: bool,
    method: u16,
    name_length: u64,
    data_offset: u64,
    member: Member,
}

impl LocalHeader {
    fn read(store: &Store, offset: u64) -> io::Result<LocalHeader> {
        let mut bytes = [0; LOCAL_HEADER];
        store.read_exact_at(&mut bytes, offset)?;
        if !bytes.starts_with(LOCAL_MAGIC) {
            return Err(corrupt("a member does not begin where the directory says"));
        }
        let short = |at: usize| u16::from_le_bytes([bytes[at], bytes[at + 1]]);
        let long = |at: usize| u32::from(short(at)) | u32::from(short(at + 2)) << 16;
        Ok(LocalHeader {
            is_encrypted: short(6) & 1 != 0,
            has_descriptor: short(6) & 8 != 0,
            method: short(8),
            name_length: short(26).into(),
            data_offset: offset + LOCAL_HEADER as u64 + u64::from(short(26)) + u64::from(short(28)),
            member: Member {
                offset,
                packed: long(18).into(),
                size: long(22).into(),
                crc: long(14),
            },
        })
    }
}

fn corrupt(problem: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem)
}

pub struct Archive {
    store: Store,
    /// `None` if the file was cut off before its directory.
    directory: Option<ZipArchive<Store>>,
}

impl Archive {
    pub fn open(store: Store) -> Result<Archive> {
        let mut buffer = vec![0; rawzip::RECOMMENDED_BUFFER_SIZE];
        let directory = ZipLocator::new()
            .locate_in_reader(store.clone(), &mut buffer, store.len)
            .ok();
        if directory.is_none() && LocalHeader::read(&store, 0).is_err() {
            return Err(
                Place::File.damaged("it is not a zip archive, as .sr, .sal and .dsl files are")
            );
        }
        Ok(Archive { store, directory })
    }

    pub fn require_whole(&self) -> Result<()> {
        match self.directory {
            Some(_) => Ok(()),
            None => {
                Err(Place::Byte(self.store.len).damaged("the archive ends before its directory"))
            }
        }
    }

    pub fn visit(&self, mut visitor: impl FnMut(&str, Member)) -> Result<()> {
        let Some(directory) = &self.directory else {
            self.salvage(visitor);
            return Ok(());
        };
        if directory.entries_hint() > ARCHIVE_MEMBERS as u64 {
            return Err(Place::File.over_limit("the number of members", ARCHIVE_MEMBERS));
        }
        let damaged = |problem: &dyn std::fmt::Display| {
            Place::Byte(directory.directory_offset()).damaged(problem)
        };
        let mut buffer = vec![0; rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
        let mut entries = directory.entries(&mut buffer);
        let (mut count, mut all_packed) = (0_u64, 0_u64);
        while let Some(entry) = entries.next_entry().map_err(|error| damaged(&error))? {
            let member = Member {
                offset: entry.local_header_offset(),
                packed: entry.compressed_size_hint(),
                size: entry.uncompressed_size_hint(),
                crc: entry.crc32(),
            };
            count += 1;
            all_packed = all_packed.saturating_add(member.packed);
            // Members that share their bytes would make a small file take hours.
            if all_packed > self.store.len || count > ARCHIVE_MEMBERS as u64 {
                return Err(damaged(
                    &"the directory lists more data than the file holds",
                ));
            }
            visitor(&text::decode(entry.file_path().as_ref()), member);
        }
        // Without zip64 the count wraps at 16 bits.
        if count as u16 != directory.entries_hint() as u16
            && directory.entries_hint() != u64::from(u16::MAX)
        {
            return Err(damaged(&"the directory lacks some members"));
        }
        Ok(())
    }

    /// Walks the members from the start of the file, so that what came before a cut can be shown.
    fn salvage(&self, mut visitor: impl FnMut(&str, Member)) {
        let mut offset = 0;
        for _ in 0..ARCHIVE_MEMBERS {
            let Ok(header) = LocalHeader::read(&self.store, offset) else {
                return;
            };
            let mut name = Vec::new();
            let _ = self
                .store
                .range(offset + LOCAL_HEADER as u64, header.name_length)
                .read_to_end(&mut name);
            let (member, next) = match header.has_descriptor {
                true => self.measure(&header),
                false => (header.member, header.data_offset + header.member.packed),
            };
            visitor(&text::decode(&name), member);
            offset = next;
        }
    }

    /// Finds the end of a deflated member whose sizes follow it. Gives the next member's offset.
    fn measure(&self, header: &LocalHeader) -> (Member, u64) {
        let unknown = Member {
            packed: u64::MAX,
            size: u64::MAX,
            ..header.member
        };
        let mut reader = self.reader();
        let mut descriptor = [0; 8];
        let outcome = reader
            .start(unknown)
            .and_then(|()| io::copy(&mut reader, &mut io::sink()));
        let end = header.data_offset + reader.inflater.total_in();
        if header.method != DEFLATED
            || !reader.is_stream_over
            || outcome.is_ok()
            || self.store.read_exact_at(&mut descriptor, end).is_err()
        {
            return (unknown, self.store.len);
        }
        let (crc, length) = if descriptor.starts_with(DESCRIPTOR_MAGIC) {
            (&descriptor[4..], 16)
        } else {
            (&descriptor[..4], 12)
        };
        let crc = crc
            .iter()
            .rev()
            .fold(0, |crc, &byte| crc << 8 | u32::from(byte));
        (
            Member {
                packed: end - header.data_offset,
                size: reader.inflater.total_out(),
                crc,
                ..header.member
            },
            end + length,
        )
    }

    /// A reader that is on no member yet.
    pub fn reader(&self) -> MemberReader {
        MemberReader {
            input: BufReader::with_capacity(8 << 10, self.store.range(0, 0)),
            store: self.store.clone(),
            inflater: Decompress::new(false),
            is_deflated: false,
            is_stream_over: true,
            hasher: crc32fast::Hasher::new(),
            left: 0,
            expected_crc: None,
        }
    }

    pub fn open_member(&self, member: Member) -> io::Result<MemberReader> {
        let mut reader = self.reader();
        reader.start(member)?;
        Ok(reader)
    }

    /// Reads a small member that describes the others.
    pub fn read_description(&self, member: Member, name: &str) -> Result<String> {
        let place = || Place::Member(name.into());
        let mut bytes = Vec::new();
        let read = |reader: MemberReader| {
            reader
                .take(METADATA_BYTES as u64 + 1)
                .read_to_end(&mut bytes)
        };
        self.open_member(member)
            .and_then(read)
            .map_err(|error| place().io(&error))?;
        if bytes.len() > METADATA_BYTES {
            return Err(place().over_limit("its size", METADATA_BYTES));
        }
        Ok(text::decode(&bytes).into_owned())
    }
}

/// Reads one member after another. A member that is short, long or fails its checksum ends in an
/// error, never in a quiet end of file.
pub struct MemberReader {
    store: Store,
    input: BufReader<RangeReader<Store>>,
    inflater: Decompress,
    is_deflated: bool,
    is_stream_over: bool,
    hasher: crc32fast::Hasher,
    left: u64,
    /// Taken when the member has been checked.
    expected_crc: Option<u32>,
}

impl MemberReader {
    pub fn start(&mut self, member: Member) -> io::Result<()> {
        let header = LocalHeader::read(&self.store, member.offset)?;
        if header.is_encrypted || !matches!(header.method, STORED | DEFLATED) {
            return Err(corrupt(
                "it is encrypted, or packed with a method other than deflate",
            ));
        }
        self.input.consume(self.input.buffer().len());
        *self.input.get_mut() = self.store.range(header.data_offset, member.packed);
        self.inflater.reset(false);
        (self.is_deflated, self.is_stream_over) = (header.method == DEFLATED, false);
        (self.left, self.expected_crc) = (member.size, Some(member.crc));
        self.hasher.reset();
        Ok(())
    }

    fn inflate(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.is_stream_over {
            let input = self.input.fill_buf()?;
            let (read, written) = (self.inflater.total_in(), self.inflater.total_out());
            let status = self
                .inflater
                .decompress(input, buffer, FlushDecompress::None);
            let (read, written) = (
                self.inflater.total_in() - read,
                self.inflater.total_out() - written,
            );
            self.input.consume(read as usize);
            self.is_stream_over = matches!(status, Ok(Status::StreamEnd));
            match status {
                _ if written > 0 => return Ok(written as usize),
                Err(_) => return Err(corrupt("its compressed data is invalid")),
                Ok(_) if read == 0 && !self.is_stream_over => {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
                Ok(_) => {}
            }
        }
        Ok(0)
    }
}

impl Read for MemberReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() || self.expected_crc.is_none() {
            return Ok(0);
        }
        let count = if self.is_deflated {
            self.inflate(buffer)?
        } else {
            self.input.read(buffer)?
        };
        self.left = self
            .left
            .checked_sub(count as u64)
            .ok_or_else(|| corrupt("it is longer than the directory says"))?;
        self.hasher.update(&buffer[..count]);
        match count {
            0 if self.left > 0 => Err(io::ErrorKind::UnexpectedEof.into()),
            0 if self.expected_crc.take() != Some(self.hasher.clone().finalize()) => {
                Err(corrupt("its checksum is wrong"))
            }
            _ => Ok(count),
        }
    }
}
