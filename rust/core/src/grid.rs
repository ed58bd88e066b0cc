//! What depends on a table's ages alone, and so is worked out once for all tables that share them.

use crate::ax::{self, Rule, Step};
use crate::options::Rules;

/// The closed intervals.
#[derive(Clone, Debug, Default)]
pub struct Grid {
    pub steps: Vec<Step>,
    pub widths: Vec<f64>,
    /// `ax` where the rule fixes it, and otherwise NaN.
    pub fixed: Vec<f64>,
    /// The intervals whose rule takes rates.
    pub by_rates: Vec<usize>,
    /// The age of a lone wide interval among equal ones, which is what an absent row looks like.
    pub hole: Option<f64>,
}

impl Grid {
    pub fn new(ages: &[f64], rules: &Rules) -> Self {
        let steps = ax::steps(ages, rules);
        let fixed = |step: &Step| match step.rule {
            Rule::Fixed(a) => a,
            _ => f64::NAN,
        };
        let lone = |x: &&[f64]| x[1] - x[0] == x[3] - x[2] && x[2] - x[1] >= 2.0 * (x[1] - x[0]);
        let hole = ages.windows(4).find(lone).filter(|_| !rules.not_lifespan);
        Self {
            widths: steps.iter().map(|step| step.width).collect(),
            fixed: steps.iter().map(fixed).collect(),
            by_rates: (0..steps.len())
                .filter(|&i| fixed(&steps[i]).is_nan())
                .collect(),
            hole: hole.map(|x| x[1]),
            steps,
        }
    }
}

/// Whether two columns of ages have the same bits.
#[inline]
pub fn same(a: &[f64], b: &[f64]) -> bool {
    let bits = bytemuck::cast_slice::<f64, u64>;
    std::ptr::eq(a, b) || bits(a) == bits(b)
}
