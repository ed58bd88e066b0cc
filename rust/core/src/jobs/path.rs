//! The straight path from one table's rates to another's, and what each age adds along it.

use crate::table::Table;

/// The residual of a change is negligible below this share of the contributions.
const CONVERGED: f64 = 1e-8;

/// One side's rates and `ax`, each as its value at the start and its change.
pub(super) struct Path {
    pub mx: Vec<(f64, f64)>,
    /// NaN where `ax` follows the rates all along.
    pub ax: Vec<(f64, f64)>,
    pub contributions: Vec<f64>,
    pub slopes: Vec<f64>,
}

impl Path {
    pub fn new(start: &Table, end: &Table) -> Self {
        let last = start.len() - 1;
        let line = |i: usize, value: fn(&Table, usize) -> f64| {
            // Where one table has no one left, its rate means nothing.
            let from = value(if start.lx[i] > 0.0 { start } else { end }, i);
            let to = value(if end.lx[i] > 0.0 { end } else { start }, i);
            // At `to_age` both rates are infinite.
            (from, if from == to { 0.0 } else { to - from })
        };
        let ax = |i| match i == last || (start.ax_follows_rates(i) && end.ax_follows_rates(i)) {
            true => (f64::NAN, 0.0),
            false => line(i, |table, i| table.ax[i]),
        };
        Self {
            mx: (0..=last).map(|i| line(i, Table::rate)).collect(),
            ax: (0..=last).map(ax).collect(),
            contributions: vec![0.0; last + 1],
            slopes: vec![0.0; last + 1],
        }
    }
}

/// Distributes the residual of `change`, which kinks and jumps in the rules cause, in proportion
/// to the contributions' sizes. Returns whether that was negligible.
pub(super) fn share_remainder(paths: &mut [Path], change: f64) -> bool {
    let all = || paths.iter().flat_map(|path| &path.contributions);
    let (left, size) = (
        change - all().sum::<f64>(),
        all().map(|c| c.abs()).sum::<f64>(),
    );
    if size > 0.0 {
        for contribution in paths.iter_mut().flat_map(|path| &mut path.contributions) {
            *contribution += left * contribution.abs() / size;
        }
    }
    left.abs() <= CONVERGED * size
}
