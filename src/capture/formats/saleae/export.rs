//! Logic 2's binary export: a file for each channel. Only the file's name says which channel it is.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use keywire_decoders::Time;

use super::Fields;
use super::runs::{self, RunHeader, RunTrack};
use crate::capture::error::{Place, Result};
use crate::capture::limits::{CHANNELS_AT_ONCE, TOO_FAR};
use crate::capture::read::feed::Feed;
use crate::capture::read::merge::{Track, Update, merge, signals_to_read};
use crate::capture::read::source::Store;
use crate::capture::{Channel, Format, Header, Kind, Opened, Reader};
use crate::support::units::{Rate, time_from_ns};

const TYPE_DIGITAL: u32 = 0;
const TYPE_ANALOG: u32 = 1;
/// Each channel may have a digital and an analog file.
const MAX_FILES: usize = 2 * CHANNELS_AT_ONCE;
/// Version 1 of an analog segment has the time of the trigger, which we do not need.
const TRIGGER_TIME_BYTES: u64 = 8;

struct ExportFile {
    store: Store,
    place: Place,
}

impl ExportFile {
    fn fields(&self) -> Fields {
        Fields::new(self.store.whole(), self.place.clone())
    }

    /// Returns the channel's kind, its sample rate if it is digital and states one, and its track.
    /// The track's ticks are nanoseconds.
    fn open(&self) -> Result<(Kind, Option<Rate>, Box<dyn Track>)> {
        let mut fields = self.fields();
        let (version, file_type) = fields.version_and_type()?;
        if file_type == runs::TYPE {
            let rate = RunHeader::read(&mut self.fields())?.rate;
            let runs = RunTrack::open(|| Ok(self.fields()))?;
            return Ok((
                Kind::Logic,
                Some(rate),
                Box::new(UnpackedTrack { runs, rate }),
            ));
        }
        let kind = match (version, file_type) {
            (0 | 1, TYPE_DIGITAL) => Kind::Logic,
            (0 | 1, TYPE_ANALOG) => Kind::Analog,
            _ => return Err(fields.unknown_version(version)),
        };
        let segments_left = if version == 0 { 1 } else { fields.u64()? };
        let mut track = ExportTrack {
            fields,
            version,
            kind,
            segments_left,
            segment: None,
            latest_ns: i64::MIN,
            gap: None,
        };
        let rate = match track.start_segment()? {
            Some(hz) if kind == Kind::Logic => Rate::from_hz(hz.round() as u64),
            _ => None,
        };
        Ok((kind, rate, Box::new(track)))
    }
}

/// The channel number in `digital_3.bin`, or in `digital-3.bin` from an unpacked .sal.
fn channel_number(path: &Path) -> Option<usize> {
    let name = path.file_name()?.to_str()?.to_ascii_lowercase();
    let (_, number) = ["digital_", "analog_", "digital-"]
        .iter()
        .find_map(|prefix| name.rsplit_once(prefix))?;
    number.strip_suffix(".bin")?.parse().ok()
}

fn channel_files(folder: &Path) -> Result<Vec<(usize, PathBuf)>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_file()
            && let Some(number) = channel_number(&path)
        {
            files.push((number, path));
        }
    }
    Ok(files)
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

/// The files that are read if `folder` is opened as a capture.
pub fn files_in_export(folder: &Path) -> Vec<PathBuf> {
    let binary = channel_files(folder).unwrap_or_default().into_iter();
    binary.map(|(_, path)| path).chain(csv_in(folder)).collect()
}

