//! The parametric bootstrap: limits from tables whose deaths are redrawn as Poisson counts.

use rand::SeedableRng;
use rand_distr::{Distribution, Poisson};

use super::{Confidence, Estimates, Limits, Subject, Uncertainty};

impl Uncertainty {
    pub(super) fn bootstrap(
        &mut self,
        confidence: &Confidence,
        subject: Subject,
        with_ex: bool,
    ) -> Estimates<Limits> {
        // Seeded by the data, so that the order of tables and the threads do not matter.
        let mix = |seed: u64, count: &f64| {
            (seed.rotate_left(23) ^ count.to_bits()).wrapping_mul(0x9E37_79B9_7F4A_7C15)
        };
        let seed = self
            .deaths
            .iter()
            .flatten()
            .filter(|d| !d.is_nan())
            .fold(confidence.seed, mix);
        let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(seed);
        let distributions = [0, 1].map(|side| -> Vec<_> {
            self.deaths[side]
                .iter()
                .map(|&mean| Some((Poisson::new(mean).ok()?, mean)))
                .collect()
        });
        let mut draws: Estimates<Vec<f64>> = Default::default();
        for _ in (0..confidence.draws).take_while(|_| !subject.cancel.is_set()) {
            let factor = |side: usize, i: usize| {
                distributions[side][i]
                    .as_ref()
                    .map_or(1.0, |(poisson, mean)| poisson.sample(&mut random) / mean)
            };
            for (column, value) in draws
                .iter_mut()
                .zip(self.estimate(subject, factor, with_ex))
            {
                column.extend(value.is_finite().then_some(value));
            }
        }
        draws.map(|mut values| percentiles(&mut values, confidence.level))
    }
}

/// The standard deviation of `values`, and the quantiles that enclose the central `level` of them.
pub(super) fn percentiles(values: &mut [f64], level: f64) -> Limits {
    if values.len() < 2 {
        return [f64::NAN; 3];
    }
    values.sort_unstable_by(f64::total_cmp);
    let last = (values.len() - 1) as f64;
    let mean = values.iter().sum::<f64>() / (last + 1.0);
    let variance = values
        .iter()
        .map(|value| (value - mean).powi(2))
        .sum::<f64>()
        / last;
    let quantile = |p: f64| {
        let at = p.clamp(0.0, 1.0) * last;
        let (below, above) = (values[at.floor() as usize], values[at.ceil() as usize]);
        below + at.fract() * (above - below)
    };
    [
        variance.sqrt(),
        quantile((1.0 - level) / 2.0),
        quantile((1.0 + level) / 2.0),
    ]
}
