//! Logic 2's binary export: a file for each channel, which only its name identifies.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use keywire_decoders::Time;

use super::Fields;
use super::runs::{self, RunHeader, RunTrack};
use crate::capture::error::{Place, Result};
use crate::capture::limits::CHANNELS_AT_ONCE;
use crate::capture::read::feed::Feed;
use crate::capture::read::merge::{Track, Update, merge, signals_to_read};
use crate::capture::read::source::Store;
use crate::capture::{Channel, Format, Header, Kind, Opened, Reader};
use crate::support::units::{Rate, time_from_ns};

const DIGITAL: u32 = 0;
const ANALOG: u32 = 1;

struct ExportFile {
    store: Store,
    place: Place,
}

impl ExportFile {
    fn fields(&self) -> Fields {
        Fields::new(self.store.whole(), self.place.clone())
    }

    /// Its kind and sample rate, and its readings with nanoseconds for ticks.
    fn open(&self) -> Result<(Kind, Option<Rate>, Box<dyn Track>)> {
        let mut fields = self.fields();
        let (version, kind) = fields.preamble()?;
        if kind == runs::TYPE {
            let rate = RunHeader::read(&mut self.fields())?.rate;
            return Ok((
                Kind::Logic,
                Some(rate),
                Box::new(Unpacked(RunTrack::open(|| Ok(self.fields()))?, rate)),
            ));
        }
        if version > 1 || kind > ANALOG {
            return Err(fields.unknown_version(version));
        }
        let segments = if version == 0 { 1 } else { fields.u64()? };
        let mut track = ExportTrack {
            fields,
            version,
            kind,
            segments,
            segment: None,
            latest: i64::MIN,
        };
        let rate = track
            .start_segment()?
            .filter(|_| kind == DIGITAL)
            .and_then(|hz| Rate::from_hz(hz.round() as u64));
        Ok((
            if kind == DIGITAL {
                Kind::Logic
            } else {
                Kind::Analog
            },
            rate,
            Box::new(track),
        ))
    }
}

/// The channel number in `digital_3.bin`, or in `digital-3.bin` from an unpacked .sal.
fn number_of(path: &Path) -> Option<usize> {
    let name = path.file_name()?.to_str()?.to_ascii_lowercase();
    let (_, number) = ["digital_", "analog_", "digital-"]
        .iter()
        .find_map(|prefix| name.rsplit_once(prefix))?;
    number.strip_suffix(".bin")?.parse().ok()
}

fn channel_files(folder: &Path) -> Result<Vec<(usize, PathBuf)>> {
    let paths = fs::read_dir(folder)?
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>>>()?;
    Ok(paths
        .into_iter()
        .filter(|path| path.is_file())
        .filter_map(|path| Some((number_of(&path)?, path)))
        .collect())
}

/// Whether `folder` is one capture, as Logic 2 exports it.
pub fn is_export_folder(folder: &Path) -> bool {
    channel_files(folder).is_ok_and(|files| !files.is_empty())
}

/// The file to read instead, if `folder` holds a CSV export and no binary one.
pub fn csv_in(folder: &Path) -> Option<PathBuf> {
    ["digital.csv", "analog.csv"]
        .iter()
        .map(|name| folder.join(name))
        .find(|path| path.is_file() && !is_export_folder(folder))
}

pub fn open_folder(folder: &Path) -> Result<Opened> {
    let mut paths = channel_files(folder)?;
    if paths.is_empty() {
        return Err(Place::File.error(
            "this is a folder, and holds no Logic 2 export (digital_0.bin, ...)",
            "name a capture file in it",
        ));
    }
    if paths.len() > 2 * CHANNELS_AT_ONCE {
        return Err(Place::File.over_limit("the number of channel files", 2 * CHANNELS_AT_ONCE));
    }
    paths.sort();
    let files = paths.into_iter().map(|(number, path)| {
        let place = Place::Member(
            path.file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into(),
        );
        let store = File::open(&path)
            .and_then(Store::from_file)
            .map_err(|error| place.clone().io(&error))?;
        Ok((number, ExportFile { store, place }))
    });
    open(files.collect::<Result<_>>()?)
}

pub fn open_file(store: Store, path: &Path) -> Result<Opened> {
    let (mut header, reader) = open(vec![(
        number_of(path).unwrap_or(0),
        ExportFile {
            store,
            place: Place::File,
        },
    )])?;
    header
        .notes
        .push("a binary export has one channel a file; name the folder to read them all".into());
    Ok((header, reader))
}