pub fn open_folder(folder: &Path) -> Result<Opened> {
    let mut paths = channel_files(folder)?;
    if paths.is_empty() {
        return Err(Place::File.error(
            "this is a folder, and holds no Logic 2 export (digital_0.bin, ...)",
            "name a capture file in it",
        ));
    }
    if paths.len() > MAX_FILES {
        return Err(Place::File.over_limit("the number of channel files", MAX_FILES));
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
    let file = ExportFile {
        store,
        place: Place::File,
    };
    let (mut header, reader) = open(vec![(channel_number(path).unwrap_or(0), file)])?;
    header
        .notes
        .push("a binary export has one file per channel; name the folder to read them all".into());
    Ok((header, reader))
}

/// Each file is paired with its channel number.
fn open(files: Vec<(usize, ExportFile)>) -> Result<Opened> {
    let (mut channels, mut tracks, mut rate) = (Vec::new(), Vec::new(), None);
    for (number, file) in &files {
        let (kind, own_rate, track) = file.open()?;
        let mut channel = Channel::new(format!("Channel {number}"), *number, tracks.len(), kind);
        // If a channel was exported both ways, the digital one keeps the name and the number.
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

/// A member that was unpacked from a .sal, with its sample numbers turned into nanoseconds.
struct UnpackedTrack {
    runs: RunTrack,
    rate: Rate,
}

impl Track for UnpackedTrack {
    fn next(&mut self) -> Result<Option<(i64, Update)>> {
        let next = self.runs.next()?;
        Ok(next.map(|(sample, update)| (self.rate.time_of(sample as u64).as_ns(), update)))
    }
}

/// A stretch without gaps. Times are in seconds.
#[derive(Clone, Copy, Debug)]
enum Segment {
    Digital {
        /// `None` once the first level has been handed out.
        start: Option<f64>,
        end: f64,
        level: bool,
        toggles_left: u64,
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
    kind: Kind,
    segments_left: u64,
    segment: Option<Segment>,
    /// The time of the last value, to check that times never fall.
    latest_ns: i64,
    /// The times between the last segment and this one, until they have been handed out.
    gap: Option<(f64, f64)>,
}

impl ExportTrack {
    /// Reads the next segment's header, if there is one, and returns its sample rate if it has one.
    fn start_segment(&mut self) -> Result<Option<f64>> {
        let fields = &mut self.fields;
        let Some(left) = self.segments_left.checked_sub(1) else {
            self.segment = None;
            return fields.expect_end().map(|()| None);
        };
        self.segments_left = left;
        if self.kind == Kind::Logic {
            let level = fields.u32()? != 0;
            let rate = (self.version == 1).then(|| fields.f64()).transpose()?;
            self.segment = Some(Segment::Digital {
                start: Some(fields.f64()?),
                end: fields.f64()?,
                level,
                toggles_left: fields.u64()?,
            });
            return Ok(rate);
        }
        let start = fields.f64()?;
        let rate = if self.version == 0 {
            fields.u64()? as f64
        } else {
            fields.skip(TRIGGER_TIME_BYTES)?;
            fields.f64()?
        };
        let decimation = fields.u64()?;
        self.segment = Some(Segment::Analog {
            start,
            step: decimation as f64 / rate,
            index: 0,
            count: fields.u64()?,
        });
        Ok(Some(rate))
    }
}

impl ExportTrack {
    /// Goes on from a segment that has ended at `end`.
    fn end_segment(&mut self, end: f64) -> Result<()> {
        let rate = self.start_segment()?.filter(|&hz| hz > 0.0);
        let (start, step) = match self.segment {
            Some(Segment::Digital {
                start: Some(start), ..
            }) => (start, rate.map_or(0.0, f64::recip)),
            Some(Segment::Analog { start, step, .. }) => (start, step),
            _ => return Ok(()),
        };
        // The next segment may begin with the next sample.
        self.gap = (start - end > step * 1.5).then_some((end, start));
        Ok(())
    }

    fn time(&self, seconds: f64) -> Result<Time> {
        let time = time_from_ns((seconds * 1e9).round() as i128).filter(|_| seconds.is_finite());
        time.ok_or_else(|| {
            self.fields
                .damaged(&format!("a time is no number, or {TOO_FAR}"))
        })
    }
}

impl Track for ExportTrack {
    fn next(&mut self) -> Result<Option<(i64, Update)>> {
        if let Some((start, end)) = self.gap.take() {
            let (start, end) = (self.time(start)?, self.time(end)?);
            return Ok(Some((
                end.as_ns().max(self.latest_ns),
                Update::Gap(start, end),
            )));
        }
        let (seconds, update) = match &mut self.segment {
            None => return Ok(None),
            Some(Segment::Digital {
                start: start @ Some(_),
                level,
                ..
            }) => (start.take().unwrap_or_default(), Update::Level(*level)),
            Some(Segment::Digital {
                level,
                toggles_left: toggles_left @ 1..,
                ..
            }) => {
                (*level, *toggles_left) = (!*level, *toggles_left - 1);
                (self.fields.f64()?, Update::Level(*level))
            }
            Some(Segment::Analog {
                start,
                step,
                index,
                count,
            }) if *index < *count => {
                let seconds = *start + *index as f64 * *step;
                *index += 1;
                (seconds, Update::Volts(f32::from_bits(self.fields.u32()?)))
            }
            &mut Some(Segment::Digital { end, .. }) => {
                self.end_segment(end)?;
                (end, Update::NoChange)
            }
            &mut Some(Segment::Analog {
                start, step, count, ..
            }) => {
                let end = start + count as f64 * step;
                self.end_segment(end)?;
                (end, Update::NoChange)
            }
        };
        let nanoseconds = self.time(seconds)?.as_ns();
        if update != Update::NoChange {
            if nanoseconds < self.latest_ns {
                return Err(self.fields.damaged("its times run backwards"));
            }
            self.latest_ns = nanoseconds;
        }
        Ok(Some((nanoseconds.max(self.latest_ns), update)))
    }
}
