//! Rules for `ax`, the years lived in a closed interval by those who die in it.

use crate::options::{AxRule, InfantRule, Rules, Sex};
use crate::real::Real;
use crate::table::interval::{self, Interval};

/// The UN's lowest `ax` for five-year intervals from age 45, where Greville's formula can fall too far.
const UN_FLOOR: f64 = 0.97;
/// Coale and Demeny's rules are constant from this infant death rate on.
const HIGH_INFANT_RATE: f64 = 0.107;
/// The same threshold as a probability of dying.
const HIGH_INFANT_Q: f64 = 0.1;

/// A closed interval and the rule that applies in it, which does not depend on the rates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    pub width: f64,
    pub rule: Rule,
}

/// How one interval's `ax` is found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    Fixed(f64),
    ConstantHazard,
    /// Age 0.
    Infant(InfantRule),
    /// Ages 1–4.
    Child(InfantRule),
    /// `before` and `after` are the distances to the neighbours' midpoints.
    Greville {
        before: f64,
        after: f64,
        /// The lowest `ax` allowed.
        floor: f64,
        /// Use a constant hazard if `ax` is outside 40–60% of the width.
        guarded: bool,
    },
}

/// `ax`, and its derivatives by the rates of the interval before, its own and the one after.
#[derive(Clone, Copy, Debug)]
pub struct Ax {
    pub value: f64,
    pub slopes: [f64; 3],
}

/// The rule of each closed interval.
pub fn steps(ages: &[f64], rules: &Rules) -> Vec<Step> {
    let closed = ages.len().saturating_sub(1);
    let width = |i: usize| ages[i.min(closed - 1) + 1] - ages[i.min(closed - 1)];
    let infant = match rules.infant {
        InfantRule::Auto if closed > 1 && width(1) > 1.0 => InfantRule::CoaleDemeny,
        InfantRule::Auto => InfantRule::AndreevKingkade,
        chosen => chosen,
    };
    let infancy = infant != InfantRule::None && ages.first() == Some(&0.0);
    let rule = |i: usize| {
        let (age, n) = (ages[i], width(i));
        let greville = |floor, guarded| Rule::Greville {
            before: (n + width(i.saturating_sub(1))) / 2.0,
            after: (n + width(i + 1)) / 2.0,
            floor,
            guarded,
        };
        match rules.ax {
            AxRule::ConstantHazard => Rule::ConstantHazard,
            _ if rules.not_lifespan => Rule::Fixed(n / 2.0),
            _ if infancy && i == 0 && n == 1.0 => Rule::Infant(infant),
            // Three in four of childhood's deaths are of infants, who live about 0.2 years.
            _ if infancy && i == 0 && n > 1.0 && n <= 15.0 => {
                Rule::Fixed(0.75 * 0.2 + 0.25 * (1.0 + 0.375 * (n - 1.0)))
            }
            _ if infancy && i == 1 && age == 1.0 && n == 4.0 => Rule::Child(infant),
            AxRule::Greville if n > 1.0 && age >= 5.0 => greville(f64::NEG_INFINITY, age >= 10.0),
            AxRule::Source | AxRule::Un if n > 1.0 && age >= 15.0 => greville(
                if age >= 45.0 && n == 5.0 {
                    UN_FLOOR
                } else {
                    f64::NEG_INFINITY
                },
                false,
            ),
            _ => Rule::Fixed(n / 2.0),
        }
    };
    (0..closed)
        .map(|i| Step {
            width: width(i),
            rule: rule(i),
        })
        .collect()
}

impl Step {
    /// `ax` of interval `i`; NaN where the rule calls for a constant hazard.
    ///
    /// `rate` gives any interval's rate, and NaN where there is none.
    #[inline(always)]
    pub fn ax(&self, i: usize, rate: impl Fn(usize) -> f64, sex: Sex) -> Ax {
        let fixed = |value| Ax {
            value,
            slopes: [0.0; 3],
        };
        match self.rule {
            Rule::Fixed(value) => fixed(value),
            Rule::ConstantHazard => fixed(f64::NAN),
            Rule::Infant(rule) => {
                let (value, slope) = by_sex(sex, |male| infant(rule, rate(0), male));
                Ax {
                    value,
                    slopes: [0.0, slope, 0.0],
                }
            }
            Rule::Child(rule) => {
                let (value, slope) = by_sex(sex, |male| child(rule, rate(0), male));
                Ax {
                    value,
                    slopes: [slope, 0.0, 0.0],
                }
            }
            Rule::Greville {
                before,
                after,
                floor,
                guarded,
            } => {
                let previous = if i == 0 { f64::NAN } else { rate(i - 1) };
                let ax = greville(self.width, [previous, rate(i), rate(i + 1)], before, after);
                match ax.value {
                    a if guarded && !(0.4..=0.6).contains(&(a / self.width)) => fixed(f64::NAN),
                    a if a < floor => fixed(floor),
                    _ => ax,
                }
            }
        }
    }
}

