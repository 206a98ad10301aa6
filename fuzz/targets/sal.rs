#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| keywire_fuzz::archive(
    bytes,
    &["meta.json", "digital-0.bin", "digital-1.bin"]
));
