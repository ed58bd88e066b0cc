//! Picks out a table's rows, and puts them in the order of their ages.

use outsurv_core::input::{Input, Role};

/// Sets `order` to the rows by rising age, or empties it if they are so already.
fn sort_by_age(ages: &[f64], order: &mut Vec<u32>) {
    order.clear();
    if ages
        .iter()
        .zip(ages.iter().skip(1))
        .fold(true, |ok, (a, b)| ok & (a <= b))
    {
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
pub fn sorted<'a>(
    input: &mut Input<'a>,
    roles: impl Iterator<Item = Role>,
    order: &mut Vec<u32>,
    room: &'a mut Vec<f64>,
) {
    sort_by_age(input.ages(), order);
    if !order.is_empty() {
        take(input, roles, order, room);
    }
}

/// Drops the rows of other sides.
pub fn keep_own<'a>(
    input: &mut Input<'a>,
    roles: impl Iterator<Item = Role>,
    side: usize,
    rows: &mut Vec<u32>,
    room: &'a mut Vec<f64>,
) {
    // Without branches, as the sides' rows may come in any order.
    let (sides, mut count) = (input.column(Role::Sides), 0);
    rows.resize(sides.len(), 0);
    for (&bits, row) in sides.iter().zip(0..) {
        rows[count] = row;
        count += (bits as i32 >> side & 1) as usize;
    }
    rows.truncate(count);
    take(input, roles, rows, room);
}

/// Replaces each column that goes by age with its `rows`.
fn take<'a>(
    input: &mut Input<'a>,
    roles: impl Iterator<Item = Role>,
    rows: &[u32],
    room: &'a mut Vec<f64>,
) {
    let (len, mut chosen, mut count) = (input.ages().len(), [Role::Age; Role::ALL], 0);
    for role in roles.filter(|&role| role.by_age() && input.column(role).len() == len) {
        (chosen[count], count) = (role, count + 1);
    }
    // Rows that follow one another need no copy.
    let first = rows.first().map_or(0, |&row| row as usize);
    if rows
        .iter()
        .zip(first as u32..)
        .fold(true, |run, (&row, next)| run & (row == next))
    {
        for &role in &chosen[..count] {
            input.set(role, &input.column(role)[first..][..rows.len()]);
        }
        return;
    }
    room.clear();
    for &role in &chosen[..count] {
        let values = input.column(role);
        room.extend(rows.iter().map(|&row| values[row as usize]));
    }
    for (&role, values) in chosen[..count].iter().zip(room.chunks(rows.len())) {
        input.set(role, values);
    }
}
