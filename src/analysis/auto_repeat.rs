//! How fast a held key can repeat. Anything faster is a make code that was sent twice.

use keywire_decoders::Time;

/// The shortest delay before the first repeat. A PC can ask for 250 ms, within 20 %.
pub(super) const MIN_DELAY: Time = Time::ms(190);
/// The longest such delay. A PC can ask for 1 s, within 20 %.
pub(super) const MAX_DELAY: Time = Time::ms(1_200);
/// The shortest time between two repeats. A PC can ask for 33 ms, within 20 %.
pub(super) const MIN_PERIOD: Time = Time::ms(20);
