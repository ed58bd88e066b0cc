//! What depends on a table's ages alone, and so is worked out once for all tables that share them.

use super::screen::Adults;
use crate::options::Rules;
use crate::table::ax::{self, Rule, Step};

/// The closed intervals.
#[derive(Clone, Debug, Default)]
pub struct Grid {
    pub steps: Vec<Step>,
    pub widths: Vec<f64>,
    /// `ax` where the rule fixes it, and otherwise NaN.
    pub fixed: Vec<f64>,
    /// The intervals whose rule takes rates.
    pub by_rates: Vec<usize>,
    /// The age at which rows seem to be absent.
    pub hole: Option<f64>,
    /// The ages seem to be the intervals' midpoints.
    pub midpoints: bool,
    pub adults: Option<Adults>,
}

impl Grid {
    pub fn new(ages: &[f64], rules: &Rules) -> Self {
        let steps = ax::steps(ages, rules);
        let fixed = |step: &Step| match step.rule {
            Rule::Fixed(a) => a,
            _ => f64::NAN,
        };
        let widths: Vec<f64> = steps.iter().map(|step| step.width).collect();
        Self {
            fixed: steps.iter().map(fixed).collect(),
            by_rates: (0..steps.len())
                .filter(|&i| fixed(&steps[i]).is_nan())
                .collect(),
            hole: hole(ages, &widths)
                .filter(|_| !rules.not_lifespan)
                .map(|i| ages[i]),
            midpoints: are_midpoints(ages, &widths),
            adults: Adults::of(ages),
            widths,
            steps,
        }
    }
}

/// A wide interval among equal ones: between two of them, or before any in a table of little else.
fn hole(ages: &[f64], widths: &[f64]) -> Option<usize> {
    let lone = |x: &[f64]| x[0] == x[2] && x[1] >= 2.0 * x[0];
    let usual = widths[widths.len() / 2..]
        .iter()
        .copied()
        .reduce(f64::min)?;
    let regular = 4 * widths.iter().filter(|&&n| n == usual).count() >= 3 * widths.len();
    let last = widths.iter().rposition(|&n| n == usual).filter(|_| regular);
    let first = after_lumped_childhood(ages, widths, usual);
    let wide = (first..last.unwrap_or(0)).find(|&i| widths[i] >= 2.0 * usual);
    wide.or_else(|| Some(widths.windows(3).position(lone)? + 1))
}

/// The first interval after a group such as 1–19 and any wide ones that follow it; or else 0.
///
/// Publishers lump the young ages, which have few deaths. Where five-year groups resume by age 15,
/// it is likelier that rows are absent.
fn after_lumped_childhood(ages: &[f64], widths: &[f64], usual: f64) -> usize {
    let ([_, 1.0, end, ..], [_, lumped, next, ..]) = (ages, widths) else {
        return 0;
    };
    let resumes_early = *next == 5.0 && *end <= 15.0;
    if usual == 1.0 || end % 5.0 != 0.0 || *lumped < 2.0 * usual || resumes_early {
        return 0;
    }
    let is_wide = |&&width: &&f64| usual < width && width <= *lumped;
    2 + widths[2..].iter().take_while(is_wide).count()
}

/// Whether most intervals start at a half, as 0.5 and 2.5 do, or five apart at 2 or 3 past a five.
fn are_midpoints(ages: &[f64], widths: &[f64]) -> bool {
    let is_midpoint = |&(&age, &width): &(&f64, &f64)| {
        (width >= 1.0 && age % 1.0 == 0.5) || (width == 5.0 && [2.0, 3.0].contains(&(age % 5.0)))
    };
    widths.len() > 2 && 3 * ages.iter().zip(widths).filter(is_midpoint).count() > 2 * widths.len()
}

/// Whether two columns of ages have the same bits.
#[inline]
pub fn same(a: &[f64], b: &[f64]) -> bool {
    let bits = bytemuck::cast_slice::<f64, u64>;
    std::ptr::eq(a, b) || bits(a) == bits(b)
}
