//! Keeps each submission short, by the clock. No estimate can see the loops of a user's WGSL, or
//! how slow a device is. Results do not depend on how a round is divided.

use std::time::Duration;

/// Far below the patience of any watchdog.
const SUBMISSION_TIME: Duration = Duration::from_millis(100);
/// A submission has at most this many times the entries of one that has been timed.
const GROWTH: usize = 4;

pub struct Pace {
    /// The most entries for one submission, a multiple of `granule`.
    entries: usize,
    granule: usize,
    fastest: Duration,
}

impl Pace {
    pub fn new(entries: usize, granule: usize) -> Self {
        Self {
            entries: entries.max(1).next_multiple_of(granule),
            granule,
            fastest: Duration::MAX,
        }
    }

    pub fn entries(&self) -> usize {
        self.entries
    }

    /// Learns that a submission of `entries` took `time`.
    pub fn record(&mut self, entries: usize, time: Duration) {
        self.fastest = self.fastest.min(time);
        // Where one start alone takes that long, serving fewer at a time would only idle the device.
        let allowed = SUBMISSION_TIME.max(2 * self.fastest);
        let affordable = (entries as f64 * allowed.div_duration_f64(time)) as usize;
        let entries = if time > allowed {
            affordable.min(self.entries)
        } else {
            affordable.min(GROWTH * entries).max(self.entries)
        };
        self.entries = (entries / self.granule).max(1) * self.granule;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The times of twenty submissions to a device that takes `time` for so many entries.
    fn times(time: impl Fn(usize) -> Duration) -> (Vec<Duration>, usize) {
        let mut pace = Pace::new(1, 64);
        let submit = |_| {
            let taken = time(pace.entries());
            pace.record(pace.entries(), taken);
            taken
        };
        ((0..20).map(submit).collect(), pace.entries())
    }

    #[test]
    fn submissions_grow_to_the_allowed_time_and_never_far_past_it() {
        let (times, _) = times(|entries| Duration::from_micros(300 + 7 * entries as u64));
        assert!(
            times.iter().all(|&time| time <= SUBMISSION_TIME)
                && times[19] > SUBMISSION_TIME * 9 / 10
        );
    }

    #[test]
    fn a_slow_start_does_not_leave_a_wide_device_idle() {
        let (_, entries) =
            times(|entries| Duration::from_millis(300) * entries.div_ceil(8192) as u32);
        assert!((8192..=32_768).contains(&entries), "{entries}");
    }

    #[test]
    fn submissions_shrink_when_starts_grow_dearer() {
        let mut pace = Pace::new(4096, 64);
        pace.record(4096, Duration::from_millis(40));
        pace.record(10_240, Duration::from_secs(1));
        assert_eq!(pace.entries(), 1024);
    }
}
