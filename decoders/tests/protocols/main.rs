//! Tests each protocol on waveforms that are drawn here from its description, and not by its
//! encoder. `properties` and `detection` test what must hold for every protocol.

mod accounting;
mod adb;
mod amiga;
mod at;
mod at_keys;
mod at_mouse;
mod atarist;
mod descriptor;
mod detection;
mod detection_unusual;
mod emulate;
mod emulate_polled;
mod emulate_serial;
mod event_order;
mod event_times;
mod labels;
mod lisa;
mod m0110;
mod noise;
mod pc98;
mod properties;
mod quique;
mod sun;
mod tsuushin;
mod uart;
mod usb;
mod usb_devices;
mod usb_hosts;
mod usb_reports;
mod wave;
mod x1;
mod x68000;
mod xband;
mod xt;
