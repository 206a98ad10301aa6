//! Works out the format of a source, and opens it with that format's reader.

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::error::{CaptureError, NOT_A_CAPTURE, Place, Result};
use super::formats::sniff::{self, GZIP_MAGIC, MAGIC_BYTES, UTF8_BOM};
use super::formats::{csv, dsl, raw, saleae, sr, vcd};
use super::read::archive::Archive;
use super::read::member;
use super::read::source::Source;
use super::read::text::Window;
use super::{Format, Opened, Options};

pub(super) fn open(source: &mut Source, options: &Options) -> Result<Opened> {
    if let Source::Folder(folder) = source {
        return match saleae::export::csv_in(folder) {
            Some(csv) => open(&mut Source::open(&csv)?, options),
            None => saleae::export::open_folder(folder),
        };
    }
    refuse_undocumented(source)?;
    let mut window = Window::new(source.stream()?);
    let head = window.fill_until(|head| head.len() >= MAGIC_BYTES)?;
    if head.is_empty() {
        return Err(Place::File.error("the file is empty", "record or export the capture again"));
    }
    let is_raw = options.format == Some(Format::Raw);
    if !is_raw {
        refuse_packets(head)?;
    }
    let is_archive = match options.format {
        Some(format) => matches!(format, Format::Sr | Format::Sal | Format::Dsl),
        None => head.starts_with(b"PK") && !sniff::is_text(head),
    };
    if is_archive {
        return open_archive(Archive::open(source.spool()?)?, options);
    }
    let is_logic2 = match options.format {
        Some(format) => format == Format::Logic2,
        None => head.starts_with(saleae::MAGIC),
    };
    if is_logic2 {
        let path = source.path().to_owned();
        return saleae::export::open_file(source.spool()?, &path);
    }
    if !is_raw && sniff::is_logicdata(head) {
        return Err(logicdata_error());
    }
    // Raw samples can begin with any bytes, so they count as gzip only if the name says so too.
    let is_named_gz = source
        .path()
        .extension()
        .is_some_and(|extension| extension == "gz");
    if head.starts_with(GZIP_MAGIC) && (!is_raw || is_named_gz) {
        window = window.wrap(MultiGzDecoder::new);
    }
    if is_raw {
        raw::open(window, options)
    } else {
        open_stream(window, options)
    }
}

/// Opens a format that is read from start to end: VCD, CSV or raw samples.
fn open_stream(mut window: Window, options: &Options) -> Result<Opened> {
    let head = window.fill_until(|head| head.len() >= MAGIC_BYTES)?;
    // It may have been inside gzip.
    refuse_packets(head)?;
    if let Some(encoding) = sniff::utf16(head) {
        window = window.wrap(|input| {
            DecodeReaderBytesBuilder::new()
                .encoding(Some(encoding))
                .strip_bom(true)
                .build(input)
        });
    } else if head.starts_with(UTF8_BOM) {
        window.consume(UTF8_BOM.len());
    }
    let head =
        window.fill_until(|head| head.len() >= sniff::stray_prefix(head) + 2 * MAGIC_BYTES)?;
    let body = &head[sniff::stray_prefix(head)..];
    if options.format.is_none() && !sniff::is_text(body) {
        if body.starts_with(member::LOCAL_MAGIC) || body.starts_with(saleae::MAGIC) {
            return Err(
                Place::File.error("this is a binary capture inside gzip", "unpack it first")
            );
        }
        if options.rate.is_some() || head.starts_with(b"META ") {
            return raw::open(window, options);
        }
        return Err(Place::File.error("this is not a capture file", NOT_A_CAPTURE));
    }
    let format = match options.format {
        Some(format) => Some(format),
        None => sniff::text_format(window.fill_until(|head| sniff::text_format(head).is_some())?),
    };
    if format == Some(Format::Vcd) {
        vcd::open(window, options)
    } else {
        csv::open(window, options)
    }
}

/// Tells the zip formats apart by the name of the member that holds their metadata.
fn open_archive(archive: Archive, options: &Options) -> Result<Opened> {
    let metadata_names = [
        (Format::Sr, sr::METADATA),
        (Format::Sal, saleae::session::META),
        (Format::Dsl, dsl::HEADER),
    ];
    let mut metadata = None;
    archive.visit(|name, member| {
        for (format, metadata_name) in metadata_names {
            if name == metadata_name && options.format.is_none_or(|given| given == format) {
                metadata.get_or_insert((format, metadata_name, member));
            }
        }
    })?;
    let Some((format, name, member)) = metadata else {
        archive.require_complete()?;
        return Err(Place::File.error(
            "this zip archive is not a sigrok, Saleae or DSView capture",
            "unpack the capture from it, or save the spreadsheet as CSV",
        ));
    };
    let text = archive.read_metadata(member, name)?;
    match format {
        Format::Sr => sr::open(archive, &text, options),
        Format::Sal => saleae::session::open(archive, &text),
        _ => dsl::open(archive, &text, options),
    }
}

fn refuse_undocumented(source: &Source) -> Result<()> {
    match source
        .path()
        .extension()
        .map(|extension| extension.to_ascii_lowercase())
    {
        Some(extension) if extension == "logicdata" => Err(logicdata_error()),
        Some(extension) if extension == "kvdat" => Err(Place::File.error(
            "Kingst's .kvdat format is undocumented",
            "export the capture from Kingst VIS as CSV",
        )),
        _ => Ok(()),
    }
}

fn refuse_packets(head: &[u8]) -> Result<()> {
    let Some(format) = sniff::packet_format(head) else {
        return Ok(());
    };
    Err(Place::File.error(
        format!("this is a {format} file, which holds packets and not the levels of wires"),
        "open it in Wireshark, or give keywire a logic analyzer's recording of D+ and D-",
    ))
}

fn logicdata_error() -> CaptureError {
    let fix = "open it in Logic 1 and export the raw data as CSV or VCD";
    Place::File.error("Saleae Logic 1's .logicdata format is undocumented", fix)
}
