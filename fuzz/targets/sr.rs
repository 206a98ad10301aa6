#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| keywire_fuzz::archive(
    bytes,
    &[
        "metadata",
        "logic-1-1",
        "logic-1-2",
        "analog-1-9-1",
        "logic-1",
        "version"
    ]
));
