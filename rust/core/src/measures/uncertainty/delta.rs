//! Standard errors from the gradient and the variance of each rate.

use super::{Confidence, Estimates, Limits, Method, Subject, Uncertainty};
use crate::options::Ties;
use crate::phi::pair::{Pair, Start};

impl Uncertainty {
    pub(super) fn delta(
        &mut self,
        confidence: &Confidence,
        subject: Subject,
        with_ex: bool,
    ) -> Estimates<Limits> {
        let mut variances = [0.0; 4];
        for (side, table) in subject.pair.tables.iter().enumerate() {
            self.gradient.of_phi(subject.pair, subject.start, side);
            let mut method = confidence.method;
            if subject.ties != Ties::Equal {
                self.differentiate(subject, side);
                method = Method::Delta;
            }
            variances[0] += self.variance(subject.pair, side, method);
            if with_ex {
                self.gradient.of_ex(table, subject.start.own[side]);
                variances[1 + side] = self.variance(subject.pair, side, confidence.method);
            }
        }
        variances[3] = variances[1] + variances[2];
        variances.map(|variance| [variance.sqrt(), f64::NAN, f64::NAN])
    }

    /// The standard error of φ with equal ties.
    pub fn standard_error(&mut self, pair: &Pair, start: Start) -> f64 {
        let variance_of = |side| {
            self.gradient.of_phi(pair, start, side);
            self.variance(pair, side, Method::Delta)
        };
        (0..2).map(variance_of).sum::<f64>().sqrt()
    }

    /// The variance that one side's deaths add to the estimate whose gradient was last computed.
    fn variance(&self, pair: &Pair, side: usize, method: Method) -> f64 {
        let (table, deaths) = (&pair.tables[side], &self.deaths[side]);
        let last = table.len() - 1;
        let closed = (0..last)
            .filter(|&i| deaths[i] > 0.0)
            .map(|i| match method {
                Method::Chiang => {
                    (self.gradient.by_q[i] * table.q(i)).powi(2) * (1.0 - table.q(i)) / deaths[i]
                }
                _ => (self.gradient.by_rate[i] * table.rate(i)).powi(2) / deaths[i],
            });
        if table.cut_off {
            return closed.sum();
        }
        // An open interval with no deaths is no better known than one with a single death.
        let open = if deaths[last] > 0.0 {
            deaths[last]
        } else {
            1.0
        };
        closed.sum::<f64>() + (self.gradient.by_rate[last] * table.rate(last)).powi(2) / open
    }

    /// The gradient of φ by central differences, for the rules whose shares move with the rates.
    fn differentiate(&mut self, subject: Subject, side: usize) {
        /// The relative change in a rate. The error of a central difference is of order its square.
        const STEP: f64 = 1e-4;
        for i in 0..subject.pair.tables[side].len() {
            let rate = subject.pair.tables[side].rate(i);
            let mut at = |factor: f64| {
                let factors = |s, j| if (s, j) == (side, i) { factor } else { 1.0 };
                self.estimate(subject, factors, false)[0]
            };
            let slope = (at(1.0 + STEP) - at(1.0 - STEP)) / (2.0 * STEP * rate);
            self.gradient.by_rate[i] = if slope.is_finite() { slope } else { 0.0 };
        }
    }
}
