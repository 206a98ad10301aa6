//! Each protocol against waveforms that are drawn here from its description, never by its encoder;
//! and what must hold for all of them.

mod at;
mod at_keys;
mod at_mouse;
mod descriptor;
mod detection;
mod event_times;
mod properties;
mod quique;
mod tsuushin;
mod wave;
mod x1;
mod xband;
mod xt;
