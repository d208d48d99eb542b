//! Predicts a display's vsyncs from the times at which frames were presented.

use std::collections::VecDeque;
use std::time::Duration;

use crate::time::Timestamp;

const MAX_SAMPLES: usize = 20;
/// With fewer samples than this, their jitter would outweigh the error of the known period.
const SAMPLES_TO_FIT: usize = 6;
/// How far a sample may lie from a predicted vsync, and a fitted period from the mode's, in periods.
const TOLERANCE: f64 = 0.2;
/// This many outliers in a row mean that the phase has moved.
const OUTLIERS_TO_RESTART: u32 = 2;
/// After this long without a sample, drift may have eaten a frame's margin.
const PHASE_LIFETIME: Duration = Duration::from_secs(2);

/// A line through recent vsyncs. It runs on as a software vsync when no more come.
#[derive(Debug)]
pub struct VsyncModel {
    nominal: Duration,
    period: Duration,
    /// A point on the line, at the newest sample.
    anchor: Timestamp,
    samples: VecDeque<Timestamp>,
    outliers: u32,
}

impl VsyncModel {
    pub fn new(nominal: Duration) -> Self {
        let nominal = nominal.clamp(Duration::from_micros(100), Duration::from_secs(1000));
        let anchor = Timestamp::default();
        Self { nominal, period: nominal, anchor, samples: VecDeque::new(), outliers: 0 }
    }

    /// The measured period, or the mode's until there is one.
    pub fn period(&self) -> Duration {
        self.period
    }

    /// Whether predictions around `now` can be relied on.
    pub fn knows_phase(&self, now: Timestamp) -> bool {
        let lifetime = PHASE_LIFETIME.max(self.period * 4);
        self.samples.back().is_some_and(|&newest| (now - newest).max(newest - now) < lifetime)
    }

    /// The next sample starts a new line.
    pub fn forget_phase(&mut self) {
        self.samples.clear();
    }

    /// The first vsync that comes strictly after `time`.
    pub fn next_after(&self, time: Timestamp) -> Timestamp {
        let nanos = |time: Timestamp| time.since_zero().as_nanos() as i128;
        let into_period =
            (nanos(time) - nanos(self.anchor)).rem_euclid(self.period.as_nanos() as i128);
        time + (self.period - Duration::from_nanos(into_period as u64))
    }

    /// Takes in the time of a vsync, unless it is a duplicate or an outlier.
    pub fn add_sample(&mut self, time: Timestamp) {
        if !self.knows_phase(time) {
            self.samples.clear();
        }
        if let Some(&newest) = self.samples.back() {
            let periods = (time - self.anchor).div_duration_f64(self.period);
            if time >= newest && periods < TOLERANCE {
                return;
            }
            if time < newest || (periods - periods.round()).abs() >= TOLERANCE {
                self.outliers += 1;
                if self.outliers < OUTLIERS_TO_RESTART {
                    return;
                }
                self.samples.clear();
            }
        }
        self.outliers = 0;
        if self.samples.len() == MAX_SAMPLES {
            self.samples.pop_front();
        }
        self.samples.push_back(time);
        self.anchor = time;
        if self.samples.len() >= SAMPLES_TO_FIT {
            self.fit(time);
        }
    }

    /// Fits a line to the samples' ages against their ordinals, by least squares.
    fn fit(&mut self, newest: Timestamp) {
        let period = self.period.as_nanos() as f64;
        let points = self.samples.iter().map(|&sample| {
            let age = (newest - sample).as_nanos() as f64;
            ((age / period).round(), age)
        });
        let count = self.samples.len() as f64;
        let mean_x = points.clone().map(|(x, _)| x).sum::<f64>() / count;
        let mean_y = points.clone().map(|(_, y)| y).sum::<f64>() / count;
        let covariance: f64 = points.clone().map(|(x, y)| (x - mean_x) * (y - mean_y)).sum();
        let variance: f64 = points.map(|(x, _)| (x - mean_x).powi(2)).sum();
        let slope = covariance / variance;

        if (slope / self.nominal.as_nanos() as f64 - 1.0).abs() < TOLERANCE {
            let age = mean_y - slope * mean_x;
            let shift = Duration::from_nanos(age.abs().round() as u64);
            self.period = Duration::from_nanos(slope.round() as u64);
            self.anchor = if age > 0.0 { newest - shift } else { newest + shift };
        } else {
            *self = Self::new(self.nominal);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::scheduler::testing::{PERIOD, at, distance, ms, vsync};

    fn model_of(samples: impl IntoIterator<Item = Timestamp>) -> VsyncModel {
        let mut model = VsyncModel::new(PERIOD);
        samples.into_iter().for_each(|sample| model.add_sample(sample));
        model
    }

    #[test]
    fn exact_samples_give_exact_predictions() {
        let model = model_of((0..30).map(vsync));
        assert_eq!(model.next_after(vsync(29)), vsync(30));
        assert_eq!(model.next_after(vsync(100) - ms(0.001)), vsync(100));
        assert_eq!(model.next_after(vsync(3)), vsync(4));
    }

    #[test]
    fn the_real_period_is_found_through_jitter_and_gaps() {
        let real = ms(1000.0 / 59.94);
        let jitter = |n: u32| ms(f64::from(n * 7 % 5) * 0.1);
        let seen = (0..60).filter(|n| n % 3 != 1).map(|n| at(0.0) + real * n + jitter(n) - ms(0.2));
        let model = model_of(seen);
        assert!(model.period().abs_diff(real) < ms(0.005), "{:?}", model.period());
        let expected = at(0.0) + real * 70;
        assert!(distance(model.next_after(expected - ms(8.0)), expected) < ms(0.15));
    }

    #[test]
    fn duplicates_and_lone_outliers_change_nothing() {
        let noisy =
            (0..12).flat_map(|n| [vsync(n), vsync(n), vsync(n) + ms(1.0), vsync(n) + ms(8.0)]);
        assert_eq!(model_of(noisy).next_after(vsync(12)), vsync(13));
    }

    #[test]
    fn a_phase_that_has_moved_is_followed() {
        let model = model_of((0..10).map(vsync).chain((10..12).map(|n| vsync(n) + ms(7.0))));
        assert_eq!(model.next_after(vsync(12)), vsync(12) + ms(7.0));
    }

    #[test]
    fn it_runs_on_without_samples_but_stops_being_trusted() {
        let model = model_of((0..10).map(vsync));
        assert!(model.knows_phase(vsync(60)));
        assert!(!model.knows_phase(vsync(600)));
        assert_eq!(model.next_after(vsync(600)), vsync(601));
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn it_recovers_from_any_nonsense(
            nonsense in prop::collection::vec(
                prop_oneof![
                    (0.0..400.0).prop_map(at),
                    any::<u64>().prop_map(|seconds| Timestamp::new(Duration::from_secs(seconds))),
                    Just(Timestamp::new(Duration::MAX)),
                    Just(Timestamp::default()),
                ],
                0..60,
            )
        ) {
            let mut model = model_of(nonsense);
            let next = model.next_after(vsync(30));
            prop_assert!(next > vsync(30) && next <= vsync(30) + PERIOD.mul_f64(1.2));
            (30..90).for_each(|n| model.add_sample(vsync(n)));
            prop_assert_eq!(model.next_after(vsync(90)), vsync(91));
        }
    }
}
