//! What the fuzz targets share.

use std::io::Write;

use keywire_decoders::detect::Scene;
use keywire_decoders::{Change, Config, Decoder, PROTOCOLS, Time};

/// Cuts `bytes` at each `@@` into members with these names. A fuzzer would never guess a checksum.
pub fn archive(bytes: &[u8], names: &[&str]) {
    let (mut archive, mut rest) = (rawzip::ZipArchiveWriter::new(Vec::new()), Some(bytes));
    for name in names {
        let Some(all) = rest else { break };
        let end = all
            .windows(2)
            .position(|pair| pair == b"@@")
            .unwrap_or(all.len());
        let (mut entry, _) = archive.new_file(*name).start().unwrap();
        entry.write_all(&all[..end]).unwrap();
        entry
            .finish(rawzip::DataDescriptorOutput::new(
                crc32fast::hash(&all[..end]),
                end as u64,
            ))
            .unwrap();
        rest = all.get(end + 2..);
    }
    keywire::fuzz::capture(&archive.finish().unwrap(), None);
}

/// Two bytes a change: the levels, and the logarithm of the time before it.
pub fn edges(bytes: &[u8]) {
    let mut time = Time::ZERO;
    let change = |&[levels, gap]: &[u8; 2]| {
        time += Time::ns((8 + i64::from(gap & 7)) << (gap >> 3));
        Change {
            time,
            levels: levels.into(),
        }
    };
    let changes: Vec<Change> = bytes.as_chunks().0.iter().map(change).collect();
    let Some(&first) = changes.first() else {
        return;
    };
    for protocol in PROTOCOLS {
        let mut config = Config::new(protocol);
        if first.levels & 0x80 != 0 {
            config.set_unprobed(protocol.roles.len() - 1);
        }
        let (mut decoder, mut events) = (Decoder::new(&config, first), Vec::new());
        decoder.push_all(&changes, &mut events);
        decoder.finish(time, &mut events);
        if first.levels & 0x40 != 0 {
            Scene::new(&changes, time, 0x3F).find(&config, &[]);
        }
    }
}