/// A value and its slope.
type ValueAndSlope = (f64, f64);

fn line(intercept: f64, slope: f64, x: f64) -> ValueAndSlope {
    (intercept + slope * x, slope)
}

/// Applies `rule`, which is told whether the sex is male. An unknown sex gets the mean of the two.
#[inline]
fn by_sex(sex: Sex, rule: impl Fn(bool) -> ValueAndSlope) -> ValueAndSlope {
    match sex {
        Sex::Male => rule(true),
        Sex::Female => rule(false),
        Sex::Unknown => {
            let (male, female) = (rule(true), rule(false));
            ((male.0 + female.0) / 2.0, (male.1 + female.1) / 2.0)
        }
    }
}

/// `ax` at age 0, from the infants' rate `m`.
///
/// From Coale and Demeny (1983), or Andreev and Kingkade (2015) as in the HMD's Methods Protocol.
#[inline]
fn infant(rule: InfantRule, m: f64, male: bool) -> ValueAndSlope {
    match (rule, male) {
        (InfantRule::CoaleDemeny, true) if m < HIGH_INFANT_RATE => line(0.045, 2.684, m),
        (InfantRule::CoaleDemeny, false) if m < HIGH_INFANT_RATE => line(0.053, 2.8, m),
        (InfantRule::CoaleDemeny, _) => (if male { 0.33 } else { 0.35 }, 0.0),
        (InfantRule::CoaleDemenyQ0, _) => infant_by_q(m, male),
        (_, true) if m < 0.023 => line(0.14929, -1.99545, m),
        (_, true) if m < 0.08307 => line(0.02832, 3.26021, m),
        (_, true) => (0.29915, 0.0),
        (_, false) if m < 0.01724 => line(0.14903, -2.05527, m),
        (_, false) if m < 0.06891 => line(0.04667, 3.88089, m),
        (_, false) => (0.31411, 0.0),
    }
}

/// Coale and Demeny's a = c + s·q. As q depends on a in turn, it is the smaller root of a quadratic.
fn infant_by_q(m: f64, male: bool) -> ValueAndSlope {
    let (c, s, plateau) = if male {
        (0.0425, 2.875, 0.33)
    } else {
        (0.05, 3.0, 0.35)
    };
    let b = 1.0 + (1.0 - c) * m;
    let root = (b * b - 4.0 * s * m * m).sqrt();
    let q = 2.0 * m / (b + root);
    if q <= HIGH_INFANT_Q {
        (c + s * q, s * (1.0 - (1.0 - c) * q + s * q * q) / root)
    } else {
        (plateau, 0.0)
    }
}

/// Coale and Demeny's rule for ages 1–4, from the infants' rate `m`.
fn child(rule: InfantRule, m: f64, male: bool) -> ValueAndSlope {
    let plateau = (if male { 1.352 } else { 1.361 }, 0.0);
    if rule == InfantRule::CoaleDemeny {
        let (c, s) = if male {
            (1.651, -2.816)
        } else {
            (1.522, -1.518)
        };
        return if m < HIGH_INFANT_RATE {
            line(c, s, m)
        } else {
            plateau
        };
    }
    let (a, a_slope) = infant(InfantRule::AndreevKingkade, m, male);
    let q = Interval::new(m, 1.0, a).q;
    let (by_m, by_a) = interval::probability_slopes(m, 1.0, a);
    let (c, s) = if male {
        (1.653, -3.013)
    } else {
        (1.524, -1.627)
    };
    if q <= HIGH_INFANT_Q {
        (c + s * q, s * (by_m + by_a * a_slope))
    } else {
        plateau
    }
}

/// Greville (1943): a = n/2 − (n²/12)(m − k), where k is the slope of the log rates.
#[inline(always)]
pub fn greville_value<R: Real>(n: f64, m: R, k: R) -> R {
    (k - m) * (n * n / 12.0) + n / 2.0
}

/// Greville's `ax` from the `rates` of an interval and its two neighbours.
#[inline]
fn greville(n: f64, rates: [f64; 3], before: f64, after: f64) -> Ax {
    /// Greville's own value, for where the neighbours' rates give none.
    const USUAL_SLOPE: f64 = 0.095;
    let weight = n * n / 12.0;
    let mut slopes = [0.0, -weight, 0.0];
    let (low, high, span) = match (rates[0].is_nan(), rates[2].is_nan()) {
        (true, _) => (1, 2, after),
        (_, true) => (0, 1, before),
        _ => (0, 2, before + after),
    };
    let mut k = (rates[high] / rates[low]).ln() / span;
    if k.is_finite() {
        slopes[high] += weight / (span * rates[high]);
        slopes[low] -= weight / (span * rates[low]);
    } else {
        k = USUAL_SLOPE;
    }
    Ax {
        value: greville_value(n, rates[1], k),
        slopes,
    }
}

#[cfg(test)]
mod tests;
