//! Standard errors from the gradient and the variance of each rate.

use super::{Confidence, Estimates, Limits, Method, Subject, Uncertainty};
use crate::options::Ties;
use crate::phi::pair::{Pair, Start};
use crate::table::Need;

impl Uncertainty {
    pub(super) fn delta(
        &mut self,
        confidence: &Confidence,
        subject: Subject,
        with_ex: bool,
    ) -> Estimates<Limits> {
        let mut variances = [0.0; 4];
        let Subject {
            pair,
            start,
            rules,
            ties,
            ..
        } = subject;
        // Shares move with the tables' timing, which follows the rates only in tables built from them.
        let rebuilt =
            ties != Ties::Equal && self.rebuild(subject, |_, _| 1.0, Need::Timing).is_ok();
        for (side, table) in pair.tables.iter().enumerate() {
            variances[0] += if ties == Ties::Equal {
                self.gradient.of_phi(pair, start, side);
                self.variance(pair, side, confidence.method)
            } else if rebuilt {
                self.gradient
                    .of_phi_with_ties(&self.perturbed, start, side, rules);
                self.variance(pair, side, Method::Delta)
            } else {
                f64::NAN
            };
            if with_ex {
                self.gradient.of_ex(table, start.own[side]);
                variances[1 + side] = self.variance(pair, side, confidence.method);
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
}
