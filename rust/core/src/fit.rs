//! Laws of mortality, fitted to deaths and exposure by Poisson likelihood.

use serde::Deserialize;

/// The form of the hazard at age x, in terms of η = `intercept` + `slope`·x.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "snake_case")]
pub enum Law {
    /// e^η.
    Gompertz,
    /// e^η + `constant`.
    Makeham,
    /// e^η / (1 + e^η).
    Kannisto,
}

/// A law with its parameters. Neither `slope` nor `constant` is negative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hazard {
    pub law: Law,
    pub intercept: f64,
    pub slope: f64,
    pub constant: f64,
}

impl Hazard {
    /// The hazard at age `x`.
    pub fn at(&self, x: f64) -> f64 {
        self.law.curve(self.intercept + self.slope * x)[0] + self.constant
    }
}

impl Law {
    /// The part of the hazard that depends on η, and its first two derivatives.
    fn curve(self, eta: f64) -> [f64; 3] {
        if self != Self::Kannisto {
            return [eta.exp(); 3];
        }
        let odds = (-eta.abs()).exp();
        let (high, low) = (1.0 / (1.0 + odds), odds / (1.0 + odds));
        let (p, q) = if eta > 0.0 { (high, low) } else { (low, high) };
        [p, p * q, p * q * (q - p)]
    }
}

/// The hazard that maximises Σ deaths·ln μ(x) − exposure·μ(x).
///
/// Rows with no exposure, or with a value that is absent, infinite or negative, are left out.
/// Rates that fall with age give a slope of 0. `None` if there is no maximum: there are no deaths,
/// fewer ages than parameters, or the likelihood rises for ever, as when all deaths are at the last age.
pub fn fit(law: Law, x: &[f64], deaths: &[f64], exposure: &[f64]) -> Option<Hazard> {
    let mut cells: Vec<Cell> = (x.iter().zip(deaths).zip(exposure))
        .map(|((&x, &deaths), &exposure)| Cell {
            x,
            deaths,
            exposure,
        })
        .filter(|c| {
            (c.x + c.deaths + c.exposure).is_finite() && c.deaths >= 0.0 && c.exposure > 0.0
        })
        .collect();
    let sum = |term: fn(&Cell) -> f64| cells.iter().map(term).sum::<f64>();
    let total = sum(|c| c.deaths);
    let (rate, centre) = (total / sum(|c| c.exposure), sum(|c| c.deaths * c.x) / total);
    let low = cells.iter().map(|c| c.x).reduce(f64::min)?;
    let high = cells.iter().map(|c| c.x).reduce(f64::max)?;
    let enough_ages = law != Law::Makeham || cells.iter().any(|c| low < c.x && c.x < high);
    if !(enough_ages && high > low && cells.iter().any(|c| c.x < high && c.deaths > 0.0)) {
        return None;
    }
    // On these scales every parameter is of order 1, and so is the likelihood.
    let span = high - low;
    for cell in &mut cells {
        (cell.x, cell.deaths, cell.exposure) = (
            (cell.x - centre) / span,
            cell.deaths / total,
            cell.exposure / total,
        );
    }
    let likelihood = |law| Likelihood {
        law,
        cells: &cells,
        rate,
    };
    let best = match law {
        Law::Gompertz => likelihood(law).maximise([rate.ln(), 0.0, 0.0])?,
        Law::Kannisto => likelihood(law).maximise([rate.min(0.5).ln(), 1.0, 0.0])?,
        Law::Makeham => {
            // The likelihood can have two peaks: one with no constant, and one where the constant
            // explains most deaths. Start near each, and keep the higher.
            let gompertz = likelihood(Law::Gompertz).maximise([rate.ln(), 0.0, 0.0])?;
            let makeham = likelihood(law);
            let steep = [rate.ln() - 4.0, gompertz[1] + 4.0, 0.5];
            let peaks = [gompertz, steep]
                .into_iter()
                .filter_map(|start| makeham.maximise(start));
            peaks.max_by(|a, b| makeham.value(a).total_cmp(&makeham.value(b)))?
        }
    };
    let slope = best[1] / span;
    let (intercept, constant) = (best[0] - slope * centre, best[2] * rate);
    (intercept + constant).is_finite().then_some(Hazard {
        law,
        intercept,
        slope,
        constant,
    })
}

