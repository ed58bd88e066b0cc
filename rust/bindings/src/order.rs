//! Puts a table's rows in the order of their ages.

use outsurv_core::cpu::all_neighbours;
use outsurv_core::input::{Input, Role};

/// Sets `order` to the rows by rising age, or empties it if they are so already.
fn sort_by_age(ages: &[f64], order: &mut Vec<u32>) {
    order.clear();
    if all_neighbours(ages, |age, next| age <= next) {
        return;
    }
    // Single years can be put straight into their places.
    let first = ages.iter().copied().fold(f64::INFINITY, f64::min);
    order.resize(ages.len(), u32::MAX);
    let placed = ages.iter().zip(0..).all(|(age, row)| {
        let place = (age - first) as usize;
        let free = order
            .get_mut(place)
            .filter(|slot| **slot == u32::MAX && !age.is_nan());
        free.map(|slot| *slot = row).is_some()
    });
    if !placed {
        order
            .iter_mut()
            .zip(0..)
            .for_each(|(slot, row)| *slot = row);
        order.sort_by(|&a, &b| ages[a as usize].total_cmp(&ages[b as usize]));
    }
}

/// Puts every column of `input` that goes by age into the order of its ages.
pub fn sort<'a>(
    input: &mut Input<'a>,
    roles: impl Iterator<Item = Role> + Clone,
    order: &mut Vec<u32>,
    room: &'a mut Vec<f64>,
) {
    sort_by_age(input.ages(), order);
    if order.is_empty() {
        return;
    }
    let given = *input;
    let roles = roles.filter(|&role| role.by_age() && given.column(role).len() == order.len());
    room.clear();
    for role in roles.clone() {
        let values = given.column(role);
        room.extend(order.iter().map(|&row| values[row as usize]));
    }
    for (role, values) in roles.zip(room.chunks(order.len())) {
        input.set(role, values);
    }
}