fn open(files: Vec<(usize, ExportFile)>) -> Result<Opened> {
    let (mut channels, mut tracks, mut rate) = (Vec::new(), Vec::new(), None);
    for (number, file) in &files {
        let (kind, own_rate, track) = file.open()?;
        let mut channel = Channel::new(format!("Channel {number}"), *number, tracks.len(), kind);
        if kind == Kind::Analog && files.iter().filter(|(other, _)| other == number).count() > 1 {
            channel = Channel {
                name: format!("Analog {number}").into(),
                number: None,
                ..channel
            };
        }
        channels.push(channel);
        tracks.push(track);
        rate = rate.or(own_rate);
    }
    channels.sort_by_key(|channel| channel.kind == Kind::Analog);
    Ok((
        Header::new(Format::Logic2, channels, rate),
        Box::new(ExportReader(tracks)),
    ))
}

struct ExportReader(Vec<Box<dyn Track>>);

impl Reader for ExportReader {
    fn read(self: Box<Self>, feed: &mut Feed) -> Result<()> {
        let signals = signals_to_read(feed, 0..self.0.len());
        merge(
            self.0
                .into_iter()
                .enumerate()
                .filter(|(signal, _)| signals.contains(signal))
                .collect(),
            Time::ns,
            feed,
        )
    }
}

/// A member that was unpacked from a .sal.
struct Unpacked(RunTrack, Rate);

impl Track for Unpacked {
    fn next(&mut self) -> Result<Option<(i64, Update)>> {
        Ok(self
            .0
            .next()?
            .map(|(sample, update)| (self.1.time_of(sample as u64).as_ns(), update)))
    }
}

/// A stretch without gaps. Times are in seconds.
#[derive(Clone, Copy, Debug)]
enum Segment {
    Digital {
        start: Option<f64>,
        end: f64,
        level: bool,
        toggles: u64,
    },
    Analog {
        start: f64,
        step: f64,
        index: u64,
        count: u64,
    },
}

struct ExportTrack {
    fields: Fields,
    version: u32,
    kind: u32,
    segments: u64,
    segment: Option<Segment>,
    latest: i64,
}

impl ExportTrack {
    /// Reads the next segment's header, if there is one, and returns its sample rate if it has one.
    fn start_segment(&mut self) -> Result<Option<f64>> {
        let fields = &mut self.fields;
        let Some(left) = self.segments.checked_sub(1) else {
            self.segment = None;
            return fields.expect_end().map(|()| None);
        };
        self.segments = left;
        if self.kind == DIGITAL {
            let level = fields.u32()? != 0;
            let rate = (self.version == 1).then(|| fields.f64()).transpose()?;
            self.segment = Some(Segment::Digital {
                start: Some(fields.f64()?),
                end: fields.f64()?,
                level,
                toggles: fields.u64()?,
            });
            return Ok(rate);
        }
        let start = fields.f64()?;
        let rate = if self.version == 0 {
            fields.u64()? as f64
        } else {
            fields.skip(8).and_then(|()| fields.f64())?
        };
        self.segment = Some(Segment::Analog {
            start,
            step: fields.u64()? as f64 / rate,
            index: 0,
            count: fields.u64()?,
        });
        Ok(Some(rate))
    }
}

impl Track for ExportTrack {
    fn next(&mut self) -> Result<Option<(i64, Update)>> {
        let (seconds, update) = match &mut self.segment {
            None => return Ok(None),
            Some(Segment::Digital {
                start: start @ Some(_),
                level,
                ..
            }) => (start.take().unwrap_or_default(), Update::Level(*level)),
            Some(Segment::Digital {
                level,
                toggles: toggles @ 1..,
                ..
            }) => {
                (*level, *toggles) = (!*level, *toggles - 1);
                (self.fields.f64()?, Update::Level(*level))
            }
            Some(Segment::Analog {
                start,
                step,
                index,
                count,
            }) if *index < *count => {
                *index += 1;
                (
                    *start + (*index - 1) as f64 * *step,
                    Update::Volts(f32::from_bits(self.fields.u32()?)),
                )
            }
            &mut Some(Segment::Digital { end, .. }) => {
                self.start_segment().map(|_| (end, Update::NoChange))?
            }
            &mut Some(Segment::Analog {
                start, step, count, ..
            }) => self
                .start_segment()
                .map(|_| (start + count as f64 * step, Update::NoChange))?,
        };
        let time = time_from_ns((seconds * 1e9).round() as i128).filter(|_| seconds.is_finite());
        let nanoseconds = time
            .ok_or_else(|| self.fields.damaged("a time is out of range"))?
            .as_ns();
        if nanoseconds < self.latest && update != Update::NoChange {
            return Err(self.fields.damaged("its times run backwards"));
        }
        if update != Update::NoChange {
            self.latest = nanoseconds;
        }
        Ok(Some((nanoseconds.max(self.latest), update)))
    }
}