struct Cell {
    x: f64,
    deaths: f64,
    exposure: f64,
}

/// Intercept, slope, and the constant as a multiple of the crude rate.
type Point = [f64; 3];
type Matrix = [[f64; 3]; 3];

struct Likelihood<'a> {
    law: Law,
    cells: &'a [Cell],
    /// The crude rate: all deaths over all exposure.
    rate: f64,
}

impl Likelihood<'_> {
    /// The log-likelihood, up to a constant.
    fn value(&self, at: &Point) -> f64 {
        let term = |cell: &Cell| {
            let mu = self.law.curve(at[0] + at[1] * cell.x)[0] + at[2] * self.rate;
            let seen = if cell.deaths > 0.0 {
                cell.deaths * (mu / self.rate).ln()
            } else {
                0.0
            };
            seen - cell.exposure * mu
        };
        self.cells.iter().map(term).sum()
    }

    /// The gradient, the observed information and the expected information.
    fn derivatives(&self, at: &Point) -> (Point, Matrix, Matrix) {
        let (mut score, mut observed, mut expected) = <(Point, Matrix, Matrix)>::default();
        for cell in self.cells {
            let [curve, first, second] = self.law.curve(at[0] + at[1] * cell.x);
            let mu = (curve + at[2] * self.rate).max(f64::MIN_POSITIVE);
            let residual = cell.deaths - cell.exposure * mu;
            let of_eta = [1.0, cell.x, 0.0];
            let of_log = [first / mu, first / mu * cell.x, self.rate / mu];
            for i in 0..3 {
                score[i] += residual * of_log[i];
                for j in 0..3 {
                    let outer = of_log[i] * of_log[j];
                    observed[i][j] +=
                        cell.deaths * outer - residual * second / mu * of_eta[i] * of_eta[j];
                    expected[i][j] += cell.exposure * mu * outer;
                }
            }
        }
        (score, observed, expected)
    }

    /// Finds a peak by Newton's method, with Fisher's scoring where the surface is not concave.
    fn maximise(&self, mut at: Point) -> Option<Point> {
        /// A step may lower the likelihood by this much, which is only rounding error.
        const ROUNDING: f64 = 1e-13;
        let mut height = self.value(&at);
        for _ in 0..300 {
            let (score, observed, expected) = self.derivatives(&at);
            let newton =
                |free| solve(observed, score, free).or_else(|| solve(expected, score, free));
            // With no slope, a constant would only repeat the intercept.
            let mut free = [true, true, self.law == Law::Makeham && at[1] > 0.0];
            let mut step = newton(free)?;
            for i in [2, 1] {
                if at[i] == 0.0 && step[i] < 0.0 {
                    free[i] = false;
                    step = newton(free)?;
                }
            }
            let length = step.iter().fold(0.0, |most, s| s.abs().max(most));
            let along = |share: f64| {
                let [a, b, c] = std::array::from_fn(|i| at[i] + share * step[i]);
                let point = [a, b.max(0.0), c.max(0.0)];
                (point, self.value(&point))
            };
            (at, height) = (0..50)
                .map(|halvings| along((4.0 / length).min(1.0) * 0.5_f64.powi(halvings)))
                .find(|&(_, value)| value >= height - ROUNDING)?;
            if length < 1e-8 {
                return Some(at);
            }
        }
        None
    }
}

/// Solves for the `free` unknowns, the others being 0. `None` unless positive definite.
fn solve(mut matrix: Matrix, mut vector: Point, free: [bool; 3]) -> Option<Point> {
    let free = || (0..3).filter(move |&i| free[i]);
    let diagonal = [0, 1, 2].map(|i| matrix[i][i].abs());
    for i in free() {
        let pivot = matrix[i];
        if !(pivot[i].is_finite() && pivot[i] > 1e-13 * diagonal[i]) {
            return None;
        }
        for row in free().filter(|&row| row != i) {
            let factor = matrix[row][i] / pivot[i];
            free().for_each(|j| matrix[row][j] -= factor * pivot[j]);
            vector[row] -= factor * vector[i];
        }
    }
    let mut solution = [0.0; 3];
    free().for_each(|i| solution[i] = vector[i] / matrix[i][i]);
    solution.iter().all(|s| s.is_finite()).then_some(solution)
}

#[cfg(test)]
mod tests;
