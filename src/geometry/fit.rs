//! Least squares: principal axes and circles.

use glam::{DMat3, DVec2, DVec3};

const JACOBI_ROTATIONS: usize = 24;
const GAUSS_NEWTON_STEPS: usize = 8;
const SINGULAR_SHARE: f64 = 1e-9;

/// The mean squares of weighted vectors along their principal axes, least first, and those axes as
/// columns.
pub fn principal_axes(vectors: impl IntoIterator<Item = (DVec3, f64)>) -> (DVec3, DMat3) {
    let mut scatter = DMat3::ZERO;
    let mut total = f64::MIN_POSITIVE;
    for (vector, weight) in vectors {
        scatter +=
            DMat3::from_cols(vector * vector.x, vector * vector.y, vector * vector.z) * weight;
        total += weight;
    }
    let (spreads, axes) = eigenvectors(scatter);
    (spreads / total, axes)
}

/// Of a symmetric matrix that has no negative eigenvalue, the least first.
fn eigenvectors(mut scatter: DMat3) -> (DVec3, DMat3) {
    // Jacobi's rotations, which converge in a handful of sweeps.
    let mut axes = DMat3::IDENTITY;
    for (p, q) in [(0, 1), (0, 2), (1, 2)]
        .into_iter()
        .cycle()
        .take(JACOBI_ROTATIONS)
    {
        let (sin, cos) = (0.5
            * (2.0 * scatter.col(p)[q]).atan2(scatter.col(q)[q] - scatter.col(p)[p]))
        .sin_cos();
        let mut turn = DMat3::IDENTITY;
        (
            turn.col_mut(p)[p],
            turn.col_mut(p)[q],
            turn.col_mut(q)[p],
            turn.col_mut(q)[q],
        ) = (cos, -sin, sin, cos);
        scatter = turn.transpose() * scatter * turn;
        axes *= turn;
    }
    let mut order = [0, 1, 2];
    order.sort_by(|&a, &b| scatter.col(a)[a].total_cmp(&scatter.col(b)[b]));
    let [least, middle, most] = order.map(|index| axes.col(index));
    (
        DVec3::from(order.map(|index| scatter.col(index)[index].max(0.0))),
        DMat3::from_cols(least, middle, most),
    )
}

/// The first of the principal axes of a scatter matrix. Its closed form is many times quicker than
/// rotations, which take over where the two least spreads are nearly equal.
pub fn least_spread_direction(scatter: DMat3) -> DVec3 {
    const LEAST_SEPARATION: f64 = 1e-4;
    let mean = (scatter.x_axis.x + scatter.y_axis.y + scatter.z_axis.z) / 3.0;
    let traceless = scatter - DMat3::IDENTITY * mean;
    let squares: f64 = traceless
        .to_cols_array()
        .iter()
        .map(|entry| entry * entry)
        .sum();
    let size = (squares / 6.0).sqrt();
    let angle = (traceless.determinant() / (2.0 * size.powi(3)))
        .clamp(-1.0, 1.0)
        .acos()
        / 3.0;
    let least = 2.0 * size * (angle + std::f64::consts::TAU / 3.0).cos();
    // Each column of this is square to the direction that is sought.
    let DMat3 {
        x_axis,
        y_axis,
        z_axis,
    } = traceless - DMat3::IDENTITY * least;
    let crosses = [
        x_axis.cross(y_axis),
        y_axis.cross(z_axis),
        z_axis.cross(x_axis),
    ];
    let longest = crosses[DVec3::from(crosses.map(DVec3::length_squared)).max_position()];
    if longest.length() > LEAST_SEPARATION * size * size {
        longest.normalize()
    } else {
        eigenvectors(scatter).1.x_axis
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Circle {
    pub centre: DVec2,
    pub radius: f64,
}

impl Circle {
    /// The circle from which weighted points stray least. `None` if they lie on a line.
    pub fn fit(points: &[(DVec2, f64)]) -> Option<Self> {
        let mean = points
            .iter()
            .map(|&(point, weight)| point * weight)
            .sum::<DVec2>()
            / points.iter().map(|point| point.1).sum::<f64>();
        let solve = |row: &dyn Fn(DVec2) -> (DVec3, f64)| {
            let mut left = DMat3::ZERO;
            let mut right = DVec3::ZERO;
            for ((factors, value), weight) in points
                .iter()
                .map(|&(point, weight)| (row(point - mean), weight))
            {
                left += DMat3::from_cols(
                    factors * factors.x,
                    factors * factors.y,
                    factors * factors.z,
                ) * weight;
                right += factors * value * weight;
            }
            let scale = (left.x_axis.x + left.y_axis.y).powi(2) * left.z_axis.z;
            (left.determinant() > SINGULAR_SHARE * scale).then(|| left.inverse() * right)
        };
        // The algebraic fit is linear but favours small circles, so it is only where Gauss-Newton
        // starts.
        let mut centre =
            solve(&|point| ((2.0 * point).extend(1.0), point.length_squared()))?.truncate();
        let mut radius = 0.0;
        for _ in 0..GAUSS_NEWTON_STEPS {
            let step = solve(&|point| {
                (
                    (point - centre).normalize_or_zero().extend(1.0),
                    point.distance(centre),
                )
            })?;
            centre += step.truncate();
            radius = step.z;
        }
        Some(Self {
            centre: centre + mean,
            radius,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_axes_of_a_turned_cross_are_found() {
        let turn = DMat3::from_euler(glam::EulerRot::XYZ, 0.3, 1.1, -2.0);
        let (spreads, axes) = principal_axes(
            [turn.x_axis * 3.0, turn.y_axis * 0.1, turn.z_axis].map(|arm| (arm, 1.0)),
        );
        assert!(spreads.distance(DVec3::new(0.01, 1.0, 9.0) / 3.0) < 1e-12);
        assert!(
            axes.x_axis.cross(turn.y_axis).length() < 1e-12
                && axes.z_axis.cross(turn.x_axis).length() < 1e-12
        );
    }

    #[test]
    fn a_third_of_a_circle_gives_the_whole_and_a_line_nothing() {
        let arc: Vec<_> = (0..20)
            .map(|i| {
                (
                    DVec2::new(700.0, -5.0) + DVec2::from_angle(f64::from(i) * 0.1) * 4.5,
                    1.0,
                )
            })
            .collect();
        let circle = Circle::fit(&arc).unwrap();
        assert!(
            circle.centre.distance(DVec2::new(700.0, -5.0)) < 1e-9
                && (circle.radius - 4.5).abs() < 1e-9
        );
        assert_eq!(
            Circle::fit(&[0.0, 1.0, 3.0].map(|at| (DVec2::splat(at), 1.0))),
            None
        );
    }
}
