use serde::de::value::{Error, MapDeserializer};

use super::*;
use crate::options::{AxRule, Kind};
use crate::testing::{ROUNDING, abridged_ages, ages, assert_close, column, pair};

const DRAWS: usize = 2000;

/// Two sides' deaths at the same ages and exposure, and how they are compared.
struct Counts {
    ages: Vec<f64>,
    deaths: [Vec<f64>; 2],
    exposure: Vec<f64>,
    ties: Ties,
    from_age: f64,
    ax: AxRule,
}

impl Counts {
    /// The ages 90 and 91+, with 100 person-years in each.
    fn two_ages(a: [f64; 2], b: [f64; 2]) -> Self {
        Self {
            ages: vec![90.0, 91.0],
            deaths: [a.to_vec(), b.to_vec()],
            exposure: vec![100.0; 2],
            ties: Ties::Equal,
            from_age: 90.0,
            ax: AxRule::Source,
        }
    }

    /// Abridged tables with enough deaths that the estimates are close to normal.
    fn city(ties: Ties) -> Self {
        let ages = abridged_ages(85);
        Self {
            deaths: [8.0, 5.0]
                .map(|level| column(&ages, |age| (level * (0.09 * age).exp()).round())),
            exposure: vec![1e5; ages.len()],
            ages,
            ties,
            from_age: 0.0,
            ax: AxRule::Source,
        }
    }

    /// φ, and the 95% limits of all the estimates.
    fn limits(&self, method: Method, seed: u64) -> (f64, Estimates<Limits>) {
        self.try_limits(method, seed).unwrap()
    }

    fn try_limits(
        &self,
        method: Method,
        seed: u64,
    ) -> Result<(f64, Estimates<Limits>), (usize, Note)> {
        let rules = Rules {
            ax: self.ax,
            ..Rules::of(Kind::Counts)
        };
        let inputs = [0, 1].map(|side| {
            Input::new(&self.ages, Kind::Counts, &self.deaths[side])
                .with(Role::Exposure, &self.exposure)
        });
        let (pair, start) = pair(&inputs, &rules, self.ties, self.from_age);
        let subject = Subject {
            pair: &pair,
            start,
            rules: &rules,
            ties: self.ties,
            cancel: &Cancel::default(),
        };
        let confidence = Confidence {
            level: 0.95,
            method,
            draws: DRAWS,
            seed,
        };
        let mut uncertainty = Uncertainty::default();
        uncertainty.prepare(&pair, &inputs);
        Ok((
            pair.outcome(start).phi,
            uncertainty.limits(&confidence, subject, true)?,
        ))
    }

    fn standard_errors(&self, method: Method) -> Estimates<f64> {
        self.limits(method, 1).1.map(|[se, ..]| se)
    }
}

#[test]
fn one_closed_year_gives_phis_standard_error_in_closed_form() {
    // φ = ½ + (q_B − q_A)/2, where q = m/(1 + m/2).
    let counts = Counts::two_ages([40.0, 50.0], [25.0, 50.0]);
    let poisson = |m: f64| m * m / (100.0 * m) / (1.0 + m / 2.0).powi(4);
    let binomial = |m: f64| {
        let q = m / (1.0 + m / 2.0);
        q * q * (1.0 - q) / (100.0 * m)
    };
    assert_close(
        counts.standard_errors(Method::Delta)[0],
        (poisson(0.4) + poisson(0.25)).sqrt() / 2.0,
        ROUNDING,
    );
    assert_close(
        counts.standard_errors(Method::Chiang)[0],
        (binomial(0.4) + binomial(0.25)).sqrt() / 2.0,
        ROUNDING,
    );
}

