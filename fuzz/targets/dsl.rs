#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| keywire_fuzz::archive(
    bytes,
    &["header", "L-0/0", "L-1/0", "L-0/1"]
));