#[test]
fn in_the_open_interval_the_error_of_ex_is_ex_over_the_root_of_the_deaths() {
    let counts = Counts {
        from_age: 91.0,
        ..Counts::two_ages([40.0, 25.0], [30.0, 16.0])
    };
    let (a, b) = (100.0 / 25.0 / 5.0, 100.0 / 16.0 / 4.0);
    let expected = [0.0, a, b, f64::hypot(a, b)];
    for (found, expected) in counts
        .standard_errors(Method::Delta)
        .into_iter()
        .zip(expected)
    {
        assert_close(found, expected, ROUNDING);
    }
}

#[test]
fn the_bootstrap_agrees_with_the_delta_method_under_every_rule_for_ties() {
    // Four Monte Carlo standard errors, in units of the estimate's own: that of a standard
    // deviation is 1/√(2n), and that of a normal's 2.5% quantile is 2.67/√n.
    let of_se = 4.0 / (2.0 * DRAWS as f64).sqrt();
    let of_limit = 4.0 * 2.67 / (DRAWS as f64).sqrt();
    for ties in [
        Ties::Equal,
        Ties::Proportional,
        Ties::ProportionalByAge,
        Ties::Refined,
    ] {
        let counts = Counts::city(ties);
        let delta = counts.standard_errors(Method::Delta);
        let (phi, bootstrap) = counts.limits(Method::Bootstrap, 1);
        for ([se, ..], expected) in bootstrap.into_iter().zip(delta) {
            assert_close(se / expected, 1.0, of_se);
        }
        let [_, lower, upper] = bootstrap[0];
        assert_close((lower - phi) / delta[0], -1.96, of_limit);
        assert_close((upper - phi) / delta[0], 1.96, of_limit);
    }
}

#[test]
fn counts_that_follow_gompertzs_law_by_chance_keep_their_standard_error() {
    let error = |bend: f64| {
        // With deaths at the midpoint, this rate gives the interval this mean hazard.
        let deaths = |hazard: f64| 1e4 * 0.4 * (2.5 * hazard).tanh();
        let middle = 0.05 * (-2.5 * bend).exp();
        let counts = Counts {
            ages: ages(70, 85, 5),
            deaths: [
                vec![deaths(0.03125), deaths(middle), deaths(0.08), 1700.0],
                vec![200.0, 330.0, 600.0, 1400.0],
            ],
            exposure: vec![1e4; 4],
            ties: Ties::Refined,
            from_age: 70.0,
            ax: AxRule::Midpoint,
        };
        counts.standard_errors(Method::Delta)[0]
    };
    // These bends move one rate by under 1%, and so the standard error by less.
    for bend in [0.0, 1e-5, 3e-5, 1e-4, 4e-4] {
        assert_close(error(bend) / error(3e-3), 1.0, 0.01);
    }
}

#[test]
fn the_seed_decides_the_draws() {
    let counts = Counts::two_ages([40.0, 50.0], [25.0, 50.0]);
    let [first, again, other] = [1, 1, 2].map(|seed| counts.limits(Method::Bootstrap, seed));
    assert_eq!(first, again);
    assert_ne!(first, other);
}

#[test]
fn percentiles_interpolate_between_the_sorted_draws() {
    let [se, lower, upper] = bootstrap::percentiles(&mut [30.0, 0.0, 40.0, 10.0, 20.0], 0.9);
    assert_close(se, 250.0_f64.sqrt(), ROUNDING);
    assert_close(lower, 2.0, ROUNDING);
    assert_close(upper, 38.0, ROUNDING);
}

#[test]
fn a_side_with_no_deaths_has_no_interval() {
    let counts = Counts::two_ages([40.0, 50.0], [0.0, 0.0]);
    for method in [Method::Delta, Method::Chiang, Method::Bootstrap] {
        assert_eq!(counts.try_limits(method, 1), Err((1, Note::NoDeaths)));
    }
}

#[test]
fn a_request_with_an_unknown_field_is_refused() {
    let request = MapDeserializer::<_, Error>::new([("levle", 0.95)].into_iter());
    let error = Confidence::deserialize(request).unwrap_err();
    assert!(error.to_string().contains("unknown field `levle`"));
}
